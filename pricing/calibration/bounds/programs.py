"""The linear programs: whether quotes agree with each other, and the range that they leave another tranche."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pricing.arrays import FloatArray
from pricing.calibration.bounds.surface import LossSurface
from pricing.calibration.quotes import TrancheQuotes
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint
from pricing.products.contracts import Tranche

# Of upfront, summed over the quotes. A full capital structure must add up to its index, and the two sum their legs
# differently, so a smaller conflict is numerical.
_AGREEMENT = 1e-6
_ROUNDING = 1e-8  # of upfront, in a program's solution
_SCALE = 1e3  # of quotes' rows, so that the solver's tolerance is far below a senior tranche's value
_SMALLEST_ANNUITY = 1e-6  # years; below it a spread has no meaningful bound
_OPTIMAL, _INFEASIBLE = 0, 2


@dataclass(frozen=True)
class Conflict:
    """Quotes that no loss process gives together, by their places."""

    places: tuple[int, ...]
    changes: dict[int, float]  # new values, in each quote's unit, that reconcile them
    size: float  # the sum of those changes as upfronts: the smallest possible


@dataclass(frozen=True)
class PriceRange:
    """Fractions. A spread is None where the tranche could be lost before it earns any premium."""

    upfronts: tuple[float, float]
    spreads: tuple[float | None, float | None]


def find_conflict(quotes: TrancheQuotes, maximum_loss: float) -> Conflict | None:
    """A quote is named if it has to change, or if leaving it out would make the smallest change smaller."""
    surface = LossSurface.of(quotes.pool, quotes.discount, quotes.tranches, maximum_loss)
    limits, count = _limits(surface, quotes), len(quotes)
    size, point, slacks, prices = _reconcile(surface, limits, range(count))
    if size <= _AGREEMENT:
        return None
    changed = np.flatnonzero(slacks > _ROUNDING / count).tolist()
    named = sorted({*changed, *np.flatnonzero(prices > 1e-9).tolist()})
    for place in [place for place in named if place not in changed]:
        others = [other for other in named if other != place]
        if _reconcile(surface, limits, others)[0] >= size - _ROUNDING / count:
            named = others
    changes = {place: quotes.quotes[place].read(*surface.legs(place, point)) for place in changed}
    return Conflict(tuple(named), changes, size)


def price_range(quotes: TrancheQuotes, tranche: Tranche, coupon: float, maximum_loss: float) -> PriceRange:
    """For quotes without a conflict, and a spot tranche that is not used up.

    A spread is a ratio of two linear maps. Scaling each point to an annuity of 1 makes it linear too.
    """
    surface = LossSurface.of(quotes.pool, quotes.discount, (*quotes.tranches, tranche), maximum_loss)
    limits, upfront = _limits(surface, quotes), surface.upfront(-1, coupon)
    unscaled = np.append(np.zeros(upfront.size - 1), 1.0)

    def extremes(objective: FloatArray, one: FloatArray) -> tuple[float | None, float | None]:
        low, high = (_least(surface, limits, sign * objective, one) for sign in (1.0, -1.0))
        return low, None if high is None else 0.0 - high

    low, high = extremes(upfront, unscaled)
    if low is None or high is None:  # the quotes are on the very edge of a conflict: allow them what they miss by
        limits[:, -1] -= _SCALE * (_ROUNDING + np.tile(_reconcile(surface, limits, range(len(quotes)))[2], 2))
        low, high = extremes(upfront, unscaled)
    if low is None or high is None:
        raise _unsolved()
    return PriceRange((low, high), extremes(surface.protection[-1], surface.annuity[-1]))


def _limits(surface: LossSurface, quotes: TrancheQuotes) -> FloatArray:
    """Rows that are at most zero: first each quote's at its dear end, then each quote's at its cheap end."""
    dear = [surface.upfront(place, *quote.terms("dear")) for place, quote in enumerate(quotes.quotes)]
    cheap = [-surface.upfront(place, *quote.terms("cheap")) for place, quote in enumerate(quotes.quotes)]
    return _SCALE * np.array(dear + cheap)


def _least(surface: LossSurface, limits: FloatArray, objective: FloatArray, one: FloatArray) -> float | None:
    """The least `objective` over the multiples of points that make `one` 1."""
    found = _solve(
        _SCALE * objective,
        sparse.vstack([surface.at_most_zero, sparse.csr_array(limits)]),
        sparse.vstack([surface.zero, sparse.csr_array(one[None])]),
        objective.size - 1,
    )
    if found.status not in (_OPTIMAL, _INFEASIBLE):
        raise _unsolved()
    if found.status == _INFEASIBLE or found.x[-1] > 0.5 / _SMALLEST_ANNUITY:
        return None
    return float(found.fun) / _SCALE + 0.0


def _reconcile(
    surface: LossSurface, limits: FloatArray, places: Sequence[int]
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """The least total miss of these quotes, a point that has it, and each quote's miss and shadow price."""
    size, count = limits.shape[1], len(places)
    rows = limits[[*places, *(place + limits.shape[0] // 2 for place in places)]]
    misses = -sparse.vstack([sparse.eye_array(count)] * 2)
    found = _solve(
        np.append(np.zeros(size), np.ones(count)),
        sparse.block_array([[surface.at_most_zero, None], [sparse.csr_array(rows), misses]]),
        sparse.block_array(
            [[surface.zero, None], [sparse.eye_array(1, size, k=size - 1), sparse.csr_array((1, count))]]
        ),
        size - 1,
    )
    if found.status != _OPTIMAL:
        raise _unsolved()
    prices = np.abs(found.ineqlin.marginals[-2 * count :]).reshape(2, count).sum(axis=0)
    return float(found.fun) / _SCALE, found.x[:size], found.x[size:] / _SCALE, prices


def _solve(objective: FloatArray, at_most_zero: Any, equal: Any, scale_place: int) -> Any:
    """Over unknowns that are not negative. The last row of `equal` is 1, and the others 0."""
    bounds = np.tile([0.0, np.inf], (objective.size, 1))
    bounds[scale_place, 1] = 1.0 / _SMALLEST_ANNUITY
    right = np.append(np.zeros(equal.shape[0] - 1), 1.0)
    checkpoint()
    return linprog(objective, at_most_zero, np.zeros(at_most_zero.shape[0]), equal, right, bounds, method="highs-ds")


def _unsolved() -> PricingError:
    message = "The linear program could not be solved at these inputs; give the quotes a `bid` and an `ask`"
    return PricingError("numerical_failure", message, "market")
