"""A book's profit between two days and two of its versions, by cause."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from pricing.arrays import FloatArray, optional
from pricing.book.attribution import markets_by_cause, matching_part, profits_by_cause
from pricing.book.group import Group, SkewRule
from pricing.book.model_shifts import VolatilityShift
from pricing.book.outcomes import Failure, Outcomes
from pricing.book.state import PoolModel, State
from pricing.book.trade import Position, Trade
from pricing.book.valuation import PoolModels, Valuation
from pricing.desk.bookings import Booking, DeskBook, Holding, StruckBook, left_out_notices, require_all
from pricing.desk.marks import Mark, Marks, by_contract, marks_of, read_notices, written_notices
from pricing.desk.new_trades import cash_since_trade
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.market.market import Market

_REPRICED = ("time", "spreads", "index_basis", "recoveries", "rates", "defaults", "model", "volatility")


class DeskCauses(NamedTuple):
    """Profit in the market's currency, one entry a trade. See `Causes` for those that it shares."""

    pnl: FloatArray  # the change in mark, plus cash: the sum of all the others
    time: FloatArray
    spreads: FloatArray
    index_basis: FloatArray
    recoveries: FloatArray
    rates: FloatArray
    defaults: FloatArray
    model: FloatArray
    volatility: FloatArray  # of options: the later surface, or the later version's own
    fx: FloatArray
    new_trades: FloatArray  # what new, amended and closed trades gained against the money paid for them
    unexplained: FloatArray


class Explained(NamedTuple):
    """One trade of either version."""

    id: str
    change: Literal["kept", "new", "amended", "removed"]
    mark: Mark | None  # on the earlier day
    latest: Mark  # on the later one. A removed trade has the one that it would have had, if it was still live


class Explanation(NamedTuple):
    """Arrays run over the good `outcomes`: the earlier version's trades in order, and then the new ones."""

    outcomes: Outcomes[Explained]
    pv: FloatArray
    to_pv: FloatArray
    cash: FloatArray
    causes: DeskCauses
    days: int
    defaulted: list[str]
    notices: list[Notice]


def explain_book(
    book: DeskBook,
    market: Market,
    to_book: DeskBook,
    to_market: Market,
    close_outs: Mapping[str, float] | None = None,
    *,
    partial: bool = False,
    skew: SkewRule = "remapped",
) -> Explanation:
    """Trades are matched by id. One that `to_book` lacks was closed for the money that `close_outs` says its side
    received, in its own currency, or else at its later mark."""
    if to_market.valuation_date < market.valuation_date:
        message = f"{to_market.valuation_date} is before {market.valuation_date}; give the earlier market as `market`"
        raise PricingError("invalid_dates", message, "to_market.valuation_date")
    struck, news = book.strike(market, skew), {_id_of(each): each for each in to_book.bookings}
    olds = {each.id: each for each in struck.holdings}
    if kept := [name for name in close_outs or () if name in news or name not in map(_id_of, book.bookings)]:
        message = f"{listed(kept)} did not leave the book; list only the trades of `book` that `to_book` lacks"
        raise PricingError("unknown_name", message, "close_outs")
    struck = _without_settled(struck, {name for name in olds if name not in news})
    # The later day also marks the old terms of what has left or changed, since those ran until then.
    leaving = [each for each in struck.holdings if each.contract >= 0 and not _is_same(each.booking, news.get(each.id))]
    on_later = (
        to_book.strike(to_market),
        replace(to_book, bookings=[each.booking for each in leaving]).strike(to_market),
    )
    require_all([] if partial else struck.outcomes.failures)
    after, ran_on = (marks_of(each, partial=True) for each in on_later)
    failures = _on_later_market(after.book, {}) + _on_later_market(ran_on.book, {at.id: at.path for at in leaving})
    require_all([] if partial else failures)
    if failures:  # the later market may lack what they need
        by_id = {each.id: each for each in failures}
        entries = (by_id.get(each.id, each) for each in struck.outcomes.entries)
        struck = StruckBook(Outcomes(tuple(entries)), struck.valuation).pruned()
    successors = {each.id: (marks, each) for marks in (after, ran_on) for each in marks.book.holdings}
    struck = _apart_by_later_model(struck, successors)
    repricing = _Repricing(struck, to_market, successors)
    before = marks_of(struck, partial, repricing.of_group)
    return _assembled(before, after, ran_on, failures, repricing, close_outs or {}, to_book.pool_models())


def _id_of(entry: Booking | Failure) -> str:
    return str(entry.id if isinstance(entry, Failure) else entry.trade.id)


def _is_same(old: Booking, new: Booking | Failure | None) -> bool:
    def terms(trade: Trade) -> Trade:
        return replace(trade, **{name: getattr(old.trade, name) for name in trade.marking})

    if not isinstance(new, Booking) or type(new.trade) is not type(old.trade) or new.trade_date != old.trade_date:
        return False
    return new.trade == old.trade or terms(new.trade) == old.trade


def _without_settled(book: StruckBook, removed: set[str]) -> StruckBook:
    """A trade that was over and paid before it was removed needs nothing of the later market."""
    positions = book.valuation.positions

    def is_done(each: Holding) -> bool:
        position = positions[each.contract]
        return (
            each.id in removed
            and each.status == "defaulted"
            and not position.trade.batch(book.market, [position]).today.any()
        )

    entries = [
        at._replace(contract=-1) if isinstance(at, Holding) and at.contract >= 0 and is_done(at) else at
        for at in book.outcomes.entries
    ]
    return StruckBook(Outcomes(tuple(entries)), book.valuation).pruned()


def _on_later_market(book: StruckBook, paths: Mapping[str, str]) -> list[Failure]:
    """Its failures, blamed on the later market, and on any other `paths` by id."""
    found = []
    for name, error in book.outcomes.failures:
        moved = error.at(paths[str(name)]) if name in paths else error.relocated(market="to_market")
        found.append(
            Failure(name, PricingError(error.code, f"On the later market, {error.message}", faults=moved.faults))
        )
    return found


def _apart_by_later_model(book: StruckBook, successors: Mapping[str, tuple[Marks, Holding]]) -> StruckBook:
    """A group moves to one later model, so those of its trades that move to another get a group of their own."""
    positions, places = list(book.valuation.positions), dict[tuple[int, PoolModel], int]()
    groups: dict[PoolModel, dict[PoolModel, PoolModel]] = defaultdict(dict)

    def placed(holding: Holding) -> Holding:
        marks, later = successors.get(holding.id, (None, holding))
        if marks is None or holding.contract < 0 or later.contract < 0:
            return holding
        old, new = positions[holding.contract].pool_model, marks.book.valuation.positions[later.contract].pool_model
        if old is None or new is None:
            return holding
        if new not in groups[old]:
            groups[old][new] = replace(old) if groups[old] else old
        if (own := groups[old][new]) is old:
            return holding
        if (holding.contract, own) not in places:
            places[holding.contract, own] = len(positions)
            positions.append(positions[holding.contract]._replace(pool_model=own))
        return holding._replace(contract=places[holding.contract, own])

    entries = tuple(placed(each) if isinstance(each, Holding) else each for each in book.outcomes.entries)
    if not places:
        return book
    return StruckBook(
        Outcomes(entries), Valuation(book.market, Outcomes(tuple(positions)), book.valuation.skew)
    ).pruned()


class _Repricing:
    """Each group of the earlier book, with one cause changed at a time. The markets are built once for all groups."""

    def __init__(self, book: StruckBook, to_market: Market, successors: Mapping[str, tuple[Marks, Holding]]) -> None:
        positions, self.book = book.valuation.positions, book
        self._models: dict[PoolModel, LossModel] = {}
        self._volatilities: dict[str | None, float] = {}
        for holding in book.holdings:
            marks, later = successors.get(holding.id, (None, holding))
            if marks is None or holding.contract < 0 or later.contract < 0:
                continue
            old, new = positions[holding.contract].pool_model, marks.book.valuation.positions[later.contract].pool_model
            if old and new and book.market.indices.keys() >= set(new.model.indices):
                self._models.setdefault(old, new.model)
            if (volatility := optional(marks.units.volatility[later.contract])) is not None:
                self._volatilities[holding.id] = volatility
        self.earlier = book.valuation.narrowed(self._later_model)
        self.later = matching_part(book.valuation, self.earlier, to_market)
        markets = markets_by_cause(self.earlier, self.later)
        markets["volatility"] = markets.get("successions", markets["time"])
        built = {each: cache(each) for each in markets.values()}
        self._markets = {cause: built[each] for cause, each in markets.items() if cause != "pnl"}

    def of_group(self, places: Sequence[int], group: Group) -> dict[str, Any]:
        known: dict[tuple[int, str], FloatArray] = {}
        totals, notices, today = {}, [], self.book.valuation.of_group(group).baseline
        acts = {"model": group.pool_model is not None, "volatility": any(map(VolatilityShift().moves, group.positions))}
        for cause, market in self._markets.items():
            own = cause if acts.get(cause) else ""
            changes = (
                self._later_model if own == "model" else None,
                self._later_volatility if own == "volatility" else None,
            )
            try:
                if (key := (id(market), own)) not in known:
                    known[key] = group.values(State(self.earlier, market(), *changes)).sum(axis=0)
                totals[cause] = known[key]
            except PricingError as error:
                notices.append(
                    Notice(
                        "cause_left_out",
                        f"With only `{cause}` changed, {error.message}. That cause is in `unexplained`.",
                    )
                )
                totals[cause] = np.full(today.size, np.nan)
        causes, cash = profits_by_cause(totals, today), group.cash(State(self.earlier, self.later, self._later_model))
        rows = [np.nan_to_num(causes[cause]) for cause in _REPRICED]
        return {"rows": np.array([*rows, cash]).tolist(), "notices": written_notices(notices)}

    def _later_model(self, pool_model: PoolModel) -> LossModel:
        return self._models.get(pool_model, pool_model.model)

    def _later_volatility(self, position: Position, volatility: float) -> float:
        return self._volatilities.get(position.trade.id, volatility)


def _assembled(
    before: Marks,
    after: Marks,
    ran_on: Marks,
    failures: Sequence[Failure],
    repricing: _Repricing,
    close_outs: Mapping[str, float],
    later_models: PoolModels,
) -> Explanation:
    book, to_market = before.book, after.book.market
    rows = (
        book.of_holdings(by_contract(book, [each["rows"] for each in before.further], len(_REPRICED) + 1)) * book.sizes
    )
    olds, news, runs = (
        {
            holding.id: (place, holding, mark)
            for place, (holding, mark) in enumerate(zip(each.book.holdings, each.trades, strict=True))
        }
        for each in (before, after, ran_on)
    )
    failed = {str(each.id): each for each in (*failures, *book.outcomes.failures)}
    ids = dict.fromkeys(str(each.id) for marks in (before, after) for each in marks.book.outcomes.entries)
    later_fx, entries, table = book.rates_in(to_market), list[Explained | Failure](), []
    stated: dict[str, list[str]] = defaultdict(list)
    for name in ids:
        if name in failed:
            entries.append(failed[name])
            continue
        old, new = olds.get(name), news.get(name)
        if old and old[2].status == "not_yet_traded":
            old = None
        is_kept = bool(old and new and _is_same(old[1].booking, new[1].booking))
        ran = new if is_kept else runs.get(name)
        causes, pv, cash, fx, paid = np.zeros(len(_REPRICED)), 0.0, 0.0, 0.0, 0.0
        if old:
            place, pv = old[0], old[2].pv
            causes, cash = rows[:-1, place] * book.fx[place], rows[-1, place] * later_fx[place]
            fx = (old[2].local_pv + rows[0, place]) * (later_fx[place] - book.fx[place])
        to_pv, ran_pv = (each[2].pv if each else 0.0 for each in (new, ran))
        if new and new[2].status != "not_yet_traded":
            upfront = (new[1].booking.upfront_paid or 0.0) - ((old[1].booking.upfront_paid or 0.0) if old else 0.0)
            received = 0.0 if old else cash_since_trade(after.book, new[1], later_models, book.market.valuation_date)
            paid = (upfront - (received or 0.0)) * after.book.fx[new[0]]
            stated["cash_left_out"] += [name] * (received is None)
            stated["exercised_for_cash"] += [name] * bool(received and new[2].status == "expired")
            stated["upfront_missing"] += [name] * (
                not old and new[1].booking.upfront_paid is None and bool(to_pv or received)
            )
            stated["trades_amended"] += [name] * bool(old and not is_kept)
        elif old and not new:
            paid = -close_outs[name] * later_fx[old[0]] if name in close_outs else -ran_pv
            stated["closed_at_mark"] += [name] * (name not in close_outs and bool(ran_pv))
        if old and ran and old[2].status == "live" and ran[2].status == "expired":
            stated["exercised_for_cash"].append(name)
        pnl, gained = to_pv - pv + cash - paid, to_pv - ran_pv - paid
        table.append([pv, to_pv, cash - paid, pnl, *causes, fx, gained, pnl - causes.sum() - fx - gained])
        change: Any = "kept" if is_kept else "amended" if old and new else "new" if new else "removed"
        last = new or ran or olds[name]
        entries.append(Explained(name, change, olds[name][2] if name in olds else None, last[2]))
    pv_of, to_pv_of, cash_of, *by_cause = np.array(table).reshape(-1, 3 + len(DeskCauses._fields)).T + 0.0
    notices = [
        each
        for marks in (before, after)
        for each in marks.notices
        if each.code not in ("trades_left_out", "not_yet_traded")
    ]
    notices += [*left_out_notices(list(failed.values())), *book.valuation.idle_settings]
    notices += before.with_trades([read_notices(each["notices"]) for each in before.further])
    notices += [Notice(code, _STATED[code].format(listed(names))) for code, names in stated.items() if names]
    state = State(repricing.earlier, repricing.later)
    notices += book.carry_notices() if state.days else []
    return Explanation(
        Outcomes(tuple(entries)), pv_of, to_pv_of, cash_of, DeskCauses(*by_cause), state.days, state.defaults, notices
    )


_STATED = {
    "upfront_missing": "No `upfront_paid` is given for {}, so the whole mark counts as profit under `new_trades`.",
    "cash_left_out": "The later market cannot tell what was paid on {} before the end, so `new_trades` lacks that.",
    "trades_amended": "The terms of {} have changed. The old ones ran to the later day; the rest is `new_trades`.",
    "closed_at_mark": "The later book lacks {}. Each counts as closed at its later mark, unless in `close_outs`.",
    "exercised_for_cash": "The expiry of {} has passed, and what exercise gives counts as cash. If one became a "
    "trade, book that with its market value as `upfront_paid`.",
}
