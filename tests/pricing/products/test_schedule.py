from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import pytest

import pricing
from pricing.errors import PricingError
from pricing.products.conventions import MARKET, MID_PERIOD
from pricing.products.schedule import build_schedule, schedule_from
from tests.pools import flat_pool

TODAY = date(2025, 2, 10)


def test_the_coupons_of_isdas_own_example():
    # "Standard CDS Examples": traded on 20 February 2009, it matures on a Saturday and pays on the Monday.
    schedule = build_schedule(date(2009, 2, 20), "1Y", MARKET)
    assert [round(360 * accrual) for accrual in schedule.accruals] == [88, 94, 91, 91, 90]
    assert date(2009, 2, 20) + timedelta(round(365 * schedule.payment_times[-1])) == date(2010, 3, 22)


def test_every_protected_day_accrues_once():
    for offset in range(400):
        today = TODAY + timedelta(offset)
        for length, start in ((1, None), (38, None), (500, None), (500, today + timedelta(37))):
            schedule = build_schedule(today, today + timedelta(length), MARKET, start=start)
            assert all(later > earlier for earlier, later in pairwise(schedule.bounds))
            assert 360 * (sum(schedule.accruals) - schedule.accrued) == pytest.approx(length - (37 if start else 0))


def test_a_tenor_is_exact_and_a_date_ends_in_a_short_period():
    assert build_schedule(TODAY, "5Y", MID_PERIOD).accruals == (0.25,) * 20
    assert build_schedule(TODAY, date(2025, 9, 1), MID_PERIOD).bounds == (0, 0.25, 0.5, 203 / 365)


def test_listed_payment_times_are_cut_at_the_start_and_the_maturity():
    conventions = replace(MID_PERIOD, payment_times=(0.5, 1.5, 2.0, 4.0), day_count="ACT/360")
    schedule = build_schedule(TODAY, "3Y", conventions, start="1Y")
    assert schedule.bounds == (1, 1.5, 2, 3)
    assert schedule.accruals[-1] == pytest.approx(365 / 360)


def test_a_forward_settles_at_its_start_with_nothing_accrued():
    schedule = build_schedule(TODAY, "5Y", MARKET, start="1Y")
    assert (schedule.start, schedule.settlement_time, schedule.accrued) == (1, 1, 0)
    assert schedule.maturity_date == date(2029, 12, 20)
    assert build_schedule(TODAY, "5Y", MARKET, start=TODAY) == build_schedule(TODAY, "5Y", MARKET)


@pytest.mark.parametrize("conventions", [MARKET, MID_PERIOD])
@pytest.mark.parametrize(
    ("maturity", "start", "field"),
    [(TODAY, None, "maturity"), ("2Y", "3Y", "start"), ("2Y", date(2025, 1, 1), "start")],
)
def test_dates_out_of_order_are_refused(conventions, maturity, start, field):
    with pytest.raises(PricingError) as raised:
        build_schedule(TODAY, maturity, conventions, start=start)
    assert raised.value.faults[0].field == field


@pytest.mark.parametrize("conventions", [pricing.MARKET, pricing.CONTINUOUS], ids=["market", "continuous"])
def test_what_remains_of_a_schedule_has_the_legs_of_a_forward(conventions):
    """A forward on standard dates counts its first period to within a day of the remainder's."""
    today, start, end = date(2025, 2, 10), date(2026, 5, 4), date(2029, 12, 20)
    forward = pricing.build_schedule(today, end, conventions, start=start)
    remainder = schedule_from(pricing.build_schedule(today, end, conventions), forward.start)
    tranches = [pricing.Tranche(0.0, 0.2, each) for each in (remainder, forward)]
    model, discount = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3)), pricing.DiscountCurve.flat(0.04)
    legs = pricing.price_tranches(model, flat_pool([0.02] * 5), discount, tranches).legs
    assert legs.protection[0] == pytest.approx(legs.protection[1], abs=1e-7)
    assert legs.annuity[0] == pytest.approx(legs.annuity[1], abs=1 / 360 if conventions is pricing.MARKET else 1e-7)
