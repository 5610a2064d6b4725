"""Calibrations and bounds in the library. Quotes are prices under a known model, which each fit must find again."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from tests.desk import market_of

SPREADS = np.geomspace(30, 300, 25).tolist()
INDEX = pricing.Basket(index="IG")
OWN_QUOTES = [pricing.CdsQuote("5Y", par_spread_bp=115)]
STRIKES = (0.0, 0.04, 0.1, 0.2)


def upfronts(model, strikes):
    trades = [pricing.TrancheTrade(*pair, basket=INDEX, maturity="5Y", coupon_bp=100) for pair in pairwise(strikes)]
    market = market_of(SPREADS, indices=[pricing.Index("IG", quotes=OWN_QUOTES)])
    return [price.upfront for price in pricing.Book(trades, {"default": model}).value(market).prices()]


def quoted_by(model, first_quote=None):
    values = upfronts(model, STRIKES)
    values[0] = values[0] if first_quote is None else first_quote
    quotes = [
        pricing.TrancheQuote("5Y", *pair, upfront=value, coupon_bp=100)
        for pair, value in zip(pairwise(STRIKES), values, strict=True)
    ]
    return pricing.QuotedIndex.of(
        market_of(SPREADS, indices=[pricing.Index("IG", quotes=OWN_QUOTES, tranche_quotes=quotes)])
    )


def gaussian(correlation):
    return pricing.ConditionalModel(pricing.GaussianCopula.uniform(correlation))


@given(st.floats(0.05, 0.5), st.floats(0, 0.15))
def test_base_correlations_come_back(first, rise):
    correlations = [first, first + rise, first + 2 * rise]
    skew = pricing.Skew(tuple(map(pricing.SkewPoint, STRIKES[1:], correlations)))
    found = pricing.calibrate_base_correlation(quoted_by(pricing.BaseCorrelationModel(skew)))
    assert [point.correlation for point in found.model.skew.points] == pytest.approx(correlations, abs=1e-6)


def test_a_copulas_parameter_comes_back_and_is_every_compound_correlation():
    index = quoted_by(gaussian(0.42))
    assert pricing.calibrate_copula(gaussian(0.2), [index]).model.parameters() == {
        "correlation": pytest.approx(0.42, abs=1e-5)
    }
    roots = pricing.calibrate_compound_correlation([index]).report
    assert all(min(abs(root - 0.42) for root in each.roots) < 1e-6 for each in roots)


def test_the_implied_copula_reprices_the_quotes_in_a_book():
    found = pricing.calibrate_scenarios(pricing.ImpliedCopulaFit(scenarios=128), [quoted_by(gaussian(0.3))])
    assert upfronts(found.model, STRIKES) == pytest.approx(upfronts(gaussian(0.3), STRIKES), abs=1e-5)


@settings(max_examples=5)
@given(st.floats(0.1, 0.7), st.floats(0.01, 0.15), st.floats(0.01, 0.1))
def test_the_bounds_hold_the_model_that_made_the_quotes(correlation, attachment, width):
    index, strikes = quoted_by(gaussian(correlation)), (attachment, attachment + width)
    found = pricing.IndexBounds.of(index).bound(pricing.Tranche(*strikes, index.market.schedule("5Y")), coupon_bp=100)
    assert found.low.upfront - 1e-6 <= upfronts(gaussian(correlation), strikes)[0] <= found.high.upfront + 1e-6


def test_a_quoted_tranche_is_bound_to_its_quote_and_an_impossible_quote_is_refused():
    index = quoted_by(gaussian(0.3))
    found = pricing.IndexBounds.of(index).bound(index.quotes.tranches[1], coupon_bp=100)
    assert [found.low.upfront, found.high.upfront] == pytest.approx([index.quotes.quotes[1].value] * 2, abs=1e-7)
    with pytest.raises(pricing.PricingError, match="conflict"):  # the equity would lose less than the tranche above
        pricing.IndexBounds.of(quoted_by(gaussian(0.3), first_quote=0.0))
