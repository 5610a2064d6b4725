"""The link from names' default probabilities to their conditional ones, for any factor model.

A name's conditional probabilities depend on its own thresholds alone. So bumping every name at once, on scenarios that
stay where they are, gives each name's link, whatever the model.
"""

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
        self.sides = self._sides()

    def along_shifts(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        """From (pairs, dates, strikes, names) differences between the sides to the changes for each shift."""
        return np.asarray(slopes * self._scales[:, dates, None])

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        """(shifts, times, names) changes in the pool's expected total, if names add these amounts."""
        return self.shifts * means

    def _sides(self) -> list[Conditioning]:
        centre, p = self.centre, self.centre.probabilities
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
        thresholds = [part for each in every for part in (each.thresholds, each.marked_down) if part is not None]
        return centre.factors.scenarios(centre.pool, centre.times, np.hstack(thresholds), Focus(focus.level))

    def differences(self, dates: IntArray, scenarios: Scenarios, recovered: bool) -> NameShifts:
        sides = [side.at(dates).defaults(scenarios, recovered) for side in self.sides]
        pairs = list(zip(sides[0::2], sides[1::2], strict=True))
        amounts = [
            up.amounts - down.amounts for up, down in pairs if up.amounts is not None and down.amounts is not None
        ]
        probabilities = np.array([up.probabilities - down.probabilities for up, down in pairs])
        return NameShifts(probabilities, np.array(amounts) if amounts else None)

    def check(self, level: int) -> None:
        """The scenarios must give back the bump of each name's probability at the last date."""
        last, factors = np.array([self.centre.times.size - 1]), self.centre.factors
        if not (factors.static and self.own):
            return
        wanted = (self.sides[0].probabilities - self.sides[1].probabilities)[-1]
        tolerance = (0.2 if factors.integration == "sampled" else 2e-4) * wanted + 1e-6 * _BUMP
        for self.stepped in (False, True):
            scenarios = self.scenarios(last, Focus(level))
            chunks = self.centre.chunks(scenarios)
            found = sum(self.differences(last, chunk, False).probabilities[0] @ chunk.weights for chunk in chunks)
            if (np.abs(found / scenarios.weights.sum() - wanted) <= tolerance).all():
                return
        raise NoAdjointError("its scenarios do not resolve a single name's shift")
