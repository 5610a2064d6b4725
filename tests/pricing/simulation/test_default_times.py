"""Monte Carlo of default times: reproducible, honest about its error, and flat in memory."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from pricing.models.conditional.default_times import MonteCarlo
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.numerics.normals import normal_latents
from pricing.numerics.sampling import Sampling, standard_error
from pricing.numerics.shards import Threads, shards_run_by
from tests import slow_losses
from tests.pools import POINTS, flat_pool, layers

HAZARDS = np.geomspace(0.004, 0.05, 20)
POOL, FIVE_YEARS = flat_pool(HAZARDS), np.array([5.0])
TRUTH = slow_losses.equal_tranche_losses(*slow_losses.gaussian(-np.expm1(-5 * HAZARDS), 0.3**0.5), 0.6, POINTS)


def simulate(shift=0.0, **sampling):
    model = ConditionalModel(GaussianCopula.uniform(0.3), None, monte_carlo=MonteCarlo(Sampling(**sampling), shift))
    losses = model.expected_losses(POOL, layers(), FIVE_YEARS)
    return losses.loss[0], standard_error(losses.replicates)[0]


def test_the_ziggurat_draws_normals_far_into_the_tails():
    zeros = np.zeros((40_000, 1))
    draws = normal_latents(np.random.default_rng(0), zeros, np.zeros(101, np.int64), np.zeros(101), np.ones(101))
    edges = np.concatenate([[-np.inf], np.linspace(-4.2, 4.2, 85), [np.inf]])
    assert stats.chisquare(np.histogram(draws, edges)[0], draws.size * np.diff(stats.norm.cdf(edges))).pvalue > 0.01


@pytest.mark.parametrize("generator", ["sobol", "pseudo_random"])
def test_a_seed_gives_one_answer_on_any_number_of_threads(generator):
    answers = []
    for threads, seed in [(1, 7), (3, 7), (3, 8)]:
        with shards_run_by(Threads(threads)):
            answers.append(simulate(paths=10_001, seed=seed, generator=generator)[0].tolist())
    assert answers[0] == answers[1] != answers[2]


def test_importance_sampling_is_unbiased_and_sharpens_a_senior_tranche():
    (_, plain), (shifted, errors) = simulate(generator="pseudo_random"), simulate(2.5, generator="pseudo_random")
    assert (np.abs(shifted - TRUTH) < 4 * errors).all()
    assert errors[-1] < plain[-1] / 4


@pytest.mark.validation
@pytest.mark.parametrize(("generator", "shift"), [("sobol", 0.0), ("pseudo_random", 0.0), ("sobol", 2.0)])
def test_the_95_percent_interval_covers_the_truth(generator, shift):
    runs = [simulate(shift, paths=16_384, seed=seed, generator=generator) for seed in range(200)]
    coverage = np.mean([np.abs(loss - TRUTH) < 1.96 * error for loss, error in runs], axis=0)
    print(generator, shift, coverage)
    assert ((coverage >= 0.90) & (coverage <= 0.99)).all()


def test_memory_does_not_grow_with_the_paths():
    peaks = []
    for paths in (2**21, 2**23):
        with shards_run_by(Threads(1)):
            tracemalloc.start()
            simulate(paths=paths, generator="pseudo_random")
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_default_times_by_name_are_exponential_and_add_up_to_the_loss():
    pool, times, sampling = flat_pool([0.3, 0.05], [0.2, 0.6], [1, 3]), np.array([1.0, 5.0]), Sampling(2**20)
    paths = next(ConditionalModel(GaussianCopula.uniform(0.6)).sampler(pool, times, sampling, by_name=True)(0))
    defaulted = paths.default_times[:, 0][paths.default_times[:, 0] <= 5]
    assert stats.kstest(defaulted, stats.truncexpon(1.5, scale=1 / 0.3).cdf).pvalue > 0.01
    for column, time in enumerate(times):
        lost = ((paths.default_times <= time) * (1 - paths.recoveries)) @ pool.weights
        assert paths.loss[:, column] == pytest.approx(lost)
