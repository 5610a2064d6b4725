"""The chain's transform, expansion and generators, each against a method that shares no code with it."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import poisson

from pricing.errors import PricingError
from pricing.models.markov_chain.expansion import expand
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors, Shock
from pricing.models.markov_chain.model import expectations
from pricing.models.markov_chain.ratings import Migrations
from pricing.models.markov_chain.scale import RatingScale, embed
from tests.dynamic import CHAIN, RATINGS

SLIDES = Factors(Diffusion(1, 0.1, 0.1, 0.05, 0.6), Cluster(1, 3, 0.3, 0, 1.2), Shock(3, 0.2))
# The clock is 1.5 t plus jumps of 0.8 at the rate 1/2, and the short rate is 4%.
PLAIN = Factors(Diffusion(1, 0.1, 0, 0.04, 1.5), Cluster(1, 0, 0, 0, 0), Shock(2, 0.4))
DEFECTIVE = [[0, 0, 0, 0], [0.3, -0.3, 0, 0], [0, 0.3, -0.3, 0], [0, 0, 0.3, -0.3]]
CYCLIC = [[0, 0, 0, 0], [0.2, -1.2, 1, 0], [0.05, 0, -1.05, 1], [0, 1, 0, -1]]


def by_riccati(factors, observed, paid, s):
    """E[D(paid) exp(-s clock(observed))], by integrating the Riccati equations backward."""
    one, two, shock = factors.diffusion, factors.cluster, factors.shock
    state, edges = np.zeros(3, complex), sorted({0.0, observed, paid}, reverse=True)
    for late, early in pairwise(edges):
        rate, own = float(late <= paid), s * (late <= observed)

        def slope(_, y, rate=rate, own=own):
            jumps = two.intensity * (1 - np.exp(-two.jump_size * y[2]))
            jumps += (1 - np.exp(-own * shock.clock_loading * shock.jump_size)) / shock.jump_size
            first = rate * one.rate_loading + own * one.clock_loading - one.mean_reversion * y[1]
            second = rate * two.rate_loading + own * two.clock_loading - two.decay * y[2]
            return [one.mean_reversion * y[1] + jumps, first - one.variance_scale * y[1] ** 2, second]

        state = solve_ivp(slope, (0, late - early), state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return np.exp(-state @ [1, one.initial, two.initial])


@pytest.mark.parametrize("seed", range(8))
def test_the_transform_solves_its_riccati_equations(seed):
    draw = np.random.default_rng(seed)
    a, c, size, intensity = 10 ** draw.uniform([-3, -3, -2, -3], [0.5, 0, 1, 0.5])
    factors = Factors(
        Diffusion(0.7, a, c * (seed > 0), 0.04, 0.5),
        Cluster(1.4, size * (seed != 1), intensity, 0.02, 0.8),
        Shock(2, 0.3),
    )
    observed, paid = np.array([[0.01, 3, 3, 3, 8], [0.01, 3.2, 2.9, 0, 8]])
    exponents = np.array([0, 0.3j, 2j, 11j, 1.5, 0.2 - 0.4j])
    expected = [[by_riccati(factors, *pair, s) for s in exponents] for pair in zip(observed, paid, strict=True)]
    assert factors.today(factors.transform(observed, paid, exponents)) == pytest.approx(np.array(expected), abs=2e-10)


@pytest.mark.parametrize("generator", [DEFECTIVE, CYCLIC])
def test_repeated_and_complex_eigenvalues_give_the_poisson_mixture_of_matrix_exponentials(generator):
    expected = sum(poisson.pmf(n, 3.5) * expm((1.5 * 7 + 0.8 * n) * np.array(generator)) for n in range(40))
    migrations = Migrations.of(RatingScale.of("DCBA", generator), PLAIN, 7.0)
    assert migrations.transitions(np.array([7.0]))[0] == pytest.approx(expected, abs=1e-12)


def test_complex_eigenvalues_give_the_papers_formula_under_a_random_clock():
    values, vectors = np.linalg.eig(CYCLIC)
    expected = (vectors * [by_riccati(SLIDES, 4.0, 0.0, -value) for value in values]) @ np.linalg.inv(vectors)
    migrations = Migrations.of(RatingScale.of("DCBA", CYCLIC), SLIDES, 4.0)
    assert np.abs(values.imag).max() > 0.5
    assert migrations.transitions(np.array([4.0]))[0] == pytest.approx(expected.real, abs=1e-10)


def test_a_payment_at_default_has_its_closed_form_when_the_intensity_is_constant():
    intensity, times = 0.1 * 1.5 + 0.5 * (1 - np.exp(-0.1 * 0.8)), np.array([6.0, 0.3])
    migrations = Migrations.of(RatingScale.of("DA", [[0, 0], [0.1, -0.1]]), PLAIN, 6.0)
    expected = intensity / (intensity + 0.04) * -np.expm1(-(intensity + 0.04) * times)
    assert migrations.default_payments(times)[:, 1] == pytest.approx(expected, abs=1e-11)
    assert migrations.densities(times)[:, 1] == pytest.approx(intensity * np.exp(-intensity * times), abs=1e-11)


def test_joint_defaults_match_the_sum_over_shocks():
    scale, counts = RatingScale.of("DCBA", DEFECTIVE), np.arange(30)
    early = np.array([expm((1.5 * 2 + 0.8 * n) * scale.generator)[1, 0] for n in counts])
    late = np.array([expm((1.5 * 5 + 0.8 * n) * scale.generator)[3, 0] for n in range(60)])
    expected = (poisson.pmf(counts, 1.0) * early) @ late[counts[:, None] + counts] @ poisson.pmf(counts, 1.5)
    joint = Migrations.of(scale, PLAIN, 5.0).joint_defaults(np.array([2.0, 5.0]), np.array([1, 3]), np.array([3, 1]))
    assert [joint[0, 0, 1], joint[1, 1, 0]] == pytest.approx([expected] * 2, abs=1e-12)


@pytest.mark.parametrize("payoff", [np.tanh, lambda x: np.tanh(np.sqrt(x)), lambda x: np.minimum(x / 3, 1)])
def test_the_residual_bounds_the_error_of_smooth_singular_and_kinked_payoffs(payoff):
    times, counts = np.array([1e-4, 0.01, 0.5, 2.0, 5.0]), np.arange(50)
    expansion = expand(lambda clock: payoff(clock)[:, None], PLAIN.reach(5.0), 1e-8, 512)
    found = expectations(PLAIN, times, 0 * times, expansion.basis.exponents, expansion.coefficients)[:, 0]
    exact = [poisson.pmf(counts, t / 2) @ payoff(1.5 * t + 0.8 * counts) for t in times]
    assert np.abs(found - exact).max() <= 2 * expansion.residual[0] + 1e-9


def test_the_clock_passes_its_reach_rarely_but_the_reach_is_not_wasteful():
    shocks = (PLAIN.reach(5.0) - 7.5) / 0.8
    assert poisson.sf(shocks, 2.5) < 1e-10 < poisson.sf(shocks - 3, 2.5)


def test_an_embeddable_matrix_gives_back_its_generator():
    found = embed("DCBA", expm(np.array(CYCLIC)).clip(0))
    assert (found.method, found.negative_rates) == ("logarithm", 0)
    assert found.scale.generator == pytest.approx(np.array(CYCLIC), abs=1e-12)


def test_the_published_matrix_is_regularised_either_way(shared_data):
    matrix = np.genfromtxt(shared_data / "jlt1997_one_year_matrix.csv", delimiter=",", skip_header=1)[::-1, :0:-1]
    projected, approximate = embed(RATINGS, matrix), embed(RATINGS, matrix, "jarrow_lando_turnbull")
    assert (projected.method, projected.negative_rates > 0) == ("projection", True)
    assert projected.largest_error < 0.1 * approximate.largest_error
    assert approximate.scale.generator == pytest.approx(np.array(CHAIN["inputs"]["generator"]), abs=3e-4)


def test_a_matrix_without_a_real_logarithm_falls_back_unless_projection_was_asked_for():
    matrix = [[1, 0, 0], [0.1, 0.2, 0.7], [0.1, 0.7, 0.2]]
    assert embed("DBA", matrix).method == "jarrow_lando_turnbull"
    with pytest.raises(PricingError, match="no real logarithm"):
        embed("DBA", matrix, "projection")
