"""Unequal pools at the default settings, against `slow_losses.unequal_base_losses` at every date."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import pricing
from tests import slow_losses
from tests.desk import RECOVERIES, SKEW, random_market, skew_model

TARGET = 0.05e-4  # of upfront
STRIKES = (0.0, 0.03, 0.05, 0.09, 0.15)


def slow_curve(pool, time, correlation, recovery, highest):
    p = pool.curves.default_probabilities(np.array([time]))[0]
    return slow_losses.unequal_base_losses(p, pool.weights, pool.recoveries, correlation, recovery, highest)


@dataclass(frozen=True, eq=False)
class SlowSkew(pricing.LossModel):
    """Only the legs are the product's. No recovery reaches these tranches, so none is written down."""

    correlations: dict
    recovery: str

    def expected_losses(self, pool, layers, times):
        def base(strike):
            if not strike:
                return 0 * times
            return np.array(
                [slow_curve(pool, at, self.correlations[strike], self.recovery, strike)[1][-1] for at in times]
            )

        bases = {strike: base(strike) for strike in {*layers.attachments, *layers.detachments}}
        pairs = zip(layers.attachments, layers.detachments, strict=True)
        loss = np.array([(bases[high] - bases[low]) / (high - low) for low, high in pairs]).T
        return pricing.ExpectedLosses(loss, 0 * loss, np.zeros(len(layers)), pricing.Numerics("slow"))


def mapped_correlations(market, basket, maturity, recovery, strikes):
    """Each point keeps its share of the pool's expected loss; straight lines join them, and go on beyond the ends."""
    index, bespoke = market.pool(pricing.Basket(index="IG")).pool, market.pool(basket).pool
    time = market.schedule(maturity).maturity
    ours, theirs = (each.curves.default_probabilities(np.array([time]))[0] @ each.losses for each in (index, bespoke))
    points = []
    for strike, correlation in SKEW:
        share = slow_curve(index, time, correlation, recovery, strike)[1][-1] / ours
        grid, bases = slow_curve(bespoke, time, correlation, recovery, min(3.5 * strike, 0.5))
        points.append(np.interp(share * theirs, bases, grid, right=np.nan))
    line = make_interp_spline(points, [correlation for _, correlation in SKEW], k=1)
    return dict(zip(strikes, line(strikes).tolist(), strict=True))


def check(market, basket, strikes, maturity, coupon_bp, model, slow):
    trades = [
        pricing.TrancheTrade(low, high, basket=basket, maturity=maturity, coupon_bp=coupon_bp)
        for low, high in pairwise(strikes)
    ]
    for found, truth in zip(
        *(pricing.Book(trades, {"default": each}).value(market).prices() for each in (model, slow)), strict=True
    ):
        assert abs(found.upfront - truth.upfront) < TARGET
        assert abs(found.protection_leg - truth.protection_leg) < found.error_estimate < 60 * TARGET


def cases(count):
    for seed in range(count):
        yield pytest.param(seed, list(RECOVERIES)[(seed + 1) % 3], marks=[pytest.mark.validation] * (seed > 0))


@pytest.mark.parametrize(("seed", "recovery"), list(cases(12)))
def test_a_bespoke_on_a_mapped_skew(seed, recovery):
    market, basket = random_market(seed, distressed=seed % 4 == 3)
    maturity, strikes = ("5Y", "3Y", "5Y", "5Y", "7Y")[seed % 5], STRIKES[2:4] if seed < 6 else STRIKES[:3]
    slow = SlowSkew(mapped_correlations(market, basket, maturity, recovery, strikes), recovery)
    check(market, basket, strikes, maturity, 500 if seed % 2 else 100, skew_model(recovery, market), slow)


@pytest.mark.validation
@pytest.mark.parametrize(("seed", "recovery"), list(cases(6)))
def test_a_capital_structure_at_one_correlation(seed, recovery):
    market, basket = random_market(100 + seed)
    correlation, maturity = (0.1, 0.3, 0.6, 0.85, 0.2, 0.45)[seed], "10Y" if seed == 4 else "5Y"
    model = pricing.ConditionalModel(pricing.GaussianCopula.uniform(correlation), recovery=RECOVERIES[recovery])
    check(market, basket, STRIKES, maturity, 100, model, SlowSkew(dict.fromkeys(STRIKES, correlation), recovery))


def test_a_tolerance_buys_digits():
    market, basket = random_market(7, names=60)
    pool, layers = market.pool(basket).pool, pricing.Layers.between(np.zeros(1), np.array([0.07]), 5.0)
    p = pool.curves.default_probabilities(np.array([5.0]))[0]
    truth = slow_losses.unequal_base_losses(p, pool.weights, pool.recoveries, 0.3, "fixed", 0.07, 30_000)[1][-1] / 0.07
    for tolerance in (1e-3, 1e-5, 1e-7):
        model = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3), accuracy=pricing.Accuracy(tolerance))
        found = model.expected_losses(pool, layers, np.array([5.0]))
        assert abs(found.loss.item() - truth) < found.bound.item() <= tolerance


@pytest.mark.parametrize("recovery", RECOVERIES)
def test_a_crowd_of_strikes_has_the_prices_of_each_alone(recovery):
    market, basket = random_market(3, names=60)
    trades = [pricing.TrancheTrade(at / 400, (at + 1) / 400, basket=basket, maturity="5Y") for at in range(60)]
    together = pricing.Book(trades, {"default": skew_model(recovery)}).value(market).prices()
    for place in (3, 17, 31, 58):
        (alone,) = (
            pricing.Book([trades[place]], {"default": skew_model(recovery, tolerance=1e-6)}).value(market).prices()
        )
        assert abs(together[place].protection_leg - alone.protection_leg) < min(together[place].error_estimate, 5e-5)
