"""A count that steps up by one, at rates that are constant within each period: its equations, and its paths.

Both equations are solved by uniformisation. Steps are proposed at the highest rate, so each period is a Poisson mixture
of powers of one matrix with two diagonals, and no term is negative.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.interfaces.chain import LossChain
from pricing.interfaces.losses import Numerics
from pricing.numerics.compilation import kernel

NUMERICS = Numerics("loss_chain")
MOST_STEPS = 1e5  # proposed in one period
_AT_ONCE = 400.0  # proposed steps: beyond 700 the chance of none underflows
_TRUNCATION = 1e-16
_WORK_A_CALL = 1e8  # proposed steps x cells: a fraction of a second


@dataclass(frozen=True, eq=False)
class CountChain(LossChain):
    edges: FloatArray  # of the periods, rising from 0
    rates: FloatArray  # (periods, states), a year; the last state's is 0
    loss: FloatArray
    recovery: FloatArray
    numerics: Numerics = field(default=NUMERICS)

    def forward(self, probabilities: FloatArray, start: float, end: float) -> FloatArray:
        for period, years in self._pieces(start, end, probabilities.size):
            probabilities = evolve(np.ascontiguousarray(probabilities), self.rates[period], years, True)
        return probabilities

    def backward(self, values: FloatArray, start: float, end: float) -> FloatArray:
        for period, years in self._pieces(start, end, values.size)[::-1]:
            values = evolve(np.ascontiguousarray(values), self.rates[period], years, False)
        return values

    def counts(self, times: FloatArray, paths: int, stream: np.random.Generator) -> FloatArray:
        """(paths, times), simulated exactly: each step waits until its rate has added up to an exponential variable."""
        totals = np.vstack([np.zeros(self.loss.size), (np.diff(self.edges)[:, None] * self.rates).cumsum(axis=0)])
        steps, moving, when = np.zeros((paths, times.size)), np.arange(paths), np.zeros(paths)
        for state, total in enumerate(totals.T[:-1]):
            own = np.random.default_rng([int(stream.integers(2**62)), state]).standard_exponential(paths)[moving]
            when = np.interp(np.interp(when, self.edges, total) + own, total, self.edges, right=np.inf)
            moving, when = moving[when <= times[-1]], when[when <= times[-1]]
            if not moving.size:
                break
            steps[moving, times.searchsorted(when)] += 1.0
        return steps.cumsum(axis=1)

    def _pieces(self, start: float, end: float, cells: int) -> list[tuple[int, float]]:
        """Periods, and the years spent in each. A kernel cannot be stopped, so much work is cut into several pieces."""
        years, pieces = np.diff(self.edges.clip(start, end)), []
        for period in np.flatnonzero(years > 0.0).tolist():
            count = 1 + int(self.rates[period].max() * years[period] * cells / _WORK_A_CALL)
            pieces += [(period, float(years[period]) / count)] * count
        return pieces


def levelled(shapes: FloatArray, edges: FloatArray, defaults: FloatArray) -> FloatArray:
    """The multiples of each period's `shapes` at which the chain expects these numbers of `defaults` at their ends."""
    rates, probabilities = np.zeros(shapes.shape), np.eye(shapes.shape[1], 1)
    for period, years in enumerate(np.diff(edges).tolist()):
        elapsed, probabilities = _until(probabilities, shapes[period], float(defaults[period]))
        if math.isinf(elapsed):
            message = (
                f"To keep the pool's expected loss in year {edges[period + 1]:.3g}, the chain would need more than "
                f"{MOST_STEPS:,.0f} steps a period, which is the limit; calibrate it again on this market"
            )
            raise PricingError("limit_exceeded", message, "model")
        rates[period] = elapsed / years * shapes[period]
    return rates


@kernel
def evolve(start: FloatArray, rates: FloatArray, years: float, forward: bool) -> FloatArray:
    """The forward equation for (states, columns) probabilities, or the backward one for values."""
    highest, (states, columns) = rates.max(), start.shape
    total = start.copy()
    if not highest * years > 0.0:
        return total
    moves, parts = rates / highest, math.ceil(highest * years / _AT_ONCE)
    expected = highest * years / parts
    for _ in range(parts):
        term, weight, count = total.copy(), math.exp(-expected), 0
        total *= weight
        while count < expected or weight > _TRUNCATION:
            count += 1
            weight *= expected / count
            if forward:
                for state in range(states - 2, -1, -1):
                    for column in range(columns):
                        moved = moves[state] * term[state, column]
                        moved = moved if abs(moved) > 1e-200 else 0.0  # subnormal numbers are slow
                        term[state, column] -= moved
                        term[state + 1, column] += moved
            else:
                for state in range(states - 1):
                    for column in range(columns):
                        term[state, column] += moves[state] * (term[state + 1, column] - term[state, column])
            for state in range(states):
                for column in range(columns):
                    total[state, column] += weight * term[state, column]
    return total


@kernel
def _until(probabilities: FloatArray, rates: FloatArray, defaults: float) -> tuple[float, FloatArray]:
    """How long these rates must run for the count's mean to reach `defaults`, and its distribution then."""
    counts, highest = np.arange(rates.size) * 1.0, rates.max()
    elapsed, stride, missing = 0.0, 16.0 / highest, defaults - (counts * probabilities[:, 0]).sum()
    while missing > 1e-13 * defaults:
        speed = (rates * probabilities[:, 0]).sum()
        if elapsed * highest > MOST_STEPS:
            return np.inf, probabilities
        step = min(missing / max(speed, 1e-300), stride)
        while True:  # Newton's method, taken back until it falls short, so that the chain only ever runs forward
            trial = evolve(probabilities, rates, step, True)
            over = (counts * trial[:, 0]).sum() - defaults
            if over <= 1e-13 * defaults:
                break
            step *= missing / (missing + over) * (1.0 - min(0.5, 0.5 * over / missing))
        elapsed, probabilities, stride, missing = elapsed + step, trial, 2.0 * stride, -over
    return elapsed, probabilities
