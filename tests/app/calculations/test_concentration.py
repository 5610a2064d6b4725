"""Concentration over HTTP, against Rosen and Saunders' tables and plain sums."""

import numpy as np
import pytest
from scipy import stats

from app.examples.cdx_2006 import INDEX, STUB_MATURITY, bespoke, mapping_market
from tests import slow_losses
from tests.pools import flat_market, post
from tests.skews import REFERENCE, codes, fields_of, refused

PATH = "/v1/concentration"
# Names a sector, from the slides' percentages, then their Herfindahl index in percent and effective number of sectors.
INDICES = {
    "CDX HY": ([3, 9, 3, 7, 4, 4, 6, 10, 5, 10, 4, 3, 3, 2, 3, 2, 2, 5, 3, 1, 4, 3, 4], 5.7, 17.5),
    "CDX IG": ([5, 22, 10, 4, 4, 5, 4, 6, 7, 2, 7, 4, 4, 2, 4, 2, 8, 6, 6, 6, 7], 7.0, 14.2),
    "iTraxx Europe": ([3, 9, 25, 9, 2, 5, 6, 2, 4, 2, 9, 1, 3, 1, 1, 2, 5, 6, 11, 1, 18], 9.5, 10.5),
    "iTraxx CJ": ([2, 10, 5, 3, 1, 4, 2, 2, 4, 6, 2, 2, 1, 4, 2], 9.8, 10.2),
    "iTraxx Asia": ([2, 12, 1, 3, 5, 1, 3, 2, 4, 6, 2, 2, 7], 12.2, 8.2),
}
# The Herfindahl index and effective number of sectors: by notional, then by expected loss.
POOLS = {125: (0.16, 6.07, 0.19, 5.40), 40: (0.16, 6.30, 0.18, 5.63), 20: (0.50, 2.00, 0.60, 1.67)}


@pytest.fixture(scope="module")
def pools(client):
    return client.post("/v1/markets", json=mapping_market()).json()["id"]


def sector_market(sectors, hazards):
    market = flat_market(hazards)
    for credit, sector in zip(market["credits"], sectors, strict=True):
        credit["sector"] = sector and f"S{sector}"
    return market


@pytest.mark.parametrize(("counts", "percent", "effective"), INDICES.values(), ids=INDICES)
def test_the_published_indices(client, counts, percent, effective):
    market = sector_market(np.repeat(np.arange(len(counts)) + 1, counts).tolist(), [0.01] * sum(counts))
    basket = post(client, PATH, market=market)["basket"]
    found = basket["sectors"]["by_notional"]
    assert (round(100 * found["herfindahl"], 1), round(found["effective_number"], 1)) == (percent, effective)
    assert basket["names"]["by_notional"]["effective_number"] == pytest.approx(sum(counts))


@pytest.mark.parametrize("size", POOLS)
def test_the_published_pools(client, pools, size):
    sectors = post(client, PATH, market=pools, basket=bespoke(size), horizon=STUB_MATURITY)["basket"]["sectors"]
    # The index's printed loss weights sum to 100.1%, and its printed figures are those of the weights as they stand.
    squared_sum = 1.001**2 if size == 125 else 1.0
    herfindahl, effective = sectors["by_expected_loss"].values()
    found = [*sectors["by_notional"].values(), herfindahl * squared_sum, effective / squared_sum]
    assert [round(value, 2) for value in found] == list(POOLS[size])


@pytest.mark.parametrize("cross", [16, 17])
def test_average_correlations_and_their_ratios(client, pools, cross):
    body = {"market": pools, "reference": {"index": INDEX}, "horizon": STUB_MATURITY}
    sectors = {"intra": 0.23, "cross": cross / 100}
    forty, twenty = (post(client, PATH, basket=bespoke(size), sectors=sectors, **body) for size in (40, 20))
    found = [pool["average_correlation"] for pool in (forty["reference"], forty["basket"], twenty["basket"])]
    found += [answer["comparison"]["correlation_ratio"] for answer in (forty, twenty)]
    expected = REFERENCE["average_correlation"]
    assert found == pytest.approx(expected[f"intra23_cross{cross}"], abs=1e-6)
    if cross == 17:
        for value, paper, limit in zip(
            found, expected["published"], expected["tolerance_cross17_to_published"], strict=True
        ):
            assert paper is None or abs(value - paper) <= limit


def test_the_granularity_adjustment_closes_the_gap_to_the_exact_quantile(client):
    names, body = 2000, {"sectors": {"intra": 0.2, "cross": 0.2}, "confidence": 0.99, "horizon": "1825D"}
    found = post(client, PATH, market=flat_market([0.01] * names), **body)["basket"]
    conditional, weights = slow_losses.gaussian(np.array([-np.expm1(-0.05)]), np.sqrt(0.2))
    counts = np.arange(400, 600)
    cumulative = weights @ stats.binom.cdf(counts, names, conditional)
    exact = 0.6 / names * np.interp(0.99, cumulative, counts + 0.5)  # with a continuity correction
    assert found["granularity_adjustment"] == pytest.approx(exact - found["large_pool_quantile"], rel=0.01)


def test_the_diversification_factor_is_a_ratio_of_sums_of_joint_defaults(client):
    hazards, sectors = np.array([0.01, 0.03, 0.02, 0.05]), np.array([1, 1, 2, 3])
    market, model = sector_market(sectors.tolist(), hazards), {"intra": 0.4, "cross": 0.1}
    found = post(client, PATH, market=market, sectors=model)["basket"]["diversification_factor"]
    p = -np.expm1(-5 * hazards)

    def variance(correlations):
        joint = [
            stats.multivariate_normal.cdf(stats.norm.ppf(p[[i, j]]), cov=[[1, rho], [rho, 1]])
            for (i, j), rho in np.ndenumerate(correlations)
        ]
        return sum(joint) - p.sum() ** 2

    expected = np.sqrt(variance(np.where(sectors[:, None] == sectors, 0.4, 0.1)) / variance(np.full((4, 4), 0.4)))
    assert found == pytest.approx(expected, abs=1e-3)


def test_equal_sectors_have_the_closed_form_capital_factor(client):
    market = sector_market([1, 2, 3, 4], [0.02] * 4)
    found = post(client, PATH, market=market, sectors={"intra": 0.4, "cross": 0.1})["basket"]
    assert found["capital_herfindahl"] == pytest.approx(0.25)
    assert found["capital_diversification_factor"] == pytest.approx(np.sqrt(4 + 12 * 0.25) / 4)


def test_an_adjustment_past_the_largest_loss_is_flagged(client):
    assert codes(post(client, PATH, market=sector_market([1], [0.02]))) == {"too_few_names"}
    assert codes(post(client, PATH, market=sector_market([1] * 30, [0.02] * 30))) == set()


def test_what_cannot_be_measured_is_null(client):
    unlabelled = post(client, PATH, market=sector_market([1, None], [0.01, 0.02]))
    assert (unlabelled["basket"]["average_correlation"], codes(unlabelled)) == (None, {"missing_sector"})
    riskless = post(client, PATH, market=flat_market([0.0, 0.0]))["basket"]
    assert riskless["names"]["by_expected_loss"] is riskless["granularity_adjustment"] is None
    problem = refused(client, PATH, market=flat_market([0.01]), reference={"index": "IG"})
    assert fields_of(problem) == ["reference.index"]
