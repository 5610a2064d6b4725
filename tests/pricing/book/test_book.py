"""A book of several pools and models. Risk is held against books valued on markets built afresh from edited quotes."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import pricing
from tests.desk import GAUSSIAN, basket_of, market_of

SPREADS = [40.0, 60.0, 90.0, 150.0, 250.0, 700.0]
FIRST, SECOND = basket_of([0, 1, 2, 3]), basket_of([2, 3, 4, 5], [1, 2, 1, 3])
MODELS = {"default": GAUSSIAN, "tails": pricing.ConditionalModel(pricing.ClaytonCopula(0.4))}
TERMS = {"maturity": "5Y", "coupon_bp": 100, "notional": 1e6}
BOOK = pricing.Book(
    [
        pricing.TrancheTrade(0.0, 0.2, basket=FIRST, side="sell", **TERMS),
        pricing.CdsTrade("N2", **TERMS),
        pricing.TrancheTrade(0.1, 0.3, basket=SECOND, model="tails", **TERMS),
        pricing.NthToDefaultTrade(1, basket=FIRST, **TERMS),
        pricing.IndexTrade(SECOND, side="sell", **TERMS),
    ],
    MODELS,
)


@pytest.fixture(scope="module")
def valuation():
    return BOOK.value(market_of(SPREADS))


def test_trades_of_one_pool_and_model_are_one_group_and_keep_their_order(valuation):
    assert [places for places, _ in valuation.groups] == [[0, 3], [1], [2], [4]]
    alone = [pricing.Book([trade], MODELS).value(valuation.market).pv[0] for trade in BOOK.trades]
    assert valuation.pv == pytest.approx(alone, rel=1e-12)
    assert [price.pv for price in valuation.prices()] == pytest.approx(alone, rel=1e-12)


def test_every_bad_trade_is_named_or_left_out(valuation):
    bad = [pricing.CdsTrade("NOBODY", id="a", **TERMS), replace(BOOK.trades[0], model="missing", id="b")]
    book = pricing.Book([bad[0], BOOK.trades[1], bad[1]], MODELS)
    with pytest.raises(pricing.PricingError, match="2 trades") as raised:
        book.value(valuation.market)
    assert {"trades[0].name", "trades[2]"} <= {fault.field for fault in raised.value.faults}
    partial = book.value(valuation.market, partial=True)
    first, value, last = partial.outcomes.merge(partial.pv)
    assert (first.id, value, last.error.code) == ("a", valuation.pv[1], "unknown_model")


def test_a_names_risk_is_netted_across_pools(valuation):
    def value(scale):
        return BOOK.value(market_of([each * (scale if at == 2 else 1) for at, each in enumerate(SPREADS)])).pv.sum()

    risk = pricing.book_risk(valuation)
    name = next(each for each in risk.total.names if each.name == "N2")
    # Scaling its curve moves the 3Y quote by 72bp and the 5Y by 90bp.
    expected = (value(1.001) - value(0.999)) / 0.002
    assert 72 * name.tenors[0].cs01 + 90 * name.tenors[1].cs01 == pytest.approx(expected, rel=1e-4)
    assert risk.total.cs01 == pytest.approx(sum(each.cs01 for each in risk.total.names))
    jump = pricing.run_scenarios(valuation, [pricing.Scenario("N2", [pricing.Defaults(names=["N2"])])]).pnl.sum()
    assert name.jump_to_default == pytest.approx(jump, rel=1e-3)


def test_the_cds_hedge_cancels_its_names_risk(valuation):
    name = next(each for each in pricing.book_risk(valuation).total.names if each.name == "N4")
    side = "buy" if name.hedge_notional > 0 else "sell"
    hedge = pricing.CdsTrade("N4", maturity="5Y", coupon_bp=250, notional=abs(name.hedge_notional), side=side)
    hedged = pricing.Book([*BOOK.trades, hedge], MODELS).value(valuation.market)
    (profits,) = pricing.run_scenarios(hedged, [pricing.Scenario("1bp", [pricing.SpreadShift(1, names=["N4"])])]).pnl
    assert abs(profits.sum()) < 0.01 * abs(profits[:-1].sum())


def test_a_model_shift_moves_the_models_that_it_applies_to(valuation):
    scenarios = [
        pricing.Scenario("correlation", [pricing.CorrelationShift(0.1)]),
        pricing.Scenario("theta", [pricing.ParameterShift("theta", 0.8, model="tails")]),
    ]
    models = [
        MODELS | {"default": pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.4))},
        MODELS | {"tails": pricing.ConditionalModel(pricing.ClaytonCopula(0.8))},
    ]
    expected = [pricing.Book(BOOK.trades, each).value(valuation.market).pv for each in models]
    assert pricing.run_scenarios(valuation, scenarios).pv == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("shift", "code", "field"),
    [
        (pricing.SpreadShift(1, names=["NOBODY"]), "unknown_name", "scenarios[0].shifts[0].names"),
        (pricing.CorrelationShift(0.1, model="tails"), "unsupported_by_model", "scenarios[0].shifts[0].type"),
        (pricing.CorrelationShift(0.9), "bad_parameter", "scenarios[0]"),
        (pricing.ParameterShift("alpha", 1.0), "unknown_parameter", "scenarios[0]"),
    ],
)
def test_a_slip_in_a_scenario_is_refused(valuation, shift, code, field):
    with pytest.raises(pricing.PricingError) as raised:
        pricing.run_scenarios(valuation, [pricing.Scenario("slip", [shift])])
    assert (raised.value.code, raised.value.faults[0].field) == (code, field)


def test_a_move_of_one_thing_is_put_down_to_that_cause(valuation):
    wider = market_of([1.2 * each for each in SPREADS])
    causes = pricing.attribute(valuation, wider).causes._asdict()
    expected = BOOK.value(wider).pv - valuation.pv
    for cause, amounts in causes.items():
        assert amounts == pytest.approx(expected if cause in ("pnl", "spreads") else 0 * expected, abs=1e-6), cause


def test_a_coupon_date_pays_the_coupon():
    cds = pricing.Book([pricing.CdsTrade("N0", **TERMS)]).value(market_of(SPREADS))
    found = pricing.attribute(cds, market_of(SPREADS, day=date(2025, 3, 25)))
    assert found.cash == pytest.approx([-1e6 * 0.01 * 90 / 360])  # 20 December to 20 March


def test_a_shifted_market_is_as_good_as_one_built_from_the_shifted_quotes():
    def build(percent, rate):
        return market_of([each * (1 + percent / 100) for each in SPREADS], rate=rate)

    shifted = pricing.shift_market(build(0, 0.03), [pricing.SpreadShift(scale=1.5), pricing.RateShift(100)])
    ours, built = (pricing.book_risk(BOOK.value(market)).total for market in (shifted, build(50, 0.04)))
    for figure in ("pv", "cs01", "theta", "ir01", "recovery01"):
        assert getattr(ours, figure) == pytest.approx(getattr(built, figure), rel=1e-5)
    explained = pricing.attribute(BOOK.value(build(0, 0.03)), shifted)
    assert explained.to_pv.sum() == pytest.approx(built.pv, rel=1e-8)


def test_the_total_hedge_counts_only_its_own_basket(valuation):
    def hedge(*trades):
        return pricing.book_risk(pricing.Book(trades, MODELS).value(valuation.market)).total.index_hedge_notional

    tranche = BOOK.trades[0]
    needed = hedge(tranche)
    assert hedge(tranche, BOOK.trades[4], BOOK.trades[1]) == pytest.approx(needed)
    assert hedge(tranche, pricing.IndexTrade(FIRST, **TERMS | {"notional": needed})) == pytest.approx(
        0, abs=1e-4 * needed
    )


def test_a_model_without_a_correlation_adds_nothing_to_the_total(valuation):
    risk = pricing.book_risk(valuation)
    assert risk.total.correlation01 == pytest.approx(sum(risk.positions[at].correlation01 for at in (0, 3)))


@pytest.mark.parametrize(
    "slip",
    [
        lambda _: replace(BOOK.trades[0], side="Buy"),
        lambda _: replace(BOOK.trades[0], notional=0.0),
        lambda _: pricing.Basket.of({}),
        lambda valuation: pricing.attribute(valuation, valuation.market, {"Default": GAUSSIAN}),
        lambda valuation: pricing.run_scenarios(
            valuation, [pricing.Scenario("a", [pricing.CorrelationShift(0.1, model="b")])]
        ),
        lambda valuation: pricing.shift_market(valuation.market, [pricing.Defaults(-1)]),
    ],
)
def test_a_slip_is_refused(slip, valuation):
    with pytest.raises(pricing.PricingError):
        slip(valuation)


def test_a_used_market_can_be_sent_to_another_process(valuation):
    assert BOOK.value(pickle.loads(pickle.dumps(valuation.market))).pv == pytest.approx(valuation.pv, rel=1e-14)
