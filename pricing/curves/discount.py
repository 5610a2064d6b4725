"""The discount curve that every method builds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class DiscountCurve:
    """Piecewise-constant forward rates, the last one extended. Times are ACT/365F years from the valuation date."""

    times: FloatArray  # at least two, rising from 0
    integrated_rates: FloatArray  # minus the log of the discount factor at each time; the first is 0

    @classmethod
    def flat(cls, rate: float) -> "DiscountCurve":
        """A continuously compounded rate, which may be negative."""
        return cls(np.array([0.0, 1.0]), np.array([0.0, rate]))

    @property
    def forward_rates(self) -> FloatArray:
        """One for each gap between the times."""
        return np.asarray(np.diff(self.integrated_rates) / np.diff(self.times))

    def discount(self, times: ArrayLike) -> FloatArray:
        return np.asarray(np.exp(-self.integrated_rates_at(times)))

    def in_currency(self, currency: str | None) -> "DiscountCurve":
        """A curve by itself serves every currency."""
        return self

    def integrated_rates_at(self, times: ArrayLike) -> FloatArray:
        at = np.asarray(times, dtype=np.float64)
        last_rate = (self.integrated_rates[-1] - self.integrated_rates[-2]) / (self.times[-1] - self.times[-2])
        beyond = last_rate * np.maximum(at - self.times[-1], 0.0)
        return np.asarray(np.interp(at, self.times, self.integrated_rates) + beyond)


@dataclass(frozen=True, eq=False)
class DiscountCurves:
    """One a currency. None stands for the market's own."""

    curves: Mapping[str | None, DiscountCurve]

    def in_currency(self, currency: str | None) -> DiscountCurve:
        return self.curves[currency]


Discounting = DiscountCurve | DiscountCurves
