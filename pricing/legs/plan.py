"""From expected losses to legs: the one place where it is done, for every model, product and convention."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import ExpectedLosses, Numerics
from pricing.legs.terms import LegTerms, leg_terms
from pricing.numerics.sampling import standard_error
from pricing.pool import Pool
from pricing.products.schedule import Schedule

Discount = Callable[[FloatArray], FloatArray]
_FIRST_QUARTER = np.array([0.25])
_NOTHING = 1e-12  # a notional or an annuity that is only rounding
_HIGH_COUPON = 0.05  # an error between dates reaches the upfront through the premium too
_UNCANCELLED = 0.15  # of the errors between maturities, which change sign from date to date
_SHORTEST_PANEL = 2.0**-12  # years


@dataclass(frozen=True, eq=False)
class Legs:
    """One entry a trade, per unit of the notional outstanding today."""

    protection: FloatArray
    annuity: FloatArray  # clean
    settlement: FloatArray  # today's value of an upfront of one: for a forward, on what is outstanding at its start
    outstanding_at_start: FloatArray  # expected; 1 unless the trade is a forward
    expected_loss: FloatArray
    error: FloatArray  # of `protection`: one standard error if `sampled`, otherwise a bound
    sampled: bool
    numerics: Numerics
    times: FloatArray
    loss: FloatArray  # (times, trades), expected and undiscounted
    outstanding: FloatArray  # (times, trades)

    def clean_values(self, coupons: FloatArray | float) -> FloatArray:
        """To the protection buyer, at the valuation date."""
        return self.protection - coupons * self.annuity

    def upfronts(self, coupons: FloatArray | float) -> FloatArray:
        """Zero where nothing is outstanding at the start."""
        alive = (self.settlement > 0) & (self.outstanding_at_start > _NOTHING)
        return np.where(alive, self.clean_values(coupons) / np.where(alive, self.settlement, 1.0), 0.0)

    def par_spreads(self) -> FloatArray:
        """Fractions a year; NaN where no premium is earned."""
        return self.protection / np.where(np.abs(self.annuity) > _NOTHING, self.annuity, np.nan)


@dataclass(frozen=True, eq=False)
class LegWeights:
    """The legs as linear functions of expected loss and write-down, shaped (..., rows, trades).

    Calibrations apply them to each scenario's losses, and the adjoint reads them as derivatives.
    """

    protection: FloatArray  # (rows, trades)
    premium: FloatArray  # (rows, trades): the annuity lost per unit of notional gone
    riskless_annuity: FloatArray  # (trades,), clean
    settlement_discount: FloatArray  # (trades,)

    def protection_legs(self, loss: FloatArray) -> FloatArray:
        return np.asarray((self.protection * loss).sum(axis=-2))

    def annuities(self, loss: FloatArray, write_down: FloatArray | float = 0.0) -> FloatArray:
        return np.asarray(self.riskless_annuity - (self.premium * (loss + write_down)).sum(axis=-2))


@dataclass(frozen=True, eq=False)
class LegPlan:
    """The times at which some trades need expected losses, and how to sum them. Trades on one schedule share work."""

    schedules: tuple[Schedule, ...]  # distinct
    terms: tuple[LegTerms, ...]  # one a schedule
    schedule_of: IntArray  # one a trade
    times: FloatArray
    positions: tuple[IntArray, ...]  # of each schedule's own times in `times`

    @classmethod
    def of(
        cls,
        schedules: Sequence[Schedule],
        pool: Pool | None,
        discount: DiscountCurve | None,
        cuts: tuple[float, ...] = (),
    ) -> "LegPlan":
        """One schedule a trade. A risky `pool` gets finer early times; `discount` is None under stochastic rates."""
        by_identity = {id(schedule): schedule for schedule in schedules}  # hashing a schedule is slow
        distinct: dict[Schedule, int] = {}
        numbers = {key: distinct.setdefault(schedule, len(distinct)) for key, schedule in by_identity.items()}
        first_panel = _first_panel(pool) if any(map(_is_integrated, distinct)) else 0.25
        knots = None if discount is None else tuple(discount.times[1:-1].tolist())
        terms = tuple(leg_terms(schedule, first_panel, knots, cuts) for schedule in distinct)
        times = terms[0].times if len(terms) == 1 else np.unique(np.concatenate([each.times for each in terms]))
        positions = tuple(times.searchsorted(each.times) for each in terms)
        schedule_of = np.array([numbers[id(schedule)] for schedule in schedules], dtype=np.int64)
        return cls(tuple(distinct), terms, schedule_of, times, positions)

    def weights(self, discount: Discount) -> LegWeights:
        """On undiscounted losses at `times`."""
        rows = [at[terms.observed] for at, terms in zip(self.positions, self.terms, strict=True)]
        return self._weights(discount, rows, self.times.size, discounted=False)

    def legs(self, discount: Discount, losses: ExpectedLosses) -> Legs:
        """From undiscounted losses at `times`, with a column a trade."""
        return self._legs(discount, self.weights(discount), losses, None)

    def discounted_legs(self, discount: Discount, expect: Callable[[FloatArray, FloatArray], ExpectedLosses]) -> Legs:
        """Under stochastic rates: `expect(observation times, payment times)` gives discounted losses."""
        pairs = [terms.times[terms.observed] + 1j * terms.payment_times for terms in self.terms]
        distinct = np.unique(np.concatenate(pairs))
        size = self.times.size  # the first rows are undiscounted, for the schedule and the error
        rows = [size + distinct.searchsorted(each) for each in pairs]
        losses = expect(np.concatenate([self.times, distinct.real]), np.concatenate([np.zeros(size), distinct.imag]))
        weights = self._weights(discount, rows, size + distinct.size, discounted=True)
        start_rows = np.array([each[0] for each in rows])[self.schedule_of]  # the first term is (start, start)
        return self._legs(discount, weights, losses, start_rows)

    def _weights(self, discount: Discount, rows: Sequence[IntArray], size: int, *, discounted: bool) -> LegWeights:
        protection, premium = np.empty((2, size, len(self.terms)))
        riskless, settlement = np.empty((2, len(self.terms)))
        for number, (schedule, terms) in enumerate(zip(self.schedules, self.terms, strict=True)):
            factors, settlement[number], _ = _discounted(terms, schedule.settlement_time, discount)
            scale = 1.0 if discounted else factors
            protection[:, number] = np.bincount(rows[number], terms.protection * scale, size)
            premium[:, number] = np.bincount(rows[number], terms.premium * scale, size)
            riskless[number] = terms.constant + terms.premium @ factors - schedule.accrued * settlement[number]
        trades = self.schedule_of
        return LegWeights(protection[:, trades], premium[:, trades], riskless[trades], settlement[trades])

    def _legs(self, discount: Discount, weights: LegWeights, losses: ExpectedLosses, starts: IntArray | None) -> Legs:
        size, trades = self.times.size, np.arange(self.schedule_of.size)
        loss = losses.loss[:size]
        outstanding = 1.0 - loss - losses.write_down[:size]
        ends = np.array([at[-1] for at in self.positions])[self.schedule_of]
        expected_loss = loss[ends, trades]
        settlement, at_start = weights.settlement_discount, np.ones(trades.size)
        if forwards := any(schedule.start > 0 for schedule in self.schedules):
            forward = np.array([schedule.start > 0 for schedule in self.schedules])[self.schedule_of]
            first = np.array([at[0] for at in self.positions])[self.schedule_of]
            expected_loss = expected_loss - forward * loss[first, trades]
            at_start = np.where(forward, outstanding[first, trades], 1.0)
            if starts is None:
                settlement = settlement * at_start
            else:
                settlement = settlement - forward * (losses.loss + losses.write_down)[starts, trades]

        if losses.replicates is None:
            reach = np.abs(weights.protection).sum(axis=0) if starts is None else 2.0
            error = reach * losses.bound
            if losses.bounds_by_time is not None:
                at_end = losses.bound if forwards else losses.bounds_by_time[ends, trades]
                reaches = np.abs(weights.protection) + _HIGH_COUPON * np.abs(weights.premium)
                error = reach * at_end + _UNCANCELLED * (reaches * np.maximum(losses.bounds_by_time - at_end, 0.0)).sum(
                    axis=0
                )
            error = error + self._interpolation_error(discount, loss)
        else:
            error = np.hypot(standard_error(weights.protection_legs(losses.replicates)), losses.bound)
        return Legs(
            weights.protection_legs(losses.loss),
            weights.annuities(losses.loss, losses.write_down),
            settlement,
            at_start,
            expected_loss,
            error,
            losses.replicates is not None,
            losses.numerics,
            self.times,
            loss,
            outstanding,
        )

    def _interpolation_error(self, discount: Discount, loss: FloatArray) -> FloatArray:
        """What chords in place of the parabolas could change; the parabolas' own error is far smaller."""
        error = np.zeros(self.schedule_of.size)
        for number, (schedule, terms) in enumerate(zip(self.schedules, self.terms, strict=True)):
            if terms.panels.size:
                trades = self.schedule_of == number if len(self.terms) > 1 else slice(None)
                low, middle, high = loss[:, trades][self.positions[number][terms.panels.T]]
                falls = _discounted(terms, schedule.settlement_time, discount)[2]
                error[trades] = falls @ np.abs(low - 2.0 * middle + high) / 8.0
        return error


@lru_cache(maxsize=32)
def _discounted(terms: LegTerms, settlement_time: float, discount: Discount) -> tuple[FloatArray, float, FloatArray]:
    """The discount factors of the terms and of cash settlement, and how far the factor moves over each panel."""
    count = terms.payment_times.size
    factors = discount(np.concatenate([terms.payment_times, [settlement_time], terms.times[terms.panels.ravel()]]))
    return factors[:count], float(factors[count]), np.abs(np.diff(factors[count + 1 :].reshape(-1, 3))).sum(axis=1)


def _is_integrated(schedule: Schedule) -> bool:
    return schedule.conventions.losses_paid == "at_default" or schedule.conventions.premium_on == "outstanding"


def _first_panel(pool: Pool | None) -> float:
    """About a quarter of the expected wait for the first default, as a power of two so that terms can be cached."""
    if pool is None or not pool.names:
        return 0.25
    intensity = 4.0 * float(pool.curves.cumulative_hazards_at(_FIRST_QUARTER).sum())
    return max(_SHORTEST_PANEL, 2.0 ** -math.ceil(math.log2(min(max(4.0 * intensity, 8.0), 1e9))))
