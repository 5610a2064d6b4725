"""Compound correlation: every single Gaussian correlation that gives one tranche its quote."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.quotes import TrancheQuotes
from pricing.calibration.result import Calibration, repriced
from pricing.errors import Notice
from pricing.models.base_correlation.base_tranches import GaussianEngine

GRID = (0.0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99, 1.0)
_NOISE = 1e-8  # of upfront


@dataclass(frozen=True)
class CompoundRoots:
    """`lowest` and `highest` are the range that correlations from 0 to 1 reach, in the quote's unit."""

    roots: tuple[float, ...]  # rising; none if the price does not depend on correlation
    nearest: float  # the lowest root or, if there is none, the correlation that misses least
    lowest: float
    highest: float


def calibrate_compound_correlation(
    indices: Sequence[QuotedIndex], engine: GaussianEngine | None = None
) -> Calibration[None, list[CompoundRoots]]:
    """Each quote is read by itself, so there is no model. Its `fit` is at its `nearest` correlation."""
    engine = engine or GaussianEngine()
    fits, roots, notices = [], [], list[Notice]()
    for index in indices:
        notices += index.check(engine.copula(0.0))
        for place, quote in enumerate(index.quotes.quotes):
            roots.append(found := compound_correlations(index.quotes, place, engine))
            fits += repriced(engine.copula(found.nearest), index.name, index.quotes.select([place]))
            if not found.roots:
                message = (
                    f"The tranche {index.quotes.label(place)}, quoted at {quote.show(quote.value)}, has no compound "
                    f"correlation; the reachable range is {quote.show(found.lowest)} to {quote.show(found.highest)}."
                )
                notices.append(Notice("no_compound_correlation", message))
    return Calibration(None, fits, roots, tuple(notices))


def compound_correlations(quotes: TrancheQuotes, place: int, engine: GaussianEngine) -> CompoundRoots:
    """A mezzanine's price rises and then falls. Its turning point is found first, to separate close roots."""
    alone, quote = quotes.select([place]), quotes.quotes[place]

    @cache
    def legs(correlation: float) -> tuple[float, float, float]:
        priced = alone.legs(engine.copula(float(correlation)))
        return float(priced.protection[0]), float(priced.annuity[0]), float(priced.settlement[0])

    def miss(correlation: float) -> float:
        return quote.miss(*legs(correlation))

    def turning_point(sign: float, low: float, high: float) -> float:
        found = minimize_scalar(lambda at: -sign * quote.read(*legs(at)), bounds=(low, high), options={"xatol": 1e-5})
        return float(found.x)

    values, points = [quote.read(*legs(at)) for at in GRID], set(GRID)
    moves = np.ptp([miss(at) for at in GRID]) > _NOISE
    for sign in (1.0, -1.0) if moves else ():
        peak = int(np.argmax(sign * np.array(values)))
        around = GRID[max(peak - 1, 0)], GRID[min(peak + 1, len(GRID) - 1)]
        if max(abs(miss(at) - miss(GRID[peak])) for at in around) > _NOISE and (0 < peak < len(GRID) - 1):
            points.add(turning_point(sign, *around))
    ordered = sorted(points)
    crossed = [(low, high) for low, high in pairwise(ordered) if moves and miss(low) * miss(high) < 0]
    roots = [float(brentq(miss, low, high, xtol=1e-10)) for low, high in crossed]
    touched = [at for at in ordered if moves and abs(miss(at)) <= _NOISE and not any(at in pair for pair in crossed)]
    roots = sorted(roots + touched[:1])
    reached = [quote.read(*legs(at)) for at in ordered]
    nearest = roots[0] if roots else min(ordered, key=lambda at: abs(miss(at)))
    return CompoundRoots(tuple(roots), nearest, min(reached), max(reached))
