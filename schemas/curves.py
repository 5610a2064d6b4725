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
    """Only these credits and indices. Repeat it for each."""
    at: list[DateOrTenor] = Field(default_factory=list, max_length=400)
    """Report the curves at these dates or tenors. Repeat it for each. Left out: at each curve's own knots."""
    offset: Annotated[int, Field(ge=0)] = 0
    """Credits to skip."""
    limit: Annotated[int, Field(ge=1, le=2000)] = 500
    """The most credits to return."""


class Point(Schema):
    years: InYears[float]
    """ACT/365F years from the valuation date."""
    date: datetime.date
    """The nearest day."""


class DiscountPoint(Point):
    discount_factor: float
    """Today's value of one unit paid then."""
    zero_rate: InFractions[float]
    """Continuously compounded, ACT/365F, as a fraction."""
    forward_rate: InFractions[float]
    """The instantaneous rate just before then, as a fraction."""


class HazardPoint(Point):
    survival: InFractions[float]
    """Probability of no default until then."""
    hazard_rate: InFractions[float]
    """The default intensity just before then, a year."""


class RateFit(Schema):
    instrument: str
    """Such as `5Y swap`."""
    maturity: datetime.date
    """Its last payment."""
    quoted: float
    """The market's rate, as a fraction."""
    repriced: float
    """The curve's par rate, as a fraction."""
    miss_bp: InBasisPoints[float]
    """Repriced less quoted, in basis points."""


class RepricedQuote(Schema):
    tenor: str | None
    """As quoted, if a tenor was."""
    maturity: datetime.date
    """The contract's last day."""
    kind: Literal["par_spread_bp", "quoted_spread_bp", "upfront", "price"]
    """The field that was quoted, and so the unit of the three values."""
    quoted: float
    """The market's value."""
    repriced: float | None
    """The curve's value; null where the curve may not be used."""
    miss: float | None
    """Repriced less quoted."""
    status: Literal["fitted", "dropped", "unfittable", "unused"]
    """`unused` lies beyond an unfittable quote, where the curve may not be used."""


class DiscountReport(Schema):
    points: list[DiscountPoint]
    """By rising time."""
    quotes: list[RateFit]
    """Its deposits and swaps, by rising maturity."""


class CreditReport(Schema):
    name: str
    """The credit."""
    recovery: InFractions[float]
    """Expected, or realised if it has defaulted, as a fraction."""
    source: CurveMethod | Literal["hazard_rate", "survival", "default", "succession", "rating"]
    """The method that fitted its quotes, or what it has in their place."""
    immediate_default: InFractions[float]
    """Probability of a default at once."""
    points: list[HazardPoint]
    """By rising time, as far as the curve may be used."""
    quotes: list[RepricedQuote]
    """By rising maturity."""


class IndexReport(Schema):
    name: str
    """The index."""
    factor: float
    """The fraction of the original notional that has not defaulted."""
    adjustment: IndexAdjustment | None
    """Null if no quote was fitted."""
    quotes: list[RepricedQuote]
    """On the adjusted curves, by rising maturity."""


class MarketCurves(Schema):
    market_id: str
    """The market."""
    valuation_date: datetime.date
    """Time 0 of every curve."""
    discount: DiscountReport
    """The riskless curve."""
    currencies: dict[str, DiscountReport]
    """Those of the other currencies, by code."""
    credits: list[CreditReport]
    """The names' own curves, in the market's order."""
    next_offset: int | None
    """The `offset` of the next page of credits; null on the last."""
    indices: list[IndexReport]
    """In the market's order."""
    warnings: list[AnswerWarning]
    """As when the market was stored."""
