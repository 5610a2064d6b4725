"""An index's option quotes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import DateOrTenor, Number, Schema
from schemas.rules import exactly_one
from schemas.trade import BasisPoints
from schemas.units import AsPrice, AsUpfront, InBasisPoints, InFractions

OptionType = Literal["payer", "receiver"]
OptionModel = Literal["pedersen", "black_spread", "black_price"]
Volatility = Annotated[Number, Field(ge=0, le=5)]
Premium = Annotated[Number, Field(ge=0, le=10)]


class Struck(Schema):
    """An option's dates, and one of the two kinds of strike."""

    expiry: DateOrTenor
    """When it may be exercised. A tenor counts by the calendar."""
    maturity: DateOrTenor
    """Of the contract that it delivers, as for a spot trade."""
    strike_bp: InBasisPoints[Annotated[Number, Field(ge=0, le=100_000)] | None] = None
    """A quoted spread, in basis points."""
    strike_price: AsPrice[Annotated[Number, Field(gt=0, le=1100)] | None] = None
    """A clean price, in points. A payer is a put on it."""

    @model_validator(mode="after")
    def _has_strike(self) -> Self:
        exactly_one(self, "strike_bp", "strike_price")
        return self


class VolatilityPoint(Struck):
    """An option traded today, with a `volatility` or a `premium`."""

    volatility: InFractions[Volatility | None] = None
    """A year, as a fraction: 0.45 is 45%."""
    premium: AsUpfront[Premium | None] = None
    """Today's value, as a fraction of original notional: 0.0025 is 25 cents."""
    type: OptionType | None = None
    """Whose `premium` it is. Left out, a payer's, with a warning."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """Of the index, in basis points. Left out: that of its quote nearest in maturity."""
    model: OptionModel | None = None
    """That of the whole surface, for points that are sent as a bare list."""

    @model_validator(mode="after")
    def _has_value(self) -> Self:
        exactly_one(self, "volatility", "premium")
        return self


Points = Annotated[list[VolatilityPoint], Field(min_length=1, max_length=2000)]


class Volatilities(Schema):
    """A surface. Volatility is linear between strikes, and total variance between expiries."""

    points: Points
    """In any order, all with the same kind of strike."""
    model: OptionModel | None = None
    """The model that they are quoted in. Left out: `pedersen`."""
