"""Finer time panels where a notional falls quickly.

No curve tells beforehand how soon a thin tranche is lost. So the legs are summed once, and the panels on which the
outstanding notional is far from a parabola are cut. Few deals need a second pass.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import ExpectedLosses
from pricing.legs.plan import Discount, LegPlan, Legs
from pricing.products.schedule import Schedule

TOLERANCE = 1e-4  # of the annuity, for the bound; the error itself is some twenty times smaller
_FIRST_SLACK = 4.0  # how much more the usual panels may have, since any others cost a second pricing
_COUPON = 0.05  # at which an error of the annuity is weighed against one of the protection leg
_FIRST_CUTS = tuple(0.5**power for power in range(3, 10))  # years: an approximate loss may start as a square root
_MAX_PASSES = 6
_MAX_PARTS = 8
_MAX_CUTS = 2000
_LEAST_ANNUITY = 1e-4  # years: a smaller one is mostly the error of the expected losses
_NARROWEST = 1e-7  # years

Summation = Callable[[tuple[float, ...]], tuple[LegPlan, Legs]]  # with panels that also end at these times


def refined(summed: Summation, first_cuts: tuple[float, ...] = ()) -> tuple[LegPlan, Legs]:
    """If the passes run out first, the legs' errors still say so."""
    cuts = set(first_cuts)
    for _ in range(_MAX_PASSES):
        plan, legs = summed(tuple(sorted(cuts)))
        if not (more := _cuts(legs, 1.0 if cuts else _FIRST_SLACK)) or len(cuts) + len(more) > _MAX_CUTS:
            break
        cuts |= more
    return plan, legs


def refined_legs(
    schedules: Sequence[Schedule], discount: Discount, expect: Callable[[FloatArray, FloatArray], ExpectedLosses]
) -> tuple[LegPlan, Legs]:
    """As `LegPlan.discounted_legs`, with the plan used."""

    def summed(cuts: tuple[float, ...]) -> tuple[LegPlan, Legs]:
        plan = LegPlan.of(schedules, None, None, cuts)
        return plan, plan.discounted_legs(discount, expect)

    return refined(summed, _FIRST_CUTS)


def _cuts(legs: Legs, slack: float) -> set[float]:
    """Panels need be no more exact than the expected losses on them."""
    errors, cuts = legs.errors, set[float]()
    found = errors.of_panels[0] + _COUPON * errors.of_panels[1]
    aims = _COUPON * TOLERANCE * np.maximum(legs.annuity, _LEAST_ANNUITY)
    if legs.numerics.tolerance is not None:
        aims, slack = np.minimum(aims, 0.25 * legs.numerics.tolerance), 1.0
    if (found <= slack * aims).all():
        return cuts
    aims = np.maximum(aims, replace(errors, panels=()).of(1.0, -_COUPON))
    for terms, trades, bounds in errors.panels:
        shares = ((bounds[0] + _COUPON * bounds[1]) / aims[trades])[:, found[trades] > aims[trades]]
        if not shares.size:
            continue
        starts, ends = terms.times[terms.panels[:, ::2].T]
        parts = np.ceil((3.0 * starts.size * shares.max(axis=1)) ** 0.25).clip(1, _MAX_PARTS)
        for start, width, count in zip(starts.tolist(), (ends - starts).tolist(), parts.tolist(), strict=True):
            fractions = np.arange(1.0, count) / count
            if start == terms.times[0]:  # a square root, or a tranche lost at once, needs panels that shrink toward it
                fractions = 0.5 ** np.arange(1.0, 2.0 * count - 1.0)
            cuts.update((start + width * fractions[width * fractions > _NARROWEST]).tolist())
    return cuts
