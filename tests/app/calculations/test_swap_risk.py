"""CDS, index and nth-to-default sensitivities against central differences of their own pricing routes."""

import numpy as np
import pytest

from app.examples.markets import INDEX, credit_name, index_market
from tests.repricing import (
    ACCRUED,
    Repricer,
    close,
    column,
    default_of,
    move_correlation,
    move_date,
    move_index,
    move_rates,
    move_recoveries,
    move_spreads,
    post,
    survivors,
    unquoted_index,
)

NAME = credit_name(3)
SWAP = {"maturity": "2030-06-20", "coupon_bp": 100, "notional": 1e7}


def check_market_risks(contracts, prices):
    close(column(contracts, "pv"), prices.values(), 1e-12)
    close(column(contracts, "cs01"), prices.slope(move_spreads()))
    close(column(contracts, "gamma"), prices.curvature(move_spreads()))
    close(column(contracts, "recovery01"), prices.slope(move_recoveries))
    close(column(contracts, "ir01"), prices.slope(move_rates))
    close(column(contracts, "theta"), prices.values(move_date, 1) - prices.values())


def by_tenor(prices):
    return np.transpose([prices.slope(move_spreads(NAME, tenor)) for tenor in ("3Y", "5Y", "7Y", "10Y")])


def test_cds_sensitivities(client):
    contracts = [{"name": NAME, **SWAP}, {"name": NAME, **SWAP, "maturity": "2033-12-20", "side": "sell"}]
    body = {"market": index_market(6), "contracts": [*contracts, {"name": credit_name(5), **SWAP, "coupon_bp": 500}]}
    answer, prices = post(client, "/v1/cds/risk", body), Repricer(client, body, "/v1/cds/price")
    found = answer["contracts"]
    check_market_risks(found, prices)
    close([column(each["tenors"], "cs01") for each in found[:2]], by_tenor(prices)[:2])
    close(
        column(found, "jump_to_default"),
        1e7 * np.array([1, -1, 1]) * (0.6 - ACCRUED * np.array([0.01, 0.01, 0.05])) - prices.values(),
        1e-12,
    )
    net = answer["total"]["names"]
    assert [each["name"] for each in net] == [NAME, credit_name(5)]
    close(net[0]["cs01"], found[0]["cs01"] + found[1]["cs01"], 1e-9)


def test_a_cds_at_par_has_its_annuity_as_cs01(client):
    """The value is (spread - coupon) x annuity, and at par only the first factor's change counts."""
    market = index_market(6)
    contract = {"name": NAME, "maturity": "5Y", "coupon_bp": market["credits"][3]["quotes"][1]["par_spread_bp"]}
    body = {"market": market, "contracts": [contract]}
    (risk,) = post(client, "/v1/cds/risk", body)["contracts"]
    annuity = post(client, "/v1/cds/price", body)["contracts"][0]["annuity"]
    close(column(risk["tenors"], "cs01"), [0, 1e-4 * annuity, 0, 0], 1e-6)


def test_index_sensitivities(client):
    body = {"market": unquoted_index(6, defaults=1), "contracts": [{"name": INDEX, **SWAP, "side": "sell"}]}
    (found,) = post(client, "/v1/indices/risk", body)["contracts"]
    prices = Repricer(client, body, "/v1/indices/price")
    check_market_risks([found], prices)
    close(column(found["names"][3]["tenors"], "cs01"), by_tenor(prices)[0])
    close(
        found["names"][3]["jump_to_default"],
        prices.values(default_of(NAME)) - prices.values() - 1e7 * (0.6 - 0.01 * ACCRUED) / 6,
        1e-9,
    )
    assert found["index_cs01"] is None


def test_an_index_answers_to_its_own_quotes(client):
    body = {"market": index_market(6, defaults=1), "contracts": [{"name": INDEX, **SWAP}]}
    found = post(client, "/v1/indices/risk", body)["contracts"]
    close(column(found, "index_cs01"), Repricer(client, body, "/v1/indices/price").slope(move_index))


@pytest.mark.parametrize(("recovery", "method"), [(0.4, "adjoint"), (0.15, "bump")])
def test_nth_to_default_sensitivities(client, recovery, method):
    """One name has gone, so the second to default is next, and the first is over."""
    body = {
        "market": unquoted_index(6, defaults=1),
        "basket": {"index": INDEX},
        "model": {"type": "gaussian", "correlation": 0.3},
        "contracts": [{"rank": rank, **SWAP} for rank in (1, 2, 3)],
    }
    survivors(body)[3]["recovery"] = recovery
    answer, prices = post(client, "/v1/nth-to-default/risk", body), Repricer(client, body, "/v1/nth-to-default/price")
    found = answer["contracts"]
    assert answer["method"] == method
    check_market_risks(found, prices)
    close(column(found, "correlation01"), prices.slope(move_correlation))
    close([each["names"][3]["cs01"] for each in found], prices.slope(move_spreads(NAME)))
    jumps = prices.values(default_of(NAME)) - prices.values() + [0, 1e7 * (1 - recovery - 0.01 * ACCRUED), 0]
    close([each["names"][3]["jump_to_default"] for each in found], jumps, 1e-9)
