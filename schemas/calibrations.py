"""What a calibration answers."""

import datetime
from typing import TYPE_CHECKING, Literal

from schemas.base import Schema
from schemas.discovery import union_of
from schemas.fits.base import FitReport
from schemas.model import Model
from schemas.units import AsQuoted, AsUpfront, InBasisPoints, InFractions

if TYPE_CHECKING:
    Report = FitReport
else:
    Report = union_of("schemas.fits", FitReport)


class QuoteFit(Schema):
    """One quote, and the calibrated model's price of the same contract."""

    instrument: Literal["tranche", "index", "cds"]
    """What is quoted."""
    name: str
    """The index, or the credit."""
    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    attachment: InFractions[float | None]
    """Of a tranche, as a fraction of the original pool."""
    detachment: InFractions[float | None]
    """Of a tranche, as a fraction of the original pool."""
    unit: Literal["par_spread_bp", "upfront", "price"]
    """Of the values and the miss: the quote's own, except that a quoted spread is shown as its upfront."""
    coupon_bp: InBasisPoints[float | None]
    """The running coupon of an upfront or a price, in basis points a year."""
    market_value: AsQuoted[float]
    """The quote, in `unit`."""
    model_value: AsQuoted[float]
    """The model's price, in `unit`."""
    miss: AsQuoted[float]
    """`model_value` less `market_value`."""
    upfront_miss: AsUpfront[float]
    """The same miss as an upfront, a fraction of outstanding notional, so that quotes of any unit compare."""
    within_bid_ask: bool | None
    """Whether `model_value` lies between the bid and the ask; null if the quote has none."""
    market_delta: float | None = None
    """The quote's own `delta`."""
    model_delta: float | None = None
    """The model's index delta at the quote's reference level, if any quote of the index has a `delta`."""


class CalibrationAnswer(Schema):
    model: Model | None
    """Usable in a pricing request as it is. Null for compound correlation, which is a reading of each quote alone."""
    fit: list[QuoteFit]
    """One entry a quote, in the market's order."""
    report: Report | None
    """What this kind of calibration adds."""
