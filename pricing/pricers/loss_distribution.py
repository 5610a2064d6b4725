"""The distribution of a pool's loss, and of its number of defaults, under any model.

Adjacent thin layers give it: a layer's expected loss is the chance of passing it. So even a model that offers nothing
but expected tranche losses, as base correlation does, has a distribution, though perhaps with negative probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.dates.day_count import date_after
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.loss.grid import choose_grid
from pricing.loss.method import Severities
from pricing.numerics.sampling import standard_error
from pricing.pool import Pool
from pricing.pricers.nth_to_default import counting_pool

CELLS = 200
MAX_EXACT_CELLS = 1000  # more, only if every name loses the same
_NOISE = 1e-9  # in a probability, from rounding


@dataclass(frozen=True, eq=False)
class Distribution:
    """Probabilities on the multiples of `unit`. An outcome between two of them is shared so as to keep its mean."""

    unit: float
    probabilities: FloatArray
    errors: FloatArray  # of each probability: one standard error if `sampled`, otherwise a bound
    sampled: bool
    numerics: Numerics

    @property
    def values(self) -> FloatArray:
        return self.unit * np.arange(self.probabilities.size, dtype=np.float64)

    @property
    def mean(self) -> float:
        return float(self.values @ self.probabilities)

    @property
    def standard_deviation(self) -> float:
        return float(np.sqrt(max(float((self.values - self.mean) ** 2 @ self.probabilities), 0.0)))

    def quantile(self, level: float) -> float:
        """The smallest value that is not exceeded with probability `level`.

        Negative probabilities can cross that level more than once. Of those values it is the one with the least
        shortfall, as in Rockafellar and Uryasev's minimum, so that no shortfall exceeds the largest loss.
        """
        excess = (level - _NOISE - self.probabilities[:-1].cumsum()).cumsum()
        return float(self.values[np.append(0.0, excess).argmax()])

    def expected_shortfall(self, level: float) -> float:
        """The mean of the worst 1 - `level` of outcomes."""
        edge = self.quantile(level)
        return edge + float(np.maximum(self.values - edge, 0.0) @ self.probabilities) / (1.0 - level)


def loss_grid(pool: Pool, fixed_recovery: bool, cells: int | None = None) -> tuple[float, int]:
    """The unit and number of cells: the names' common loss if they have one, and `cells` is not given."""
    largest = float(pool.losses.sum()) if fixed_recovery else 1.0
    if fixed_recovery and cells is None and largest > 0:
        grid = choose_grid(Severities.fixed(pool.losses), largest, 0)
        if grid.exact and (grid.equal or grid.states <= MAX_EXACT_CELLS):
            return grid.unit, round(largest / grid.unit)
    return (largest or 1.0) / (cells or CELLS), cells or CELLS


def loss_distributions(
    model: LossModel, pool: Pool, horizons: FloatArray, unit: float, cells: int
) -> list[Distribution]:
    """Of future losses as fractions of the surviving pool, one a horizon."""
    edges = unit * np.arange(cells + 1, dtype=np.float64)
    distributions = []
    for horizon in horizons.tolist():  # one at a time, since a skew depends on the maturity
        layers = replace(Layers.between(edges[:-1], edges[1:], horizon), as_distribution=True)
        losses = model.expected_losses(pool, layers, np.array([horizon]))
        probabilities = -np.diff(losses.loss[0], prepend=1.0, append=0.0)
        errors = np.append(losses.bound, 0.0) + np.append(0.0, losses.bound)
        # A zero may come out just below itself. Anything lower is the model's own, and is reported.
        probabilities[(probabilities <= 0.0) & (probabilities > -np.clip(errors, _NOISE, 1e-6))] = 0.0
        if losses.replicates is not None:
            errors = np.hypot(errors, standard_error(np.diff(losses.replicates[:, 0], prepend=1.0, append=0.0)))
        distributions.append(Distribution(unit, probabilities, errors, losses.replicates is not None, losses.numerics))
    return distributions


def default_distributions(model: LossModel, pool: Pool, horizons: FloatArray) -> list[Distribution] | None:
    """Of the number of future defaults; None if the model cannot count them."""
    if (counting := model.counting()) is None:
        return None
    names = len(pool.names)
    fractions = loss_distributions(counting, counting_pool(pool), horizons, 1.0 / names, names)
    return [replace(distribution, unit=1.0) for distribution in fractions]


class HorizonDistribution(NamedTuple):
    horizon: date
    years: float
    loss: Distribution  # of future losses, as fractions of the original pool
    defaults: Distribution | None  # None if the model cannot count them

    @property
    def notices(self) -> tuple[Notice, ...]:
        loss = self.loss
        if not (negative := loss.probabilities < -loss.errors).any():
            return ()
        worst = int(loss.probabilities.argmin())
        message = (
            f"At {self.horizon}, {negative.sum()} probabilities are negative, down to {loss.probabilities[worst]:.3g}"
            f" at {loss.values[worst]:.2%} of the pool: the model admits arbitrage there."
        )
        return (Notice("negative_density", message),)


def pool_distributions(
    model: LossModel, pool: Pool, valuation_date: date, horizons: FloatArray, cells: int | None = None
) -> list[HorizonDistribution]:
    """Both distributions at each of the `horizons`, in years, on the grid that `loss_grid` chooses."""
    if not pool.names:
        raise PricingError("no_survivors", "Every name of the basket has defaulted; choose another", "basket")
    fixed = model.recovery_model().is_fixed
    unit, cells = loss_grid(pool, fixed, cells)
    losses = loss_distributions(model, pool, horizons, unit, cells)
    defaults: Sequence[Distribution | None]
    if fixed and np.allclose(pool.losses, unit, rtol=1e-10, atol=0.0):
        defaults = [replace(loss, unit=1.0) for loss in losses]
    else:
        defaults = default_distributions(model, pool, horizons) or [None] * horizons.size
    return [
        HorizonDistribution(date_after(valuation_date, years), years, replace(loss, unit=unit * pool.factor), count)
        for years, loss, count in zip(horizons.tolist(), losses, defaults, strict=True)
    ]
