"""Roots of functions that are dear to evaluate, and dearest at the ends of their range."""

from collections.abc import Callable

from scipy.optimize import brentq

_SECANT_STEPS = 12


def falling_root(
    function: Callable[[float], float], guess: float, step: float, limits: tuple[float, float], tolerance: float
) -> float | None:
    """Where a falling function is within `tolerance` of zero, or None if it keeps one sign between the `limits`.

    Secants from `guess` reach a smooth function's root without visiting the limits. Brent's method backs them up.
    """
    known: dict[float, float] = {}
    low, high = limits

    def value(at: float) -> float:
        if at not in known:
            known[at] = function(at)
        return 0.0 if abs(known[at]) <= tolerance else known[at]

    at, previous = guess, None
    for _ in range(_SECANT_STEPS):
        if (here := value(at)) == 0.0:
            return at
        low, high = (at, high) if here > 0 else (low, at)
        if low >= high:
            return None
        if previous is None:
            ahead = at + (step if here > 0 else -step)
        elif (slope := (here - known[previous]) / (at - previous)) < 0:
            ahead = at - here / slope
        else:
            break
        if not low < ahead < high:
            edge = high if here > 0 else low
            ahead = 0.5 * (at + edge)
            if len(known) > 3 or ahead == at:
                break
        previous, at = at, ahead
    if value(low) < 0 or value(high) > 0:
        return None
    return float(brentq(value, low, high, xtol=1e-13))
