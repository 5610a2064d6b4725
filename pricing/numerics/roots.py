"""Roots of functions that are dear to evaluate, and dearest at the ends of their range."""

from collections.abc import Callable
from itertools import pairwise
from math import prod

from scipy.optimize import brentq

_FREE_STEPS = 12
_POINTS = 4


def falling_root(
    function: Callable[[float], float], guess: float, step: float, limits: tuple[float, float], tolerance: float
) -> float | None:
    """Where a falling function is within `tolerance` of zero, or None if it keeps one sign between the `limits`.

    Inverse interpolation from `guess` finds a smooth function's root away from the limits. Brent's method backs it up.
    """
    known: dict[float, float] = {}
    low, high = limits

    def value(at: float) -> float:
        if at not in known:
            known[at] = function(at)
        return 0.0 if abs(known[at]) <= tolerance else known[at]

    at = guess
    for _ in range(_FREE_STEPS):
        if (here := value(at)) == 0.0:
            return at
        low, high = (at, high) if here > 0 else (low, at)
        if low >= high:
            return None
        latest = sorted(list(known.items())[-_POINTS:])
        if any(right[1] >= left[1] for left, right in pairwise(latest)):
            break
        ahead = _inverse_at_zero(latest) if len(latest) > 1 else at + (step if here > 0 else -step)
        if not low < ahead < high:
            edge = high if here > 0 else low
            ahead = 0.5 * (at + edge)
            if len(known) > 3 or ahead == at:
                break
        at = ahead
    if value(low) < 0 or value(high) > 0:
        return None
    return float(brentq(value, low, high, xtol=1e-13))


def _inverse_at_zero(points: list[tuple[float, float]]) -> float:
    """Lagrange's polynomial for x in terms of y."""
    return sum(x * prod(other / (other - y) for _, other in points if other != y) for x, y in points)
