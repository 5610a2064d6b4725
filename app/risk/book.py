"""A book of trades, repriced on any market under any model. Scenarios, attribution and bumped risk all come from it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from app.market.built import BuiltMarket
from app.models.registry import Modelled, families
from app.resolve.context import Context
from app.resolve.deal import Deal
from app.risk.markets import Markets
from app.risk.parameters import shifted_spec
from app.risk.positions import CdsPositions, IndexPositions, Positions, State
from app.risk.shifts import shifted_market
from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import LossModel
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.conditional.model import ConditionalModel
from pricing.numerics.shards import map_shards
from schemas.calculation import CalculationRequest
from schemas.models.base import ModelSpec
from schemas.models.base_correlation import BaseCorrelation
from schemas.models.implied import ImpliedCopula
from schemas.scenarios import Shift, Skew


class Book:
    """`modelled` serves the tranches and nth-to-default swaps. Figures run over the trades of `positions`, in order."""

    def __init__(
        self,
        context: Context,
        market: BuiltMarket,
        positions: Sequence[Positions],
        modelled: Modelled | None = None,
        skew: Skew = "remapped",
    ) -> None:
        self.positions, self.modelled = [each for each in positions if len(each)], modelled
        self.maturities = np.array([schedule.maturity for each in self.positions for schedule in each.schedules])
        self.horizon = float(self.maturities.max(initial=0.0))
        mapped = getattr(modelled and modelled.model, "mapping", None) is not None
        self.stretched = modelled is not None and is_stretched(modelled.spec)
        self.skew_index = None if skew == "held" and mapped else _skew_index(modelled)
        self._holds_skew, self._context = skew == "held", cast(Context, _Rebuilding(context))
        if self._holds_skew and not mapped:
            context.warn(Notice("unused_setting", "`skew` had no effect: it serves base correlation with a `mapping`."))

        names = [name for each in self.positions if isinstance(each, CdsPositions) for name in each.names]
        baskets = [
            basket for each in self.positions if isinstance(each, IndexPositions) for basket in each.baskets.values()
        ]
        if modelled is not None:
            baskets.append(basket := modelled.deal.basket)
            names += [item.name for item in basket.constituents or ()] if basket else list(market.credits.places)
        indices = [name for name in (*(basket and basket.index for basket in baskets), self.skew_index) if name]
        places = np.array([market.credits.places[name] for name in names], dtype=np.int64)
        self.markets = Markets(market, places, indices, context.limits)
        self._model = self._held(modelled.model) if modelled else None
        self.today = State(
            self.markets.base, self.markets.base, self._model, bool(modelled and modelled.deal.by_rating)
        )

    def state(self, market: BuiltMarket, spec: ModelSpec | None = None) -> State:
        """Under another model, if `spec` is one. A model that reads the market is built again; a copula does not."""
        if self.modelled is None:
            return replace(self.today, market=market)
        deal, spec = self.modelled.deal, spec or self.modelled.spec
        family, model = families()[spec.kind], self._model
        mapped_away = isinstance(spec, BaseCorrelation) and spec.mapping != "none" and self.skew_index is None
        if (family.implementation is not ConditionalModel or is_stretched(spec)) and not mapped_away:
            model = family.build(spec, Deal.of(self._context, market, deal.basket, deal.conventions, family.by_rating))
        elif spec is not self.modelled.spec:
            model = self._held(family.build(spec, replace(deal, context=self._context)))
        return State(self.today.origin, market, model, family.by_rating)

    def shifted(self, shifts: Sequence[Shift], *, solve: bool = False) -> State:
        market = shifted_market(self.markets, shifts, self.horizon, solve=solve)
        return self.state(market, shifted_spec(self.modelled.spec, shifts) if self.modelled else None)

    def values(self, state: State) -> FloatArray:
        """(2, trades) in money: the dirty values, and the cash received since today."""
        return np.hstack([np.empty((2, 0)), *(each.values(state) for each in self.positions)])

    def totals(self, states: Sequence[Callable[[], State]]) -> FloatArray:
        """(states, trades): value plus cash, as shards. NaN where the state cannot be reached or priced."""

        def work(number: int) -> FloatArray:
            try:
                return np.asarray(self.values(states[number]()).sum(axis=0))
            except PricingError:
                return np.full(self.maturities.size, np.nan)

        return np.array(list(map_shards(work, len(states)))) if states else np.empty((0, self.maturities.size))

    def totals_under(self, scenarios: Sequence[Sequence[Shift]]) -> FloatArray:
        return self.totals([partial(self.shifted, shifts) for shifts in scenarios])

    def _held(self, model: LossModel) -> LossModel:
        if (
            self._holds_skew
            and self.modelled
            and self.modelled.deal.pool.names
            and isinstance(model, BaseCorrelationModel)
        ):
            return model.held(self.modelled.deal.pool, self.maturities) if self.maturities.size else model
        return model


def is_stretched(spec: ModelSpec) -> bool:
    """Whether an implied copula is stretched to a correlation, which depends on the pool's curves."""
    return isinstance(spec, ImpliedCopula) and bool(spec.correlation_ratio or spec.sectors)


def _skew_index(modelled: Modelled | None) -> str | None:
    """The index of this market whose curves a mapped skew, or an implied copula's stretch, depends on."""
    if modelled and isinstance(modelled.spec, ImpliedCopula) and modelled.spec.sectors:
        return modelled.spec.index
    if modelled is None or not isinstance(spec := modelled.spec, BaseCorrelation) or spec.mapping == "none":
        return None
    indices = modelled.deal.market.indices
    if spec.calibration is not None and spec.index not in indices:
        return None
    return spec.index or next(iter(indices))


class _Rebuilding:
    """The context of a model that is built again: its warnings are given already, and its calibration is read once."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._results: dict[str | int, tuple[Any, Any]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def warn(self, *notices: Notice) -> None:
        return None

    def result(self, reference: str | CalculationRequest, kind: str, field: str) -> tuple[Any, Any]:
        key = reference if isinstance(reference, str) else id(reference)
        if key not in self._results:
            self._results[key] = self._context.result(reference, kind, field)
        return self._results[key]
