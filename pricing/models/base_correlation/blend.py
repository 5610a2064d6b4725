"""A pool of several regions: it is mapped to each index in turn, and each strike takes the mean correlation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, cast

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import finest
from pricing.interfaces.model import LossModel
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import GaussianEngine, Observed
from pricing.models.base_correlation.mapping import MappedCurve
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.pool_skew import PoolSkew
from pricing.models.base_correlation.skew import SkewCurve
from pricing.models.base_correlation.skew_model import SkewModel
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class BlendedSkews(SkewModel):
    """The `weights` sum to one. All the `models` are computed by the first one's engine."""

    models: tuple[BaseCorrelationModel, ...]
    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.models or len(self.models) != len(self.weights) or abs(sum(self.weights) - 1.0) > 1e-9:
            raise PricingError("bad_skew", "A blend needs a weight for each skew, summing to 1", "model.blend")
        if any(model.skew.interpolation == "expected_loss" for model in self.models):
            message = "A blend averages correlations, so its skews cannot be joined in expected loss; use linear"
            raise PricingError("bad_skew", message, "model.blend")
        engine = self.models[0].engine
        shared = tuple(model if model.engine is engine else replace(model, engine=engine) for model in self.models)
        vars(self).update(engine=engine, models=shared)

    def on(self, pool: Pool) -> PoolSkew:
        return _BlendedSkew(self._weighted(pool))

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        return tuple(dict.fromkeys(notice for model in self.models for notice in model.check(pool)))

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for model in self.models for name in model.indices))

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        return self._each(lambda _, model: model.on_market(market, pool))

    @property
    def skew_points(self) -> Sequence[str]:
        return list(self.parameters())

    @property
    def is_mapped(self) -> bool:
        return any(model.is_mapped for model in self.models)

    def held(self, pool: Pool, maturities: FloatArray) -> Self:
        return self._each(lambda _, model: model.held(pool, maturities))

    def mapping_slopes(
        self,
        market: Market,
        pool: BasketPool,
        maturities: FloatArray,
        values: Callable[[LossModel], FloatArray],
        shifts: Sequence[SurvivalCurves],
    ) -> FloatArray:
        held = self.held(pool.pool, maturities)

        def with_one(place: int, changed: LossModel) -> FloatArray:
            return values(held._each(lambda at, model: cast(BaseCorrelationModel, changed) if at == place else model))

        pairs = enumerate(self.models)
        slopes = [model.mapping_slopes(market, pool, maturities, partial(with_one, at), shifts) for at, model in pairs]
        return np.asarray(np.sum(slopes, axis=0))

    def correlations_at(self, other: Self) -> dict[str, float]:
        pairs = enumerate(zip(self.models, other.models, strict=True))
        return {
            _path(at, name): level for at, (own, like) in pairs for name, level in own.correlations_at(like).items()
        }

    def _own_parameters(self) -> dict[str, float]:
        pairs = enumerate(self.models)
        return {_path(at, name): value for at, model in pairs for name, value in model.parameters().items()}

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        def changed(at: int, model: BaseCorrelationModel) -> BaseCorrelationModel:
            own = {name: values[_path(at, name)] for name in model.parameters() if _path(at, name) in values}
            return model.with_parameters(own) if own else model

        return self._each(changed)

    def _correlation_names(self) -> Sequence[str]:
        return list(self._own_parameters())

    def _weighted(self, pool: Pool) -> list[tuple[float, PoolSkew]]:
        return [(weight, model.on(pool)) for weight, model in zip(self.weights, self.models, strict=True)]

    def _with_engine(self, engine: GaussianEngine) -> Self:
        return self._each(lambda _, model: replace(model, engine=engine))

    def _each(self, change: Callable[[int, BaseCorrelationModel], BaseCorrelationModel]) -> Self:
        return replace(self, models=tuple(change(*pair) for pair in enumerate(self.models)))


def _path(place: int, name: str) -> str:
    return f"blend[{place}].model.{name}"


class _BlendedSkew(PoolSkew):
    """Its points are those of all its parts, by their mapped strikes, each with the mean correlation there."""

    def __init__(self, parts: Sequence[tuple[float, PoolSkew]]) -> None:
        first = parts[0][1]
        super().__init__(first.skew, None, first.bases)
        self.parts = parts

    @property
    def maturities(self) -> list[float]:
        return sorted({maturity for _, part in self.parts for maturity in part.maturities})

    def curve(self, maturity: float) -> MappedCurve:
        curves = [part.curve(maturity) for _, part in self.parts]
        rows = np.hstack([[at.bespoke.strikes, at.index.strikes, at.index.correlations] for at in curves])
        strikes, *on_index = rows[:, np.unique(rows[0], return_index=True)[1]]
        own = SkewCurve(strikes, self.correlations(self.bases.restruck(strikes), maturity))
        return MappedCurve(SkewCurve(*on_index), own, resolution=finest(at.resolution for at in curves))

    def correlations(self, strikes: FloatArray, maturity: float) -> FloatArray:
        each = [weight * part.correlations(strikes, maturity) for weight, part in self.parts]
        return np.asarray(np.minimum(np.sum(each, axis=0), 1.0))

    def correlation_errors(self, strikes: FloatArray, maturity: float) -> FloatArray:
        return np.asarray(
            np.sum([weight * part.correlation_errors(strikes, maturity) for weight, part in self.parts], axis=0)
        )

    def extrapolated(self, strikes: FloatArray, maturity: float) -> list[bool]:
        return list(np.any([part.extrapolated(strikes, maturity) for _, part in self.parts], axis=0).tolist())

    def notices(self, strikes: FloatArray, maturity: float, observed: Observed) -> Iterator[Notice]:
        for _, part in self.parts:
            yield from part.notices(strikes, maturity, observed)
