"""CDS legs against closed forms, and against the payoff summed over a fine grid of default times."""

from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest

from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.products.cds import cds_legs
from pricing.products.conventions import CONTINUOUS, MARKET
from pricing.products.schedule import build_schedule

TODAY = date(2025, 2, 10)
DISCOUNT = DiscountCurve(np.array([0, 0.7, 2.1, 3.0]), np.array([0, -0.007, 0.06, 0.11]))
CURVE = SurvivalCurve(np.array([0, 0.4, 1.9, 2.5]), np.array([0.03, 0.031, 0.9, 0.95]))  # with an immediate default


@pytest.mark.parametrize(("hazard", "rate"), [(0.02, 0.03), (0.01, -0.01), (30.0, 0.05), (0.0, 0.0)])
def test_continuous_legs_on_flat_curves(hazard, rate):
    curves = SurvivalCurves.of([SurvivalCurve.flat(hazard)])
    legs = cds_legs(build_schedule(TODAY, "5Y", CONTINUOUS), DiscountCurve.flat(rate), curves, np.array([0.4]))
    annuity = -np.expm1(-5 * (hazard + rate)) / (hazard + rate) if hazard + rate else 5.0
    assert legs.annuity[0] == pytest.approx(annuity, rel=1e-13)
    assert legs.protection[0] == pytest.approx(0.6 * hazard * annuity, rel=1e-13)


@pytest.mark.parametrize("start", [None, "7M"])
@pytest.mark.parametrize(
    ("payment_times", "premium_on", "losses_paid"),
    list(
        product(
            ["standard", "annual"], ["outstanding", "average", "closing"], ["at_default", "mid_period", "period_end"]
        )
    ),
)
def test_legs_are_the_expected_payoff(payment_times, premium_on, losses_paid, start):
    conventions = replace(MARKET, payment_times=payment_times, premium_on=premium_on, losses_paid=losses_paid)
    schedule = build_schedule(TODAY, "4Y", conventions, start=start)
    immediate = 0.0 if start else 1 - CURVE.survival(0.0)
    accrual_rate = schedule.accrual_rate * (premium_on == "outstanding")
    protection, annuity = immediate, -immediate * accrual_rate * schedule.accrual_origins[0]
    for period, payment in enumerate(schedule.payment_times):
        edges = np.linspace(*schedule.bounds[period : period + 2], 4001)
        alive, defaults = CURVE.survival(edges), (edges[1:] + edges[:-1]) / 2
        paid = {"at_default": defaults, "mid_period": edges.mean(), "period_end": payment}[losses_paid]
        protection -= np.sum(np.diff(alive) * DISCOUNT.discount(paid))
        notional = (alive[0] + alive[-1]) / 2 if premium_on == "average" else alive[-1]
        annuity += schedule.accruals[period] * notional * DISCOUNT.discount(payment)
        accrued = accrual_rate * (defaults - schedule.accrual_origins[period])
        annuity -= np.sum(np.diff(alive) * accrued * DISCOUNT.discount(defaults))
    annuity -= schedule.accrued * DISCOUNT.discount(schedule.settlement_time)

    legs = cds_legs(schedule, DISCOUNT, SurvivalCurves.of([CURVE]), np.array([0.25]))
    assert legs.protection[0] == pytest.approx(0.75 * protection, abs=1e-8)
    assert legs.annuity[0] == pytest.approx(annuity, abs=1e-8)
