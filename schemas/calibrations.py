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
    """The kind of contract that is quoted."""
    name: str
    """The name of the quoted index or credit."""
    maturity: datetime.date
    """The last day of protection. If the conventions count time in years, this is the nearest calendar day."""
    attachment: InFractions[float | None]
    """A tranche's attachment point, as a fraction of the pool's original notional. Null for an index or a CDS."""
    detachment: InFractions[float | None]
    """A tranche's detachment point, as a fraction of the pool's original notional. Null for an index or a CDS."""
    unit: Literal["par_spread_bp", "upfront", "price"]
    """The unit of `market_value`, `model_value` and `miss`. It is the quote's own, except that a `quoted_spread_bp` is
    shown as its upfront."""
    coupon_bp: InBasisPoints[float | None]
    """The running coupon that goes with an upfront or a price, in basis points a year."""
    market_value: AsQuoted[float]
    """The market's quote, in the unit that `unit` names."""
    model_value: AsQuoted[float]
    """The model's price of the same contract, in the unit that `unit` names."""
    miss: AsQuoted[float]
    """`model_value` less `market_value`, in the unit that `unit` names."""
    upfront_miss: AsUpfront[float]
    """The model's miss of the quote, expressed as an upfront (a fraction of outstanding notional), so that quotes in
    different units can be compared."""
    within_bid_ask: bool | None
    """Whether `model_value` lies between the bid and the ask; null if the quote has none."""
    market_delta: float | None = None
    """The dealer's index delta: the `delta` that came with the quote, if it has one."""
    model_delta: float | None = None
    """The model's index delta, at the quote's `reference` level of the index. It is given only if some quote of the
    index has a `delta`."""


class CalibrationAnswer(Schema):
    model: Model | None
    """The fitted model, which a pricing request takes as it is. Null for compound correlation, which reads each quote
    by itself and so gives no model."""
    fit: list[QuoteFit]
    """Each quote beside the model's price of it, in the market's order."""
    report: Report | None
    """Further details that depend on the kind of calibration, such as how its search ended. Null if there are none."""
