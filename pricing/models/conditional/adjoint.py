"""The adjoint of a factor model: how weighted sums of layers' expected losses answer to each name."""

from collections.abc import Iterator

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.losses import Layers, Slopes
from pricing.interfaces.recovery import FixedRecovery
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts
from pricing.models.conditional.bumps import Bumps, bump_names
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus
from pricing.models.conditional.integration import Integrand, Resolution, choose_resolution, inner_strikes

_CELLS = 2**21  # groups x strikes x names held at once
_DATES_AT_ONCE = 8


def conditional_slopes(
    centre: Conditioning, method: LossMethod, layers: Layers, shifts: FloatArray, weights: FloatArray
) -> Slopes:
    """As `LossModel.layer_slopes`."""
    bumped, low, high = bump_names(centre, shifts), layers.attachments, layers.detachments
    total = _sum(bumped, method, low, high, weights[0], recovered=False)
    if layers.write_down:
        total += _sum(bumped, method, 1.0 - high, 1.0 - low, weights[1], recovered=True)
    return Slopes(total[:-1], total[-1] if bumped.own and method.gives_jumps else None)


def _sum(
    bumped: Bumps, method: LossMethod, low: FloatArray, high: FloatArray, weights: FloatArray, *, recovered: bool
) -> FloatArray:
    """(shifts + 1, layers, names), the last being the jump. Layers are of the total loss or recoveries."""
    centre = bumped.centre
    severities = centre.recovery.severities(centre.pool, recovered)
    amounts = FixedRecovery().severities(centre.pool, recovered).means
    strikes, lower, upper = inner_strikes(low, high, severities, method)
    weights, means = weights / (high - low), bumped.probabilities @ severities.means

    # A strike that no loss can pass bears the pool's whole expected loss.
    whole = weights * (1.0 * (upper == strikes.size) - (lower == strikes.size))
    jumps = amounts - centre.probabilities * severities.means
    total = whole.T @ np.concatenate([bumped.mean_slopes(severities.means), jumps[None]])
    if not strikes.size:
        return np.asarray(total)

    integrand = Integrand(centre, method, severities, means, float(strikes[-1]), recovered, False)
    resolution = choose_resolution(integrand, strikes, lower, upper, high - low)
    bumped.check(resolution.factor)
    for dates, bases in _base_slopes(bumped, integrand, resolution, strikes, amounts):
        bases = np.concatenate([bases, np.zeros((*bases.shape[:2], 1, amounts.size))], axis=2)  # for both outer places
        total += np.einsum("dl,mdln->mln", weights[dates], bases[:, :, upper] - bases[:, :, lower])
    return np.asarray(total)


def _base_slopes(
    bumped: Bumps, integrand: Integrand, resolution: Resolution, strikes: FloatArray, amounts: FloatArray
) -> Iterator[tuple[IntArray, FloatArray]]:
    """A few dates at a time: (shifts + 1, dates, strikes, names) changes in E[min(total, strike)]."""
    centre, severities = bumped.centre, integrand.severities
    if (idle := np.flatnonzero(integrand.means <= 0)).size:  # nothing else can be lost, so each name stands alone
        sizes = np.concatenate([np.tile(severities.means, (len(bumped.shifts), 1)), amounts[None]])
        chances = np.concatenate([bumped.shifts[:, idle], np.ones((1, idle.size, amounts.size))])
        yield idle, chances[:, :, None] * np.minimum(sizes[:, None, None], strikes[:, None])

    sampled = centre.factors.integration == "sampled"
    replicates, live = centre.factors.replicate_count if sampled else 1, np.flatnonzero(integrand.means > 0)
    at_once = int(np.clip(_CELLS // (replicates * strikes.size * amounts.size * len(bumped.sides)), 1, _DATES_AT_ONCE))
    for first in range(0, live.size, at_once):
        dates = live[first : first + at_once]
        here, count = centre.at(dates), len(bumped.sides) // 2
        slopes = np.zeros((count + 1, dates.size * replicates, strikes.size, amounts.size))
        correction = _RatioCorrection(integrand, resolution, strikes, slopes.shape) if sampled else None
        for chunk in here.chunks(bumped.scenarios(dates, Focus(resolution.factor, integrand.defaults_that_matter))):
            defaults = here.defaults(chunk, integrand.recovered)
            shifts = bumped.differences(dates, chunk, integrand.recovered)
            slopes += integrand.method.slopes(severities, resolution.grid, defaults, shifts, amounts, strikes)
            if correction:
                correction.add(defaults, shifts)
        if correction:
            sides = np.array([side.probabilities[dates] for side in bumped.sides]).repeat(replicates, axis=1)
            known = (sides[0::2] - sides[1::2]) * severities.means
            slopes[:-1] = correction.apply(slopes[:-1], integrand.means[dates].repeat(replicates), known)
            slopes = slopes.reshape(count + 1, dates.size, replicates, strikes.size, -1).mean(axis=2)
        yield dates, np.concatenate([bumped.along_shifts(dates, slopes[:-1]), slopes[-1:]])


class _RatioCorrection:
    """Pricing scales each replicate's base losses by the pool's known expected loss over the replicate's own."""

    def __init__(
        self, integrand: Integrand, resolution: Resolution, strikes: FloatArray, shape: tuple[int, ...]
    ) -> None:
        self.pricer, self.sizes, self.strikes = integrand.pricer(resolution.grid), integrand.severities.means, strikes
        self.bases, self.means = np.tile(strikes, (shape[1], 1)), np.zeros(shape[1])
        self.mean_slopes = np.zeros((shape[0] - 1, shape[1], shape[3]))

    def add(self, defaults: ConditionalDefaults, shifts: NameShifts) -> None:
        sizes = self.sizes[:, None] if defaults.amounts is None else defaults.amounts
        changes = sizes * shifts.probabilities + (
            0 if shifts.amounts is None else defaults.probabilities * shifts.amounts
        )
        present, starts = np.unique(defaults.groups, return_index=True)
        self.bases -= self.pricer.puts(defaults, self.strikes)
        self.means[present] += np.add.reduceat(defaults.weights * (sizes * defaults.probabilities).sum(axis=0), starts)
        self.mean_slopes[:, present] += np.add.reduceat(defaults.weights * changes, starts, axis=2).swapaxes(1, 2)

    def apply(self, slopes: FloatArray, known: FloatArray, known_slopes: FloatArray) -> FloatArray:
        used = self.means > 1e-9
        inverse = np.divide(1.0, self.means, out=np.zeros(known.size), where=used)
        ratios = np.where(used, known * inverse, 1.0)
        ratio_slopes = (known_slopes - ratios[:, None] * self.mean_slopes) * inverse[:, None]
        return np.asarray(ratios[:, None, None] * slopes + self.bases[:, :, None] * ratio_slopes[:, :, None])
