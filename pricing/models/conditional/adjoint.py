"""The adjoint of a factor model: how weighted sums of layers' expected losses answer to each name."""

from collections.abc import Iterator

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.losses import Accuracy, Layers, Resolution, Slopes
from pricing.interfaces.recovery import FixedRecovery
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts
from pricing.models.conditional.anchors import Anchors
from pricing.models.conditional.bumps import Bumps, bump_names
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.integrand import Integrand
from pricing.models.conditional.integration import is_out_of_reach
from pricing.models.conditional.refinement import Refined, Strikes, refine
from pricing.numerics.checkpoints import checkpoint

_CELLS = 2**21  # groups x strikes x names held at once
_SPREAD_CELLS = 2**18  # dates x layers x names; `tensordot` holds the interpreter's lock while it clears its result
_DATES_AT_ONCE = 8


def conditional_slopes(
    centre: Conditioning,
    method: LossMethod,
    accuracy: Accuracy,
    layers: Layers,
    shifts: FloatArray,
    weights: FloatArray,
    anchors: Anchors | None,
) -> Slopes:
    """As `LossModel.layer_slopes`. With `anchors`, a name's slope in its own probability is found at those alone."""
    bumped, low, high = bump_names(centre, shifts), layers.attachments, layers.detachments
    anchors = anchors if bumped.own else None
    total = _sum(bumped, anchors, method, accuracy, low, high, weights[0], recovered=False)
    if layers.write_down and weights[1].any():
        total += _sum(bumped, anchors, method, accuracy, 1.0 - high, 1.0 - low, weights[1], recovered=True)
    return Slopes(total[:-1], total[-1] if bumped.gives_jumps and method.gives_jumps else None)


def _sum(
    bumped: Bumps,
    anchors: Anchors | None,
    method: LossMethod,
    accuracy: Accuracy,
    low: FloatArray,
    high: FloatArray,
    weights: FloatArray,
    *,
    recovered: bool,
) -> FloatArray:
    """(shifts + 1, layers, names), the last being the jump. Layers are of the total loss or recoveries."""
    centre = bumped.centre
    severities = centre.recovery.severities(centre.pool, recovered)
    amounts = FixedRecovery().severities(centre.pool, recovered).means
    found = Strikes.of(low, high, severities, method)
    strikes, lower, upper, _ = found
    weights, shifts, survival = weights / (high - low), bumped.shifts, 1.0 - centre.probabilities

    # A strike that no loss can pass bears the pool's whole expected loss.
    whole = weights * (1.0 * (upper == strikes.size) - (lower == strikes.size))
    jumps = amounts - bumped.freed * severities.means
    total = whole.T @ np.concatenate([bumped.mean_slopes(severities.means), jumps[None]])
    if not strikes.size:
        return np.asarray(total)

    if anchors:
        at = (centre.pool, anchors.times, anchors.probabilities, centre.maturities)
        centre = Conditioning.of(centre.factors, centre.recovery, *at)
        bumped = Bumps(centre, np.ones((min(len(shifts), 1), *centre.probabilities.shape)))
    integrand = Integrand(
        centre, method, severities, bumped.probabilities @ severities.means, float(strikes[-1]), recovered
    )
    # A default brings its own recovery nearer to the strikes.
    if is_out_of_reach(integrand, found._replace(levels=strikes - amounts.max())):
        return np.zeros(total.shape)
    refined = refine(integrand, found, accuracy)
    bumped.check(integrand.focus(refined.finer or refined.resolution))
    at_once = max(1, _SPREAD_CELLS // survival.size)
    for dates, bases in _base_slopes(bumped, integrand, refined, strikes, amounts):
        bases = np.concatenate([bases, np.zeros((*bases.shape[:2], 1, amounts.size))], axis=2)  # for both outer places
        slopes = bases[:, :, upper] - bases[:, :, lower]
        if anchors is None:
            total += np.einsum("dl,mdln->mln", weights[dates], slopes)
            continue
        shares, alive = anchors.to_dates[:, dates], 1.0 - anchors.probabilities[dates, None]
        for some in (slice(first, first + at_once) for first in range(0, low.size, at_once)):
            checkpoint()
            if_alive = np.tensordot(shares, slopes[-1, :, some] / alive, 1)
            total[-1, some] += np.einsum("tl,tn,tln->ln", weights[:, some], survival, if_alive)
            at_dates = weights[:, some, None] * np.tensordot(shares, slopes[0, :, some], 1)
            total[:-1, some] += (shifts.transpose(2, 0, 1) @ at_dates.transpose(2, 0, 1)).transpose(1, 2, 0)
    return np.asarray(total)


def _base_slopes(
    bumped: Bumps, integrand: Integrand, refined: Refined, strikes: FloatArray, amounts: FloatArray
) -> Iterator[tuple[IntArray, FloatArray]]:
    """A few dates at a time: (shifts + 1, dates, strikes, names) changes in E[min(total, strike)]."""
    centre, severities = bumped.centre, integrand.severities
    if (idle := np.flatnonzero(integrand.means <= 0)).size:  # nothing else can be lost, so each name stands alone
        sizes = np.concatenate([np.tile(severities.means, (len(bumped.shifts), 1)), amounts[None]])
        chances = np.concatenate([bumped.shifts[:, idle], np.ones((1, idle.size, amounts.size))])
        yield idle, chances[:, :, None] * np.minimum(sizes[:, None, None], strikes[:, None])

    sampled = centre.factors.integration == "sampled"
    replicates, live = centre.factors.replicate_count if sampled else 1, np.flatnonzero(integrand.means > 0)
    at_once = int(
        np.clip(_CELLS // (replicates * strikes.size * amounts.size * (len(bumped.sides) or 1)), 1, _DATES_AT_ONCE)
    )
    parts = refined.parts(integrand, live)
    for dates, resolution in (
        (own[at : at + at_once], level) for own, level in parts for at in range(0, own.size, at_once)
    ):
        here, count = centre.at(dates), len(bumped.sides) // 2
        slopes = np.zeros((count + 1, dates.size * replicates, strikes.size, amounts.size))
        moved = [side.at(dates) for side in bumped.jump_sides] if integrand.method.gives_jumps else []
        on_sides = np.zeros((len(bumped.jump_sides), *slopes.shape[1:]))
        correction = _RatioCorrection(integrand, resolution, strikes, slopes.shape) if sampled else None
        for chunk in here.chunks(bumped.scenarios(dates, integrand.focus(resolution))):
            defaults = here.defaults(chunk, integrand.recovered)
            shifts = bumped.differences(dates, chunk, integrand.recovered)
            slopes += integrand.method.slopes(severities, resolution.grid or 0, defaults, shifts, amounts, strikes)
            for place, side in enumerate(moved):
                still, there = NameShifts(shifts.probabilities[:0]), side.defaults(chunk, integrand.recovered)
                on_sides[place] += integrand.method.slopes(
                    severities, resolution.grid or 0, there, still, amounts, strikes
                )[0]
            if correction:
                correction.add(defaults, shifts)
        if correction and count:
            sides = np.array([side.probabilities[dates] for side in bumped.sides]).repeat(replicates, axis=1)
            known = (sides[0::2] - sides[1::2]) * severities.means
            slopes[:-1] = correction.apply(slopes[:-1], integrand.means[dates].repeat(replicates), known)
        slopes = slopes.reshape(count + 1, dates.size, replicates, strikes.size, -1).mean(axis=2)
        jumps = bumped.whole_jumps(dates, slopes, on_sides)
        yield dates, np.concatenate([bumped.along_shifts(dates, slopes[:-1]), jumps[None]])


class _RatioCorrection:
    """Pricing scales each replicate's base losses by the pool's known expected loss over the replicate's own."""

    def __init__(
        self, integrand: Integrand, resolution: Resolution, strikes: FloatArray, shape: tuple[int, ...]
    ) -> None:
        self.pricer, self.severities, self.strikes = integrand.pricer(resolution.grid), integrand.severities, strikes
        self.bases, self.means = np.tile(strikes, (shape[1], 1)), np.zeros(shape[1])
        self.mean_slopes = np.zeros((shape[0] - 1, shape[1], shape[3]))

    def add(self, defaults: ConditionalDefaults, shifts: NameShifts) -> None:
        changes = shifts.moments(self.severities, defaults)[0]
        present, starts = np.unique(defaults.groups, return_index=True)
        self.bases -= self.pricer.puts(defaults, self.strikes)
        self.means[present] += np.add.reduceat(defaults.weights * defaults.totals(self.severities), starts)
        self.mean_slopes[:, present] += np.add.reduceat(defaults.weights * changes, starts, axis=2).swapaxes(1, 2)

    def apply(self, slopes: FloatArray, known: FloatArray, known_slopes: FloatArray) -> FloatArray:
        used = self.means > 1e-9
        inverse = np.divide(1.0, self.means, out=np.zeros(known.size), where=used)
        ratios = np.where(used, known * inverse, 1.0)
        ratio_slopes = (known_slopes - ratios[:, None] * self.mean_slopes) * inverse[:, None]
        return np.asarray(ratios[:, None, None] * slopes + self.bases[:, :, None] * ratio_slopes[:, :, None])
