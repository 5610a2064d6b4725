"""Each curve method against its definition, solved another way."""

from datetime import date

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize

from pricing.curves.discount import DiscountCurve
from pricing.curves.rates import RateTerms, linear_system_curve
from pricing.curves.spline import ShortestSpline
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.dates.calendar import WEEKENDS
from pricing.market.bootstrap.adjustment import HazardAdjustment
from pricing.market.bootstrap.fitting import CurveRecipe, fit_survival_curves
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.products.cds import pack_contracts, paired_legs
from pricing.products.conventions import MARKET, NAMED_CONVENTIONS, PERIOD_END
from pricing.products.schedule import build_schedule

TODAY = date(2025, 2, 10)
DISCOUNT = DiscountCurve.flat(0.03)
TENORS = ("6M", "1Y", "3Y", "5Y", "7Y", "10Y")


def quotes_of(coupons, upfronts, conventions, tenors=TENORS):
    """One name a row."""
    names, count = coupons.shape
    schedules = tuple(build_schedule(TODAY, tenor, conventions) for tenor in tenors)
    which, nothing = np.tile(np.arange(count), names), np.full(coupons.size, np.nan)
    return CdsQuotes(schedules, count * np.arange(names + 1), which, coupons.ravel(), upfronts.ravel(), nothing)


def legs_of(quotes, curves, recoveries):
    return paired_legs(pack_contracts(quotes.schedules, DISCOUNT), quotes.contracts, curves, recoveries, quotes.owners)


@pytest.mark.parametrize("conventions", NAMED_CONVENTIONS.values(), ids=NAMED_CONVENTIONS)
@pytest.mark.parametrize("method", ["isda", "linear_system", "spline"])
def test_quotes_made_from_random_curves_reprice(method, conventions):
    generator, names = np.random.default_rng(7), 30
    knots = np.array([0.0, *(build_schedule(TODAY, tenor, conventions).maturity for tenor in TENORS)])
    hazards = np.geomspace(1e-4, 0.5, names)[:, None] * generator.lognormal(0, 0.4, (names, len(TENORS)))
    true = SurvivalCurves.of([SurvivalCurve(knots, np.append(0, np.cumsum(row * np.diff(knots)))) for row in hazards])
    recoveries, coupons = generator.uniform(0, 0.8, names), np.full(hazards.shape, 0.01)
    expected = legs_of(quotes_of(coupons, 0 * coupons, conventions), true, recoveries)
    quotes = quotes_of(coupons, expected.upfront(0.01), conventions)

    fit = fit_survival_curves(quotes, recoveries, DISCOUNT, [CurveRecipe(method)] * names)
    assert np.all(fit.statuses == QuoteStatus.FITTED)
    misses = legs_of(quotes, fit.curves, recoveries).upfront(0.01) - quotes.upfronts
    assert np.abs(misses / expected.annuity).max() < 1e-7  # 0.001bp
    assert all(np.diff(fit.curves[name].cumulative_hazards).min() >= 0 for name in range(names))
    if method == "isda":
        assert fit.curves.cumulative_hazards == pytest.approx(true.cumulative_hazards, rel=1e-9)


@pytest.mark.parametrize("immediate_default", [0.0, None])
def test_the_linear_system_is_espositos_equation_10(immediate_default):
    # Under period_end conventions the true legs are the paper's, with the premium block as spread x B x accrual.
    times, loss = np.arange(1, 21) / 4, 0.6
    spreads = np.interp(times, [1, 3, 5], [0.01, 0.02, 0.025])
    discounts = np.tril(np.tile(DISCOUNT.discount(times), (20, 1)))
    matrix = np.zeros((21, 21))
    matrix[:20, 0] = loss
    matrix[:20, 1:] = spreads[:, None] * discounts * 0.25
    matrix[:20] += loss * discounts @ np.diff(np.eye(21), axis=0)
    matrix[20, :2] = (1, 0) if immediate_default == 0 else (1, -1)
    survival = np.linalg.solve(matrix, np.append(np.full(20, loss), immediate_default == 0))

    quotes = quotes_of(np.array([[0.01, 0.02, 0.025]]), np.zeros((1, 3)), PERIOD_END, ("1Y", "3Y", "5Y"))
    fit = fit_survival_curves(quotes, np.array([0.4]), DISCOUNT, [CurveRecipe("linear_system", immediate_default)])
    assert fit.curves[0].survival(np.append(0, times)) == pytest.approx(survival, abs=1e-12)
    assert fit.curves[0].survival(2.125) == pytest.approx(survival[8:10].mean(), abs=1e-12)


@pytest.mark.parametrize("method", ["linear_system", "spline"])
def test_a_steeply_inverted_curve_fits_without_rising(method):
    quotes = quotes_of(np.array([[0.08, 0.032, 0.022]]), np.zeros((1, 3)), MARKET, ("1Y", "3Y", "5Y"))
    fit = fit_survival_curves(quotes, np.array([0.4]), DISCOUNT, [CurveRecipe(method)])
    assert legs_of(quotes, fit.curves, np.array([0.4])).par_spread() == pytest.approx(quotes.coupons, abs=1e-7)
    assert np.diff(fit.curves.cumulative_hazards).min() >= 0


def test_semiannual_discount_factors_are_linear_between_the_years():
    terms = RateTerms(TODAY, WEEKENDS, spot_days=0, swap_months=6, swap_day_count="30/360")
    swaps = [terms.swap(f"{years}Y", 0.02 + 0.005 * years) for years in (1, 2, 3)]
    times = swaps[-1].times
    factors = linear_system_curve(swaps).discount(times)
    assert factors[1::2] == pytest.approx(np.interp(times[1::2], times[::2], factors[::2]), abs=1e-14)
    assert 0.035 * swaps[-1].accruals @ factors[1:] == pytest.approx(1 - factors[-1], abs=1e-14)


@pytest.mark.parametrize("rising", [False, True])
def test_the_spline_is_the_shortest_that_a_general_optimiser_finds(rising):
    nodes, values = np.array([0, 1, 3, 3.5, 6]), np.array([0, 0.2, 0.201, 0.4, 0.41])
    grid = np.linspace(0, 6, 1201)

    def slopes(at_nodes):
        return CubicHermiteSpline(nodes, values, at_nodes)(grid, 1)

    constraints = [{"type": "ineq", "fun": slopes}] if rising else []
    best = minimize(
        lambda x: np.trapezoid(slopes(x) ** 2, grid), np.zeros(5), method="SLSQP", constraints=constraints, tol=1e-13
    )
    assert (slopes(best.x).min() > -1e-9) == rising  # so the constraint matters here
    spline = ShortestSpline(nodes)
    assert spline.solve(spline.basis(nodes), values, rising=rising)[1::2] == pytest.approx(best.x, abs=2e-4)


def test_an_adjustment_scales_each_period_and_the_last_goes_on():
    curves = SurvivalCurves.of(
        [SurvivalCurve.flat(0.1), SurvivalCurve(np.array([0, 3, 9.0]), np.array([0.01, 0.04, 0.16]))]
    )
    adjusted = HazardAdjustment(np.array([2.0, 4.0]), np.array([0.5, 2.0])).apply(curves)
    expected = [[0, 0.005], [0.1, 0.015], [0.5, 0.075], [2.1, 0.395]]
    assert adjusted.cumulative_hazards_at(np.array([0.0, 2, 4, 12])) == pytest.approx(np.array(expected))
