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
    """The fields wanted; the others are null and cost nothing. Left out, all."""
    by_name: Flag | list[Name] = False
    """Also give these trades, or with `true` all, their own risk by name: up to 500,000 figures."""
    by_tenor: Flag | None = None
    """Split each name's `cs01` by tenor. Left out: wherever that is quick, and elsewhere at the nearest tenor."""
    hedge_maturity: DateOrTenor | None = None
    """Of the CDS and indices that hedge the net risk. Left out: the book's longest."""
    skew: Skew = "remapped"
    """For base correlation with a `mapping`: mapped again after every move, or `held` in strike."""


class SummedRisk(Schema):
    """As on each product's own route. A sum is over the trades that have the figure, and null if none does."""

    cs01: InMoney[float | None]
    """For a basis point on all names' par spreads, with each index's adjustment frozen."""
    gamma: InMoney[float | None]
    """Change in `cs01` for that basis point."""
    recovery01: InMoney[float | None]
    """For 0.01 on all recoveries; quotes held."""
    ir01: InMoney[float | None]
    """For a basis point on the zero rates of every currency; quotes held."""
    theta: InMoney[float | None]
    """Over one calendar day, with any coupon paid; quotes held."""
    correlation01: InMoney[float | None]
    """For 0.01 on every correlation of the models."""
    index_cs01: InMoney[float | None]
    """For a basis point on the quotes of the trade's own index; for a bespoke, on its names."""
    vega: InMoney[float | None]
    """For 0.01 on the volatility of options on indices and names."""


class BookTradeRisk(SummedRisk, MarkedTrade):
    index_hedge_notional: InMoney[float | None]
    """Of a modelled trade: protection on its whole basket to buy, so as to cancel `index_cs01`."""
    index_delta: float | None
    """Its change in value over that protection's, each per unit outstanding and bought."""
    errors: SummedRisk
    """How far each figure may lie from the one that exact prices would give."""
    names: list[NameRisk] | None
    """With `by_name`."""


class BookTotalRisk(SummedRisk):
    pv: InMoney[float]
    """The book's dirty value."""
    errors: SummedRisk
    """The sums of the trades', once those with the same terms are netted."""


class GroupRisk(SummedRisk, Group):
    """The sums over one group's trades."""


class NetSector(Schema):
    name: str | None
    """The sector; null for names that have none."""
    cs01: InMoney[float | None]
    """The sum of its names'."""
    jump_to_default: InMoney[float | None]
    """The sum of its names', each defaulting alone."""


class Jump(Schema):
    name: str
    """A surviving credit."""
    jump_to_default: InMoney[float]
    """The book's profit if it defaults now."""


class IndexHedge(Schema):
    product: Literal["index"] = "index"
    """The kind of trade."""
    name: str
    """The index."""
    side: Side
    """Whether protection is bought or sold."""
    notional: InMoney[float]
    """Original, in the index's currency."""
    maturity: datetime.date
    """The last day of protection."""
    coupon_bp: InBasisPoints[float]
    """The running coupon, in basis points."""
    trade_date: datetime.date
    """The valuation date."""
    upfront_paid: InMoney[float]
    """Its dirty value today, in the index's currency."""


class NetIndex(Schema):
    name: str
    """An index that the trades or their skews use."""
    cs01: InMoney[float | None]
    """For a basis point on its quotes, with its names following in every trade."""
    hedge_notional: InMoney[float | None]
    """Its protection to buy so as to cancel `cs01`, in its own currency; negative means sell. It is an alternative to
    hedging those names one by one."""
    hedge: IndexHedge | None
    """That trade. With an `id`, a book takes it as it stands."""


class NetPoint(PointRisk):
    index: str | None = None
    """The index that the skew belongs to, if that is known."""
    models: list[str]
    """Those of the request's `models` that have this point."""


class BookRiskAnswer(DeskAnswer):
    total: BookTotalRisk
    """Of the whole book."""
    groups: list[GroupRisk]
    """By `group_by`."""
    indices: list[NetIndex] | None
    """The net risk to each index, and its hedge."""
    skew_points: list[NetPoint] | None
    """The net risk to each point of each index's skew."""
    largest_jumps: list[Jump] | None
    """The ten largest in size, whether gains or losses."""
    sectors: list[NetSector] | None
    """The names' risk, by sector."""
    tenors: list[TenorRisk] | None
    """The names' risk, by quoted tenor. An index without names is not in it."""
    hedge_maturity: datetime.date | None
    """Of each name's `hedge_notional`."""
    names: list[NameRisk] | None
    """Each name's net risk over every trade, and the CDS that cancels it."""
    trades: list[BookTradeRisk | FailedTrade]
    """In the book's order."""
