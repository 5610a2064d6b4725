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
    """The coupon of the CDS and index hedges, in basis points. Left out, a hedge takes the coupon of the quote nearest
    in maturity, or the par spread if that quote has no coupon. A basket without index quotes is then hedged at the
    trade's own coupon."""


class RiskOptions(HedgeOptions):
    by_name: Flag = True
    """Give the risk to each name. The limit is 500,000 figures, counted as trades x names x tenors. It is slow for a
    model that has to bump each name and reprice."""
    by_tenor: Flag | None = None
    """Split each name's `cs01` by quoted tenor. Left out, it is split only where the adjoint method gives that at no
    extra cost."""
    skew: Skew = "remapped"
    """What happens to a base correlation skew that has a `mapping` when the market moves. `remapped` maps it again
    after every bump. `held` keeps its points at today's strikes."""
    measures: Annotated[list[OF_PORTFOLIOS], _SOME] | None = None
    """The sensitivities to calculate. The others are null and take no time. Left out, all are calculated. `names` gives
    every figure for each name, while `jump_to_default`, `hedge_notional` or `tenors` gives the names with just that
    figure. The price is always given."""


class TrancheRiskRequest(RiskOptions, TrancheRequest):
    """Tranches of one basket under one model, given as for `/v1/tranches/price`, with options for their risk."""


class NthToDefaultRiskRequest(RiskOptions, NthToDefaultRequest):
    """Nth-to-default swaps on one basket under one model, given as for `/v1/nth-to-default/price`, with options for
    their risk."""


class CdsRiskRequest(SingleNameRequest):
    """Single-name CDS, given as for `/v1/cds/price`, with options for their risk."""

    measures: Annotated[list[_OF_SWAPS], _SOME] | None = None
    """The sensitivities to calculate. The others are null and take no time. Left out, all are calculated. `names` gives
    every figure for each name."""


class IndexRiskRequest(HedgeOptions, CdsPriceRequest):
    """Index contracts, given as for `/v1/indices/price`, with options for their risk."""

    measures: Annotated[list[_OF_INDICES], _SOME] | None = None
    """The sensitivities to calculate. The others are null and take no time. Left out, all are calculated. `names` gives
    every figure for each name."""


class TenorRisk(Schema):
    tenor: str | None
    """The tenor of the quote. Null for a quote to a date, or for a survival point. A flat `hazard_rate` counts as one
    `5Y` quote."""
    maturity: datetime.date
    """The last day of protection of the quoted contract."""
    cs01: InMoney[float]
    """The change in `pv`, in money, for a rise of one basis point in the par spread of this tenor alone. It is the
    derivative times one basis point."""


class NameRisk(Schema):
    name: str
    """The name of a credit that has not defaulted."""
    cs01: InMoney[float | None]
    """The change in `pv`, in money, for a parallel rise of one basis point in this name's par spreads. It is the
    derivative times one basis point. Null if the model prices from ratings instead of spreads."""
    jump_to_default: InMoney[float | None]
    """The profit, in money, if this name defaults now at its recovery rate: the change in `pv`, plus the loss and the
    accrued premium that the default settles."""
    hedge_notional: InMoney[float | None]
    """The notional of CDS protection on this name to buy so as to cancel `cs01`, in the name's own currency. Negative
    means sell. The CDS has the trade's maturity or, in a total, the longest maturity. Null if that CDS has no spread
    risk."""
    tenors: list[TenorRisk] | None
    """The name's `cs01`, split among the quotes from which its curve is bootstrapped."""


class Sensitivities(Schema):
    """A value and its sensitivities. A figure is null if it is not among the `measures`, if the model has no such
    figure, or if its input can be moved neither up nor down."""

    pv: InMoney[float]
    """The dirty value (accrued premium included) at the valuation date, in money, seen from `side`."""
    cs01: InMoney[float | None]
    """The change in `pv`, in money, for a parallel rise of one basis point in all names' par spreads. It is the
    derivative times one basis point. The scaling that fits an index's names to its quotes is kept fixed."""
    gamma: InMoney[float | None]
    """The change in `cs01`, in money, for a rise of one basis point in all names' par spreads."""
    recovery01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of 0.01 in all names' recovery rates, with their quotes kept fixed. It
    is the derivative times 0.01."""
    ir01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of one basis point in all zero rates, with the credit quotes kept fixed.
    It is the derivative times one basis point."""
    theta: InMoney[float | None]
    """The change in `pv` over one calendar day, plus any coupon paid, in money. Each quote keeps its value and its
    maturity date."""
    currency: str | None = None
    """The currency of these amounts. A total over several currencies is in the market's currency."""


class PointRisk(Schema):
    detachment: InFractions[float]
    """The detachment of a point of the skew, as the model gives it: a fraction of the pool's original notional."""
    maturity: datetime.date | str | None
    """The point's maturity, as the model gives it. Null if the skew holds at all maturities."""
    correlation01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of 0.01 in this point's correlation alone. It is the derivative times
    0.01."""
    index: str | None = None
    """The `index` of the skew that this point belongs to."""


class MappedIndexRisk(Schema):
    name: str
    """The name of a quoted index that the skew is mapped from."""
    cs01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of one basis point in this index's quoted spreads, which its names take
    too (as with `names_follow`). It is the derivative times one basis point."""
    hedge_notional: InMoney[float | None]
    """The notional of protection on this index, of the trade's maturity, to buy so as to cancel `cs01`. It is in the
    index's own currency, and negative means sell."""


class NameErrors(Schema):
    cs01: InMoney[float | None]
    """The numerical error of any one name's `cs01`, and of any one tenor's, in money."""
    jump_to_default: InMoney[float | None]
    """The numerical error of any one name's `jump_to_default`, in money."""
    hedge_notional: InMoney[float | None]
    """The numerical error of any one name's `hedge_notional`, in money."""


class RiskErrors(Schema):
    """The numerical errors of the sensitivities. They are generous estimates or, where the price has a standard error,
    upper bounds on the standard errors."""

    cs01: InMoney[float | None]
    """The numerical error of `cs01`, in money."""
    gamma: InMoney[float | None]
    """The numerical error of `gamma`, in money."""
    recovery01: InMoney[float | None]
    """The numerical error of `recovery01`, in money."""
    ir01: InMoney[float | None]
    """The numerical error of `ir01`, in money."""
    theta: InMoney[float | None]
    """The numerical error of `theta`, in money."""
    correlation01: InMoney[float | None]
    """The numerical error of `correlation01`, in money. It also holds for each point of a skew."""
    index_cs01: InMoney[float | None]
    """The numerical error of `index_cs01`, in money."""
    index_hedge_notional: InMoney[float | None]
    """The numerical error of `index_hedge_notional`, in money."""
    index_delta: float | None
    """The numerical error of `index_delta`."""
    names: NameErrors | None
    """The numerical errors of the figures by name."""


class PortfolioRisk(Sensitivities):
    correlation01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of 0.01 in all the model's correlations together. It is the derivative
    times 0.01. Null if the model has no correlation."""
    skew_points: list[PointRisk] | None
    """Under base correlation, the risk to each point of the skew, in the order of the model's `points`."""
    index_cs01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of one basis point in the index's quoted spreads. It is the derivative
    times one basis point. The names' curves are scaled again to match the new quotes. If the basket has no index
    quotes, all its names' par spreads rise in parallel instead."""
    index_hedge_notional: InMoney[float | None]
    """The index protection to buy so as to cancel `index_cs01`, as original notional in the index's currency. Negative
    means sell. The hedge has the trade's maturity or, in a total, the longest maturity."""
    names: list[NameRisk] | None
    """The risk to each name, if the request has `by_name`. The basket's surviving names come first, in order, and then
    any other names of an index that the skew is mapped from."""
    indices: list[MappedIndexRisk] | None = None
    """Under a mapped skew, the risk to each index that the skew is mapped from."""
    errors: RiskErrors | None = None
    """The numerical error of each sensitivity: how far it may lie from the one that exact prices would give."""


class TradeRisk(PortfolioRisk, PricedTrade):
    index_delta: float | None
    """The trade's change in value divided by the index's, when the index spread moves. Both are taken as bought
    protection, per unit of outstanding notional."""
    risk_method: Literal["adjoint", "bump"] | None
    """How `cs01` was found, if it or the risk by name was asked for. `adjoint` differentiates the pricing itself, for
    all names at once. `bump` reprices with spreads one basis point up and one down."""


class TrancheRisk(TradeRisk):
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point as in the request, as a fraction of the pool's original notional."""


class NthToDefaultRisk(TradeRisk):
    rank: int
    """Which default the swap pays on, as in the request: 1 for first-to-default."""


class PortfolioRiskAnswer(PortfolioAnswer):
    method: Literal["adjoint", "bump"] | None
    """How spread risk was found: `adjoint` if that method served every trade, and otherwise `bump`. Null if `measures`
    asks for no spread risk."""
    method_reason: str | None
    """Why the adjoint method was not used, if it was not."""
    total: PortfolioRisk
    """The net risk and hedges of all the trades together."""


class TrancheRiskAnswer(PortfolioRiskAnswer):
    tranches: list[TrancheRisk | FailedTrade]
    """One entry for each tranche, in the request's order."""


class NthToDefaultRiskAnswer(PortfolioRiskAnswer):
    contracts: list[NthToDefaultRisk | FailedTrade]
    """One entry for each contract, in the request's order."""


class SwapRisk(Sensitivities):
    id: str | None
    """The `id` that the trade was sent with."""
    name: str
    """The name of the credit or index."""
    maturity: datetime.date
    """The last day of protection."""


class CdsRisk(SwapRisk):
    jump_to_default: InMoney[float | None]
    """The profit, in money, if the name, or each of its successors, defaults now: the change in `pv`, plus the loss and
    the accrued premium that the default settles."""
    tenors: list[TenorRisk] | None
    """The trade's `cs01`, split among the quotes from which the name's curve is bootstrapped."""


class SwapTotal(Sensitivities):
    names: list[NameRisk] | None
    """Each name's net risk, and the CDS that cancels it."""


class CdsRiskAnswer(Schema):
    contracts: list[CdsRisk | FailedTrade]
    """One entry for each contract, in the request's order."""
    total: SwapTotal
    """The net risk of all the trades together."""


class IndexRisk(SwapRisk):
    index_cs01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of one basis point in the index's own quoted spreads. It is the
    derivative times one basis point. Null if the index has no quotes."""
    names: list[NameRisk] | None
    """The risk to each of the index's surviving names, in order."""


class IndexRiskAnswer(Schema):
    contracts: list[IndexRisk | FailedTrade]
    """One entry for each contract, in the request's order."""
    total: SwapTotal
    """The net risk of all the trades together."""
