"""A market built from quotes, and shifted. A shifted market is held against one built afresh from edited quotes."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from tests.desk import basket_of, market_of, quoted
from tests.pools import TODAY

SPREADS = [40.0, 90.0, 250.0, 700.0]
INDEX = pricing.Index("IG", quotes=[pricing.CdsQuote("5Y", quoted_spread_bp=230, coupon_bp=100)])
YEARS = np.array([0.5, 3.0, 5.0])


def hazards(market, basket=None):
    return market.pool(basket or basket_of(range(4))).pool.curves.cumulative_hazards_at(YEARS)


@given(st.lists(st.floats(5, 3000), min_size=1, max_size=5), st.floats(0, 0.6), st.floats(-0.01, 0.1))
def test_every_quote_reprices(spreads, recovery, rate):
    market = market_of(spreads, [recovery] * len(spreads), rate=rate)
    repriced = pricing.reprice_credits(market, np.arange(len(spreads)))
    assert [quotes[1].repriced for quotes in repriced] == pytest.approx(spreads, rel=1e-9)


def test_a_continuous_spread_is_the_hazard_rate_times_the_loss():
    credit = pricing.Credit("A", 0.25, [pricing.CdsQuote("5Y", par_spread_bp=150)])
    market = pricing.Market.build(TODAY, pricing.FlatRate(0.05), [credit], rules=pricing.QuoteRules(pricing.CONTINUOUS))
    assert hazards(market, pricing.Basket())[:, 0] == pytest.approx(0.015 / 0.75 * YEARS)


def test_an_index_scales_its_names_and_a_listed_basket_does_not():
    market = market_of(SPREADS, indices=[INDEX])
    assert pricing.reprice_index(market, "IG")[0].repriced == pytest.approx(230)
    (multiplier,) = market.index("IG").multipliers.values()
    assert multiplier < 0.99
    assert hazards(market, pricing.Basket(index="IG")) == pytest.approx(multiplier * hazards(market_of(SPREADS)))
    assert (hazards(market) == hazards(market_of(SPREADS))).all()


def test_a_default_leaves_its_loss_and_recovery_in_the_pool():
    shifted = pricing.shift_market(market_of(SPREADS), [pricing.Defaults(count=1, recovery=0.1)])
    pool = shifted.pool(basket_of(range(4), [1, 1, 1, 2])).pool
    assert (pool.defaulted_names, pool.realised_loss, pool.realised_recovery) == (
        ("N3",),
        pytest.approx(0.36),
        pytest.approx(0.04),
    )


@pytest.mark.parametrize(
    ("shifts", "edited"),
    [
        ([pricing.SpreadShift(scale=1.5)], {"spreads_bp": [1.5 * each for each in SPREADS]}),
        ([pricing.SpreadShift(scale=2, sectors=["S1"])], {"spreads_bp": [40, 180, 250, 1400]}),
        ([pricing.RecoveryShift(-0.1, names=["N2"])], {"recoveries": [0.4, 0.4, 0.3, 0.4]}),
        ([pricing.RateShift(50)], {"rate": 0.035}),
        ([pricing.TimeShift(35), pricing.RateShift(-100)], {"day": date(2025, 3, 17), "rate": 0.02}),
    ],
)
def test_a_shift_gives_the_market_of_the_edited_quotes(shifts, edited):
    expected = market_of(**{"spreads_bp": SPREADS, **edited})
    assert hazards(pricing.shift_market(market_of(SPREADS), shifts)) == pytest.approx(hazards(expected), rel=1e-9)


def test_an_index_shift_moves_its_quote_and_no_name():
    market = market_of(SPREADS, indices=[INDEX])
    shifted = pricing.shift_market(market, [pricing.IndexSpreadShift(bp=7)])
    assert pricing.reprice_index(shifted, "IG")[0].repriced == pytest.approx(237)
    assert (hazards(shifted) == hazards(market)).all()


def test_a_quote_that_cannot_be_fitted_fails_only_what_needs_it():
    falling = [pricing.CdsQuote("3Y", par_spread_bp=900), pricing.CdsQuote("5Y", par_spread_bp=50)]
    market = pricing.Market.build(TODAY, pricing.FlatRate(0.03), [pricing.Credit("A", quotes=falling)])
    assert [notice.code for notice in market.notices] == ["unfittable_quote"]
    assert market.pool(horizon=2.0).pool.names == ("A",)
    with pytest.raises(pricing.PricingError, match="A 5Y") as raised:
        market.pool(horizon=4.0)
    assert raised.value.faults[0].field == "market.credits[0].quotes[1]"


@pytest.mark.parametrize(
    ("credits", "code"),
    [
        ([quoted("A", 50), quoted("A", 60)], "repeated_name"),
        ([pricing.Credit("A", quotes=[pricing.CdsQuote("5Y")])], "invalid_quote"),
        ([pricing.Credit("A", quotes=[pricing.CdsQuote("5Y", upfront=0.1)])], "invalid_quote"),
        (
            [pricing.Credit("A", survival=[pricing.CurvePoint(1.0, 0.9), pricing.CurvePoint("2Y", 0.95)])],
            "invalid_curve",
        ),
    ],
)
def test_bad_data_is_refused(credits, code):
    with pytest.raises(pricing.PricingError) as raised:
        pricing.Market.build(TODAY, pricing.FlatRate(0.03), credits)
    assert raised.value.code == code
