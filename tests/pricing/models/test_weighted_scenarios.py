"""Weighted scenarios, against closed forms, plain numpy and general-purpose optimisers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize
from scipy.special import ndtr, ndtri
from scipy.stats import binom, multivariate_normal, norm

from pricing.calibration.implied.entropy import tilt
from pricing.calibration.implied.payoffs import payoffs
from pricing.calibration.implied.programs import Criterion
from pricing.calibration.quotes import Quote, TrancheQuotes
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.recovery import FixedRecovery
from pricing.models.conditional.model import ConditionalModel
from pricing.models.conditional.recovery import FactorRecovery
from pricing.models.implied import links
from pricing.models.implied.hazard_scenarios import HazardScenarios, MultiplierGrid
from pricing.models.implied.points import FactorLaw, factor_normals
from pricing.models.implied.summary import histogram, moments
from pricing.models.implied.weighted_monte_carlo import FactorScenarios, SectorLoadings
from pricing.numerics.sampling import standard_error
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET
from pricing.products.schedule import build_schedule
from tests.pools import POINTS, TODAY, flat_pool, layers
from tests.slow_losses import equal_tranche_losses, gaussian

SECTORS = ("A", "B", "C")
POOL = flat_pool(np.geomspace(0.002, 0.06, 21), sectors=SECTORS * 7)
TIMES = np.array([0.0, 0.5, 2.0, 3.0, 5.0])
LINKS = {
    "gaussian": links.GAUSSIAN,
    "logit": links.LOGIT,
    "double_t": links.student(4.0),
    "nig": links.nig(1.0, -0.3),
    "poisson_mixture": links.FIRST_EVENT,
}


def uneven(count):
    return np.random.default_rng(1).dirichlet(np.ones(count))


def factor_scenarios(ends=(), own=links.GAUSSIAN, count=100):
    loadings = SectorLoadings(0.3, 0.2, SECTORS)
    return FactorScenarios(uneven(count), np.array(ends), own, "names", loadings, FactorLaw(2.0, 4.0), FactorLaw())


def hazard_scenarios(ends=(), keeps="pool", law=None):
    return HazardScenarios(uneven(100), np.array(ends), links.FIRST_EVENT, keeps, law or FactorLaw(1.5, 3.0))


def test_points_never_change():
    """Stored weights depend on them. These were recorded when the format was released."""
    cells = ndtr(factor_normals(8, 1, 3, 0.7, 5)[0]) * 8 - 0.5
    assert cells.round().astype(int).tolist() == [
        [0, 1, 2, 3, 4, 5, 6, 7],
        [5, 0, 3, 6, 1, 4, 7, 2],
        [4, 7, 2, 1, 0, 3, 6, 5],
    ]


def test_two_periods_match_a_plain_calculation():
    model = factor_scenarios([2.0])
    shifts = np.sqrt(0.2) * model.values[:, :1] + np.sqrt(0.1) * model.values[:, 1 + np.arange(21) % 3]
    defaulted = np.zeros((21, 100))
    for period, targets in enumerate(POOL.curves.default_probabilities(np.array([2.0, 5.0]))):
        for name, target in enumerate(targets):

            def moved(threshold, before=defaulted[name].copy(), shift=shifts[period, name]):  # noqa: B008
                return before + (1 - before) * ndtr((threshold - shift) / np.sqrt(0.7))

            defaulted[name] = moved(brentq(lambda x, f=moved, p=target: f(x) @ model.weights - p, -50, 50, xtol=1e-13))
    expected = equal_tranche_losses(defaulted.T, model.weights, 0.6, POINTS)
    found = ConditionalModel(model).expected_losses(POOL, layers(), np.array([5.0]))
    assert (np.abs(found.loss[0] - expected) <= found.bound).all()
    assert found.bound.max() < 1e-6


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("ends", [(), (1.0, 3.0)])
def test_every_link_keeps_every_default_probability(link, ends):
    pool = flat_pool([0.0, 1e-5, 0.01, 0.3, 2.0, 30.0], sectors=SECTORS * 2)
    curves = pool.curves.default_probabilities(TIMES)
    summed = factor_scenarios(ends, LINKS[link]).summed_probabilities(pool, TIMES, curves)
    np.testing.assert_allclose(summed, curves, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(
    "model", [*(factor_scenarios([1.0, 3.0], own) for own in LINKS.values()), hazard_scenarios([2.5])]
)
def test_simulation_agrees_with_the_recursion(model):
    exact, simulated = (
        each.expected_losses(POOL, layers(), TIMES) for each in (ConditionalModel(model), ConditionalModel(model, None))
    )
    assert (np.abs(simulated.loss - exact.loss) <= 4.5 * standard_error(simulated.replicates) + 2e-5).all()
    assert (np.diff(exact.loss, axis=0) >= 0).all()


def test_the_caveat_of_the_slides():
    """A prior correlation of 0.16 gives the market's 0.3 under the normal law that Rosen and Saunders state."""
    prior, market, pool, horizon = 0.16, 0.3, flat_pool([0.01] * 125), np.array([5.0])
    probability = -np.expm1(-0.05)
    mean = ndtri(probability) * (1 / np.sqrt(prior) - np.sqrt((1 - prior) / (prior * (1 - market))))
    deviation = np.sqrt(market * (1 - prior) / (prior * (1 - market)))
    points = 3.0 * ndtri((np.arange(1024) + 0.5) / 1024)
    weights = norm.pdf(points, mean, deviation) / norm.pdf(points, 0.0, 3.0)
    loadings = SectorLoadings(prior, prior)
    model = FactorScenarios(
        weights / weights.sum(), np.empty(0), links.GAUSSIAN, "nothing", loadings, FactorLaw(3.0), FactorLaw()
    )
    expected = equal_tranche_losses(*gaussian(np.full(125, probability), np.sqrt(market)), 0.6, POINTS)
    found = ConditionalModel(model).expected_losses(pool, layers(), horizon).loss[0]
    np.testing.assert_allclose(found, expected, atol=1e-6, rtol=0)
    assert moments(model.positions, model.weights) == pytest.approx((mean, deviation, 0.0, 0.0), abs=1e-5)


def test_the_papers_implied_copula_is_a_mixture_of_binomials():
    model = replace(hazard_scenarios(keeps="nothing", law=MultiplierGrid(0.01, 50.0)), homogeneous=True)
    hazard = -np.log1p(-POOL.curves.default_probabilities(np.array([5.0])).mean())
    probabilities = -np.expm1(-hazard * np.append(np.geomspace(50.0, 0.01, 99), 0.0))
    counts = model.weights @ binom.pmf(np.arange(22), 21, probabilities[:, None])
    slices = np.clip(0.6 * np.arange(22)[:, None] / 21 - POINTS[:-1], 0, np.diff(POINTS)) / np.diff(POINTS)
    found = ConditionalModel(model).expected_losses(POOL, layers(), np.array([5.0])).loss[0]
    np.testing.assert_allclose(found, counts @ slices, atol=1e-7)


def test_the_implied_copula_keeps_the_pools_loss_but_not_each_names():
    pool = flat_pool(np.geomspace(0.002, 0.06, 21), np.tile([0.2, 0.4, 0.6], 7), np.linspace(1, 3, 21))
    curves = pool.curves.default_probabilities(TIMES)
    own = hazard_scenarios([2.5]).default_probabilities(pool, TIMES, curves)
    for amounts in (pool.losses, pool.weights):
        np.testing.assert_allclose(own @ amounts, curves @ amounts, rtol=1e-8)
    assert own[-1, 0] > 1.05 * curves[-1, 0]


def test_the_correlation_adjustment_gives_the_gaussian_joint_default():
    pool, horizon = flat_pool([0.02] * 5), np.array([5.0])
    model = hazard_scenarios().with_correlation(pool, 5.0, 0.35)
    threshold = model.thresholds(pool, horizon, pool.curves.default_probabilities(horizon))[0, 0, 0]
    conditional = -np.expm1(-np.exp(np.minimum(threshold + model.power * model.log_multipliers[0], 50)))
    expected = multivariate_normal.cdf([ndtri(-np.expm1(-0.1))] * 2, cov=[[1, 0.35], [0.35, 1]])
    assert model.weights @ conditional == pytest.approx(-np.expm1(-0.1), rel=1e-7)
    assert model.weights @ conditional**2 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("recovery", [FixedRecovery(), FactorRecovery(0.1)])
@pytest.mark.parametrize("model", [factor_scenarios(), factor_scenarios([1.0, 3.0]), hazard_scenarios([2.0])])
def test_the_gradient_is_that_of_the_models_own_prices(model, recovery):
    """Counting leaves out which name's default it is, so the gradient is close and not exact."""
    schedule = build_schedule(TODAY, "5Y", MARKET)
    tranches = (Tranche(0.0, 0.1, schedule), Tranche(0.1, 0.3, schedule), Tranche(0.3, 1.0, schedule))
    quotes = TrancheQuotes(POOL, DiscountCurve.flat(0.03), tranches, (Quote("par_spread_bp", 300.0),) * 3)
    found = payoffs(model, recovery, quotes)
    step = 1e-3 * model.weights * (found.gradient[:, 0] - model.weights @ found.gradient[:, 0])
    down, middle, up = (
        quotes.misses(
            quotes.legs(ConditionalModel(replace(model, weights=model.weights + sign * step), recovery=recovery))
        )
        for sign in (-1, 0, 1)
    )
    fixed = isinstance(recovery, FixedRecovery)
    np.testing.assert_allclose(found.misses, middle, atol=1e-8 if fixed else 2e-3)
    assert np.abs(step @ found.gradient - (up - down) / 2).max() < 0.05 * np.abs(up - down).max() / 2


def test_least_entropy_matches_a_general_optimiser():
    payoff = np.random.default_rng(2).normal(0.3, 1.0, (30, 4))
    half_widths, softness = np.array([0.0, 0.1, 5.0, 0.0]), np.array([1e-3, 1e-3, 1e-3, 0.5])

    def cost(logs):
        weights = np.exp(logs) / np.exp(logs).sum()
        outside = np.maximum(np.abs(weights @ payoff) - half_widths, 0.0)
        return weights @ np.log(30 * weights) + (outside**2 / (2 * softness)).sum()

    expected = np.exp(minimize(cost, np.zeros(30), method="BFGS", tol=1e-10).x)
    found = np.exp(tilt(np.zeros(30), payoff, half_widths, softness))
    np.testing.assert_allclose(found, expected / expected.sum(), atol=1e-5)


@pytest.mark.parametrize("objective", ["l1", "l2", "l_infinity"])
def test_each_distance_is_the_least_possible(objective):
    payoff, equal = np.random.default_rng(3).normal(0.1, 1.0, (40, 2)), np.full(40, 1 / 40)
    rows, wanted = np.vstack([payoff.T, np.ones(40)]), np.array([0.0, 0.0, 1.0])
    criterion, zeros = Criterion(objective, np.arange(40.0)), np.zeros(2)
    found = criterion.minimise(np.exp(tilt(np.zeros(40), payoff, zeros, zeros)), payoff, (zeros, zeros), zeros, 0.0)
    if objective == "l2":  # the projection, which stays positive here
        least = 40 * np.sum(np.linalg.lstsq(rows, wanted - rows @ equal)[0] ** 2)
    else:
        reach = np.eye(40) if objective == "l1" else np.ones((40, 1)) / 40
        limits = np.block([[np.eye(40), -reach], [-np.eye(40), -reach]])
        costs = np.append(np.zeros(40), np.ones(reach.shape[1]))
        least = linprog(costs, limits, np.append(equal, -equal), np.hstack([rows, 0 * reach[:3]]), wanted).fun
    np.testing.assert_allclose(rows @ found, wanted, atol=1e-7)
    assert criterion(found) == pytest.approx(least, rel=1e-5)


def test_a_histogram_holds_all_the_weight():
    values = ndtri((np.arange(4000) + 0.5) / 4000)
    weights = np.exp(0.5 * values)
    edges, prior, implied = histogram(values, weights / weights.sum())
    for found, mean in ((prior, 0.0), (implied, 0.5)):
        np.testing.assert_allclose(found, np.diff([0, *ndtr(edges[1:-1] - mean), 1]), atol=1e-3)
