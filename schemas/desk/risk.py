"""A book's risk: by trade, and netted across its pools."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import DateOrTenor, Flag, Name, Schema
from schemas.desk.base import DeskAnswer, DeskRequest, Group, MarkedTrade
from schemas.risk import OF_PORTFOLIOS, HedgeOptions, NameRisk, PointRisk, TenorRisk
from schemas.scenarios import Skew
from schemas.trade import FailedTrade, Side
from schemas.units import InBasisPoints, InMoney


class BookRiskRequest(HedgeOptions, DeskRequest):
    """A book to measure and hedge."""

    measures: Annotated[list[Literal[OF_PORTFOLIOS, "vega"]], Field(min_length=1, max_length=100)] | None = None
    """The sensitivities to calculate. The others are null and take no time. Left out, all are calculated."""
    by_name: Flag | list[Name] = False
    """The ids of the trades that should also show their own risk by name, or `true` for all trades. The answer may hold
    up to 500,000 such figures."""
    by_tenor: Flag | None = None
    """Split each name's `cs01` by quoted tenor. Left out, it is split wherever that is quick, and elsewhere is all put
    at the tenor nearest to the trade's maturity."""
    hedge_maturity: DateOrTenor | None = None
    """The maturity of the CDS and index trades that hedge the net risk. Left out, it is the book's longest maturity."""
    skew: Skew = "remapped"
    """What happens to a base correlation skew that has a `mapping` when the market moves. `remapped` maps it again
    after every bump. `held` keeps its points at today's strikes."""


class SummedRisk(Schema):
    """Sensitivities in money, defined as on each product's own risk route. A sum is over the trades that have the
    figure, and is null if none does."""

    cs01: InMoney[float | None]
    """The change in value for a rise of one basis point in all names' par spreads, in money. The scaling that fits each
    index's names to its quotes is kept fixed."""
    gamma: InMoney[float | None]
    """The change in `cs01` for a rise of one basis point in all names' par spreads, in money."""
    recovery01: InMoney[float | None]
    """The change in value for a rise of 0.01 in all recovery rates, in money. The quotes are kept fixed."""
    ir01: InMoney[float | None]
    """The change in value for a rise of one basis point in the zero rates of every currency, in money. The credit
    quotes are kept fixed."""
    theta: InMoney[float | None]
    """The change in value over one calendar day, plus any coupon paid, in money. The quotes are kept fixed."""
    correlation01: InMoney[float | None]
    """The change in value for a rise of 0.01 in every correlation of the models, in money."""
    index_cs01: InMoney[float | None]
    """The change in value for a rise of one basis point in the quotes of the trade's own index, in money. For a bespoke
    basket, its names' spreads rise instead."""
    vega: InMoney[float | None]
    """The change in value for a rise of 0.01 in the volatility of options on indices and single names, in money."""


class BookTradeRisk(SummedRisk, MarkedTrade):
    index_hedge_notional: InMoney[float | None]
    """The notional of protection on the trade's whole basket to buy so as to cancel `index_cs01`. Negative means sell.
    It is given only for a trade that is priced by a model."""
    index_delta: float | None
    """The trade's change in value divided by that of protection on its whole basket. Both are taken as bought, per unit
    of outstanding notional."""
    errors: SummedRisk
    """The numerical error of each sensitivity: how far it may lie from the one that exact prices would give."""
    names: list[NameRisk] | None
    """The trade's own risk to each name. Null unless the request's `by_name` includes this trade."""


class BookTotalRisk(SummedRisk):
    pv: InMoney[float]
    """The book's dirty value (accrued premium included), in money."""
    errors: SummedRisk
    """The numerical error of each total. It is the sum of the trades' errors, after netting trades with the same
    terms."""


class GroupRisk(SummedRisk, Group):
    """The sensitivities of one group, summed over its trades."""


class NetSector(Schema):
    name: str | None
    """The sector; null for names that have none."""
    cs01: InMoney[float | None]
    """The sum of the `cs01` of the sector's names, in money."""
    jump_to_default: InMoney[float | None]
    """The sum of the jumps to default of the sector's names, each defaulting alone, in money."""


class Jump(Schema):
    name: str
    """The name of a credit that has not defaulted."""
    jump_to_default: InMoney[float]
    """The book's profit if this name defaults now, in money."""


class IndexHedge(Schema):
    product: Literal["index"] = "index"
    """The kind of trade."""
    name: str
    """The index's name."""
    side: Side
    """Whether protection is bought or sold."""
    notional: InMoney[float]
    """The original notional, before any defaults, in the index's currency."""
    maturity: datetime.date
    """The last day of protection."""
    coupon_bp: InBasisPoints[float]
    """The running coupon, in basis points."""
    trade_date: datetime.date
    """The day of the trade, which is the valuation date."""
    upfront_paid: InMoney[float]
    """What `side` would pay for the trade: its dirty value today, in the index's currency."""


class NetIndex(Schema):
    name: str
    """The name of an index that the trades, or their skews, use."""
    cs01: InMoney[float | None]
    """The change in the book's value for a rise of one basis point in this index's quotes, in money. The index's names
    take the same rise, in every trade that holds them."""
    hedge_notional: InMoney[float | None]
    """The notional of protection on this index to buy so as to cancel `cs01`, in the index's own currency. Negative
    means sell. It is an alternative to hedging the index's names one by one."""
    hedge: IndexHedge | None
    """The index trade that cancels `cs01`. Add an `id`, and it can be put in a book as it is."""


class NetPoint(PointRisk):
    index: str | None = None
    """The index that the skew belongs to, if that is known."""
    models: list[str]
    """The names of the request's `models` that have this point."""


class BookRiskAnswer(DeskAnswer):
    total: BookTotalRisk
    """The value and sensitivities of the whole book."""
    groups: list[GroupRisk]
    """The totals for each group of trades that the request's `group_by` defines."""
    indices: list[NetIndex] | None
    """The net risk to each index, and its hedge."""
    skew_points: list[NetPoint] | None
    """The net risk to each point of each index's skew."""
    largest_jumps: list[Jump] | None
    """The ten largest jumps to default by size, whether gains or losses."""
    sectors: list[NetSector] | None
    """The names' net risk, summed by sector."""
    tenors: list[TenorRisk] | None
    """The names' net `cs01`, summed by quoted tenor. It leaves out any index that has no names."""
    hedge_maturity: datetime.date | None
    """The maturity of the CDS that each name's `hedge_notional` refers to."""
    names: list[NameRisk] | None
    """Each name's net risk over every trade, and the CDS that cancels it."""
    trades: list[BookTradeRisk | FailedTrade]
    """One entry for each trade, in the book's order."""
