"""Positions that share one market, pool and model. A group is valued by itself, so it can be one task of a job."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.state import PoolModel, State
from pricing.book.trade import Batch, Position
from pricing.interfaces.losses import Numerics, finest
from pricing.interfaces.model import Diagnosis, LossModel
from pricing.lazy import cached_property
from pricing.market.market import Market

SkewRule = Literal["remapped", "held"]  # a mapped skew is mapped again on every market, or held in strike
Item = TypeVar("Item")
_MANY_NAMES = 32
_NEAR_LIMIT = 0.05


class Group:
    """Positions that need no model are grouped by product."""

    def __init__(self, market: Market, positions: Sequence[Position], skew: SkewRule) -> None:
        self.market, self.positions, self.skew = market, positions, skew
        self.pool_model = positions[0].pool_model
        self.maturities = np.array([position.schedule.maturity for position in positions])
        self.batches = [
            (places, positions[places[0]].trade.batch(market, [positions[place] for place in places]))
            for places in places_by((position.trade.batch_key, position.schedule.currency) for position in positions)
        ]

    def in_order(self, by_batch: Callable[[Batch], Sequence[Item]]) -> list[Item]:
        return gathered((places, by_batch(batch)) for places, batch in self.batches)

    @property
    def numerics(self) -> list[Numerics]:
        return [batch.numerics for _, batch in self.batches if batch.numerics]

    @property
    def on_grid(self) -> bool:
        """Whether its pool has many unequal losses. A small one has true kinks in recovery."""
        losses = self.pool_model.pool.pool.losses if self.pool_model else np.empty(0)
        return losses.size >= _MANY_NAMES and bool(np.ptp(losses) > 1e-12)

    def pinned(self) -> "Group":
        """For small moves: its model stays at the resolution of today's prices, so that differences are smooth.

        Each move checks that resolution again where a small one can need more: if it may cost the losses their common
        unit, or near a correlation of 0 or 1.
        """
        if self.pool_model is None or (resolution := finest(each.resolution for each in self.numerics)) is None:
            return self
        model = self.pool_model.model
        trusted = self.on_grid and all(_NEAR_LIMIT < level < 1.0 - _NEAR_LIMIT for level in model.correlation_levels())
        pool_model = replace(self.pool_model, model=model.at_resolution(resolution._replace(trusted=trusted)))
        return Group(self.market, [position._replace(pool_model=pool_model) for position in self.positions], self.skew)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        if self.pool_model is None or not self.pool_model.pool.pool.names:
            return Diagnosis()
        tranches = [tranche for _, batch in self.batches for tranche in batch.tranches]
        return self.pool_model.model.diagnose(self.pool_model.pool.pool, self.batches[0][1].market.discount, tranches)

    def depends_on(self, change_model: Callable[[PoolModel], LossModel] | None = None) -> tuple[IntArray, list[str]]:
        """As `Batch.depends_on`, with the indices that its model reads."""
        places, indices = zip(*(batch.depends_on() for _, batch in self.batches), strict=True)
        model = self._model(change_model)
        return np.concatenate(places), [name for names in (*indices, model.indices if model else ()) for name in names]

    def model_in(self, state: State) -> LossModel | None:
        if (model := self._model(state.change_model)) is None or self.pool_model is None:
            return None
        basket = self.pool_model.basket
        return model.on_market(state.market.seen_by(None, basket.index), state.market.pool(basket, needs=model.needs))

    def values(self, state: State) -> FloatArray:
        """As `Batch.values`."""
        values, model = np.empty((2, len(self.positions))), self.model_in(state)
        for places, batch in self.batches:
            values[:, places] = batch.values(state, model)
        return values

    def cash(self, state: State) -> FloatArray:
        """As `Batch.cash`."""
        model = self.model_in(state)
        return np.array(self.in_order(lambda batch: batch.cash(state, model).tolist()))

    def _model(self, change_model: Callable[[PoolModel], LossModel] | None) -> LossModel | None:
        if self.pool_model is None:
            return None
        model = change_model(self.pool_model) if change_model else self.pool_model.model
        return model.held(self.pool_model.pool.pool, self.maturities) if self.skew == "held" else model


def places_by(keys: Iterable[Hashable]) -> list[list[int]]:
    """The places of each distinct key, in the order in which the keys first appear."""
    places: dict[Hashable, list[int]] = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return list(places.values())


def gathered(parts: Iterable[tuple[Sequence[int], Sequence[Item]]]) -> list[Item]:
    """Items that come with their places, in the order of those places."""
    by_place = {place: item for places, items in parts for place, item in zip(places, items, strict=True)}
    return [by_place[place] for place in range(len(by_place))]
