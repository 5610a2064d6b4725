"""How a distance to default moves: dX = drift dt + sqrt(correlation) dM + sqrt(1 - correlation) dW + market jumps.

X is the log of assets over the barrier, divided by the volatility. It is looked at `per_year` times a year. A default
found then is dated evenly over the period that has just ended, so that losses are defined at every time.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtri

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError

NEGLIGIBLE = 1e-13  # a probability
STEEPEST = 100.0  # distance a year


@dataclass(frozen=True)
class Jumps:
    """Compound Poisson with normal sizes, in units of distance, that move every name at once."""

    intensity: float = 0.0
    mean: float = 0.0
    deviation: float = 0.0

    def counts(self, years: float) -> tuple[FloatArray, FloatArray]:
        """The numbers of jumps that are not negligible, and their probabilities."""
        expected = self.intensity * years
        if not expected:
            return np.zeros(1), np.ones(1)
        counts = np.arange(int(expected + 8.0 * math.sqrt(expected)) + 16.0)
        chances = np.exp(counts * math.log(expected) - expected - gammaln(counts + 1.0))
        return counts[chances > NEGLIGIBLE], chances[chances > NEGLIGIBLE]

    def fall(self, years: float) -> float:
        """The jumps take a name down by more only with negligible probability."""
        counts, chances = self.counts(years)
        deviations = -ndtri(np.minimum(NEGLIGIBLE / chances, 0.5)) * self.deviation * np.sqrt(counts)
        return float(np.max(deviations - counts * min(self.mean, 0.0)))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The assets' volatility a year, and how often a default can be found."""

    volatility: float
    discount: DiscountCurve  # assets grow at its forward rates
    per_year: int = 4
    jumps: Jumps = Jumps()

    def steps(self, years: float) -> int:
        return max(1, math.ceil(years * self.per_year - 1e-9))

    def total_drifts(self, times: FloatArray) -> FloatArray:
        """From today to each time. The jumps are compensated, so that discounted assets stay a martingale."""
        sigma, jumps = self.volatility, self.jumps
        compensator = jumps.intensity * math.expm1(
            min(sigma * jumps.mean + 0.5 * (sigma * jumps.deviation) ** 2, 500.0)
        )
        drifts = (self.discount.integrated_rates_at(times) - (0.5 * sigma**2 + compensator) * times) / sigma
        if np.any(np.abs(drifts) > STEEPEST * times):
            message = (
                f"These rates, volatility and jumps make distances drift by over {STEEPEST:g} a year, which is the "
                "limit; raise the volatility, or use smaller jumps"
            )
            raise PricingError("limit_exceeded", message, "model")
        return drifts

    def drifts(self, steps: int) -> FloatArray:
        """Over each period."""
        return np.diff(self.total_drifts(np.arange(steps + 1) / self.per_year))

    def periods(self, times: FloatArray) -> tuple[IntArray, FloatArray]:
        """The period, from 0, that each time falls in or ends, and the share of it that has passed."""
        positions = times * self.per_year
        periods = (np.ceil(positions - 1e-9) - 1.0).clip(0.0)
        return periods.astype(np.int64), (positions - periods).round(9).clip(0.0, 1.0)

    def interpolation(self, times: FloatArray) -> FloatArray:
        """(monitoring dates, times): from what has defaulted by each date to what has by each time."""
        periods, shares = self.periods(times)
        matrix = np.zeros((periods.max() + 2, times.size))
        matrix[periods, np.arange(times.size)], matrix[periods + 1, np.arange(times.size)] = 1.0 - shares, shares
        return matrix[1:]
