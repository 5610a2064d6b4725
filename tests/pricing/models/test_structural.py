"""The structural model's schemes: against each other, closed forms and the finite basket."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import Layers
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.names import first_passage_probabilities, merton_probabilities, monitored_probabilities
from pricing.models.structural.theta_scheme import ThetaScheme
from pricing.numerics.bridge import bridge_order, bridged
from pricing.numerics.sampling import Sampling, standard_error
from pricing.numerics.shards import Threads, shards_run_by
from tests.dynamic import STRUCTURAL, structural_model, structural_pool

CALM, CRISIS = STRUCTURAL["2007-02-22"], STRUCTURAL["2008-12-05"]
LAYERS = Layers.between(np.array([0, 0.03, 0.06]), np.array([0.03, 0.06, 1]), 5.0)


def defaulted(scheme):
    """The mean over a few fixed market paths of 2008's defaults by five years, at a correlation of 0.3."""
    moves = 0.04 + np.sqrt(0.3 / 4) * np.random.default_rng(1).standard_normal((32, 20))
    solve = scheme.solver(np.array(CRISIS["distance_to_default"]), np.full(125, 1 / 125), np.sqrt(0.7 / 4), 0.0)
    return solve(moves)[:, -1].mean()


def orders(schemes, exact):
    return -np.diff(np.log2([abs(defaulted(scheme) - exact) for scheme in schemes]))


def test_the_kernel_gives_the_bivariate_normal_after_two_dates():
    moves, start, deviation = np.array([[-0.3, 0.2], [0.4, -2.5], [-9.0, 9.0], [30.0, -30.0]]), 0.9, 0.45
    law = multivariate_normal(cov=deviation**2 * np.array([[1, 1], [1, 2]]))
    found = KernelStep(0.25).solver(np.array([start]), np.ones(1), deviation, 0.0)(moves)
    assert found[:, 0] == pytest.approx(ndtr(-(start + moves[:, 0]) / deviation), abs=1e-8)
    assert found[:, 1] == pytest.approx(1 - law.cdf(start + moves.cumsum(axis=1)), abs=2e-5)


def test_crank_nicolson_with_rannacher_is_of_second_order():
    schemes = [ThetaScheme(256 * 2**level, 4 * 2**level) for level in range(4)]
    assert orders(schemes, defaulted(KernelStep(0.125))) == pytest.approx([2, 2, 2], abs=0.1)


@pytest.mark.parametrize(("theta", "order"), [(0.5, 2), (1.0, 1)])
def test_the_order_in_time_follows_theta(theta, order):
    values = [defaulted(ThetaScheme(1024, steps, theta, rannacher=theta < 1)) for steps in (8, 16, 32)]
    assert np.log2((values[0] - values[1]) / (values[1] - values[2])) == pytest.approx(order, abs=0.1)


def test_without_rannacher_one_names_spike_survives_large_steps():
    moves = np.linspace(-1.2, -0.8, 41)[:, None]
    solvers = (ThetaScheme(4096, 4, rannacher=each).solver(np.ones(1), np.ones(1), 0.4, 0.0) for each in (True, False))
    damped, plain = (np.abs(solve(moves) - ndtr(-(1 + moves) / 0.4)).max() for solve in solvers)
    assert damped < 0.01 < 0.1 < plain


def test_the_bound_covers_a_coarse_schemes_bias():
    model, pool = (
        structural_model(CALM["inputs"], own_sampling=Sampling(512, 0, "pseudo_random")),
        structural_pool(CALM["inputs"]),
    )
    fine, coarse = (
        replace(model, scheme=each).expected_losses(pool, LAYERS, np.array([5.0]))
        for each in (KernelStep(0.25), ThetaScheme())
    )
    assert np.all(np.abs(coarse.loss - fine.loss) < coarse.bound)


@pytest.mark.parametrize("scheme", [KernelStep(), ThetaScheme(1024, 4), None])
def test_with_jumps_and_unequal_names_the_pool_keeps_its_names_expected_losses(scheme):
    draw, times = np.random.default_rng(0), np.array([0.6, 2.0])
    pool = replace(
        structural_pool(CRISIS["inputs"]), weights=draw.dirichlet(np.ones(125)), recoveries=draw.uniform(0.1, 0.7, 125)
    )
    dynamics = Dynamics(0.2, DiscountCurve(np.array([0, 1, 2.0]), np.array([0, 0.01, 0.07])), 4, Jumps(0.05, -2, 1))
    model = replace(
        structural_model(CRISIS["inputs"], scheme=scheme, own_sampling=Sampling(2048)),
        dynamics=dynamics,
        importance_shift=0.5,
    )
    losses = model.expected_losses(pool, replace(Layers.between(np.zeros(1), np.ones(1), 2.0), write_down=True), times)
    probabilities, errors = (
        monitored_probabilities(dynamics, model.distances(pool), times),
        standard_error(losses.replicates)[:, 0],
    )
    assert np.all(np.abs(losses.loss[:, 0] - probabilities @ pool.losses) < 4 * errors + losses.bound)
    assert np.all(
        np.abs(losses.write_down[:, 0] - probabilities @ (pool.weights - pool.losses)) < 4 * errors + losses.bound
    )


def test_closer_monitoring_tends_to_first_passage_as_the_root_of_the_period():
    dynamics, distances, times = Dynamics(0.22, DiscountCurve.flat(0.042)), np.array([2.0, 3.5]), np.array([2.0])
    limit = first_passage_probabilities(dynamics, distances, times)
    gaps = np.array(
        [limit - monitored_probabilities(replace(dynamics, per_year=n), distances, times) for n in (32, 128, 512)]
    )
    assert gaps[:-1] / gaps[1:] == pytest.approx(2, abs=0.2)
    assert np.all(
        merton_probabilities(dynamics, distances, times) < monitored_probabilities(dynamics, distances, times)
    )
    all_but_flat = replace(dynamics, jumps=Jumps(1e-9, -1, 0))  # which has no closed form
    assert first_passage_probabilities(all_but_flat, distances, times) == pytest.approx(limit, rel=2e-3)


def test_the_bridge_is_a_rotation_whose_first_axis_is_the_end_point():
    rotation = bridged(np.eye(13), bridge_order(13))
    assert rotation @ rotation.T == pytest.approx(np.eye(13))
    assert rotation.sum(axis=1) == pytest.approx(np.sqrt(13) * np.eye(13)[0])


def test_memory_does_not_grow_with_the_paths():
    pool, peaks = structural_pool(CALM["inputs"]), []
    for paths in (2**19, 2**19, 2**21):  # the first run compiles
        model = structural_model(CALM["inputs"], own_sampling=Sampling(paths, 0, "pseudo_random"))
        tracemalloc.start()
        with shards_run_by(Threads(1)):
            next(model.sampler(pool, np.arange(1, 21) / 4, model.sampling)(0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def basket_gaps(copies, paths=8192):
    """The finite basket's equity loss at five years less the limit's, on the same market paths, and its error."""
    model = structural_model(CALM["inputs"], own_sampling=Sampling(paths))
    limit, basket = (
        replace(model, scheme=scheme).expected_losses(structural_pool(CALM["inputs"], count), LAYERS, np.array([5.0]))
        for scheme, count in ((KernelStep(), 1), (None, copies))
    )
    gaps = (basket.replicates - limit.replicates)[:, 0, 0]
    return gaps.mean(), standard_error(gaps)


@pytest.mark.validation
def test_the_finite_basket_converges_to_the_limit_as_one_over_the_names():
    (few, few_error), (more, more_error), (most, most_error) = map(basket_gaps, (1, 4, 16))
    assert few < -4 * few_error
    assert abs(more - few / 4) < 4 * np.hypot(more_error, few_error / 4)
    assert abs(most - few / 16) < 4 * np.hypot(most_error, few_error / 16)
