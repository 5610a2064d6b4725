"""Finer time panels where a notional falls quickly.

A model with its own rates prices from ratings, so no curve tells beforehand how soon a junior tranche is lost. The
legs are summed once, and the panels on which the outstanding notional is far from a parabola are cut.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import ExpectedLosses
from pricing.legs.plan import Discount, LegPlan, Legs
from pricing.products.schedule import Schedule

TOLERANCE = 4e-6  # of the annuity
_FIRST_CUTS = tuple(0.5**power for power in range(3, 10))  # years: an approximate loss may start as a square root
_MAX_PASSES = 5
_MAX_PARTS = 8
_LEAST_ANNUITY = 1e-4  # years: a smaller one is mostly the error of the expected losses


def refined_legs(
    schedules: Sequence[Schedule], discount: Discount, expect: Callable[[FloatArray, FloatArray], ExpectedLosses]
) -> tuple[LegPlan, Legs]:
    """As `LegPlan.discounted_legs`, with the plan used. Sampled legs are summed once: their own error is far larger."""
    cuts = set(_FIRST_CUTS)
    for _ in range(_MAX_PASSES):
        plan = LegPlan.of(schedules, None, None, tuple(sorted(cuts)))
        legs = plan.discounted_legs(discount, expect)
        if legs.sampled or not (more := _cuts(plan, legs)):
            break
        cuts |= more
    return plan, legs


def _cuts(plan: LegPlan, legs: Legs) -> set[float]:
    """Simpson's error on a panel is its width^5 / 120 times a fourth divided difference."""
    cuts: set[float] = set()
    for number, terms in enumerate(plan.terms):
        times = terms.times
        if not terms.panels.size or times.size < 5:
            continue
        differences = notional = legs.outstanding[plan.positions[number]][:, plan.schedule_of == number]
        for order in range(1, 5):
            differences = np.diff(differences, axis=0) / (times[order:] - times[:-order])[:, None]
        low, middle, high = terms.panels.T
        widths = times[high] - times[low]
        errors = widths[:, None] ** 5 / 120.0 * np.abs(differences[(middle - 2).clip(0, times.size - 5)])
        shares = errors / (TOLERANCE * np.maximum(widths @ notional[middle], _LEAST_ANNUITY))
        if shares.sum(axis=0).max() <= 1.0:
            continue
        parts = np.ceil((3.0 * widths.size * shares.max(axis=1)) ** 0.25).clip(1, _MAX_PARTS)
        for start, width, count in zip(times[low].tolist(), widths.tolist(), parts.tolist(), strict=True):
            fractions = np.arange(1.0, count) / count
            if start == 0.0:  # a square root, or a tranche lost at once, needs panels that shrink toward zero
                fractions = 0.5 ** np.arange(1.0, 2.0 * count - 1.0)
            cuts.update((start + width * fractions).tolist())
    return cuts
