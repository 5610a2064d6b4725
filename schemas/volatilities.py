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
    """The day on which the option may be exercised: a date, or a tenor, which counts by the calendar and not by the CDS
    roll."""
    maturity: DateOrTenor
    """The maturity of the contract that the option delivers: a date, or a tenor, which is read as for a spot trade."""
    strike_bp: InBasisPoints[Annotated[Number, Field(ge=0, le=100_000)] | None] = None
    """The strike as a quoted spread, in basis points. Give this or `strike_price`."""
    strike_price: AsPrice[Annotated[Number, Field(gt=0, le=1100)] | None] = None
    """The strike as a clean price, in points. A payer is a put on that price. Give this or `strike_bp`."""

    @model_validator(mode="after")
    def _has_strike(self) -> Self:
        exactly_one(self, "strike_bp", "strike_price")
        return self


class VolatilityPoint(Struck):
    """A quote for an option traded today. Give either a `volatility` or a `premium`."""

    volatility: InFractions[Volatility | None] = None
    """The quoted volatility, as a fraction a year: 0.45 is 45%."""
    premium: AsUpfront[Premium | None] = None
    """The option's value today, as a fraction of original notional: 0.0025 is 25 cents."""
    type: OptionType | None = None
    """Whether the `premium` is that of a payer or a receiver. Left out, it is taken as a payer's, with a warning."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon of the underlying index, in basis points. Left out, it is the coupon of the index's quote that
    is nearest in maturity."""
    model: OptionModel | None = None
    """The model that the whole surface is quoted in. Give it here when the points are sent as a plain list."""

    @model_validator(mode="after")
    def _has_value(self) -> Self:
        exactly_one(self, "volatility", "premium")
        return self


Points = Annotated[list[VolatilityPoint], Field(min_length=1, max_length=2000)]


class Volatilities(Schema):
    """A volatility surface. Volatility is interpolated linearly between strikes, and total variance linearly between
    expiries."""

    points: Points
    """The quoted options, in any order. All must have the same kind of strike."""
    model: OptionModel | None = None
    """The model that the points are quoted in. Left out, it is `pedersen`."""
