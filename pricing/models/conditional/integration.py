"""Expected losses of layers, integrated over a factor model's scenarios to a tolerance, with a bound on the error.

A few dates are computed twice, the second time with the quadrature and the loss grid both twice as fine. The
resolution rises until the two agree; all dates then use it, and the bound is a multiple of the last disagreement.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.method import LossMethod, PutPricer, Severities
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus
from pricing.numerics.compilation import kernel

GRID_TOLERANCE = 4e-6  # of a layer's width, when amounts are rounded to a grid
APPROXIMATE_TOLERANCE = 1e-6  # for a method whose own bias is far larger
SAFETY = 10.0  # from the disagreement on the checked dates to a bound for all
FLOOR = 1e-8  # of a layer's width: the factor's tails, negligible states and the link's table
# An error that oscillates with the strike may vanish at a layer's own, so it is also measured at these multiples.
_PROBES = np.array([1.0, 0.9997, 0.999, 0.997, 0.99, 0.97, 0.94, 0.89, 0.81])
_MAX_WORK = 6e7  # names x scenarios over all dates, with equal losses: under a second
_GRID_WORK = 8.0  # how much dearer each of those is on the first grid
_MAX_LEVELS = 9
_DATES_AT_ONCE = 64  # whose scenarios are in memory together; fewer when they are sampled


@dataclass(frozen=True)
class Resolution:
    factor: int = 0
    grid: int = 0


@dataclass(frozen=True, eq=False)
class LayerLosses:
    """Fractions of each layer's width."""

    values: FloatArray  # (dates, layers)
    bound: FloatArray  # (layers,)
    replicates: FloatArray | None  # (replicates, dates, layers), if the scenarios are sampled
    resolution: Resolution = Resolution()


def integrate_layers(
    conditioning: Conditioning,
    method: LossMethod,
    attachments: FloatArray,
    detachments: FloatArray,
    *,
    recovered: bool = False,
    positive: bool = False,
) -> LayerLosses:
    """Layers of the pool's total loss or, if `recovered`, of its total recoveries."""
    severities = conditioning.recovery.severities(conditioning.pool, recovered)
    own = conditioning.factors.default_probabilities(conditioning.pool, conditioning.times, conditioning.probabilities)
    means = own @ severities.means
    strikes, lower, upper = inner_strikes(attachments, detachments, severities, method)
    widths = detachments - attachments
    if not strikes.size:
        values = _layers(np.empty((1, means.size, 0)), means, lower, upper, widths)[0]
        return LayerLosses(values, np.full(widths.size, FLOOR), None)

    integrand = Integrand(conditioning, method, severities, means, float(strikes[-1]), recovered, positive)
    checked, others = _split_dates(means)
    resolution, at_checked, disagreement = _refine(integrand, checked, strikes, lower, upper, widths)
    bases = np.zeros((at_checked.shape[0], means.size, strikes.size))
    bases[:, checked] = at_checked
    at_once = max(1, _DATES_AT_ONCE // at_checked.shape[0])
    for first in range(0, others.size, at_once):
        dates = others[first : first + at_once]
        bases[:, dates] = integrand.base_losses(dates, strikes, resolution)[0]
    values = _layers(bases, means, lower, upper, widths)
    bound = SAFETY * disagreement + FLOOR + conditioning.factors.table_error + 1e-15 / widths
    if values.shape[0] == 1:
        return LayerLosses(values[0], bound, None, resolution)
    return LayerLosses(values.mean(axis=0), bound, values, resolution)


class Integrand:
    """E[min(total, strike)] at chosen dates and resolution."""

    def __init__(
        self,
        conditioning: Conditioning,
        method: LossMethod,
        severities: Severities,
        means: FloatArray,
        highest_strike: float,
        recovered: bool,
        positive: bool,
    ) -> None:
        self.conditioning, self.method, self.severities, self.means = conditioning, method, severities, means
        self.highest_strike, self.recovered, self.positive = highest_strike, recovered, positive
        self._pricers: dict[int, PutPricer] = {}

    def pricer(self, level: int) -> PutPricer:
        if level not in self._pricers:
            self._pricers[level] = self.method.prepare(self.severities, self.highest_strike, level, self.positive)
        return self._pricers[level]

    @cached_property
    def defaults_that_matter(self) -> float:
        """More defaults than this pass the highest strike, whichever names they are."""
        if self.method.approximate or not self.severities.is_fixed:
            return np.inf
        return float(np.sort(self.severities.means).cumsum().searchsorted(self.highest_strike) + 1)

    def base_losses(self, dates: IntArray, strikes: FloatArray, resolution: Resolution) -> tuple[FloatArray, float]:
        """(replicates, dates, strikes), and the work that one date took."""
        conditioning, pricer = self.conditioning.at(dates), self.pricer(resolution.grid)
        scenarios = conditioning.scenarios(Focus(resolution.factor, self.defaults_that_matter))
        sampled = scenarios.replicates is not None
        replicates = conditioning.factors.replicate_count if sampled else 1
        bases, sample_means = np.empty((dates.size * replicates, strikes.size)), np.zeros(dates.size * replicates)
        bases[:] = strikes
        for chunk in conditioning.chunks(scenarios):
            defaults = conditioning.defaults(chunk, self.recovered)
            bases -= pricer.puts(defaults, strikes)
            if sampled:
                probabilities, amounts = defaults.probabilities, defaults.amounts
                totals = self.severities.means @ probabilities if amounts is None else (amounts * probabilities).sum(0)
                sample_means += np.bincount(defaults.groups, defaults.weights * totals, defaults.group_count)
        if sampled:  # the pool's known expected loss corrects each replicate's, so that layers still add up to it
            known = np.repeat(self.means[dates], replicates)
            bases *= np.divide(known, sample_means, out=np.ones(known.size), where=sample_means > 1e-9)[:, None]
        work = len(scenarios) * self.severities.means.size / dates.size
        work *= _GRID_WORK * 2.0**resolution.grid if pricer.on_grid else 1.0
        return np.ascontiguousarray(bases.reshape(dates.size, replicates, -1).swapaxes(0, 1)), work


def choose_resolution(
    integrand: Integrand, strikes: FloatArray, lower: IntArray, upper: IntArray, widths: FloatArray
) -> Resolution:
    """The one that `integrate_layers` uses."""
    return _refine(integrand, _split_dates(integrand.means)[0], strikes, lower, upper, widths)[0]


def _refine(
    integrand: Integrand, dates: IntArray, strikes: FloatArray, lower: IntArray, upper: IntArray, widths: FloatArray
) -> tuple[Resolution, FloatArray, FloatArray]:
    """The resolution to use, the base losses that it gives at `dates`, and each layer's disagreement with the next."""
    factors, on_grid = integrand.conditioning.factors, integrand.pricer(0).on_grid
    step = Resolution(int(factors.integration == "quadrature"), int(on_grid))
    if step == Resolution():
        return step, integrand.base_losses(dates, strikes, step)[0], np.zeros(widths.size)
    tolerance = max(factors.tolerance, APPROXIMATE_TOLERANCE * integrand.method.approximate, GRID_TOLERANCE * on_grid)
    if integrand.positive:  # the layers are thin slices of a distribution, whose probabilities need less
        tolerance = max(tolerance, 1e-3 if on_grid else APPROXIMATE_TOLERANCE)
    probes = (_PROBES[:, None] * strikes).ravel()
    order = probes.argsort()
    probes, places = probes[order], order.argsort().reshape(_PROBES.size, -1)
    evaluate = _remembering(lambda resolution: integrand.base_losses(dates, probes, resolution))

    def disagreement(first: Resolution, second: Resolution) -> FloatArray:
        return _largest_gaps(evaluate(first)[0], evaluate(second)[0], places, lower, upper, widths)

    current = Resolution()
    while True:
        finer = Resolution(current.factor + step.factor, current.grid + step.grid)
        gaps = disagreement(current, finer)
        if gaps.max() <= tolerance or max(finer.factor, finer.grid) > _MAX_LEVELS:
            break
        if step.factor and step.grid:  # refine only the one that is at fault
            factor_only = Resolution(finer.factor, current.grid)
            at_fault = disagreement(current, factor_only).max() > disagreement(factor_only, finer).max()
            finer = factor_only if at_fault else Resolution(current.factor, finer.grid)
        if 2.0 * evaluate(current)[1] * integrand.means.size > _MAX_WORK:
            break
        current = finer
    return current, evaluate(current)[0][:, :, places[0]], gaps


def _remembering(
    compute: Callable[[Resolution], tuple[FloatArray, float]],
) -> Callable[[Resolution], tuple[FloatArray, float]]:
    known: dict[Resolution, tuple[FloatArray, float]] = {}  # functools.cache takes longer to set up than a date takes
    return lambda resolution: known.get(resolution) or known.setdefault(resolution, compute(resolution))


def _split_dates(means: FloatArray) -> tuple[IntArray, IntArray]:
    """The dates to check, and the others at which any loss is possible."""
    live = (means > 0).nonzero()[0].tolist() or [means.size - 1]
    count = len(live)
    checked = {live[-1], live[count // 4]} | ({live[count // 2], live[3 * count // 4]} if count > 48 else set())
    return np.array(sorted(checked)), np.array([date for date in live if date not in checked], dtype=np.int64)


def inner_strikes(
    attachments: FloatArray, detachments: FloatArray, severities: Severities, method: LossMethod
) -> tuple[FloatArray, IntArray, IntArray]:
    """The rising strikes that need a distribution, and each layer's two places among them.

    Place -1 stands for a strike of zero, and the place after the last for one that no loss can pass.
    """
    largest = float(severities.largest.sum()) if method.keeps_mean else np.inf
    both = np.concatenate([attachments, detachments])
    strikes = np.array(sorted({strike for strike in both.tolist() if 0.0 < strike < largest * (1.0 - 1e-13)}))
    places = strikes.searchsorted(both) - (both <= 0.0)
    return strikes, places[: attachments.size], places[attachments.size :]


@kernel
def _layers(bases: FloatArray, means: FloatArray, lower: IntArray, upper: IntArray, widths: FloatArray) -> FloatArray:
    """Differences of base losses. Rounding alone can take one outside 0 to 1, so it is held there."""
    replicates, dates, strikes = bases.shape
    values = np.empty((replicates, dates, widths.size))
    for r in range(replicates):
        for date in range(dates):
            for layer in range(widths.size):
                a, d = lower[layer], upper[layer]
                low = 0.0 if a < 0 else means[date] if a == strikes else bases[r, date, a]
                high = 0.0 if d < 0 else means[date] if d == strikes else bases[r, date, d]
                value = (high - low) / widths[layer]
                values[r, date, layer] = 0.0 if -FLOOR < value < 0.0 else 1.0 if 1.0 < value < 1.0 + FLOOR else value
    return values


@kernel
def _largest_gaps(
    first: FloatArray, second: FloatArray, places: IntArray, lower: IntArray, upper: IntArray, widths: FloatArray
) -> FloatArray:
    """Each layer's largest difference between two sets of base losses, over the dates and the probes."""
    replicates, dates, _ = first.shape
    probes, strikes = places.shape
    gaps = np.zeros(widths.size)
    differences = np.zeros(strikes + 1)  # the last stays zero, and serves both outer places
    for date in range(dates):
        for probe in range(probes):
            for strike in range(strikes):
                differences[strike] = 0.0
                for r in range(replicates):
                    at = places[probe, strike]
                    differences[strike] += (first[r, date, at] - second[r, date, at]) / replicates
            for layer in range(widths.size):
                gap = abs(differences[upper[layer]] - differences[lower[layer]]) / widths[layer]
                gaps[layer] = max(gaps[layer], gap)
    return gaps
