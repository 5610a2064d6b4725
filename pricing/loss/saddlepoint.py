"""The saddlepoint method: each scenario's put from the cumulant function of its total, with no grid.

The atom at zero is exact. The rest, of mean m, takes Lugannani and Rice's formula for a put,

    E[(strike - total)+] = (strike - m) x (N(w) + n(w) / w),

where w has the sign of strike - m, and w^2 / 2 is the largest value of u x strike less the cumulant function at u.
It is held below the put's chord between the least and the largest total, which no law can pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.errors import NoAdjointError
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts, PutPricer, Severities
from pricing.loss.saddlepoint_roots import FAR, find_saddlepoints
from pricing.numerics.checkpoints import checkpoint

_CELLS = 2**20  # scenarios x strikes x names x outcomes at once
_IMPOSSIBLE, _LEAST_SURVIVAL = 1e-30, 1e-14  # probabilities, which keep a name's odds finite
_RARE = 1e-8  # a probability of any default, below which two defaults are neglected
_STEP = 0.5  # a shift of a conditional probability that is no longer small
_NEAR_MEAN = 1e-3  # standard deviations. The formula is 0 / 0 at the mean, so a straight line bridges this gap


@dataclass(frozen=True)
class Saddlepoint(LossMethod):
    """It reads each name's whole law, and so suits unequal names. It is poor for a few lumpy ones."""

    name = "saddlepoint"
    approximate = True

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        def puts(defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
            totals = np.zeros(defaults.group_count * strikes.size)
            for laws, points in _blocks(severities, defaults, strikes):
                values = points.strikes - _Expansion(laws, points).bases
                totals += np.bincount(points.cells, points.weights * values, totals.size)
            return totals.reshape(defaults.group_count, strikes.size)

        return PutPricer(puts)

    def slopes(
        self,
        severities: Severities,
        level: int,
        defaults: ConditionalDefaults,
        shifts: NameShifts,
        jumps: FloatArray,
        strikes: FloatArray,
    ) -> FloatArray:
        """The rate is stationary at the saddlepoint, so one root serves every name."""
        if np.abs(shifts.probabilities).max(initial=0.0) > _STEP:
            raise NoAdjointError("a name's default probability is a step, which the saddlepoint's slopes cannot follow")
        totals = np.zeros((len(shifts.probabilities) + 1, defaults.group_count * strikes.size, jumps.size))
        for laws, points in _blocks(severities, defaults, strikes):
            count = points.rows.size
            summed = csr_array((points.weights, (points.cells, np.arange(count))), (totals.shape[1], count))
            by_chance, by_amount = _Expansion(laws, points).slopes()
            for shift, probabilities in enumerate(shifts.probabilities):
                changes = probabilities[None] if shifts.chances is None else shifts.chances[shift]
                slopes = (by_chance * _by_outcome(severities, changes, laws.scenarios)[points.rows]).sum(axis=2)
                if shifts.amounts is not None:
                    slopes += by_amount[:, :, 0] * shifts.amounts[shift, :, laws.scenarios].T[points.rows]
                totals[shift] += summed @ slopes
        return totals.reshape(len(totals), defaults.group_count, strikes.size, jumps.size)


def _by_outcome(severities: Severities, chances: FloatArray, scenarios: slice) -> FloatArray:
    """From `ConditionalDefaults.outcome_chances` to (scenarios, names, outcomes). Adding nothing counts as survival."""
    chances = chances[:, :, scenarios].T
    if severities.outcomes is None:
        return np.ascontiguousarray(chances * (severities.largest > 0)[:, None])
    shares = 1.0 if severities.by_scenario or severities.chances is None else severities.chances
    return np.ascontiguousarray(chances * (shares * (severities.outcomes > 0)))


class _Laws:
    """What each name may add in some scenarios, as (scenarios, names, outcomes); and what that means for the total."""

    def __init__(self, severities: Severities, defaults: ConditionalDefaults, scenarios: slice) -> None:
        self.scenarios, self.chances = scenarios, _by_outcome(severities, defaults.outcome_chances, scenarios)
        self.chances[self.chances < _IMPOSSIBLE] = 0.0
        own = severities.means[:, None] if severities.outcomes is None else severities.outcomes
        amounts = own if defaults.amounts is None else defaults.amounts.T[scenarios, :, None]
        self.amounts = np.broadcast_to(amounts, self.chances.shape).copy()
        self.survival = np.maximum(1.0 - self.chances.sum(axis=2, keepdims=True), _LEAST_SURVIVAL)
        self.odds = self.chances / self.survival
        log_none = -np.log1p(self.odds.sum(axis=2)).sum(axis=1)
        self.none, self.some = np.exp(log_none), -np.expm1(log_none)  # the atom at zero, and the rest

        # Of the total, given that it is above zero.
        self.candidates = np.where((own > 0) & (severities.largest > 0)[:, None], self.amounts, np.inf)
        self.ends = np.column_stack([self.candidates.min(axis=(1, 2)), self.amounts.max(axis=2).sum(axis=1)])
        means, some = (self.chances * self.amounts).sum(axis=2), np.maximum(self.some, _IMPOSSIBLE)
        variance = (self.chances * self.amounts**2).sum(axis=(1, 2)) - (means**2).sum(axis=1)
        self.mean = means.sum(axis=1) / some
        self.deviation = np.sqrt(np.maximum(variance / some - self.none * self.mean**2, 0.0))


class _Points(NamedTuple):
    """Where puts are needed: one point for each scenario and strike, or two around a strike that is near the mean."""

    rows: IntArray  # the scenario, among those of the `_Laws`
    strikes: FloatArray
    weights: FloatArray
    cells: IntArray  # in a flat (groups, strikes)


def _blocks(
    severities: Severities, defaults: ConditionalDefaults, strikes: FloatArray
) -> Iterator[tuple[_Laws, _Points]]:
    width = severities.means.size if severities.outcomes is None else severities.outcomes.size
    step = max(1, _CELLS // (width * max(strikes.size, 8)))
    for first in range(0, defaults.weights.size, step):
        checkpoint()
        laws = _Laws(severities, defaults, slice(first, first + step))
        gaps = np.minimum(_NEAR_MEAN * laws.deviation, 0.5 * np.abs(laws.ends.T - laws.mean).min(axis=0))
        near = np.abs(strikes - laws.mean[:, None]) < gaps[:, None]
        rows, columns = np.divmod(np.arange(near.size).repeat(1 + near.ravel()), strikes.size)
        levels, weights, pairs = strikes[columns], defaults.weights[first + rows], np.flatnonzero(near[rows, columns])
        means, offsets = laws.mean[rows[pairs]], gaps[rows[pairs]] * np.resize([-1.0, 1.0], pairs.size)
        weights[pairs] *= 0.5 + 0.5 * (levels[pairs] - means) / offsets
        levels[pairs] = means + offsets
        yield laws, _Points(rows, levels, weights, defaults.groups[first + rows] * strikes.size + columns)


class _Expansion:
    """E[min(total, strike)] at each point, as `bases`."""

    def __init__(self, laws: _Laws, points: _Points) -> None:
        self.laws, self.points = laws, points
        rows, strikes = points.rows, points.strikes
        (least, most), mean = laws.ends[rows].T, laws.mean[rows]
        self.rare = laws.some[rows] < _RARE
        inside = (least < strikes) & (strikes < most) & ~self.rare
        found = np.tile([[0.0], [np.inf], [1.0]], strikes.size)
        found[:, inside] = find_saddlepoints(laws.odds, laws.amounts, laws.ends, rows[inside], strikes[inside])
        self.root, rate, self.tilted_total = found

        # The put, given a total above zero, is `distance` x `factor`. Far from the mean it is sure, or worthless.
        distance = strikes - mean
        w = np.copysign(np.sqrt(2.0 * rate.clip(1e-9, FAR)), distance)
        density = np.where(rate < FAR, np.exp(-0.5 * w * w) / np.sqrt(2.0 * np.pi), 0.0)
        factor = np.where(rate < FAR, ndtr(w) + density / w, (strikes > least) & ((distance > 0) | (strikes >= most)))
        self.share = np.divide(strikes - least, most - least, out=np.zeros(strikes.size), where=inside)
        self.on_chord = inside & (self.share * (most - mean) < distance * factor)
        self.puts = np.where(self.on_chord, self.share * (most - mean), distance * factor)
        self.by_mean = -np.where(self.on_chord, self.share, factor)  # the slopes of that put
        self.by_rate = np.where(self.on_chord, 0.0, -distance * density / w**3)

        self.bases = laws.some[rows] * (strikes - self.puts)
        self.bases[self.rare] = (laws.chances[rows[self.rare]] * self._alone(self.rare)).sum(axis=(1, 2))

    def _alone(self, chosen: slice | BoolArray) -> FloatArray:
        """What each outcome would add below the strike, if no other name defaulted."""
        return np.minimum(self.laws.amounts[self.points.rows[chosen]], self.points.strikes[chosen, None, None])

    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Both (points, names, outcomes): of `bases`, by each outcome's chance and by its amount."""
        laws, rows, strikes = self.laws, self.points.rows, self.points.strikes
        chances, amounts, survival = laws.chances[rows], laws.amounts[rows], laws.survival[rows]
        none, some, mean = laws.none[rows], laws.some[rows], laws.mean[rows]

        # A name enters through the atom, the mean, and its own generating function at the root.
        root, by_mean = self.root[:, None, None], self.by_mean[:, None, None]
        shift = (root * amounts).max(axis=2, keepdims=True).clip(0.0)  # so that nothing overflows
        growth = np.exp(root * amounts - shift)
        growth /= (survival * np.exp(-shift) + (chances * growth).sum(axis=2, keepdims=True)).clip(1e-200)
        tilted = (chances * growth).sum(axis=2, keepdims=True)  # the name's probability of default, at the root
        by_atom = (none * (strikes - self.puts + self.by_mean * mean) - self.by_rate)[:, None, None]
        by_tilt = (some * self.by_rate / -np.expm1(-self.tilted_total))[:, None, None]
        by_chance = (by_atom + by_tilt * tilted) / survival + by_tilt * growth - by_mean * amounts
        by_amount = chances * (by_tilt * root * growth - by_mean)

        # The chord also moves with its ends.
        chord = np.flatnonzero(self.on_chord)
        (least, most), share = laws.ends[rows[chord]].T, self.share[chord]
        height = some[chord] * (most - mean[chord]) / (most - least)
        by_amount[chord] -= (share * (some[chord] - height))[:, None, None]
        by_amount[chord, laws.candidates[rows[chord], :, 0].argmin(axis=1), 0] += (1.0 - share) * height

        # The formula has no finite slope at a chance of 0 or 1, so there it is kept to what is possible.
        alone = self._alone(slice(None))
        by_chance = np.where((chances > 0) & (survival > _LEAST_SURVIVAL), by_chance, by_chance.clip(0.0, alone))
        by_chance[self.rare], by_amount[self.rare] = alone[self.rare], (chances * (alone == amounts))[self.rare]
        return by_chance, by_amount
