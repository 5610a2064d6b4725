"""A mapped bespoke's risk, against pricing it again in full on a market built from edited quotes."""

from dataclasses import replace

import numpy as np
import pytest

import pricing
from tests.desk import random_market, skew_model

TARGET = 1e-3  # of the largest of its kind
STRIKES = ((0.0, 0.03), (0.05, 0.09), (0.15, 0.3))
FIGURES = (
    "cs01",
    "gamma",
    "recovery01",
    "ir01",
    "theta",
    "correlation01",
    "index_cs01",
    "index_hedge_notional",
    "index_delta",
)
CASES = [
    pytest.param(seed, recovery, seed % 2 == 1, marks=[pytest.mark.validation] * (seed != 1))
    for seed, recovery in enumerate(["factor_linked", "default_linked", "fixed"] * 2)
]


def valuation(market, basket, model):
    trades = [
        pricing.TrancheTrade(*each, basket=basket, maturity="5Y", coupon_bp=100, notional=1e7) for each in STRIKES
    ]
    return pricing.Book(trades, {"default": model}).value(market)


def with_credit(market, name, change):
    credits = [change(credit) if credit.name == name else credit for credit in market.credits.listed]
    return pricing.Market.build(market.dates, market.rates, credits, [market.index().index])


def widened(size):
    return lambda credit: credit._replace(
        quotes=[at._replace(par_spread_bp=at.par_spread_bp + size) for at in credit.quotes]
    )


def by_name(risk, field):
    return np.array([[getattr(row, field) for row in each.names] for each in risk.positions])


def check_names(market, basket, model, fine, names):
    risk, today = pricing.book_risk(valuation(market, basket, model)), valuation(market, basket, fine).pv
    cs01, jumps, pool = by_name(risk, "cs01"), by_name(risk, "jump_to_default"), market.pool(basket).pool
    assert risk.total.bumped_because is None
    for name in names:
        column = [row.name for row in risk.positions[0].names].index(name)
        up, down = (valuation(with_credit(market, name, widened(size)), basket, fine).pv for size in (1, -1))
        assert (abs(cs01[:, column] - (up - down) / 2) < TARGET * abs(cs01).max(axis=1)).all(), name

        gone = with_credit(
            market, name, lambda at: at._replace(quotes=(), default=pricing.Default(market.valuation_date, at.recovery))
        )
        loss, (low, high) = dict(zip(pool.names, pool.losses, strict=True)).get(name, 0), np.transpose(STRIKES)
        jump = (
            valuation(gone, basket, fine).pv
            - today
            + 1e7 * (1 - 0.01 * 53 / 360) * (np.clip(loss, low, high) - low) / (high - low)
        )
        assert (abs(jumps[:, column] - jump) < TARGET * abs(jumps).max(axis=1)).all(), name


@pytest.mark.parametrize(("seed", "recovery", "distressed"), CASES)
def test_each_names_risk_is_that_of_full_repricing(seed, recovery, distressed):
    """B0 may be distressed, I2 is in both pools, and I60 in the index alone."""
    market, basket = random_market(seed, distressed=distressed)
    fine = 2e-7 if seed == 3 else 1e-6  # there, prices to 1e-6 differ by more noise than the target allows
    models = (skew_model(recovery, market, tolerance) for tolerance in (None, fine))
    check_names(market, basket, *models, ("B0", "B21", "I2", "I60"))


@pytest.mark.validation
def test_so_it_is_under_the_concentration_adjustment():
    market, basket = random_market(11, names=50, distressed=True)
    sectors = pricing.Sectors(0.3, 0.1)
    models = (skew_model("fixed", None, tolerance).mapped_from(market, "IG", sectors) for tolerance in (None, 1e-6))
    check_names(market, basket, *models, ("B0", "I2", "I60"))


def test_a_default_that_ends_a_point_of_the_skew_is_repriced():
    market, basket = random_market(12, names=40)
    model = skew_model("fixed", market)
    model = replace(model, skew=pricing.Skew((pricing.SkewPoint(0.004, 0.4), *model.skew.points)))
    check_names(
        market,
        basket,
        model,
        replace(model, engine=pricing.GaussianEngine(accuracy=pricing.Accuracy(1e-6))),
        ("B3", "I60"),
    )


@pytest.mark.parametrize(("seed", "recovery", "distressed"), CASES)
@pytest.mark.validation
def test_every_sensitivity_lies_within_its_stated_error(seed, recovery, distressed):
    market, basket = random_market(20 + seed, distressed=distressed)
    usual, fine = (
        pricing.book_risk(valuation(market, basket, skew_model(recovery, market, at))) for at in (None, 3e-6)
    )
    for found, truth in zip([*usual.positions, usual.total], [*fine.positions, fine.total], strict=True):
        for name in FIGURES:
            if getattr(truth, name) is not None:
                assert abs(getattr(found, name) - getattr(truth, name)) <= getattr(found.errors, name), name
        assert np.abs(np.subtract(found.skew_points, truth.skew_points)).max() <= found.errors.correlation01
        for name, error in found.errors.names._asdict().items():
            assert (
                max(abs(getattr(a, name) - getattr(b, name)) for a, b in zip(found.names, truth.names, strict=True))
                <= error
            ), name
    assert max(each.errors.cs01 for each in usual.positions) < 0.01 * max(each.cs01 for each in usual.positions)
