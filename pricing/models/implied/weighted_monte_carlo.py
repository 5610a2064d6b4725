"""Systematic weighted Monte Carlo, from Rosen and Saunders' slides on bespoke CDOs: a factor model on Sobol points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import logsumexp, ndtri

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.model import unsupported
from pricing.interfaces.parameters import Parametrised, shifted_loadings
from pricing.interfaces.recovery import Recovery
from pricing.models.copulas.link import FAR
from pricing.models.copulas.structure import Loadings, SectorCorrelations, require_names
from pricing.models.implied.points import FactorLaw, factor_normals
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.pool import Pool

GLOBAL = "global"
GLOBAL_FACTOR = FactorLaw(2.0, 4.0)  # the usual prior
_MAX_CORRELATION = 0.999  # a name needs a variable of its own


@dataclass(frozen=True, eq=False)
class SectorLoadings(SectorCorrelations):
    """A global factor, and one for each of `sectors`. A name without a sector has the global factor alone."""

    sectors: tuple[str, ...] = ()  # none, for one factor

    max_correlation = _MAX_CORRELATION

    @property
    def labels(self) -> tuple[str, ...]:
        return (GLOBAL, *(f"sector {sector}" for sector in self.sectors))

    def rows(self, pool: Pool) -> tuple[FloatArray, IntArray]:
        """The distinct rows of loadings, and each name's."""
        places = {None: 0} | {sector: place for place, sector in enumerate(self.sectors, 1)}
        own = pool.sectors if pool.sectors and self.intra > self.cross else (None,) * len(pool.names)
        if strangers := sorted({sector for sector in own if sector not in places and sector}):
            message = f"The scenarios have no factor for the sector {listed(strangers)}; calibrate on a market with it"
            raise PricingError("missing_sector", message, "model.sector_names")
        rows = np.sqrt(self.intra - self.cross) * np.eye(len(places))
        rows[:, 0] = np.sqrt(self.cross)
        used, row_of = np.unique([places[sector] for sector in own], return_inverse=True)
        return rows[used], row_of

    def _own_parameters(self) -> dict[str, float]:
        one_factor = not self.sectors and self.intra == self.cross
        return {"correlation": self.intra} if one_factor else super()._own_parameters()

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        if (level := values.get("correlation")) is not None:
            return replace(self, intra=level, cross=level)
        return super()._with_own_parameters(values)


@dataclass(frozen=True, eq=False)
class GivenLoadings(Parametrised):
    """Each name's loadings, with squares that sum to less than 1. The first factor is the global one."""

    by_name: Mapping[str, Sequence[float]]

    @property
    def labels(self) -> tuple[str, ...]:
        return (GLOBAL, *(f"factor {number}" for number in range(2, len(next(iter(self.by_name.values()))) + 1)))

    def rows(self, pool: Pool) -> tuple[FloatArray, IntArray]:
        require_names(pool, self.by_name, "model.loadings")
        rows, row_of = np.unique([self.by_name[name] for name in pool.names], axis=0, return_inverse=True)
        return rows, row_of.ravel()

    def correlation_levels(self) -> list[float]:
        return Loadings(self.by_name).correlation_levels()

    def with_correlation_shift(self, shift: float) -> Self:
        return replace(
            self, by_name={name: shifted_loadings(row, shift, _MAX_CORRELATION) for name, row in self.by_name.items()}
        )


@dataclass(frozen=True, eq=False)
class FactorScenarios(WeightedScenarios):
    """If it `keeps` nothing, thresholds are the slides' fixed ones, which suit the Gaussian link in one period."""

    loadings: SectorLoadings | GivenLoadings
    global_law: FactorLaw
    other_law: FactorLaw
    autocorrelation: float = 0.7  # of each factor, from one period to the next
    seed: int = 0

    parts = ("loadings",)

    @property
    def values(self) -> FloatArray:
        """(periods, factors, scenarios)."""
        shape = (self.weights.size, self.period_ends.size + 1, len(self.loadings.labels))
        return _values(shape, self.autocorrelation, self.seed, self.global_law, self.other_law)

    @property
    def positions(self) -> FloatArray:
        return np.asarray(self.values[0, 0])

    def factor_values(self) -> dict[str, FloatArray]:
        return dict(zip(self.loadings.labels, self.values.swapaxes(0, 1), strict=True))

    @property
    def factor_count(self) -> int:
        return len(self.loadings.labels)

    def check(self, pool: Pool, recovery: Recovery) -> tuple[Notice, ...]:
        if self.keeps == "nothing" and not recovery.is_per_default:
            message = "A factor-linked recovery keeps expected losses only under `solved` thresholds; use those"
            raise unsupported(message, "model.thresholds")
        return super().check(pool, recovery)

    def _shifts(self, pool: Pool) -> tuple[FloatArray, IntArray]:
        rows, row_of = self.loadings.rows(pool)
        squares = (rows**2).sum(axis=1, keepdims=True)
        slopes = self.own.deviation / np.sqrt(1.0 - squares)
        if not self.own.adds_intensities:
            return (slopes * rows) @ self.values, row_of
        # The intensity is a sum of lognormal factors, each weighted by its share of the name's squared loadings.
        shares = np.divide(rows**2, squares, out=np.full(rows.shape, 1.0 / rows.shape[1]), where=squares > 0)
        pairs = zip(shares[:, :, None], (np.sign(rows) * slopes * np.sqrt(squares))[:, :, None], strict=True)
        return -np.stack([logsumexp(-slope * self.values, axis=1, b=share) for share, slope in pairs], axis=1), row_of

    def _offsets(self, pool: Pool, opening: FloatArray, probabilities: FloatArray) -> FloatArray:
        if self.keeps == "names":
            return np.zeros(probabilities.shape)
        rows, row_of = self.loadings.rows(pool)
        return np.asarray(np.clip(ndtri(probabilities) / np.sqrt(1.0 - (rows**2).sum(axis=1))[row_of], -FAR, FAR))


@lru_cache(maxsize=4)
def _values(
    shape: tuple[int, int, int], autocorrelation: float, seed: int, first: FactorLaw, others: FactorLaw
) -> FloatArray:
    normals = factor_normals(*shape, autocorrelation, seed)
    return np.concatenate([first.transform(normals[:, :1]), others.transform(normals[:, 1:])], axis=1)
