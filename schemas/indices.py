"""Index prices, and the adjustment of an index's names to its quotes."""

from datetime import date

from schemas.base import Schema
from schemas.cds import CdsPrice
from schemas.trade import FailedTrade
from schemas.units import AsPrice, AsUpfront, InBasisPoints, InFractions


class AdjustmentPoint(Schema):
    maturity: date
    """An index quote's maturity."""
    hazard_multiplier: float
    """Scales every name's hazard rate since the previous maturity. The last one goes on."""


class IndexAdjustment(Schema):
    """How the names' curves were changed so that the index quotes reprice."""

    index: str
    """The index's name."""
    points: list[AdjustmentPoint]
    """By rising maturity."""


class IndexPrice(CdsPrice):
    """An index contract on the adjusted curves, beside its intrinsic value on the names' own, if it has names."""

    factor: InFractions[float]
    """The fraction of the original notional that has not defaulted. Money amounts include it."""
    intrinsic_upfront: AsUpfront[float | None]
    """The names' weighted upfront at this coupon, as a fraction of outstanding notional."""
    intrinsic_price: AsPrice[float | None]
    """In points: 100 × (1 − intrinsic upfront)."""
    intrinsic_par_spread_bp: InBasisPoints[float | None]
    """The coupon at which the intrinsic upfront is zero, in basis points."""
    intrinsic_quoted_spread_bp: InBasisPoints[float | None]
    """The intrinsic upfront as a quoted spread, in basis points."""
    basis_upfront: AsUpfront[float | None]
    """`upfront` less `intrinsic_upfront`, as a fraction of outstanding notional."""
    basis_bp: InBasisPoints[float | None]
    """`quoted_spread_bp` less `intrinsic_quoted_spread_bp`, in basis points: positive when the index trades wide."""


class IndexPriceAnswer(Schema):
    contracts: list[IndexPrice | FailedTrade]
    """In the request's order."""
    adjustments: list[IndexAdjustment]
    """Of each priced index that has quotes."""
