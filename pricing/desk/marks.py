"""A book's marks. Each group of one pool and model is a shard, which also does any further work on that group."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from pricing.arrays import FloatArray, optional
from pricing.book.group import Group
from pricing.book.index_option import IndexOptionTrade
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.trade import Status
from pricing.book.valuation import Valuation
from pricing.desk.bookings import DeskBook, StruckBook, left_out_notices, require_all
from pricing.errors import Fault, Notice, PricingError, listed
from pricing.lazy import cached_property
from pricing.market.market import Market
from pricing.numerics.shards import map_shards

ErrorKind = Literal["bound", "standard_error"]
GroupWork = Callable[[Sequence[int], Group], Any]  # from a group and its contracts' places to what JSON can carry
_QUOTED = ("par_spread_bp", "upfront", "volatility", "unpaid_loss")  # read from any price that has them


class Mark(NamedTuple):
    """Money is seen from the trade's side, and is in the market's currency but for `local_pv`."""

    id: str
    status: Status
    currency: str | None
    maturity: date | None
    model: str | None
    pv: float
    local_pv: float
    error_estimate: float
    error_kind: ErrorKind
    outstanding: float  # the fraction of the original notional that is left
    par_spread_bp: float | None
    upfront: float | None
    volatility: float | None
    unpaid_loss: float


class UnitMarks(NamedTuple):
    """By contract, for a unit bought, in its own currency. NaN is a figure that its product lacks."""

    pv: FloatArray
    errors: FloatArray
    sampled: FloatArray  # 1 if its error is a standard error
    outstanding: FloatArray
    par_spread_bp: FloatArray
    upfront: FloatArray
    volatility: FloatArray
    unpaid_loss: FloatArray


@dataclass(frozen=True, eq=False)
class Marks:
    """`trades` and `pv` run over the book's holdings; its `outcomes.merge` puts any failures back among them."""

    book: StruckBook
    units: UnitMarks
    group_notices: Sequence[Sequence[Notice]]
    further: Sequence[Any]  # for each group, what the further work gave
    error_estimate: float  # of the `total`: the sum of each batch's own

    @cached_property
    def pv(self) -> FloatArray:
        return self.book.in_money(self.units.pv)

    @property
    def total(self) -> float:
        return float(self.pv.sum())

    @property
    def error_kind(self) -> ErrorKind:
        return "standard_error" if self.units.sampled.any() else "bound"

    @cached_property
    def trades(self) -> list[Mark]:
        book, units, home = self.book, self.units, self.book.market.home.currency
        money = (
            self.pv,
            book.of_holdings(units.pv) * book.sizes + 0.0,
            np.abs(book.in_money(units.errors)),
            book.of_holdings(units.sampled),
            book.of_holdings(units.outstanding),
            book.in_money(np.nan_to_num(units.unpaid_loss)),
        )
        quoted = book.of_holdings(np.array([units.par_spread_bp, units.upfront, units.volatility]), np.nan)
        marks = []
        for holding, row, quotes in zip(book.holdings, np.array(money).T.tolist(), quoted.T.tolist(), strict=True):
            (pv, local, error, sampled, left, unpaid), trade = row, holding.booking.trade
            status = trade.when_spent if holding.status == "live" and not left else holding.status
            model = trade.modelled_on[1] if trade.modelled_on and holding.status == "live" else None
            terms = holding.id, status, holding.currency or home, holding.maturity, model
            levels = map(optional, quotes) if status == "live" else (None, None, None)
            kind = "standard_error" if sampled else "bound"
            marks.append(Mark._make((*terms, pv, local, error, kind, left, *levels, unpaid)))
        return marks

    @property
    def notices(self) -> list[Notice]:
        return [
            *left_out_notices(self.book.outcomes.failures),
            *self.with_trades(self.group_notices),
            *self._of_terms(),
        ]

    def with_trades(self, by_group: Sequence[Sequence[Notice]]) -> list[Notice]:
        """Each distinct notice once. That of a model names the trades of the groups that gave it."""
        contracts: dict[Notice, list[int]] = defaultdict(list)
        for (places, group), notices in zip(self.book.valuation.groups, by_group, strict=True):
            for notice in notices:
                contracts[notice] += places if group.pool_model else []
        return [
            Notice(each.code, f"For the pool of {listed(self.book.ids_of(places), 5)}: {each.message}")
            if places
            else each
            for each, places in contracts.items()
        ]

    def _of_terms(self) -> list[Notice]:
        found: dict[str, list[str]] = defaultdict(list)
        for holding in self.book.holdings:
            trade = holding.booking.trade
            if holding.status in ("not_yet_traded", "expired"):
                found[holding.status].append(holding.id)
            elif isinstance(trade, SpreadOptionTrade) and trade.premium is not None:
                found["marked_at_premium"].append(holding.id)
            if isinstance(trade, IndexOptionTrade) and holding.status == "live" and not holding.booking.trade_date:
                found["no_trade_date"] += [holding.id] * bool(self.units.outstanding[holding.contract] < 1.0)
        return [Notice(code, _OF_TERMS[code].format(listed(ids))) for code, ids in found.items() if ids]


_OF_TERMS = {
    "not_yet_traded": "The trade date of {} is after the valuation date, so each is worth nothing yet.",
    "expired": "The expiry of {} has passed, so each is worth nothing. If one was exercised, book its underlying.",
    "marked_at_premium": "The `premium` of {} is its value on any market. What was paid is `upfront_paid`.",
    "no_trade_date": "Without a `trade_date`, the index's defaults count as before the trade for {}, and are not owed.",
}


def mark_book(book: DeskBook, market: Market, *, partial: bool = False) -> Marks:
    """One error names every trade that cannot be priced. With `partial`, those are left out instead."""
    return marks_of(book.strike(market), partial)


def marks_of(book: StruckBook, partial: bool, further: GroupWork | None = None) -> Marks:
    if not partial:
        require_all(book.outcomes.failures)
    groups = book.valuation.groups

    def work(number: int) -> FloatArray:
        places, group = groups[number]
        try:
            found = _marked(book.valuation, group, book.net_sizes[places])
            found["further"] = further(places, group) if further else None
        except PricingError as error:
            found = {"code": error.code, "message": error.message, "faults": [vars(each) for each in error.faults]}
        return np.frombuffer(json.dumps(found).encode(), np.uint8)  # a shard carries only an array

    # One modelled group is left to cut its own work, such as a simulation, into shards.
    several = sum(group.pool_model is not None for _, group in groups) > 1
    found = [
        json.loads(each.tobytes())
        for each in (map_shards(work, len(groups)) if several else map(work, range(len(groups))))
    ]
    errors = {
        place: PricingError(each["code"], each["message"], faults=[Fault(**fault) for fault in each["faults"]])
        for (places, _), each in zip(groups, found, strict=True)
        if "code" in each
        for place in places
    }
    if errors:
        book, found = book.without(errors), [each for each in found if "code" not in each]
        require_all([] if partial else book.outcomes.failures)
    units = UnitMarks(*by_contract(book, [each["units"] for each in found], len(UnitMarks._fields)))
    book.valuation.pv = units.pv  # so that no worker prices today's market again
    notices, error = [read_notices(each["notices"]) for each in found], sum(each["error"] for each in found)
    return Marks(book, units, notices, [each["further"] for each in found], float(error))


def by_contract(book: StruckBook, by_group: Sequence[Any], rows: int) -> FloatArray:
    """(rows, contracts), from each group's own columns. Null becomes NaN."""
    table = np.empty((rows, len(book.valuation.positions)))
    for (places, _), columns in zip(book.valuation.groups, by_group, strict=True):
        table[:, places] = np.array(columns, np.float64)
    return table


def written_notices(notices: Sequence[Notice]) -> list[tuple[str, str]]:
    return [(each.code, each.message) for each in dict.fromkeys(notices)]


def read_notices(written: Sequence[Sequence[str]]) -> list[Notice]:
    return [Notice(*each) for each in written]


def _marked(valuation: Valuation, group: Group, sizes: FloatArray) -> dict[str, Any]:
    prices = group.in_order(lambda batch: batch.prices())
    units = [
        group.in_order(lambda batch: batch.today.tolist()),
        group.in_order(lambda batch: batch.errors.tolist()),
        group.in_order(lambda batch: [bool(batch.numerics and batch.numerics.paths)] * len(batch.positions)),
        group.in_order(lambda batch: batch.outstanding.tolist()),
        *([getattr(price, name, None) for price in prices] for name in _QUOTED),
    ]
    notices = [
        *valuation.of_group(group).caveats,
        *(each for price in prices for each in getattr(price, "notices", ())),
    ]
    error = sum(batch.total_error(sizes[places]) for places, batch in group.batches)
    return {"units": units, "notices": written_notices(notices), "error": error}
