"""A few dates that stand for many.

Under a static model, a layer's loss over the pool's is smooth in the cube root of the pool's expected loss. So it is
computed at Chebyshev points of that root, and a polynomial gives the dates between.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.interfaces.losses import Layers
from pricing.numerics.chebyshev import Chebyshev
from pricing.numerics.compilation import kernel
from pricing.pool import Pool

_TAIL = 2.0  # from a polynomial's last coefficients to a bound on its error
_UNEVENNESS = 0.8  # a layer's loss moves by at most about this share of a change in `_unevenness`
_FEW, _MANY = (9, 17), (13, 25)
_AMPLE = 1e-4  # room for error, with which few anchors mostly do
_BETWEEN = 1400.0  # years: see `room_between`
_FINE = 5e-7  # an aim at which annuities and gammas are to have as many digits as upfronts
_UNEVEN_SHARE = 0.45  # of that room
_THINNEST = 1e-3  # of the pool: a thinner layer is no rougher


@dataclass(frozen=True, eq=False)
class Anchors:
    """Values at its `times` are (times, columns)."""

    times: FloatArray  # rising: the nodes, and the dates that are computed for their own sake
    nodes: IntArray  # places in `times`
    to_tail: FloatArray  # (2, nodes): to the polynomial's last coefficients
    to_dates: FloatArray  # (dates, times); an exact date takes its own value
    between: BoolArray  # the dates that are interpolated
    probabilities: FloatArray  # (times, names), of default
    at_dates: FloatArray  # (dates, names), likewise
    # As a fraction of the pool: the error from names whose shares of the expected loss do not move smoothly. It is
    # known before any distribution is built.
    unexplained: float

    @classmethod
    def of(
        cls, curves: SurvivalCurves, losses: FloatArray, dates: FloatArray, count: int, exact: FloatArray
    ) -> "Anchors | None":
        """None if the pool's expected loss grows too little to tell dates apart."""
        probabilities = curves.default_probabilities(dates)
        means, wanted = _unevenness(losses, probabilities)
        roots, live = np.cbrt(means), means > 0
        low, high = float(roots[live].min(initial=np.inf)), float(roots[-1])
        if not high > 1.05 * low:
            return None
        basis = Chebyshev(low, high, count)
        nodes = np.interp(basis.points, roots[live], dates[live])
        nodes[-1] = dates[-1]
        times = np.union1d(nodes, dates[np.isin(dates, exact) | ~live])
        places, at_times = times.searchsorted(nodes), curves.default_probabilities(times)
        own_means, known = _unevenness(losses, at_times)
        at_nodes = np.cbrt(own_means[places])
        if not (np.diff(at_nodes) > 0.2 * np.diff(basis.points)).all():  # as at a step in survival
            return None
        to_coefficients = np.linalg.inv(basis.polynomials(at_nodes)).astype(np.float64)
        own = times.searchsorted(dates)
        between = times[own] != dates
        to_dates = np.zeros((dates.size, times.size))
        to_dates[:, places] = between[:, None] * (basis.polynomials(roots) @ to_coefficients)
        to_dates[~between, own[~between]] = 1.0
        unexplained = _UNEVENNESS * float((means * np.abs(to_dates @ known - wanted)).max())
        return cls(times, places, to_coefficients[-2:].copy(), to_dates, between, at_times, probabilities, unexplained)

    def spread(
        self, values: FloatArray, bounds: FloatArray, sizes: FloatArray, uneven: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """At the dates: values that grow with the expected total of the names' `sizes`, their `bounds`, and a bound
        on the error that this adds. `uneven` is each column's `unevenness`."""
        totals = self.probabilities @ sizes, self.at_dates @ sizes
        return _spread(values, bounds, *totals, uneven, self.nodes, self.to_tail, self.to_dates, self.between)

    def unevenness(self, layers: Layers) -> FloatArray:
        """What is `unexplained`, as a fraction of each layer."""
        return self.unexplained / np.maximum(layers.widths, _THINNEST)


def _unevenness(losses: FloatArray, probabilities: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The pool's expected loss; and a figure that is 1 if all names are alike, and falls as they differ."""
    means = probabilities @ losses
    return means, np.sqrt(probabilities) @ losses / np.sqrt(np.maximum(means * losses.sum(), 1e-300))


@kernel
def _spread(
    values: FloatArray,
    bounds: FloatArray,
    own: FloatArray,
    totals: FloatArray,
    uneven: FloatArray,
    nodes: IntArray,
    to_tail: FloatArray,
    to_dates: FloatArray,
    between: BoolArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    found, ratios = np.zeros((3, totals.size, values.shape[1])), np.empty(own.size)
    for column in range(values.shape[1]):
        first = second = largest = 0.0
        for time in range(own.size):
            ratios[time], largest = values[time, column] / max(own[time], 1e-300), max(largest, bounds[time, column])
        for place, time in enumerate(nodes):
            first, second = first + to_tail[0, place] * ratios[time], second + to_tail[1, place] * ratios[time]
        for date in range(totals.size):
            ratio = bound = 0.0
            for time in range(own.size):
                ratio, bound = (
                    ratio + to_dates[date, time] * ratios[time],
                    bound + to_dates[date, time] * bounds[time, column],
                )
            value = found[0, date, column] = min(max(totals[date] * ratio, 0.0), 1.0)
            found[1, date, column] = largest if between[date] else bound
            if between[date]:  # a layer cannot be wrong by much of the loss that it may have
                found[2, date, column] = _TAIL * totals[date] * (abs(first) + abs(second)) + min(
                    uneven[column], 0.1 * value
                )
    return found[0], found[1], found[2]


def anchors_to_try(pool: Pool, layers: Layers, times: FloatArray, given: int | None, room: float) -> Iterator[Anchors]:
    """Ever more of them, or just the number `given`. `room` is for the error between them, as a fraction of a layer."""
    maturities = np.array(sorted(set(layers.maturities.tolist()))).tobytes()
    for count in (given,) if given else _FEW if room > _AMPLE else _MANY:
        if 2 * count > times.size:
            return
        anchors = _remembered(pool.curves, count, pool.losses.tobytes(), times.tobytes(), maturities)
        if anchors and (given or anchors.unevenness(layers).max() <= _UNEVEN_SHARE * room):
            yield anchors


@lru_cache(maxsize=16)
def _remembered(curves: SurvivalCurves, count: int, losses: bytes, dates: bytes, exact: bytes) -> Anchors | None:
    """They do not depend on the model, so every strike of a skew and every step of a calibration shares them."""
    return Anchors.of(curves, np.frombuffer(losses), np.frombuffer(dates).copy(), count, np.frombuffer(exact))


def room_between(aim: float, years: float) -> float:
    """Errors between anchors weigh little in the legs, and change sign from date to date."""
    return (_BETWEEN if aim > _FINE else 0.1 * _BETWEEN) * aim / max(years, 5.0)
