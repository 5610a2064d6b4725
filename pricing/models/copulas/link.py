"""Links: the distribution function that turns a name's distance from its threshold into a default probability.

Any link is held as one table of cubics, so that all copulas share one vectorised kernel. The table is uniform in
u = y / (SCALE + |y|), which reaches the heaviest tails, and is good to about 1e-12 for the normal link.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, absolute, clip, load, piecewise_cubic, splat, store

SCALE = 4.0
PIECES = 1024
FAR = 1e30  # a threshold that stands for a probability of exactly 0 or 1
_HALF = PIECES / 2.0
_U = np.linspace(-1.0, 1.0, PIECES + 1)[1:-1]
KNOTS = SCALE * _U / (1.0 - np.abs(_U))


@dataclass(frozen=True, eq=False)
class Link:
    """A rising function from 0 to 1 whose features are about one unit wide, around zero."""

    table: FloatArray  # (PIECES + 1, 4): rising coefficients; the last piece is the constant 1
    support: tuple[float, float]  # outside it the link is 0 or 1 to within 1e-14
    error: float  # of the table, estimated from every other knot

    @classmethod
    def tabulate(cls, values: FloatArray, density: FloatArray) -> "Link":
        """From the function and its derivative at `KNOTS`."""
        y = np.concatenate([[0.0], values, [1.0, 1.0]])
        slope = np.concatenate([[0.0], density * SCALE / (1.0 - np.abs(_U)) ** 2 / _HALF, [0.0, 0.0]])
        rise, left, right = np.diff(y), slope[:-1], slope[1:]
        table = np.stack([y[:-1], left, 3.0 * rise - 2.0 * left - right, left + right - 2.0 * rise], axis=1)
        low, high = KNOTS[values < 1e-14], KNOTS[values > 1.0 - 1e-14]
        support = (float(low[-1]) if low.size else -np.inf, float(high[0]) if high.size else np.inf)
        halved = 0.5 * (y[:-3:2] + y[2:-1:2]) + 0.25 * (slope[:-3:2] - slope[2:-1:2])
        return cls(table, support, float(np.abs(halved - y[1:-2:2]).max()) / 4.0)

    @classmethod
    def of(cls, function: Callable[[FloatArray], FloatArray], density: Callable[[FloatArray], FloatArray]) -> "Link":
        with np.errstate(over="ignore", under="ignore"):
            return cls.tabulate(function(KNOTS), density(KNOTS))

    def rough_quantiles(self, normals: FloatArray) -> FloatArray:
        """About where the link equals the normal distribution function of each value."""
        values = np.maximum.accumulate(self.table[1:-1, 0])
        known = (values > 1e-15) & (values < 1.0 - 1e-15)
        return np.asarray(np.sinh(np.interp(normals, ndtri(values[known]), np.arcsinh(KNOTS[known]))))

    def probabilities(
        self,
        intercepts: FloatArray,
        dates: IntArray,
        slopes: FloatArray,
        shifts: FloatArray,
        scales: FloatArray | None = None,
        shift_of: IntArray | None = None,
    ) -> FloatArray:
        """(names, scenarios): link(intercepts[date, name] x scales - slopes[name] x shifts[shift_of[name]]).

        `shifts` is (any number, scenarios); by default every name uses the first.
        """
        shift_of = np.zeros(slopes.size, np.int64) if shift_of is None else shift_of
        scales = _NO_SCALES if scales is None else scales
        return _probabilities(self.table, intercepts, dates, slopes, shifts, scales, shift_of)


_NO_SCALES = np.empty(0)
NORMAL_LINK = Link.of(ndtr, lambda y: np.exp(-0.5 * y * y) / np.sqrt(2.0 * np.pi))


@kernel
def link_value(table: FloatArray, y: float) -> float:
    position = _HALF + _HALF * y / (SCALE + abs(y))
    piece = int(position) if 0.0 <= position <= PIECES else 0
    t = position - piece
    value = table[piece, 0] + t * (table[piece, 1] + t * (table[piece, 2] + t * table[piece, 3]))
    return float(min(max(value, 0.0), 1.0))


@kernel
def link_sum(table: FloatArray, intercepts: FloatArray, shift: float) -> float:
    """The sum of link(intercept - shift) over contiguous `intercepts`."""
    whole = intercepts.size // WIDTH * WIDTH
    positions, totals = np.empty(whole + WIDTH), splat(0.0)
    for k in range(0, whole, WIDTH):
        y = load(intercepts, k) - shift
        store(positions, k, clip(_HALF + _HALF * y / (SCALE + absolute(y)), 0.0, 2.0 * _HALF))
    for k in range(0, whole, WIDTH):
        totals = totals + piecewise_cubic(table, positions, k)
    store(positions, 0, totals)
    total = 0.0
    for lane in range(WIDTH):
        total += positions[lane]
    for k in range(whole, intercepts.size):
        total += link_value(table, intercepts[k] - shift)
    return total


@kernel
def _probabilities(
    table: FloatArray,
    intercepts: FloatArray,
    dates: IntArray,
    slopes: FloatArray,
    shifts: FloatArray,
    scales: FloatArray,
    shift_of: IntArray,
) -> FloatArray:
    names, count = slopes.size, dates.size
    starts = np.empty(count + 1, np.int64)
    scale, shift, positions = np.ones(count + WIDTH), np.zeros(count + WIDTH), np.zeros(count + WIDTH)
    runs = 0
    for s in range(count):
        if scales.size:
            scale[s] = scales[s]
        if s == 0 or dates[s] != dates[s - 1]:
            starts[runs] = s
            runs += 1
    starts[runs] = count

    # A run's last vector spills into the next run, or the next name, which then overwrites it.
    result = np.empty(names * count + WIDTH)
    for name in range(names):
        if name == 0 or shift_of[name] != shift_of[name - 1]:
            for s in range(count):
                shift[s] = shifts[shift_of[name], s]
        slope = slopes[name]
        for run in range(runs):
            intercept = intercepts[dates[starts[run]], name]
            for s in range(starts[run], starts[run + 1], WIDTH):
                y = intercept * load(scale, s) - slope * load(shift, s)
                store(positions, s, clip(_HALF + _HALF * y / (SCALE + absolute(y)), 0.0, 2.0 * _HALF))
        for s in range(0, count, WIDTH):  # a loop of its own: one long chain of dependent steps would stall
            store(result, name * count + s, clip(piecewise_cubic(table, positions, s), 0.0, 1.0))
    return result[: names * count].reshape(names, count)
