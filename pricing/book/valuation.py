"""A book struck on a market. Its prices, risk, scenarios and profit by cause all start here."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.group import Group, SkewRule, gathered, places_by
from pricing.book.model_shifts import Shift, model_change, volatility_change
from pricing.book.outcomes import Outcomes
from pricing.book.state import PoolModel, State
from pricing.book.trade import Position, Trade
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.market.shifts import (
    IndexSpreadShift,
    MarketShift,
    RateShift,
    RecoveryShift,
    SpreadShift,
    TimeShift,
    shift_curves,
)
from pricing.numerics.shards import map_shards

_SHARED = (SpreadShift, IndexSpreadShift, RateShift, RecoveryShift, TimeShift)  # they mean the same on any part


@dataclass(frozen=True, eq=False)
class Book:
    """Trades of any products and pools. Each that needs a loss model names one of `models`."""

    trades: Sequence[Trade]
    models: Mapping[str, LossModel] = field(default_factory=dict)

    def value(self, market: Market, *, partial: bool = False, skew: SkewRule = "remapped") -> "Valuation":
        """One error lists every trade that cannot be struck. With `partial`, those are left out instead."""

        pool_models = named_models(self.models)

        def strike(trade: Trade) -> Position:
            return trade.strike(market, pool_models(market, trade) if trade.modelled_on else None)

        return Valuation(market, Outcomes.of(self.trades, "trades", strike).required(partial), skew)


PoolModels = Callable[[Market, Trade], PoolModel]  # trades that are given the same one share their work


def named_models(models: Mapping[str, LossModel]) -> PoolModels:
    @cache
    def pool_model(market: Market, basket: Basket, name: str) -> PoolModel:
        return PoolModel.of(market, basket, models[name], name)

    return lambda market, trade: pool_model(market, trade.model_basket(market), model_name(trade, models))


def model_name(trade: Trade, known: Collection[str]) -> str:
    name = trade.modelled_on[1] if trade.modelled_on else ""
    if name not in known:
        message = f"the book has no model named {name!r}; it has {listed(list(known)) or 'none'}"
        raise PricingError("unknown_model", message, "model")
    return name


class Valuation:
    """Every list and array of results runs over `positions`: the book's trades in order, less any that failed.

    `outcomes.merge` puts the failures back among them.
    """

    def __init__(self, market: Market, outcomes: Outcomes[Position], skew: SkewRule = "remapped") -> None:
        self.market, self.outcomes, self.positions, self.skew = market, outcomes, outcomes.good, skew
        self.groups = [
            (places, Group(market, [self.positions[place] for place in places], skew))
            for places in places_by(position.pool_model or type(position.trade) for position in self.positions)
        ]
        self.horizon = max((position.schedule.maturity for position in self.positions), default=0.0)
        self._whole: Valuation | None = None  # of which this is one group among several
        self._shared: dict[str, State | None] = {}

    def of_group(self, group: Group, hedges: Sequence[Position] = ()) -> "Valuation":
        """One group, followed by some hedges, on the same market. Today's prices are not worked out again."""
        alone = Valuation(self.market, Outcomes((*group.positions, *hedges)), self.skew)
        alone.groups[0] = (alone.groups[0][0], group)
        alone._whole = self._whole or (
            self if sum(each.pool_model is not None for _, each in self.groups) > 1 else None
        )
        return alone

    def with_first_group(self, group: Group) -> "Valuation":
        """The same positions, with another model for the first group."""
        if group is self.groups[0][1]:
            return self
        other = self.of_group(group, self.positions[len(group.positions) :])
        other.used = self.used
        return other

    def require_model(self, name: str | None, field: str) -> None:
        """Refuse a name that no position's model has."""
        known = list(dict.fromkeys(each.pool_model.name for each in self.positions if each.pool_model))
        if name is not None and name not in known:
            message = f"no trade uses a model named {name!r}; they use {listed(known) or 'none'}"
            raise PricingError("unknown_model", message, field)

    @cached_property
    def pv(self) -> FloatArray:
        """Dirty values in money, seen from each trade's side."""
        return np.array(gathered((at, group.in_order(lambda batch: batch.today.tolist())) for at, group in self.groups))

    @property
    def errors(self) -> FloatArray:
        """Of `pv`, from the models' numerical methods."""
        return np.array(
            gathered((at, group.in_order(lambda batch: batch.errors.tolist())) for at, group in self.groups)
        )

    @cached_property
    def baseline(self) -> FloatArray:
        """What profits count from: `pv`, unless a held skew gives another value, as it does under a marked recovery."""
        held = self.skew == "held" and any(
            each.pool_model and each.pool_model.model.is_mapped for each in self.positions
        )
        return self.values(State(self.used, self.used))[0] if held else self.pv

    @cached_property
    def currency(self) -> str | None:
        """Of its totals: that of all its positions, or else the market's."""
        codes = {position.schedule.currency for position in self.positions}
        return (codes.pop() if len(codes) == 1 else None) or self.market.home.currency

    @cached_property
    def fx(self) -> FloatArray:
        """From each position's money to that of the totals, at today's rates."""
        codes = [position.schedule.currency for position in self.positions]
        rates = {code: self.market.currencies[code].given.fx for code in set(codes)}
        return np.array([rates[code] for code in codes]) if len(rates) > 1 else np.ones(len(codes))

    def prices(self) -> list[Any]:
        """A `CdsPrice`, an `IndexPrice` or a `PortfolioPrice` for each position."""
        return gathered((places, group.in_order(lambda batch: batch.prices())) for places, group in self.groups)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Every caveat of today's values, and of the settings."""
        return (*self.caveats, *self.idle_settings)

    @property
    def idle_settings(self) -> tuple[Notice, ...]:
        models = [group.pool_model.model for _, group in self.groups if group.pool_model]
        if self.skew == "held" and not any(model.is_mapped for model in models):
            return (Notice("unused_setting", "`skew` had no effect: it serves base correlation with a `mapping`."),)
        return ()

    @property
    def caveats(self) -> tuple[Notice, ...]:
        groups = [group for _, group in self.groups]
        models = [group.pool_model for group in groups if group.pool_model]
        found = [notice for each in models for notice in each.notices]
        for group in groups:
            days = (position.schedule.maturity_date for position in group.positions)
            found += group.pool_model.beyond_fit(days) if group.pool_model else ()
        found += [notice for position in self.positions for notice in position.notices]
        found += [notice for group in groups for numerics in group.numerics for notice in numerics.caveats]
        found += [notice for group in groups for notice in group.diagnosis.notices]
        return tuple(dict.fromkeys(found))

    @cached_property
    def used(self) -> Market:
        """The part of the market that the positions depend on."""
        return self.narrowed()

    def narrowed(self, change_model: Callable[[PoolModel], LossModel] | None = None) -> Market:
        """As `used`, and also for the models that `change_model` gives."""
        needs = [group.depends_on(change) for _, group in self.groups for change in {None, change_model}]
        places = np.concatenate([np.empty(0, np.int64), *(places for places, _ in needs)])
        return self.market.narrowed(places, [name for _, names in needs for name in names])

    def shifted(self, shifts: Sequence[Shift], *, readjust: bool = False) -> State:
        """See `shift_market`. Shifts of the models apply in the order given."""
        if self._whole and not readjust and (state := self._whole._shared_state(shifts, self.used)):
            return state
        start = self.start_of(shifts)
        market = shift_curves(start, shifts, self.horizon, readjust=readjust)
        return State(start, market, model_change(shifts), volatility_change(shifts))

    def _shared_state(self, shifts: Sequence[Shift], part: Market) -> State | None:
        """Its groups are all bumped alike, so each market is shifted once. None if a group is better off by itself:
        it has few of the names, or a name that it may not need cannot move so."""
        is_small = len(part.credits.listed) < len(self.used.credits.listed) / len(self.groups)
        if (
            is_small
            or not self.used.indices.keys() >= part.indices.keys()
            or not all(isinstance(each, _SHARED) for each in shifts)
        ):
            return None
        if (key := repr(shifts)) not in self._shared:
            try:
                self._shared[key] = self.shifted(shifts)
            except PricingError:
                self._shared[key] = None
        return self._shared[key]

    def start_of(self, shifts: Sequence[Shift]) -> Market:
        """`used`, with any other index whose names these shifts move."""
        market, used = self.market, self.used
        leaders = [name for shift in shifts if isinstance(shift, MarketShift) for name in shift.leaders(market)]
        if used.indices.keys() >= set(leaders):
            return used
        places = np.array([market.credits.places[name] for name in used.credits.places], np.int64)
        return market.narrowed(places, [*used.indices, *leaders])

    def values(self, state: State) -> FloatArray:
        """(2, positions) in money: the dirty values in that state, and the cash received on the way."""

        def work(number: int) -> FloatArray:
            return self.groups[number][1].values(state)

        # One modelled group is left to cut its own work, such as a simulation, into shards.
        several = sum(group.pool_model is not None for _, group in self.groups) > 1
        found = map_shards(work, len(self.groups)) if several else map(work, range(len(self.groups)))
        values = np.empty((2, len(self.positions)))
        for (places, _), each in zip(self.groups, found, strict=True):
            values[:, places] = each
        return values

    def profits(self, states: Sequence[Callable[[], State]]) -> list[FloatArray | None]:
        """In each state: the change in value, plus cash. None where it cannot be reached or priced."""
        today = self.baseline
        return [None if total is None else total - today for total in self.totals(states)]

    def totals(self, states: Sequence[Callable[[], State]]) -> list[FloatArray | None]:
        """As `profits`, with the values themselves. Each state is a shard."""

        def work(number: int) -> FloatArray:
            try:
                return np.asarray(self.values(states[number]()).sum(axis=0))
            except PricingError:
                return np.empty(0)

        return [total if total.size else None for total in map_shards(work, len(states))] if states else []
