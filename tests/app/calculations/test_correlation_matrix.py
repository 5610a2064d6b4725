"""A full correlation matrix, and loadings on several factors."""

import numpy as np
import pytest
from scipy import special, stats

from tests.pools import column, flat_market, price, trades

HAZARDS = np.array([0.02, 0.05, 0.03])
MATRIX = [[1, 0.7, -0.2], [0.7, 1, 0.4], [-0.2, 0.4, 1]]
INVALID = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]  # its smallest eigenvalue is 1 - 2 x 0.9
ONE_PERIOD = {"base": "period_end", "payment_times": [5.0]}


def all_three_default(client, **model):
    market = flat_market(HAZARDS, 0.0, rate=0.0)
    return price(client, market, {"type": "gaussian", **model}, trades((2 / 3, 1.0)), conventions=ONE_PERIOD)


@pytest.mark.parametrize(
    "model",
    [
        {"correlation_matrix": MATRIX},
        {"correlation_matrix": {"names": ["N2", "N1", "N0"], "values": np.array(MATRIX)[::-1, ::-1].tolist()}},
        {"correlation_matrix": MATRIX, "method": "exact"},
        {"correlation_matrix": MATRIX, "type": "student_t", "degrees_of_freedom": 4},
        {"correlation_matrix": MATRIX, "type": "student_t", "degrees_of_freedom": 4, "factors": 2},
    ],
    ids=["whole", "named", "factors", "student", "student factors"],
)
def test_a_matrix_gives_scipys_joint_probability(client, model):
    probabilities = -np.expm1(-5 * HAZARDS)
    truth = stats.multivariate_normal(cov=MATRIX, seed=0).cdf(special.ndtri(probabilities))
    if "degrees_of_freedom" in model:
        truth = stats.multivariate_t(shape=MATRIX, df=4, seed=0).cdf(stats.t.ppf(probabilities, 4), maxpts=100_000)
    answer = all_three_default(client, **model)
    (entry,) = answer["tranches"]
    assert abs(entry["protection_leg"] - truth) < 4 * entry["error_estimate"] + 2e-5
    assert answer["diagnostics"]["largest_error"] < 1e-3
    assert entry["method"] == ("exact" if "method" in model or "factors" in model else "monte_carlo")


def test_a_uniform_matrix_needs_one_factor(client):
    market, matrix = flat_market(np.geomspace(0.005, 0.05, 20)), (0.3 + 0.7 * np.eye(20)).tolist()
    fitted = price(client, market, {"type": "gaussian", "correlation_matrix": matrix, "method": "exact"}, trades())
    plain = price(client, market, {"type": "gaussian", "correlation": 0.3}, trades())
    assert fitted["diagnostics"]["factors"] == 1
    assert column(fitted["tranches"], "upfront") == pytest.approx(column(plain["tranches"], "upfront"), abs=1e-7)


def test_too_few_factors_report_their_error(client):
    answer = all_three_default(client, correlation_matrix=MATRIX, factors=1)
    assert answer["diagnostics"]["largest_error"] > 0.2  # the three correlations' product is negative
    assert [warning["code"] for warning in answer["warnings"]] == ["matrix_approximated"]


def test_an_invalid_matrix_is_refused_with_its_eigenvalue(client):
    model = {"type": "gaussian", "correlation_matrix": INVALID}
    refusal = client.post(
        "/v1/tranches/price", json={"market": flat_market(HAZARDS), "model": model, "tranches": trades()}
    )
    assert (refusal.status_code, refusal.json()["code"]) == (422, "not_positive_semidefinite")
    assert "-0.8" in refusal.json()["detail"]


def test_repair_finds_the_nearest_valid_matrix(client):
    answer = all_three_default(client, correlation_matrix=INVALID, repair=True)
    assert answer["diagnostics"]["largest_error"] == pytest.approx(0.4, abs=1e-6)  # by symmetry, 0.9 becomes 0.5
    assert [warning["code"] for warning in answer["warnings"]] == ["matrix_repaired"]


def test_loadings_on_two_factors_give_their_products(client):
    loadings = np.array([[0.8, 0.1], [0.3, -0.6], [0.5, 0.5]])
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, 1.0)
    truth = stats.multivariate_normal(cov=matrix, seed=0).cdf(special.ndtri(-np.expm1(-5 * HAZARDS)))
    answer = all_three_default(client, loadings={f"N{place}": row for place, row in enumerate(loadings.tolist())})
    assert answer["tranches"][0]["protection_leg"] == pytest.approx(truth, abs=2e-5)
