"""What must hold on any pool, whatever the numbers. Hypothesis draws the pools, the same ones on every run."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from tests.desk import basket_of, market_of, pv

NAMES = st.lists(st.tuples(st.floats(10, 1500), st.floats(0.1, 0.6), st.floats(1, 5)), min_size=2, max_size=8)
CORRELATIONS = st.floats(0, 0.9)
STRIKES = st.lists(st.integers(1, 99), min_size=1, max_size=4, unique=True).map(lambda at: [0, *sorted(at), 100])
TERMS = {"maturity": "5Y", "coupon_bp": 100}


def deal(names):
    spreads, recoveries, notionals = map(list, zip(*names, strict=True))
    return market_of(spreads, recoveries), basket_of(range(len(names)), notionals)


def gaussian(correlation):
    return pricing.ConditionalModel(pricing.GaussianCopula.uniform(correlation))


def capital_structure(basket, strikes):
    return [
        pricing.TrancheTrade(low / 100, high / 100, basket=basket, notional=(high - low) / 100, **TERMS)
        for low, high in pairwise(strikes)
    ]


@given(NAMES, CORRELATIONS, STRIKES)
def test_a_capital_structure_is_its_index_and_an_index_is_its_cds(names, correlation, strikes):
    market, basket = deal(names)
    total = sum(each.notional for each in basket.constituents)
    swaps = [pricing.CdsTrade(each.name, notional=each.notional / total, **TERMS) for each in basket.constituents]
    (index,) = pv(market, pricing.IndexTrade(basket, **TERMS))
    assert pv(market, *swaps).sum() == pytest.approx(index, abs=1e-12)
    assert pv(market, *capital_structure(basket, strikes), model=gaussian(correlation)).sum() == pytest.approx(
        index, abs=1e-6
    )


@given(NAMES, CORRELATIONS)
def test_swaps_on_every_rank_pay_what_the_cds_do(names, correlation):
    market, basket = deal([(spread, 0.4, 1.0) for spread, _, _ in names])
    ranks = [pricing.NthToDefaultTrade(rank + 1, basket=basket, **TERMS) for rank in range(len(names))]
    swaps = [pricing.CdsTrade(each.name, **TERMS) for each in basket.constituents]
    assert pv(market, *ranks, model=gaussian(correlation)).sum() == pytest.approx(pv(market, *swaps).sum(), abs=1e-5)


@given(NAMES, st.floats(0, 0.7), st.floats(0.02, 0.3))
def test_correlation_never_raises_the_equitys_loss(names, correlation, detachment):
    market, basket = deal(names)
    equity = pricing.TrancheTrade(0.0, detachment, basket=basket, maturity="5Y")
    low, high = (pv(market, equity, model=gaussian(each))[0] for each in (correlation, correlation + 0.2))
    assert high <= low + 1e-5


@given(NAMES, STRIKES, st.floats(0, 1))
def test_a_default_costs_a_capital_structure_the_names_loss(names, strikes, recovery):
    market, basket = deal(names)
    valuation = pricing.Book(capital_structure(basket, strikes), {"default": gaussian(0.3)}).value(market)
    found = pricing.run_scenarios(valuation, [pricing.Scenario("N0", [pricing.Defaults(None, recovery, names=["N0"])])])
    assert found.cash.sum() == pytest.approx(
        (1 - recovery - 0.01 * 53 / 360) * names[0][2] / sum(each[2] for each in names), abs=1e-12
    )


@given(NAMES, CORRELATIONS)
def test_bought_and_sold_protection_leave_no_risk(names, correlation):
    market, basket = deal(names)
    trades = [pricing.TrancheTrade(0.05, 0.3, basket=basket, side=side, **TERMS) for side in ("buy", "sell")]
    (bought, _), total, _ = pricing.book_risk(pricing.Book(trades, {"default": gaussian(correlation)}).value(market))
    assert bought.cs01 > 0
    figures = [total.pv, total.cs01, total.theta, total.correlation01, *(each.jump_to_default for each in total.names)]
    assert figures == pytest.approx(np.zeros(len(figures)), abs=1e-15)
