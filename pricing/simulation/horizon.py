"""A contract and its market, cut at a horizon: what has been paid by then, and what is left to price from there."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.products.schedule import Schedule

_SAME_TIME = 1e-9


def schedule_until(schedule: Schedule, horizon: float) -> Schedule:
    """The period under way ends at the horizon, where its premium so far and its unsettled losses are paid."""
    periods = bisect_left(schedule.bounds, horizon - _SAME_TIME)
    unearned = schedule.accrual_rate * (schedule.bounds[periods] - horizon)
    return replace(
        schedule,
        bounds=(*schedule.bounds[:periods], horizon),
        payment_times=(*schedule.payment_times[: periods - 1], horizon),
        accruals=(*schedule.accruals[: periods - 1], schedule.accruals[periods - 1] - unearned),
        accrual_origins=schedule.accrual_origins[:periods],
    )


def schedule_from(schedule: Schedule, horizon: float) -> Schedule:
    """The rest, in years from the horizon, with nothing accrued."""
    first = bisect_right(schedule.bounds, horizon + _SAME_TIME) - 1

    def shifted(times: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(time - horizon for time in times)

    return replace(
        schedule,
        bounds=(0.0, *shifted(schedule.bounds[first + 1 :])),
        payment_times=shifted(schedule.payment_times[first:]),
        accruals=(schedule.accrual_rate * (schedule.bounds[first + 1] - horizon), *schedule.accruals[first + 1 :]),
        accrual_origins=(0.0, *shifted(schedule.accrual_origins[first + 1 :])),
        accrued=0.0,
        settlement_time=0.0,
    )


def forward_discount(curve: DiscountCurve, horizon: float) -> DiscountCurve:
    times = _knots_after(curve.times, horizon)
    integrated = -np.log(curve.discount(times))
    return DiscountCurve(times - horizon, integrated - integrated[0])


def forward_survival(curves: SurvivalCurves, horizon: float) -> SurvivalCurves:
    """Each name's curve given that it survives to the horizon."""
    forwards = []
    for name in range(len(curves)):
        times = _knots_after(curves[name].times, horizon)
        hazards = SurvivalCurves.of([curves[name]]).cumulative_hazards_at(times)[:, 0]
        forwards.append(SurvivalCurve(times - horizon, hazards - hazards[0]))
    return SurvivalCurves.of(forwards)


def _knots_after(knots: FloatArray, horizon: float) -> FloatArray:
    later = knots[knots > horizon + _SAME_TIME]
    return np.concatenate([[horizon], later if later.size else [horizon + 1.0]])
