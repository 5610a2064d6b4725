"""The link from names' default probabilities to their conditional ones, for any factor model.

A name's conditional probabilities depend on its own thresholds alone. So bumping every name at once, on scenarios that
stay where they are, gives each name's link, whatever the model.
"""

from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import NoAdjointError
from pricing.loss.method import NameShifts
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus, Scenarios

_BUMP = 3e-4  # of a default probability, or of a survival probability if that is less
_FROM_ZERO = 1e-4  # a year: a riskless name has no slope to speak of, so it takes the chord over about a basis point
_SHARE_OF_SHIFT = 0.05  # by which a model with a term structure is bumped


def bump_names(centre: Conditioning, shifts: FloatArray) -> "Bumps":
    """`shifts`, (shifts, times, names), are changes of the curves' default probabilities."""
    if own := centre.factors.bumps(centre, shifts):
        return own
    if (
        centre.factors.default_probabilities(centre.pool, centre.times, centre.probabilities)
        is not centre.probabilities
    ):
        raise NoAdjointError("it does not keep each name's own default probability")
    return Bumps(centre, shifts)


class Bumps:
    """The model at the names' probabilities, and at pairs of `sides` around them."""

    own = True  # a name's thresholds follow from its own curve

    def __init__(self, centre: Conditioning, shifts: FloatArray) -> None:
        self.centre, self.shifts, self.stepped = centre, shifts, False
        self.probabilities = centre.factors.default_probabilities(centre.pool, centre.times, centre.probabilities)
        self._scales = np.full(shifts.shape, 0.5 / _SHARE_OF_SHIFT)

    @cached_property
    def sides(self) -> list[Conditioning]:
        return self._sides()

    def along_shifts(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        """From (pairs, dates, strikes, names) differences between the sides to the changes for each shift."""
        return np.asarray(slopes * self._scales[:, dates, None])

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        """(shifts, times, names) changes in the pool's expected total, if names add these amounts."""
        return self.shifts * means

    @property
    def gives_jumps(self) -> bool:
        return True

    @property
    def jump_sides(self) -> list[Conditioning]:
        """The model as a default may move it, if that moves the other names."""
        return []

    def whole_jumps(self, dates: IntArray, slopes: FloatArray, on_sides: FloatArray) -> FloatArray:
        """(dates, strikes, names), from the differences between the sides and, lastly, the jumps with all else held;
        and from those jumps on each of the `jump_sides`. NaN where only repricing can tell."""
        return np.asarray(slopes[-1])

    @property
    def freed(self) -> FloatArray:
        """(times, names): the default probability that the pool no longer has, once a name has defaulted."""
        return self.probabilities

    def _sides(self) -> list[Conditioning]:
        centre, p = self.centre, self.centre.probabilities
        if not len(self.shifts):  # only the jumps are wanted
            return []
        if centre.factors.static:  # each date stands alone, so one bump serves every shift
            step = _BUMP * np.minimum(p, 1.0 - p)
            sides = [p + np.where(p > 0, step, _FROM_ZERO * centre.times[:, None]), p - step]
            width = sides[0] - sides[1]
            self._scales = np.divide(self.shifts, width, out=np.zeros(self.shifts.shape), where=width > 0)
        else:
            sides = self._along_each_shift()
        return [Conditioning.of(centre.factors, centre.recovery, centre.pool, centre.times, side) for side in sides]

    def _along_each_shift(self) -> list[FloatArray]:
        p, steps = self.centre.probabilities, (_SHARE_OF_SHIFT, -_SHARE_OF_SHIFT)
        return [np.clip(p + step * shift, 0.0, 1.0) for shift in self.shifts for step in steps]

    def scenarios(self, dates: IntArray, focus: Focus) -> Scenarios:
        """Where probabilities are steps in the factor, the slope lies in the slivers between a name's bumped steps."""
        centre = self.centre.at(dates)
        if not self.stepped:
            return centre.scenarios(focus)
        every = [each.at(dates) for each in (self.centre, *self.sides)]
        thresholds = [part for each in every for part in (each.thresholds, *each.linked)]
        return centre.factors.scenarios(centre.pool, centre.times, np.hstack(thresholds), Focus(focus.level))

    def differences(self, dates: IntArray, scenarios: Scenarios, recovered: bool) -> NameShifts:
        if not self.sides:
            return NameShifts(np.empty((0, len(self.centre.pool.names), len(scenarios))))
        sides = [side.at(dates).defaults(scenarios, recovered) for side in self.sides]
        probabilities = _between_pairs([side.probabilities for side in sides])
        amounts, chances = (
            _between_pairs(values) if (values := [each for each in field if each is not None]) else None
            for field in ([side.amounts for side in sides], [side.chances for side in sides])
        )
        return NameShifts(probabilities, amounts, chances)

    def check(self, focus: Focus) -> None:
        """The scenarios must give back the bump of each name's probability at the last date."""
        last, factors = np.array([self.centre.times.size - 1]), self.centre.factors
        if not (factors.static and self.own and self.sides):
            return
        wanted = (self.sides[0].probabilities - self.sides[1].probabilities)[-1]
        tolerance = (0.2 if factors.integration == "sampled" else 2e-4) * wanted + 1e-6 * _BUMP
        for self.stepped in (False, True):
            scenarios = self.scenarios(last, focus._replace(defaults=np.inf))
            chunks = self.centre.chunks(scenarios)
            found = sum(self.differences(last, chunk, False).probabilities[0] @ chunk.weights for chunk in chunks)
            if (np.abs(found / scenarios.weights.sum() - wanted) <= tolerance).all():
                return
        raise NoAdjointError("its scenarios do not resolve a single name's shift")


def _between_pairs(sides: list[FloatArray]) -> FloatArray:
    return np.array([up - down for up, down in zip(sides[0::2], sides[1::2], strict=True)])
