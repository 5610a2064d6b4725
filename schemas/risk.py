"""Sensitivities. Unless a field says otherwise it is money, seen from `side`, with any index adjustment frozen."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Flag, Schema
from schemas.cds import CdsPriceRequest, SingleNameRequest
from schemas.nth_to_default import NthToDefaultRequest
from schemas.portfolio import PortfolioAnswer, PricedTrade
from schemas.scenarios import Skew
from schemas.trade import BasisPoints, FailedTrade
from schemas.tranches import TrancheRequest
from schemas.units import InBasisPoints, InFractions, InMoney

MAX_NAME_FIGURES = 500_000  # trades x names x tenors

_OF_SWAPS = Literal[
    "pv", "cs01", "gamma", "recovery01", "ir01", "theta", "names", "jump_to_default", "hedge_notional", "tenors"
]
_OF_INDICES = Literal[_OF_SWAPS, "index_cs01"]
OF_PORTFOLIOS = Literal[_OF_INDICES, "correlation01", "skew_points", "index_hedge_notional", "index_delta", "indices"]
_SOME = Field(min_length=1, max_length=100)


class HedgeOptions(Schema):
    hedge_coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The coupon of the CDS and index hedges, in basis points. Left out: that of the quote nearest in maturity, or par
    if it has none; a basket without index quotes is hedged at the trade's own coupon."""


class RiskOptions(HedgeOptions):
    by_name: Flag = True
    """Give each name's figures: up to 500,000 for trades x names x tenors. When bumped, they are slow."""
    by_tenor: Flag | None = None
    """Split each name's `cs01` by tenor. Left out: only where the adjoint gives it for nothing."""
    skew: Skew = "remapped"
    """For base correlation with a `mapping`: mapped again after every move, or `held` in strike."""
    measures: Annotated[list[OF_PORTFOLIOS], _SOME] | None = None
    """The fields wanted; the others are null and cost nothing. Left out, all. `names` gives every figure of each name,
    and `jump_to_default`, `hedge_notional` or `tenors` gives the names with that figure. The price is always given."""


class TrancheRiskRequest(RiskOptions, TrancheRequest):
    """Tranches of one basket, under one model, as for their prices."""


class NthToDefaultRiskRequest(RiskOptions, NthToDefaultRequest):
    """Nth-to-default swaps on one basket, under one model, as for their prices."""


class CdsRiskRequest(SingleNameRequest):
    """Single-name CDS, as for their prices."""

    measures: Annotated[list[_OF_SWAPS], _SOME] | None = None
    """The fields wanted; the others are null and cost nothing. Left out, all. `names` gives every figure by name."""


class IndexRiskRequest(HedgeOptions, CdsPriceRequest):
    """Index contracts, as for their prices."""

    measures: Annotated[list[_OF_INDICES], _SOME] | None = None
    """The fields wanted; the others are null and cost nothing. Left out, all. `names` gives every figure by name."""


class TenorRisk(Schema):
    tenor: str | None
    """As quoted; null for a quote by date or a survival point. A flat `hazard_rate` counts as one `5Y` quote."""
    maturity: datetime.date
    """That contract's last day of protection."""
    cs01: InMoney[float]
    """Derivative of `pv` for a rise in this par spread alone, times one basis point."""


class NameRisk(Schema):
    name: str
    """A surviving credit."""
    cs01: InMoney[float | None]
    """Derivative of `pv` for a parallel rise in its par spreads, times one basis point; null if ratings set prices."""
    jump_to_default: InMoney[float | None]
    """Change in `pv` if it defaults now at its recovery, plus the loss and the accrued premium that this settles."""
    hedge_notional: InMoney[float | None]
    """Its CDS protection of the same maturity to buy, in its own currency, so as to cancel `cs01`; negative means
    sell. In a total, of the longest maturity. Null if the CDS has no spread risk."""
    tenors: list[TenorRisk] | None
    """`cs01` by quoted tenor, through the bootstrap."""


class Sensitivities(Schema):
    """A null figure is not among the `measures`, does not exist under this model, or allows no move either way."""

    pv: InMoney[float]
    """Dirty value at the valuation date."""
    cs01: InMoney[float | None]
    """Derivative of `pv` for a parallel rise in all par spreads, times one basis point."""
    gamma: InMoney[float | None]
    """Change in `cs01` for one basis point."""
    recovery01: InMoney[float | None]
    """Derivative of `pv` by all names' recoveries, times 0.01; quotes held."""
    ir01: InMoney[float | None]
    """Derivative of `pv` by all zero rates, times one basis point; quotes held."""
    theta: InMoney[float | None]
    """Change in `pv` over one calendar day, plus any coupon paid; each quote held at its maturity date."""
    currency: str | None = None
    """Of its money. A total of several currencies is in the market's."""


class PointRisk(Schema):
    detachment: InFractions[float]
    """Of a point of the skew, as in the model."""
    maturity: datetime.date | str | None
    """As in the model."""
    correlation01: InMoney[float | None]
    """Derivative of `pv` by this point's correlation alone, times 0.01."""
    index: str | None = None
    """The `index` of the skew that it belongs to."""


class MappedIndexRisk(Schema):
    name: str
    """A quoted index that the skew is mapped from."""
    cs01: InMoney[float | None]
    """Derivative of `pv` for a rise in its quoted spreads with `names_follow`, times one basis point."""
    hedge_notional: InMoney[float | None]
    """Its protection of the same maturity to buy, in its own currency, so as to cancel `cs01`."""


class NameErrors(Schema):
    cs01: InMoney[float | None]
    """Of any name's, and of any tenor's."""
    jump_to_default: InMoney[float | None]
    """Of any name's."""
    hedge_notional: InMoney[float | None]
    """Of any name's."""


class RiskErrors(Schema):
    """Numerical errors: generous estimates or, where the price has a standard error, bounds on standard errors."""

    cs01: InMoney[float | None]
    """Of `cs01`."""
    gamma: InMoney[float | None]
    """Of `gamma`."""
    recovery01: InMoney[float | None]
    """Of `recovery01`."""
    ir01: InMoney[float | None]
    """Of `ir01`."""
    theta: InMoney[float | None]
    """Of `theta`."""
    correlation01: InMoney[float | None]
    """Of `correlation01`, and of that of each point of a skew."""
    index_cs01: InMoney[float | None]
    """Of `index_cs01`."""
    index_hedge_notional: InMoney[float | None]
    """Of `index_hedge_notional`."""
    index_delta: float | None
    """Of `index_delta`."""
    names: NameErrors | None
    """Of the figures by name."""


class PortfolioRisk(Sensitivities):
    correlation01: InMoney[float | None]
    """Derivative of `pv` by every correlation of the model together, times 0.01; null if it has none."""
    skew_points: list[PointRisk] | None
    """Under base correlation, in the order of the model's `points`."""
    index_cs01: InMoney[float | None]
    """Derivative of `pv` for a rise in the index's quoted spreads, with the adjustment solved again, times one basis
    point. For a basket without index quotes, all its par spreads rise in parallel."""
    index_hedge_notional: InMoney[float | None]
    """Index protection of the same maturity to buy, as original notional in the index's currency, so as to cancel
    `index_cs01`; negative means sell. In a total, of the longest maturity."""
    names: list[NameRisk] | None
    """With `by_name`: the basket's survivors in order, then any others of an index that a skew is mapped from."""
    indices: list[MappedIndexRisk] | None = None
    """Under a mapped skew: the risk to each index that it comes from."""
    errors: RiskErrors | None = None
    """How far each figure may lie from the one that exact prices would give."""


class TradeRisk(PortfolioRisk, PricedTrade):
    index_delta: float | None
    """The trade's change in value over the index's when the index spread moves, each per unit of outstanding notional
    and bought."""
    risk_method: Literal["adjoint", "bump"] | None
    """How `cs01` was found, if it or the names were asked for. `bump` reprices for a basis point either way."""


class TrancheRisk(TradeRisk):
    attachment: InFractions[float]
    """As in the request."""
    detachment: InFractions[float]
    """As in the request."""


class NthToDefaultRisk(TradeRisk):
    rank: int
    """As in the request."""


class PortfolioRiskAnswer(PortfolioAnswer):
    method: Literal["adjoint", "bump"] | None
    """`adjoint` if every trade's spread risk came from it; null if `measures` asks for none."""
    method_reason: str | None
    """Why the adjoint was not used."""
    total: PortfolioRisk
    """Of all the trades: the book's net risk and hedges."""


class TrancheRiskAnswer(PortfolioRiskAnswer):
    tranches: list[TrancheRisk | FailedTrade]
    """In the request's order."""


class NthToDefaultRiskAnswer(PortfolioRiskAnswer):
    contracts: list[NthToDefaultRisk | FailedTrade]
    """In the request's order."""


class SwapRisk(Sensitivities):
    id: str | None
    """The trade's own `id`."""
    name: str
    """The credit or index."""
    maturity: datetime.date
    """The last day of protection."""


class CdsRisk(SwapRisk):
    jump_to_default: InMoney[float | None]
    """Change in `pv` if the name, or each successor, defaults now; plus the loss and accrued premium settled."""
    tenors: list[TenorRisk] | None
    """`cs01` by quoted tenor, through the bootstrap."""


class SwapTotal(Sensitivities):
    names: list[NameRisk] | None
    """Each name's net risk, and the CDS that cancels it."""


class CdsRiskAnswer(Schema):
    contracts: list[CdsRisk | FailedTrade]
    """In the request's order."""
    total: SwapTotal
    """Of all the trades."""


class IndexRisk(SwapRisk):
    index_cs01: InMoney[float | None]
    """Derivative of `pv` for a rise in the index's own quoted spreads, times one basis point; null without quotes."""
    names: list[NameRisk] | None
    """Its survivors, in order."""


class IndexRiskAnswer(Schema):
    contracts: list[IndexRisk | FailedTrade]
    """In the request's order."""
    total: SwapTotal
    """Of all the trades."""
