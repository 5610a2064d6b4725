"""A market's built curves, and how its quotes reprice on them."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import DateOrTenor, Name, Schema
from schemas.calculation import AnswerWarning
from schemas.indices import IndexAdjustment
from schemas.market import CurveMethod
from schemas.units import InBasisPoints, InFractions, InYears


class CurvesQuery(Schema):
    name: list[Name] = Field(default_factory=list, max_length=500)
    """Report only these credits and indices; repeat the parameter for each."""
    at: list[DateOrTenor] = Field(default_factory=list, max_length=400)
    """Report the curves at these dates or tenors; repeat the parameter for each. Left out, each curve is reported at
    its own knots."""
    offset: Annotated[int, Field(ge=0)] = 0
    """How many credits to skip, for paging."""
    limit: Annotated[int, Field(ge=1, le=2000)] = 500
    """The most credits to return."""


class Point(Schema):
    years: InYears[float]
    """The point's time, in ACT/365F years from the valuation date."""
    date: datetime.date
    """The point's time, to the nearest day."""


class DiscountPoint(Point):
    discount_factor: float
    """Today's value of one unit paid at this point's time."""
    zero_rate: InFractions[float]
    """The zero rate to this point, as a fraction: continuously compounded, on ACT/365F."""
    forward_rate: InFractions[float]
    """The instantaneous forward rate just before this point, as a fraction."""


class HazardPoint(Point):
    survival: InFractions[float]
    """The probability that the name has not defaulted by this point."""
    hazard_rate: InFractions[float]
    """The default intensity just before this point, per year."""


class RateFit(Schema):
    instrument: str
    """The quoted deposit or swap, such as `5Y swap`."""
    maturity: datetime.date
    """The date of the instrument's last payment."""
    quoted: float
    """The market's rate, as a fraction."""
    repriced: float
    """The instrument's par rate on the built curve, as a fraction."""
    miss_bp: InBasisPoints[float]
    """`repriced` less `quoted`, in basis points."""


class RepricedQuote(Schema):
    tenor: str | None
    """The tenor that was quoted. Null if the quote gave a maturity instead."""
    maturity: datetime.date
    """The contract's last day."""
    kind: Literal["par_spread_bp", "quoted_spread_bp", "upfront", "price"]
    """The field that was quoted. It is also the unit of `quoted`, `repriced` and `miss`."""
    quoted: float
    """The market's quote, in the unit that `kind` names."""
    repriced: float | None
    """The contract's value on the built curve, in the unit that `kind` names. Null where the curve may not be used."""
    miss: float | None
    """`repriced` less `quoted`, in the unit that `kind` names."""
    status: Literal["fitted", "dropped", "unfittable", "unused"]
    """What became of the quote. No hazard rate fits an `unfittable` quote, and a `dropped` one was left out for that
    reason. An `unused` quote lies beyond an unfittable one, where the curve may not be used."""


class DiscountReport(Schema):
    points: list[DiscountPoint]
    """Points on the discount curve, earliest first."""
    quotes: list[RateFit]
    """How the curve reprices its deposits and swaps, shortest first."""


class CreditReport(Schema):
    name: str
    """The credit's name."""
    recovery: InFractions[float]
    """The name's expected recovery rate, or its realised one if it has defaulted, as a fraction."""
    source: CurveMethod | Literal["hazard_rate", "survival", "default", "succession", "rating"]
    """Where the curve came from: the method that fitted the name's quotes, or the field that the name has instead of
    quotes."""
    immediate_default: InFractions[float]
    """The probability that the name defaults at once."""
    points: list[HazardPoint]
    """Points on the survival curve, earliest first, as far out as the curve may be used."""
    quotes: list[RepricedQuote]
    """How the curve reprices the name's quotes, shortest first."""


class IndexReport(Schema):
    name: str
    """The index's name."""
    factor: float
    """The fraction of the original notional that has not defaulted."""
    adjustment: IndexAdjustment | None
    """How the names' curves were scaled so that the index's quotes reprice. Null if no quote was fitted."""
    quotes: list[RepricedQuote]
    """How the names' adjusted curves reprice the index's quotes, shortest first."""


class MarketCurves(Schema):
    market_id: str
    """The market's id."""
    valuation_date: datetime.date
    """The market's valuation date, which is time 0 of every curve."""
    discount: DiscountReport
    """The riskless discount curve of the market's own currency."""
    currencies: dict[str, DiscountReport]
    """The discount curves of the other currencies, by currency code."""
    credits: list[CreditReport]
    """Each name's own curve, without any index adjustment, in the market's order."""
    next_offset: int | None
    """The `offset` of the next page of credits; null on the last."""
    indices: list[IndexReport]
    """One entry for each index, in the market's order."""
    warnings: list[AnswerWarning]
    """Caveats about the market: the same that were given when it was stored."""
