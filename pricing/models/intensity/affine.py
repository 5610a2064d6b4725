"""Duffie and Gârleanu's affine intensities, in Mortensen's form: a loading on one common intensity, and an own part.

The common intensity Y reverts to a level, diffuses as a square root and jumps up. Its integral is the clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expm1, log1p, log_ndtr, ndtr, pdtrc

from pricing.arrays import FloatArray
from pricing.errors import NoAdjointError, PricingError
from pricing.models.conditional.bumps import Bumps
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import INDEPENDENCE
from pricing.models.copulas.structure import require_names
from pricing.models.intensity.clock import MOST_HAZARD, ClockFactors, ClockPaths, cumulative_hazards
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.models.markov_chain.simulation import square_root_step, stepped
from pricing.pool import Pool

LOADING_YEARS = 5.0  # a name's usual loading follows its mean hazard rate to then
SCALES = ("jump_intensity", "level", "initial")  # every hazard rate that Y gives is linear in these together
_ROUNDING = 1e-10  # of a hazard rate


@dataclass(frozen=True, eq=False)
class AffineIntensity(ClockFactors):
    """Without `loadings`, a name's is its five-year hazard rate over `reference_hazard`, or over the pool's average."""

    initial: float
    mean_reversion: float
    level: float
    volatility: float
    jump_intensity: float
    jump_mean: float
    loadings: Mapping[str, float] | None = None
    reference_hazard: float | None = None

    has_memory = True
    search_ranges: ClassVar = {
        "initial": (1e-6, 1.0),
        "mean_reversion": (0.01, 10.0),
        "level": (1e-6, 1.0),
        "volatility": (0.0, 1.0),
        "jump_intensity": (1e-5, 5.0),
        "jump_mean": (1e-3, 20.0),
    }

    def __post_init__(self) -> None:
        sizes = (self.initial, self.level, self.volatility, self.jump_intensity, self.jump_mean)
        positive = self.mean_reversion > 0.0 and (self.reference_hazard is None or self.reference_hazard > 0.0)
        if not (positive and all(each >= 0.0 for each in (*sizes, *(self.loadings or {}).values()))):
            message = "`mean_reversion` and `reference_hazard` must be above 0, and all other parameters 0 or more"
            raise PricingError("bad_parameter", message, "model")

    @property
    def collapsed_to(self) -> str | None:
        diffuses = self.volatility and (self.initial or self.level)
        return None if diffuses or self.jump_intensity * self.jump_mean else INDEPENDENCE

    def exponent(self, years: FloatArray, s: ComplexArray) -> ComplexArray:
        """The Riccati equation's solution B, its integral, and the integral of the jumps' mean B / (1 + mean B)."""
        gamma, root, elapsed = self._solution(years, s)
        bend = -0.5 * self.volatility**2 * root
        found = self.initial * s * elapsed / (1.0 + bend * elapsed)
        found = found + self.mean_reversion * self.level * root * (years - _damped(bend, elapsed))
        if self.jump_intensity * self.jump_mean:
            both = bend + self.jump_mean * s
            found += self.jump_intensity * self.jump_mean * s / (both + gamma) * (years - _damped(both, elapsed))
        return np.asarray(found)

    def slope(self, years: FloatArray | float, loadings: FloatArray) -> FloatArray:
        """B: what each unit of today's Y adds to a name's cumulative hazard."""
        _, root, elapsed = self._solution(years, loadings)  # type: ignore[arg-type]
        return np.asarray(loadings * elapsed / (1.0 - 0.5 * self.volatility**2 * root * elapsed))

    def name_loadings(self, pool: Pool, hazards: FloatArray | None = None) -> FloatArray:
        """`hazards` replace the curves' cumulative ones at five years."""
        if self.loadings is not None:
            require_names(pool, self.loadings, "model.loadings")
            return np.array([self.loadings[name] for name in pool.names], dtype=np.float64)
        rates = five_year_rates(pool) if hazards is None else hazards / LOADING_YEARS
        return rates / (self.reference_hazard or float(rates.mean()) or 1.0)

    def hazard_rates(self, pool: Pool, years: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The starts of short steps; and (steps, names) the curves' hazard rates, and (2, steps, names) those that Y
        gives at each step's ends."""
        kinks, loadings = pool.curves.kinks, self.name_loadings(pool)
        times = stepped(np.append(np.sort(kinks[kinks < years - 1e-6]), years))
        times = times[np.diff(times, append=np.inf) > 1e-10]
        b = self.slope(times[:, None], loadings)
        common = self.initial * (loadings - self.mean_reversion * b - 0.5 * self.volatility**2 * b**2)
        common += self.mean_reversion * self.level * b + self.jump_intensity * (1.0 - 1.0 / (1.0 + self.jump_mean * b))
        own = np.diff(pool.curves.cumulative_hazards_at(times), axis=0) / np.diff(times)[:, None]
        return times[:-1], own, np.array([common[:-1], common[1:]])

    def require_curves(self, pool: Pool, years: float) -> None:
        starts, rates, both = self.hazard_rates(pool, max(years, 1e-3))
        common = both.max(axis=0)
        if (short := np.argwhere(common > rates * (1.0 + 1e-7) + _ROUNDING)).size:
            (step, name), others = short[0].tolist(), np.unique(short[:, 1]).size - 1
            message = (
                f"The model cannot keep the curve of {pool.names[name]} from {self.when(starts[step])}: its hazard "
                f"rate is {rates[step, name]:.4g}, and the common intensity alone gives {common[step, name]:.4g}, so "
                f"its own would be negative{f'. So would that of {others} more' if others else ''}. Lower its loading, "
                f"or scale `initial`, `level` and `jump_intensity` by at most "
                f"{np.floor(1e3 * np.min(rates[common > 0] / common[common > 0])) / 1e3:g}"
            )
            raise PricingError("curve_not_kept", message, "model")

    def slope_times(self, times: FloatArray) -> FloatArray:
        return times if self.loadings is not None else np.union1d(times, [LOADING_YEARS])

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        hazards, place = cumulative_hazards(probabilities), np.flatnonzero(times == LOADING_YEARS)
        loadings = self.name_loadings(pool, hazards[place[0]] if place.size else None)
        own = hazards - self.common_hazards(times[:, None], loadings)
        own[hazards == MOST_HAZARD] = MOST_HAZARD
        return np.stack([own, np.broadcast_to(loadings, own.shape)], axis=2)

    def bumps(self, centre: Conditioning, shifts: FloatArray) -> Bumps | None:
        if self.loadings is None and self.reference_hazard is None:
            raise NoAdjointError("each name moves every loading; give `loadings` or a `reference_hazard`")
        return None

    def outlook(self, thresholds: FloatArray, times: FloatArray, date: int, speed: FloatArray | None) -> FloatArray:
        assert speed is not None
        loadings, years = thresholds[-1, :, 1], times[-1:] - times[date]
        fixed = thresholds[-1, :, 0] - thresholds[date, :, 0] + self.common_hazards(years, loadings)
        return np.asarray(-np.expm1(-fixed - (speed[:, None] - self.initial) * self.slope(years, loadings)))

    def dimensions(self, pool: Pool) -> int:
        """The number of jumps, the first one's size and time, and the sum of the diffusion's moves."""
        return 4

    def simulate(self, grid: FloatArray, normals: FloatArray, stream: np.random.Generator) -> ClockPaths:
        """The jumps are exact, and the diffusion takes steps of a month or less."""
        fine, count, speed = stepped(grid), len(normals), self.mean_reversion
        steps = np.diff(fine)
        moves, along = stream.standard_normal((steps.size, count)), np.sqrt(steps / fine[-1])
        moves -= along[:, None] * (along @ moves + normals[:, 3])
        levels, areas = self._jumps(fine, normals, stream)
        levels[0] = self.initial
        for row, step in enumerate(steps.tolist()):
            fall, now = -np.expm1(-speed * step), levels[row]
            mean = now + fall * (self.level - now)
            variance = self.volatility**2 * fall / speed * ((1.0 - fall) * now + 0.5 * fall * self.level)
            then = square_root_step(mean, variance / np.maximum(mean**2, 1e-300), moves[row])
            ends = np.tanh(0.5 * speed * step) / speed  # the trapezoid's weight, adjusted so that the mean is exact
            areas[row + 1] += areas[row] + self.level * (step - 2.0 * ends) + ends * (now + then)
            levels[row + 1] += then
        kept = fine.searchsorted(grid)
        return ClockPaths(areas[kept].T, levels[kept].T)

    def _jumps(
        self, grid: FloatArray, normals: FloatArray, stream: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """(times, paths): what the jumps of the step that ends there add to Y, and to its integral."""
        count, expected = len(normals), self.jump_intensity * grid[-1]
        beyond = pdtrc(np.arange(int(expected + 9.0 * expected**0.5) + 20), expected)
        numbers = (-beyond).searchsorted(-ndtr(normals[:, 0]))
        owners, firsts = np.repeat(np.arange(count), numbers), (numbers.cumsum() - numbers)[numbers > 0]
        sizes, shares = stream.standard_exponential(owners.size), stream.random(owners.size)
        sizes[firsts], shares[firsts] = -log_ndtr(normals[numbers > 0, 1]), ndtr(normals[numbers > 0, 2])
        rows = grid.searchsorted(grid[-1] * shares).clip(1, grid.size - 1)
        decays = self.mean_reversion * (grid[rows] - grid[-1] * shares)
        levels, areas = (
            np.bincount(rows * count + owners, self.jump_mean * sizes * each, grid.size * count).astype(np.float64)
            for each in (np.exp(-decays), -np.expm1(-decays) / self.mean_reversion)
        )
        return levels.reshape(grid.size, count), areas.reshape(grid.size, count)

    def _solution(self, years: FloatArray | float, s: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """B's speed, its limit, and the integral of exp(-speed x time)."""
        gamma = np.sqrt(self.mean_reversion**2 + 2.0 * self.volatility**2 * s)
        return gamma, 2.0 * s / (gamma + self.mean_reversion), -expm1(-gamma * years) / gamma


def five_year_rates(pool: Pool) -> FloatArray:
    """Each name's mean hazard rate."""
    hazards = pool.curves.cumulative_hazards_at(np.array([LOADING_YEARS]))[0]
    return np.asarray(np.minimum(hazards, MOST_HAZARD) / LOADING_YEARS)


def _damped(rate: ComplexArray, elapsed: ComplexArray) -> ComplexArray:
    """log(1 + rate x elapsed) / rate"""
    rate = np.where(np.abs(rate) < 1e-100, 1e-100, rate)
    return np.asarray(log1p(rate * elapsed) / rate)
