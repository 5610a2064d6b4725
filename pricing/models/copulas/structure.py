"""How names load on normal factors: one correlation, a loading or several a name, sectors, or a full matrix."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.parameters import Parametrised, shifted_loadings
from pricing.models.copulas.normal_quadrature import residual
from pricing.pool import Pool, per_pool


@dataclass(frozen=True, eq=False)
class Exposures:
    """Name i's latent variable is scales[i] x (rows[row_of[i]] · factors) + residuals[i] x its own normal.

    Names that share a row, as those of a sector do, share the work of applying it.
    """

    rows: FloatArray  # (rows, factors)
    row_of: IntArray
    scales: FloatArray
    residuals: FloatArray

    @classmethod
    def of(cls, rows: FloatArray, row_of: IntArray, scales: FloatArray | None = None) -> "Exposures":
        scales = np.ones(row_of.size) if scales is None else scales
        return cls(rows, row_of, scales, residual(scales**2 * (rows**2).sum(axis=1)[row_of]))

    @cached_property
    def slopes(self) -> FloatArray:
        return self.scales / self.residuals

    @property
    def loadings(self) -> FloatArray:
        """(names, factors)."""
        return np.asarray(self.scales[:, None] * self.rows[self.row_of])


class Structure(Parametrised, ABC):
    """Subclasses give `_exposures`; the factors that they choose are rotated so that the first is the pool's market."""

    @property
    def one_factor(self) -> bool:
        return False

    @per_pool
    def exposures(self, pool: Pool) -> Exposures:
        return self._exposures(pool) if self.one_factor else _rotated(self._exposures(pool))

    def notices(self) -> tuple[Notice, ...]:
        return ()

    def report(self) -> object:
        return None

    @abstractmethod
    def _exposures(self, pool: Pool) -> Exposures: ...


@dataclass(frozen=True, eq=False)
class Uniform(Structure):
    """One correlation between any two names; each loads its square root on one factor."""

    correlation: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.correlation <= 1.0:
            raise PricingError("bad_correlation", f"{self.correlation} is not between 0 and 1", "model.correlation")

    @property
    def one_factor(self) -> bool:
        return True

    def _exposures(self, pool: Pool) -> Exposures:
        names = len(pool.names)
        own = np.full(names, residual(self.correlation))
        return Exposures(np.ones((1, 1)), np.zeros(names, np.int64), np.full(names, self.correlation**0.5), own)


@dataclass(frozen=True, eq=False)
class SectorCorrelations(Parametrised):
    """Correlation `intra` within a sector and `cross`, no larger, between sectors."""

    intra: float
    cross: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.cross <= self.intra <= 1.0:
            message = f"Intra {self.intra} and cross {self.cross} must keep 0 <= cross <= intra <= 1"
            raise PricingError("bad_correlation", message, "model.sectors")

    def _own_parameters(self) -> dict[str, float]:
        return {"sectors.intra": self.intra, "sectors.cross": self.cross}

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        return replace(
            self, intra=values.get("sectors.intra", self.intra), cross=values.get("sectors.cross", self.cross)
        )

    def _correlation_names(self) -> Sequence[str]:
        return list(self._own_parameters())


@dataclass(frozen=True, eq=False)
class Loadings(Structure):
    """Each name's loadings on the same number of factors, with squares that sum to at most 1."""

    by_name: Mapping[str, Sequence[float]]

    @property
    def one_factor(self) -> bool:
        return len(next(iter(self.by_name.values()), [0.0])) == 1

    def correlation_levels(self) -> list[float]:
        return [float(np.dot(row, row)) for row in self.by_name.values()]

    def with_correlation_shift(self, shift: float) -> Self:
        return replace(self, by_name={name: shifted_loadings(row, shift) for name, row in self.by_name.items()})

    def _exposures(self, pool: Pool) -> Exposures:
        require_names(pool, self.by_name, "model.loadings")
        loadings = np.array([self.by_name[name] for name in pool.names], dtype=np.float64)
        if self.one_factor:
            return Exposures.of(np.ones((1, 1)), np.zeros(len(pool.names), np.int64), loadings[:, 0].copy())
        return Exposures.of(loadings, np.arange(len(pool.names)))


@dataclass(frozen=True, eq=False)
class Sectors(SectorCorrelations, Structure):
    """Correlation `intra` within a sector and `cross`, no larger, between sectors: a global factor and one a sector."""

    def _exposures(self, pool: Pool) -> Exposures:
        row_of = sector_places(pool)
        own = np.sqrt(self.intra - self.cross) * np.eye(row_of.max(initial=-1) + 1)
        return Exposures.of(np.hstack([np.full((len(own), 1), np.sqrt(self.cross)), own]), row_of)


def sector_places(pool: Pool) -> IntArray:
    """Of each name's sector, among the pool's in sorted order."""
    sectors = pool.sectors or (None,) * len(pool.names)
    if missing := [name for name, sector in zip(pool.names, sectors, strict=True) if sector is None]:
        message = f"No sector for {listed(missing)}; give every credit of the basket a sector"
        raise PricingError("missing_sector", message, "model.sectors")
    return np.unique(np.array(sectors), return_inverse=True)[1]


def require_names(pool: Pool, known: Mapping[str, object], field: str) -> None:
    if missing := [name for name in pool.names if name not in known]:
        raise PricingError("missing_name", f"Nothing is given for {listed(missing)}; cover the whole basket", field)


def _rotated(exposures: Exposures) -> Exposures:
    """The same correlations on principal factors, so that Sobol's best coordinates drive most of the loss.

    The rotation ignores the curves, so that a shifted market meets the same scenarios.
    """
    by_row = np.bincount(exposures.row_of, exposures.scales, exposures.rows.shape[0])
    market = by_row @ exposures.rows
    leading = np.vstack([1e3 * market, np.sqrt(np.abs(by_row) * np.abs(by_row).sum())[:, None] * exposures.rows])
    axes = np.linalg.svd(leading, full_matrices=False)[2][: min(exposures.rows.shape)]
    axes[0] *= 1.0 if axes[0] @ market >= 0 else -1.0
    return Exposures(exposures.rows @ axes.T, exposures.row_of, exposures.scales, exposures.residuals)
