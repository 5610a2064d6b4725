"""One-factor copulas of the form link(threshold - slope x factor), as in McNeil and Wendin's mixed models.

A subclass gives the link, the factor, the slope and a way to draw a name's own variable. The thresholds that keep each
name's default probability are then found numerically, unless the subclass knows them in closed form.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.factor import Factor
from pricing.models.copulas.link import FAR, Link
from pricing.models.copulas.panel_quadrature import panel_scenarios
from pricing.pool import Pool

_TAIL = 1e-10  # a default probability nearer than this to 0 or 1 is not resolved
_TABLE_TOLERANCE = 1e-6  # of a probability, from every other point of the table; all points are about 60 times better
_LEVERAGE = 50.0  # from an error in every name's probability to one in a thin junior tranche


class LinkCopula(Copula):
    """A one-factor copula, given by its link and its factor's law. Subclass it to add one."""

    tolerance = 3e-7

    @property
    @abstractmethod
    def link(self) -> Link: ...

    @property
    @abstractmethod
    def factor(self) -> Factor: ...

    @property
    def slope(self) -> float:
        return 1.0

    @abstractmethod
    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        """Independent draws whose distribution function is the link."""

    @property
    def table_error(self) -> float:
        return 5e-7 + _LEVERAGE * self.link.error

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        inner = self._quantile(probabilities)
        return np.where(probabilities <= 0.0, -FAR, np.where(probabilities >= 1.0, FAR, inner))

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        return panel_scenarios(self.link, self.factor, thresholds, np.full(thresholds.shape[1], self.slope), focus)

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        slopes = np.full(thresholds.shape[1], self.slope)
        return self.link.probabilities(thresholds, scenarios.dates, slopes, scenarios.factors)

    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        return np.ascontiguousarray(self.factor.transform(normals[:, 0])).reshape(1, -1)

    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        return np.asarray(self.own_variables(stream, (factors.shape[1], len(pool.names))) + self.slope * factors.T)

    @cached_property
    def _quantile(self) -> Callable[[FloatArray], FloatArray]:
        """The latent variable's quantile function: a spline through its distribution, made finer until sure."""
        for points in (161, 641, 2561):
            z = np.linspace(-6.5, 6.5, points)
            grid = self.link.rough_quantiles(z) + self.slope * np.sort(self.factor.transform(z))
            centre, scale = grid[points // 2], np.ptp(grid[np.abs(z) <= 1.0]) / 2.0
            probabilities = self._distribution(grid)
            usable = (probabilities > _TAIL) & (probabilities < 1.0 - _TAIL)
            usable[1:] &= probabilities[1:] > np.maximum.accumulate(probabilities)[:-1]
            x, y = ndtri(probabilities[usable]), np.arcsinh((grid[usable] - centre) / scale)
            misses = make_interp_spline(x[::2], y[::2], k=5)(x[1:-2:2]) - y[1:-2:2]
            if np.abs(misses * np.gradient(probabilities[usable], y)[1:-2:2]).max() < _TABLE_TOLERANCE:
                break
        spline = make_interp_spline(x, y, k=5)
        return lambda probabilities: centre + scale * np.sinh(spline(np.clip(ndtri(probabilities), x[0], x[-1])))

    def _distribution(self, thresholds: FloatArray) -> FloatArray:
        """The default probability at each threshold, integrated as if each were a date of a one-name pool."""
        column, slopes = thresholds.reshape(-1, 1), np.array([self.slope])
        scenarios = panel_scenarios(self.link, self.factor, column, slopes, Focus())
        conditional = self.link.probabilities(column, scenarios.dates, slopes, scenarios.factors)[0]
        return np.asarray(np.bincount(scenarios.dates, scenarios.weights * conditional), dtype=np.float64)
