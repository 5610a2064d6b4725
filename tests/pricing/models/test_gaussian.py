"""The Gaussian copula's kernel and quadrature, against the plain recursion and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from pricing.loss.approximations import LargePool
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.structure import Loadings, Sectors
from tests import slow_losses
from tests.pools import POINTS, flat_pool, layers

QUARTERS = np.arange(21) / 4
EQUAL_TARGET, UNEQUAL_TARGET = 1e-7, 1e-5  # 0.001bp and 0.1bp of the tranche


def expected(correlation, pool, points=POINTS, times=QUARTERS, **settings):
    model = ConditionalModel(GaussianCopula.uniform(correlation), **settings)
    return model.expected_losses(pool, layers(points), times)


def check(losses, date, truth, target):
    errors = np.abs(losses.loss[date] - truth)
    assert errors.max() < target
    assert (errors <= losses.bound).all()
    assert losses.bound.max() < 8 * target  # the protection leg's bound is at most a fifth larger


def dispersed_hazards(seed, names):
    stream = np.random.default_rng(seed)
    return np.exp(stream.normal(stream.uniform(-6, -2.5), stream.uniform(0, 1.5), names))


def check_equal_losses(seed, names, correlation):
    hazards = dispersed_hazards(seed, names)
    points = [POINTS, (0.0, 0.03), (0.01, 0.012, 0.2, 0.45, 0.58, 0.9)][seed % 3]
    losses = expected(correlation, flat_pool(hazards), points)
    for date in (1, 3 + seed % 15, 20):
        conditional = slow_losses.gaussian(-np.expm1(-hazards * QUARTERS[date]), np.sqrt(correlation), 4001)
        check(losses, date, slow_losses.equal_tranche_losses(*conditional, 0.6, points), EQUAL_TARGET)


@pytest.mark.parametrize(
    ("seed", "names", "correlation"),
    [(0, 125, 0.0), (1, 125, 0.02), (2, 60, 0.3), (3, 125, 0.6), (4, 7, 0.9), (5, 1, 0.5), (6, 50, 0.995)],
)
def test_equal_losses_match_the_plain_recursion(seed, names, correlation):
    check_equal_losses(seed, names, correlation)


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(24))
def test_equal_losses_match_on_many_pools(seed):
    check_equal_losses(seed, [125, 20, 125, 200][seed % 4], [0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995][seed // 3])


@pytest.mark.parametrize(("seed", "correlation"), list(enumerate([0.0, 0.3, 0.7, 0.995])))
def test_unequal_losses_match_every_set_of_defaults(seed, correlation):
    stream, hazards = np.random.default_rng(seed), 3 * dispersed_hazards(seed, 10)
    pool = flat_pool(hazards, stream.uniform(0.1, 0.7, 10), stream.uniform(1, 5, 10))
    losses = expected(correlation, pool)
    for date in (2, 20):
        conditional = slow_losses.gaussian(-np.expm1(-hazards * QUARTERS[date]), np.sqrt(correlation))
        truth = slow_losses.tranche_losses(*slow_losses.enumeration(*conditional, pool.losses), POINTS)
        check(losses, date, truth, UNEQUAL_TARGET)


@pytest.mark.validation
@pytest.mark.parametrize(("correlation", "nodes"), [(0.0, 3), (0.3, 161), (0.9, 501), (0.995, 1501)])
def test_unequal_losses_of_an_index_match_the_plain_recursion(correlation, nodes):
    units, hazards = np.random.default_rng(1).integers(60, 260, 125), dispersed_hazards(8, 125)
    unit, points = 0.6 / units.sum(), POINTS[:-1]  # too fine for the kernel to take as a common unit
    losses = expected(correlation, flat_pool(hazards, 0.4, units), points)
    conditional = slow_losses.gaussian(-np.expm1(-5 * hazards), np.sqrt(correlation), nodes)
    below = slow_losses.recursion(*conditional, units, int(0.3 / unit) + 2)
    values = np.append(unit * np.arange(below.size), 1.0)
    check(losses, 20, slow_losses.tranche_losses(values, np.append(below, 1 - below.sum()), points), UNEQUAL_TARGET)


def test_a_common_unit_is_exact():
    units, hazards = np.resize([2, 3, 5], 30), dispersed_hazards(2, 30)
    distribution = slow_losses.recursion(*slow_losses.gaussian(-np.expm1(-5 * hazards), 0.6), units)
    truth = slow_losses.tranche_losses(np.arange(distribution.size) * 0.6 / units.sum(), distribution, POINTS)
    check(expected(0.36, flat_pool(hazards, 0.4, units)), 20, truth, EQUAL_TARGET)


@pytest.mark.parametrize("names", [10, 3000])
def test_identical_names_are_a_mixture_of_binomials(names):
    conditional, weights = slow_losses.gaussian([-np.expm1(-0.1)], 0.5)
    distribution = weights @ stats.binom.pmf(np.arange(names + 1), names, np.maximum(conditional, 1e-100))
    truth = slow_losses.tranche_losses(np.arange(names + 1) * 0.6 / names, distribution, POINTS)
    check(expected(0.25, flat_pool([0.02] * names), times=np.array([5.0])), 0, truth, EQUAL_TARGET)


@pytest.mark.parametrize(("correlation", "tolerance"), [(1.0, 1e-12), (1 - 1e-13, 1e-7), (1 - 1e-7, 1e-4)])
def test_perfect_correlation_defaults_in_order_of_risk(correlation, tolerance):
    hazards = np.geomspace(0.002, 0.04, 25)
    at_least = np.concatenate([[1.0], -np.expm1(-5 * hazards[::-1]), [0.0]])
    truth = slow_losses.tranche_losses(np.arange(26) * 0.6 / 25, -np.diff(at_least), POINTS)
    assert expected(correlation, flat_pool(hazards)).loss[-1] == pytest.approx(truth, abs=tolerance)


def test_each_name_may_have_its_own_loading():
    hazards, loadings = dispersed_hazards(3, 40), np.random.default_rng(0).uniform(-0.6, 0.99, 40)
    pool = flat_pool(hazards)
    copula = GaussianCopula(Loadings({name: [loading] for name, loading in zip(pool.names, loadings, strict=True)}))
    truth = slow_losses.equal_tranche_losses(*slow_losses.gaussian(-np.expm1(-5 * hazards), loadings), 0.6, POINTS)
    check(ConditionalModel(copula).expected_losses(pool, layers(), QUARTERS), 20, truth, EQUAL_TARGET)


def test_a_loading_of_one_beside_others_matches_the_bivariate_normal():
    pool, thresholds = flat_pool([0.02, 0.05], 0.0), special.ndtri(-np.expm1(-5 * np.array([0.02, 0.05])))
    model = ConditionalModel(GaussianCopula(Loadings({"N0": [1.0], "N1": [0.6]})))
    both = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(thresholds)
    assert model.expected_losses(pool, layers((0.5, 1.0)), QUARTERS).loss[-1, 0] == pytest.approx(both, abs=1e-8)


@pytest.mark.parametrize("correlation", [0.0, 0.3, 0.99, 1.0])
def test_riskless_and_doomed_names_spoil_nothing(correlation):
    # One of four names defaults at once and two never do, so the second quarter of the pool follows the fourth.
    losses = expected(correlation, flat_pool([0.0, 0.0, 1e4, 0.02], 0.0), (0.0, 0.25, 0.5, 1.0))
    assert losses.loss[-1] == pytest.approx([1.0, -np.expm1(-0.1), 0.0], abs=1e-8)


def test_the_large_pool_method_is_vasiceks_formula():
    # Lesniewski, "Copulas": P(loss <= x) integrated over each tranche.
    threshold, points = special.ndtri(-np.expm1(-0.1)), np.array(POINTS)
    x = (np.arange(600_000) + 0.5) / 1e6
    above = special.ndtr((threshold - np.sqrt(0.7) * special.ndtri(x / 0.6)) / np.sqrt(0.3))
    truth = np.diff([above[x < point].sum() / 1e6 for point in points]) / np.diff(points)
    losses = expected(0.3, flat_pool([0.02] * 5), method=LargePool())
    assert (np.abs(losses.loss[-1] - truth) <= np.minimum(losses.bound, 3e-6)).all()


def test_sectors_match_the_convolution_of_their_own_integrals():
    hazards, intra, cross = np.geomspace(0.002, 0.04, 42), 0.4, 0.2
    thresholds, (z, weights) = special.ndtri(-np.expm1(-5 * hazards)), slow_losses.normal_grid(81)
    distribution = np.zeros(43)
    for market, weight in zip(z, weights, strict=True):
        total = np.ones(1)
        for sector in range(7):
            distances = thresholds[sector::7] - np.sqrt(cross) * market - np.sqrt(intra - cross) * z[:, None]
            total = np.convolve(
                total, slow_losses.recursion(special.ndtr(distances / np.sqrt(1 - intra)), weights, [1] * 6)
            )
        distribution += weight * total
    truth = slow_losses.tranche_losses(np.arange(43) * 0.6 / 42, distribution, POINTS)
    pool = flat_pool(hazards, sectors=tuple(f"S{place % 7}" for place in range(42)))
    losses = ConditionalModel(GaussianCopula(Sectors(intra, cross))).expected_losses(pool, layers(), np.array([5.0]))
    errors = losses.replicates[:, 0].std(axis=0, ddof=1) / np.sqrt(len(losses.replicates))
    assert (np.abs(losses.loss[0] - truth) < 4 * errors).all()
    assert losses.loss[0] == pytest.approx(truth, rel=1e-3, abs=5e-5)
