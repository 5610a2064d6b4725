"""Laws of the correlation at which a position is unwound."""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray


@dataclass(frozen=True)
class NormalCorrelation:
    """Draws outside `low` to `high` count as those ends. No deviation gives a fixed correlation."""

    mean: float
    standard_deviation: float
    low: float
    high: float

    def draw(self, stream: np.random.Generator, count: int) -> FloatArray:
        return np.clip(stream.normal(self.mean, self.standard_deviation, count), self.low, self.high)


@dataclass(frozen=True, eq=False)
class HistoricalCorrelation:
    """Observations smoothed by a Gaussian kernel, as Esposito does; draws outside `low` to `high` count as those."""

    observations: FloatArray
    bandwidth: float
    low: float
    high: float

    @classmethod
    def of(
        cls, values: FloatArray, symmetrise_about: float | None, bandwidth: float | None, low: float, high: float
    ) -> "HistoricalCorrelation":
        """Without a `bandwidth`, by Silverman's rule."""
        if symmetrise_about is not None:
            values = np.concatenate([values, 2.0 * symmetrise_about - values])
        return cls(
            values, 1.06 * float(values.std()) * values.size**-0.2 if bandwidth is None else bandwidth, low, high
        )

    def draw(self, stream: np.random.Generator, count: int) -> FloatArray:
        draws = stream.choice(self.observations, count) + self.bandwidth * stream.standard_normal(count)
        return np.asarray(np.clip(draws, self.low, self.high))


CorrelationLaw = NormalCorrelation | HistoricalCorrelation
