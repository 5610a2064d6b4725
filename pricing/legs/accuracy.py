"""How far the legs, and any figure that is made of them, may be from the model's exact ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.lazy import cached_property
from pricing.legs.terms import LegTerms
from pricing.numerics.compilation import kernel
from pricing.numerics.sampling import standard_error

_STEP = 24.0  # from Simpson's error on a smooth curve to his error on a step with the same fourth difference
_HIDDEN_BEND = 0.1  # of the square of a rise: three points on a line may yet lie on a bent curve
_SAFETY = 1.5  # on the panels' estimate, which five points of a wavy curve may understate
_AS_DEVIATION = 0.25  # of the panels' bound, which beside a standard error would overstate the doubt
_NOISY_REPLICATES = 4  # enough to tell how much of a curve's roughness is sampling noise
_UNCANCELLED = 0.15  # of the errors between maturities, which change sign from date to date

Factor = FloatArray | float


class PanelErrors(NamedTuple):
    """Of the trades on one schedule."""

    terms: LegTerms
    trades: IntArray
    bounds: FloatArray  # (2, panels, trades): what each panel adds to the error of the protection leg and the annuity


@dataclass(frozen=True, eq=False)
class LegErrors:
    """Arrays end in (3, trades): the protection leg, the annuity and the value of an upfront of one."""

    of_losses: FloatArray  # bounds, from the model's own on its expected losses
    panels: tuple[PanelErrors, ...]
    replicates: FloatArray | None = None  # independent estimates of the three on the first axis, if sampled

    @cached_property
    def of_panels(self) -> FloatArray:
        """Bounds, from integrating over time."""
        total = np.zeros(self.of_losses.shape)
        for _, trades, bounds in self.panels:
            total[:2, trades] = bounds.sum(axis=1)
        return total

    def of(self, protection: Factor, annuity: Factor = 0.0, settlement: Factor = 0.0) -> FloatArray:
        """The error of that sum of the three, for each trade: one standard error if sampled, otherwise a bound."""
        bound, sums = self._parts(protection, annuity, settlement)
        return bound if sums is None else np.asarray(np.hypot(standard_error(sums), bound))

    def of_total(self, protection: Factor, annuity: Factor, settlement: Factor) -> float:
        """Likewise, over all trades. They share their paths, so the sampling errors of a hedged pair cancel."""
        bound, sums = self._parts(protection, annuity, settlement)
        return float(bound.sum() if sums is None else np.hypot(standard_error(sums.sum(axis=1)), bound.sum()))

    def plus(self, bounds: FloatArray, replicates: FloatArray | None) -> "LegErrors":
        """After adding an independent estimate with these errors to the legs."""
        sets = [each for each in (self.replicates, replicates) if each is not None]
        count = sum(map(len, sets))  # joined so that their squared standard errors add
        scaled = [
            (each - each.mean(axis=0)) * np.sqrt(count * (count - 1) / len(each) / (len(each) - 1)) for each in sets
        ]
        return LegErrors(self.of_losses + bounds, self.panels, np.concatenate(scaled) if sets else None)

    def _parts(self, first: Factor, second: Factor, third: Factor) -> tuple[FloatArray, FloatArray | None]:
        legs = self.replicates
        bounds = self.of_losses + (_SAFETY if legs is None else _AS_DEVIATION) * self.of_panels
        bound = abs(first) * bounds[0] + abs(second) * bounds[1] + abs(third) * bounds[2]
        return bound, None if legs is None else first * legs[:, 0] + second * legs[:, 1] + third * legs[:, 2]


def weighted_bound(weights: FloatArray, bounds: FloatArray, ends: IntArray | None) -> FloatArray:
    """On a leg, from (times, trades) `bounds` on what it weighs. `ends` are the rows of the maturities, if the larger
    errors between them come from interpolation."""
    if ends is None:
        return np.asarray((np.abs(weights) * bounds).sum(axis=0))
    at_end = bounds[ends, np.arange(ends.size)]
    return np.asarray((np.abs(weights) * (at_end + _UNCANCELLED * np.maximum(bounds - at_end, 0.0))).sum(axis=0))


def panel_areas(terms: LegTerms, values: FloatArray, replicates: FloatArray | None = None) -> FloatArray:
    """(panels, trades) bounds on the area between a curve and its parabolas, in years, from its (times, trades) values.

    If it is the mean of `replicates`, the roughness that their noise explains is left out.
    """
    areas = _areas(terms.times, terms.panels, terms.runs, np.ascontiguousarray(values))
    if replicates is None:
        return areas
    noise = np.mean([panel_areas(terms, each) for each in replicates[:_NOISY_REPLICATES]], axis=0)
    return np.asarray(np.maximum(areas - 2.0 * noise / np.sqrt(len(replicates)), 0.0))


@kernel
def _areas(times: FloatArray, panels: IntArray, runs: IntArray, values: FloatArray) -> FloatArray:
    """Simpson's error is width^5 / 120 times a fourth divided difference. A third one, times width^4 / 64, is the area
    on either half, which counts where discounting is uneven. A panel alone in its run is compared with its chord."""
    areas, table = np.zeros((panels.shape[0], values.shape[1])), np.empty(5)
    for panel in range(panels.shape[0]):
        low, middle, high = panels[panel, 0], panels[panel, 1], panels[panel, 2]
        width, first, last = times[high] - times[low], runs[panel, 0], runs[panel, 1]
        for trade in range(values.shape[1]):
            if last - first < 4:
                bend = values[low, trade] - 2.0 * values[middle, trade] + values[high, trade]
                rise = values[high, trade] - values[low, trade]
                areas[panel, trade] = width * (abs(bend) / 3.0 + _HIDDEN_BEND * rise**2)
            for start in range(max(first, high - 4), min(low, last - 4) + 1):
                for j in range(5):
                    table[j] = values[start + j, trade]
                for order in range(1, 4):
                    for j in range(5 - order):
                        table[j] = (table[j + 1] - table[j]) / (times[start + j + order] - times[start + j])
                third = max(abs(table[0]), abs(table[1]))
                fourth = abs(table[1] - table[0]) / (times[start + 4] - times[start])
                areas[panel, trade] = max(areas[panel, trade], width**4 * (_STEP * width * fourth / 120 + third / 64))
    return areas
