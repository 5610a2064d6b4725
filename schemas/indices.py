"""Index prices, and the adjustment of an index's names to its quotes."""

from datetime import date

from schemas.base import Schema
from schemas.cds import CdsPrice
from schemas.trade import FailedTrade
from schemas.units import AsPrice, AsUpfront, InBasisPoints, InFractions


class AdjustmentPoint(Schema):
    maturity: date
    """The maturity of one of the index's quotes."""
    hazard_multiplier: float
    """The number that multiplies every name's hazard rate between the previous maturity and this one. The last
    multiplier also applies beyond its maturity."""


class IndexAdjustment(Schema):
    """How the names' curves were changed so that the index quotes reprice."""

    index: str
    """The index's name."""
    points: list[AdjustmentPoint]
    """The multiplier up to each quoted maturity, earliest first."""


class IndexPrice(CdsPrice):
    """An index contract, priced on its names' curves as adjusted to the index's quotes. If the index has names, its
    intrinsic value is given too, which is the value on their own, unadjusted curves."""

    factor: InFractions[float]
    """The fraction of the index's original notional that has not defaulted. Amounts of money already allow for it."""
    intrinsic_upfront: AsUpfront[float | None]
    """The upfront on the names' own curves: the weighted mean of their upfronts at this coupon, as a fraction of
    outstanding notional."""
    intrinsic_price: AsPrice[float | None]
    """The price on the names' own curves, in points: 100 × (1 − `intrinsic_upfront`)."""
    intrinsic_par_spread_bp: InBasisPoints[float | None]
    """The coupon at which `intrinsic_upfront` would be zero, in basis points."""
    intrinsic_quoted_spread_bp: InBasisPoints[float | None]
    """`intrinsic_upfront` converted to a quoted spread, in basis points."""
    basis_upfront: AsUpfront[float | None]
    """`upfront` less `intrinsic_upfront`, as a fraction of outstanding notional."""
    basis_bp: InBasisPoints[float | None]
    """`quoted_spread_bp` less `intrinsic_quoted_spread_bp`, in basis points. It is positive when the index trades wider
    than its names."""


class IndexPriceAnswer(Schema):
    contracts: list[IndexPrice | FailedTrade]
    """One entry for each contract, in the request's order."""
    adjustments: list[IndexAdjustment]
    """How the names' curves were scaled to the index's quotes, for each priced index that has quotes."""
