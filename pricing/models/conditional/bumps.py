"""The link from names' default probabilities to their conditional ones, for any factor model.

A name's conditional probabilities depend on its own thresholds alone. So nudging every name at once, on scenarios that
stay where they are, gives each name's link, whatever the model.
"""

from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.model import LossModel
from pricing.loss.adjoint import NameMoves
from pricing.loss.approximations import MomentMethod
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.link import FAR
from pricing.models.implied.hazard_scenarios import HazardScenarios
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.pool import Pool

_NUDGE = 3e-4  # of a default probability, or of a survival probability if that is less
_FROM_ZERO = 1e-4  # a year: a riskless name has no slope to speak of, so it takes the chord over about a basis point
_SHARE_OF_MOVE = 0.05  # by which a model with a term structure is nudged
_LEVEL_STEP = 1e-4  # of a threshold


class NoAdjointError(Exception):
    """The model's prices cannot be differentiated this way; the message says why."""


def with_period_ends(model: LossModel, times: FloatArray) -> FloatArray:
    """The times at which the adjoint needs the names' moves: a model with a term structure also reads its own."""
    if isinstance(model, ConditionalModel) and isinstance(model.factors, WeightedScenarios):
        return np.union1d(times, model.factors.period_ends[model.factors.period_ends < times[-1]])
    return times


def nudge(
    model: ConditionalModel, pool: Pool, times: FloatArray, maturities: FloatArray, moves: FloatArray
) -> "Nudged":
    """`moves`, (moves, times, names), are changes of the curves' default probabilities."""
    centre = Conditioning.of(model.factors, model.recovery, pool, times, maturities=maturities)
    if isinstance(model.factors, HazardScenarios):
        return _Levelled(model, centre, moves)
    if model.factors.default_probabilities(pool, times, centre.probabilities) is not centre.probabilities:
        raise NoAdjointError("it does not keep each name's own default probability")
    return Nudged(model, centre, moves)


class Nudged:
    """The model at the names' probabilities, and at pairs of `sides` around them."""

    own = True  # a name's thresholds follow from its own curve

    def __init__(self, model: ConditionalModel, centre: Conditioning, moves: FloatArray) -> None:
        assert model.method is not None
        self.method, self.centre, self.moves, self.stepped = model.method, centre, moves, False
        self.gives_jumps = self.own and not isinstance(model.method, MomentMethod)
        self.probabilities = model.factors.default_probabilities(centre.pool, centre.times, centre.probabilities)
        self._scales = np.full(moves.shape, 0.5 / _SHARE_OF_MOVE)
        self.sides = self._sides()

    def along_moves(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        """From (pairs, dates, strikes, names) differences between the sides to the changes for each move."""
        return np.asarray(slopes * self._scales[:, dates, None])

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        """(moves, times, names) changes in the pool's expected total, if names add these amounts."""
        return self.moves * means

    def _sides(self) -> list[Conditioning]:
        centre, p = self.centre, self.centre.probabilities
        if centre.factors.static:  # each date stands alone, so one nudge serves every move
            step = _NUDGE * np.minimum(p, 1.0 - p)
            sides = [p + np.where(p > 0, step, _FROM_ZERO * centre.times[:, None]), p - step]
            width = sides[0] - sides[1]
            self._scales = np.divide(self.moves, width, out=np.zeros(self.moves.shape), where=width > 0)
        else:
            sides = self._along_each_move()
        return [Conditioning.of(centre.factors, centre.recovery, centre.pool, centre.times, side) for side in sides]

    def _along_each_move(self) -> list[FloatArray]:
        p, steps = self.centre.probabilities, (_SHARE_OF_MOVE, -_SHARE_OF_MOVE)
        return [np.clip(p + step * move, 0.0, 1.0) for move in self.moves for step in steps]

    def scenarios(self, dates: IntArray, focus: Focus) -> Scenarios:
        """Where probabilities are steps in the factor, the slope lies in the slivers between a name's nudged steps."""
        centre = self.centre.at(dates)
        if not self.stepped:
            return centre.scenarios(focus)
        every = [each.at(dates) for each in (self.centre, *self.sides)]
        thresholds = [part for each in every for part in (each.thresholds, each.marked_down) if part is not None]
        return centre.factors.scenarios(centre.pool, centre.times, np.hstack(thresholds), Focus(focus.level))

    def differences(self, dates: IntArray, scenarios: Scenarios, recovered: bool) -> NameMoves:
        sides = [side.at(dates).defaults(scenarios, recovered) for side in self.sides]
        pairs = list(zip(sides[0::2], sides[1::2], strict=True))
        amounts = [
            up.amounts - down.amounts for up, down in pairs if up.amounts is not None and down.amounts is not None
        ]
        probabilities = np.array([up.probabilities - down.probabilities for up, down in pairs])
        return NameMoves(probabilities, np.array(amounts) if amounts else None)

    def check(self, level: int) -> None:
        """The scenarios must give back the nudge of each name's probability at the last date."""
        last, factors = np.array([self.centre.times.size - 1]), self.centre.factors
        if not (factors.static and self.own):
            return
        wanted = (self.sides[0].probabilities - self.sides[1].probabilities)[-1]
        tolerance = (0.2 if factors.integration == "sampled" else 2e-4) * wanted + 1e-6 * _NUDGE
        for self.stepped in (False, True):
            scenarios = self.scenarios(last, Focus(level))
            chunks = self.centre.chunks(scenarios)
            found = sum(self.differences(last, chunk, False).probabilities[0] @ chunk.weights for chunk in chunks)
            if (np.abs(found / scenarios.weights.sum() - wanted) <= tolerance).all():
                return
        raise NoAdjointError("its scenarios do not resolve a single name's move")


class _Levelled(Nudged):
    """The implied copula's thresholds are each name's own offset plus, for each period, a level that keeps its group's
    expected loss. Offsets and levels are nudged apart, and that condition says how far a name moves each level."""

    own = False

    def along_moves(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        count = len(self.moves)
        by_levels = np.einsum("jdkn,mjdn->mdkn", self._by_group(slopes[count:]), self._levels[:, :, dates])
        return np.asarray(super().along_moves(dates, slopes[:count]) + by_levels)

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        return self.along_moves(np.arange(self.centre.times.size), (self._rises * means)[:, :, None])[:, :, 0]

    def _sides(self) -> list[Conditioning]:
        centre, factors = self.centre, self.centre.factors
        assert isinstance(factors, HazardScenarios)
        if factors.homogeneous or centre.marked_down is not None:
            raise NoAdjointError("`homogeneous`, or a factor-linked recovery, ties each name to all the others")
        pool, times, unlevelled = centre.pool, centre.times, replace(factors, keeps="nothing")
        offsets, *nudged = (
            unlevelled.thresholds(pool, times, p) for p in [centre.probabilities, *self._along_each_move()]
        )
        if any(((np.abs(each) >= FAR) != (np.abs(centre.thresholds) >= FAR)).any() for each in nudged):
            raise NoAdjointError("a name has a hazard rate of zero, whose logarithm has no slope")
        periods = np.eye(offsets.shape[2])
        shifts = [each - offsets for each in nudged] + [side * _LEVEL_STEP * row for row in periods for side in (1, -1)]
        sides = self.sides = [replace(centre, thresholds=centre.thresholds + shift) for shift in shifts]

        scenarios = centre.at(slice(1)).scenarios(Focus())
        by_date = [self.differences(np.array([date]), scenarios, False).probabilities for date in range(times.size)]
        self._rises = np.stack([each @ scenarios.weights for each in by_date], axis=1)  # (pairs, times, names)
        self._groups, shares = factors.groups(pool)
        count = len(self.moves)
        self._levels = np.zeros((count, len(periods), *self.moves.shape[1:]))  # in steps, by a name's move
        if factors.keeps == "nothing":
            return sides
        missing = shares * (self.moves - self._rises[:count] * self._scales)
        by_level, period_of = self._by_group(shares * self._rises[count:]), factors.period_ends.searchsorted(times)
        for period in np.unique(period_of).tolist():
            inside, later = np.flatnonzero(period_of == period), period_of > period
            slopes, levels = by_level[period], self._levels[:, period]
            levels[:, inside] = missing[:, inside] / np.where(slopes[inside] > 0, slopes[inside], np.inf)
            levels[:, later] = levels[:, inside[-1:]]  # the period's end is its last time
            missing = missing - slopes * levels
        return sides

    def _by_group(self, values: FloatArray) -> FloatArray:
        """Each name's entry, on the last axis, becomes the sum over its group."""
        return np.asarray((values @ np.eye(self._groups.max() + 1)[self._groups])[..., self._groups])
