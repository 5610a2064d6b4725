"""The distribution of a simulated amount, gathered batch by batch in memory that does not grow with the paths.

Values go to narrow bins that each keep their own mean, so a quantile is exact on an atom and within a bin elsewhere.
"""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.sampling import standard_error

CONFIDENCE = 1.959964  # standard errors either side of a 95% interval
_BINS = 1024
_POWERS = 5  # weighted sums of powers 0 to 4; then come the least and the greatest value


@dataclass(frozen=True, eq=False)
class Bins:
    edges: FloatArray
    centre: float  # moments are summed about it, to keep their digits

    @classmethod
    def around(cls, pilot: FloatArray, reach: float) -> "Bins":
        """Even over a `pilot` sample's range, and widening from there to `reach` either side for what it missed."""
        centre, margin = float(np.median(pilot)), 0.1 * np.ptp(pilot)
        near = np.linspace(pilot.min() - margin, pilot.max() + margin, 2 * _BINS)
        far = centre + reach * np.sinh(np.linspace(-5.0, 5.0, _BINS)) / np.sinh(5.0)
        return cls(np.unique(np.concatenate([near, far])), centre)

    def tally(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        """One flat array for a chunk of paths. Join tallies with `combine`."""
        offsets, places, size = values - self.centre, self.edges.searchsorted(values), self.edges.size + 1
        powers = np.vander(offsets, _POWERS, increasing=True).T @ weights
        binned = [np.bincount(places, amounts, size) for amounts in (weights, weights * offsets)]
        return np.concatenate([powers, [values.min(), values.max()], *binned])


def combine(first: FloatArray, second: FloatArray) -> FloatArray:
    """Of tallies along the last axis."""
    total = first + second
    total[..., _POWERS] = np.minimum(first[..., _POWERS], second[..., _POWERS])
    total[..., _POWERS + 1] = np.maximum(first[..., _POWERS + 1], second[..., _POWERS + 1])
    return total


@dataclass(frozen=True)
class Quantile:
    value: float
    low: float  # of its 95% confidence interval
    high: float
    expected_shortfall: float  # the mean of the outcomes up to it


class Summary:
    """`add` each batch's tally, then read the figures. Errors come from the spread between batches."""

    def __init__(self, bins: Bins) -> None:
        self._centre = bins.centre
        self._total = np.empty(0)
        self._sums: list[FloatArray] = []  # each batch's weight, and weighted sum of offsets
        self._squares = np.zeros(bins.edges.size + 1)  # of each batch's cumulative probabilities

    def add(self, tally: FloatArray) -> None:
        self._total = combine(self._total, tally) if self._sums else tally
        self._sums.append(tally[:2].copy())
        self._squares += (_binned(tally)[0].cumsum() / tally[0]) ** 2

    @property
    def mean(self) -> float:
        return float(self._centre + self._total[1] / self._total[0])

    @property
    def standard_error(self) -> float:
        weights, sums = np.array(self._sums).T
        return float(standard_error(sums - weights * (self.mean - self._centre)) / weights.mean())

    @property
    def extremes(self) -> tuple[float, float]:
        return float(self._total[_POWERS]), float(self._total[_POWERS + 1])

    def shape(self) -> tuple[float, float | None, float | None]:
        """The standard deviation, skewness and kurtosis (3 if normal). A constant has only the first."""
        _, m1, m2, m3, m4 = (self._total[:_POWERS] / self._total[0]).tolist()
        variance = m2 - m1 * m1
        if self.extremes[0] == self.extremes[1] or variance <= 1e-100:
            return 0.0, None, None
        third, fourth = m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1 * m1 * m2 - 3 * m1**4
        return variance**0.5, third / variance**1.5, fourth / variance**2

    def quantile(self, level: float) -> Quantile:
        """The interval is Woodruff's: the quantiles at the two ends of the interval of the cumulative probability."""
        probabilities, values, filled = self._outcomes()
        cumulative = probabilities.cumsum()

        def place(probability: float) -> int:
            return min(int(cumulative.searchsorted(probability)), values.size - 1)

        at, batches = place(level), len(self._sums)
        spreads = (self._squares[filled] / batches - cumulative**2)[max(at - 1, 0) : at + 1]  # either side of an atom
        margin = CONFIDENCE * float(np.sqrt(max(float(spreads.max()), 0.0) / (batches - 1)))
        shortfall = values[at] - float((values[at] - values[:at]) @ probabilities[:at]) / level
        low, high = values[place(level - margin)], values[place(level + margin)]
        return Quantile(float(values[at]), float(low), float(high), float(shortfall))

    def histogram(self, count: int) -> tuple[FloatArray, FloatArray]:
        """`count` + 1 equally spaced edges over the outcomes, and the probability between each pair."""
        probabilities, values, _ = self._outcomes()
        low, high = self.extremes
        if high - low <= 2 * count * np.spacing(max(abs(low), abs(high))):  # a constant, but for rounding
            margin = max(0.5, 1e-9 * abs(low))
            low, high = low - margin, high + margin
        masses, edges = np.histogram(values, count, (low, high), weights=probabilities)
        return edges, masses

    def _outcomes(self) -> tuple[FloatArray, FloatArray, IntArray]:
        weights, sums = _binned(self._total)
        filled = weights.nonzero()[0]
        values = np.clip(self._centre + sums[filled] / weights[filled], *self.extremes)
        return weights[filled] / self._total[0], values, filled


def _binned(tally: FloatArray) -> FloatArray:
    return tally[_POWERS + 2 :].reshape(2, -1)
