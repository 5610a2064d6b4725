"""Tranche sensitivities against central differences of `/v1/tranches/price` on edited quotes."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from app.examples.markets import INDEX, credit_name, index_market, small_market
from app.examples.tranches import index_tranches, tranche_request
from app.families.registry import families
from app.resolve.markets import build_market
from app.settings import Limits
from benchmarks import pool as benchmark
from pricing import Basket
from pricing.models.conditional import adjoint
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET
from schemas.market import Market
from tests.pools import flat_market
from tests.repricing import (
    ACCRUED,
    Repricer,
    close,
    column,
    credit_of,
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

RISK = "/v1/tranches/risk"
NAMES = 14
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
SKEW = {
    "type": "base_correlation",
    "points": [{"detachment": at, "correlation": value} for at, value in ((0.05, 0.3), (0.12, 0.36), (0.3, 0.5))],
}
SECTORS = {"intra": 0.4, "cross": 0.25}


def request(model=GAUSSIAN, defaults=0, unequal=False, distressed=False, bespoke=False, **changes):
    """On an index without quotes, so that nothing is adjusted. Maturities are dates, which stay as days pass."""
    market = unquoted_index(NAMES, defaults)
    tranches = [{**each, "maturity": "2029-12-20"} for each in index_tranches((0.0, 0.03, 0.1, 0.22, 0.7, 1.0))]
    tranches[1]["side"] = "sell"
    body = tranche_request(model=deepcopy(model), market=market, **{"tranches": tranches, **changes})
    if unequal or bespoke:
        names = range(2, NAMES) if bespoke else range(NAMES)
        body["basket"] = {
            "constituents": [{"name": credit_name(at), "notional": 7 + unequal * at**0.5} for at in names]
        }
    for at, credit in enumerate(survivors(body) if unequal else ()):
        credit["recovery"] = 0.2 + 0.031 * at
    for quote, spread in zip(
        market["credits"][5]["quotes"], (9000, 8800, 8750, 8740) if distressed else (), strict=False
    ):
        quote["par_spread_bp"] = spread
    return body


def by_name(answer, name, field):
    return np.array([next(row[field] for row in each["names"] if row["name"] == name) for each in answer["tranches"]])


def cash_on_default(body, name):
    """By hand, from the tranches' strikes: the loss, less the premium accrued on the notional that ends."""
    notionals = {credit["name"]: 1 for credit in body["market"]["credits"]}
    if "constituents" in body["basket"]:
        notionals = {item["name"]: item["notional"] for item in body["basket"]["constituents"]}
    shares = {key: notional / sum(notionals.values()) for key, notional in notionals.items()}
    gone = [credit for credit in body["market"]["credits"] if "default" in credit]
    before = sum(shares[credit["name"]] * (1 - credit["default"]["recovery"]) for credit in gone)
    after = before + shares.get(name, 0) * (1 - credit_of(body, name)["recovery"])
    low, high, notional = (column(body["tranches"], key) for key in ("attachment", "detachment", "notional"))
    paid = [0 if "start" in each else -1 if each.get("side") == "sell" else 1 for each in body["tranches"]]
    lost = np.clip(after, low, high) - np.clip(before, low, high)
    top = 1 - sum(shares[credit["name"]] * credit["default"]["recovery"] for credit in gone)
    written = np.clip(top, low, high) - np.clip(
        top - shares.get(name, 0) * credit_of(body, name)["recovery"], low, high
    )
    accrued = ACCRUED * ("conventions" not in body) * column(body["tranches"], "coupon_bp") / 1e4
    return notional * paid * (lost - accrued * (lost + written)) / (high - low)


def check_names(client, body, method="adjoint", relative=1e-3, jumps=1e-3, names=(0, 5, 10), step=0.1, **options):
    answer, prices = post(client, RISK, body | options), Repricer(client, body)
    assert answer["method"] == method
    names, today = [credit_name(at) for at in names], prices.values()
    close(column(answer["tranches"], "pv"), today, 1e-12)
    close(
        [by_name(answer, name, "cs01") for name in names],
        [prices.slope(move_spreads(name), step) for name in names],
        relative,
    )
    close(column(answer["tranches"], "cs01"), prices.slope(move_spreads(), step), relative)
    expected = [prices.values(default_of(name)) - today + cash_on_default(body, name) for name in names]
    found = [by_name(answer, name, "jump_to_default") for name in names]
    np.testing.assert_allclose(found, expected, rtol=jumps, atol=1e-3 * jumps * 1e7)  # of a notional of ten million
    return answer, prices


CASES = {
    "market": request(),
    "mid_period": request(conventions="mid_period"),
    "period_end": request(conventions="period_end"),
    "continuous": request(conventions="continuous"),
    "seasoned": request(defaults=2),
    "seasoned_without_write_down": request(defaults=2, conventions="mid_period"),
    "distressed": request(distressed=True),
    "correlation_0.99": request({**GAUSSIAN, "correlation": 0.99}, distressed=True),
    "unequal": request(unequal=True),
    "base_correlation": request(SKEW, defaults=1),
}


@pytest.mark.parametrize("body", CASES.values(), ids=CASES)
def test_every_sensitivity_matches_central_differences(client, body):
    answer, prices = check_names(client, body)
    tranches, name = answer["tranches"], credit_name(10)
    found = [column(tenors, "cs01") for tenors in by_name(answer, name, "tenors")]
    close(np.transpose(found), [prices.slope(move_spreads(name, tenor)) for tenor in ("3Y", "5Y", "7Y", "10Y")])
    close(column(tranches, "gamma"), prices.curvature(move_spreads()))
    close(column(tranches, "correlation01"), prices.slope(move_correlation, 0.02))
    close(column(tranches, "recovery01"), prices.slope(move_recoveries, 0.01))
    close(column(tranches, "ir01"), prices.slope(move_rates, 2))
    close(column(tranches, "theta"), prices.values(move_date, 1) - prices.values() - continuous_premium(body))


def continuous_premium(body):
    return (body.get("conventions") == "continuous") * np.array([1, -1, 1, 1, 1]) * 1e7 * 0.01 / 365


FORWARD = {"attachment": 0.03, "detachment": 0.1, "start": "1Y", "maturity": "5Y", "coupon_bp": 100, "notional": 1e7}
LOADINGS = {credit_name(at): 0.3 + 0.04 * at for at in range(NAMES)}
LINKED = ("factor_linked", "default_linked")
VARIANTS = {
    "independent": request({**GAUSSIAN, "correlation": 0}),
    "correlation_1": request({**GAUSSIAN, "correlation": 1}),
    "loadings": request({"type": "gaussian", "loadings": LOADINGS}),
    "discrete_recovery": request(
        {**GAUSSIAN, "recovery": {"type": "discrete", "values": [0.1, 0.7], "probabilities": [0.5, 0.5]}}
    ),
    "parabolic_recovery": request({**GAUSSIAN, "recovery": {"type": "parabolic"}}, conventions="period_end"),
    "factor_linked": request({**GAUSSIAN, "recovery": {"type": "factor_linked"}}, conventions="period_end"),
    "default_linked": request({**GAUSSIAN, "recovery": {"type": "default_linked"}}, conventions="period_end"),
    "forward": request(tranches=[FORWARD, {**FORWARD, "start": "2Y", "maturity": "7Y", "attachment": 0}]),
    "marked_recovery": request(tranches=[{**FORWARD, "recovery": 0.2}, FORWARD]),
    **{
        method: request({**GAUSSIAN, "method": method}, conventions="period_end")
        for method in ("fft", "normal", "poisson", "beta", "saddlepoint")
    },
    **{
        f"saddlepoint_{kind}": request(
            {**GAUSSIAN, "method": "saddlepoint", "recovery": {"type": kind}}, unequal=True, conventions="period_end"
        )
        for kind in LINKED
    },
    "saddlepoint_distressed": request(
        {**GAUSSIAN, "method": "saddlepoint", "correlation": 0.9}, distressed=True, conventions="period_end"
    ),
    "skew_in_expected_loss": request({**SKEW, "interpolation": "expected_loss"}, conventions="period_end"),
    "mapped": request({**SKEW, "mapping": "expected_loss"}, bespoke=True, conventions="period_end"),
    "concentration": request(
        {**SKEW, "mapping": "concentration_adjusted", "sectors": SECTORS}, bespoke=True, conventions="period_end"
    ),
    **{
        kind: request(families()[kind].example()["model"], conventions="period_end")
        for kind in (
            "student_t",
            "double_t",
            "nig",
            "clayton",
            "marshall_olkin",
            "stochastic_correlation",
            "local_correlation",
            "logit",
            "poisson_mixture",
        )
    },
}


SLOW = ("parabolic_recovery", "loadings", "student_t", "nig", "double_t", "concentration")
SLOW += tuple(key for key in VARIANTS if key.startswith("saddlepoint_"))


@pytest.mark.parametrize(
    "body",
    [pytest.param(body, id=key, marks=[pytest.mark.validation] * (key in SLOW)) for key, body in VARIANTS.items()],
)
def test_the_adjoint_serves_every_copula_method_and_recovery(client, body):
    check_names(client, body, names=(0, 10))


@pytest.mark.parametrize(
    "settings",
    [
        {"type": "implied_copula"},
        {"type": "implied_copula", "period_ends": [1.3, 3.1]},
        {"type": "implied_copula", "period_ends": [3.1], "keep_expected_loss": False},
        {"type": "weighted_monte_carlo", "period_ends": [3.1], "correlation": 0.3},
    ],
)
def test_weighted_scenarios_have_an_adjoint_across_their_periods(client, settings):
    body, name = request({**settings, "weights": [1 / 64] * 64}, conventions="period_end"), credit_name(10)
    for credit in survivors(body)[:6]:
        credit["recovery"] = 0.1
    answer, prices = check_names(client, body, names=(0, 10))
    found = [column(tenors, "cs01") for tenors in by_name(answer, name, "tenors")]
    close(np.transpose(found)[:2], [prices.slope(move_spreads(name, tenor)) for tenor in ("3Y", "5Y")])


def test_the_saddlepoint_reprices_where_probabilities_are_steps(client):
    body = request({**GAUSSIAN, "correlation": 1, "method": "saddlepoint"}, conventions="period_end")
    check_names(client, body, "bump", names=(10,), step=1)


def test_sampled_factors_are_differentiated_on_their_own_sample(client):
    """A default changes the sample's rotation, so a repriced jump has noise of its own."""
    check_names(client, request({"type": "gaussian", "sectors": SECTORS, "paths": 8192}), jumps=0.05, names=(10,))


def test_the_large_pools_adjoint_matches_vasiceks_formula(client):
    """At a zero rate and coupon a base tranche is worth its expected loss, whose slope by the default probability is
    (1 - recovery) x the chance that a name on its threshold sees the pool's loss below the strike."""
    hazard, strike, rho = 0.02, 0.07, GAUSSIAN["correlation"]
    market = flat_market([hazard] * 10, 0.4) | {"discount": {"type": "flat", "rate": 0}}
    body = {"market": market, "model": {**GAUSSIAN, "method": "large_pool"}, "conventions": "period_end"}
    body["tranches"] = [{"attachment": 0, "detachment": at, "maturity": "5Y"} for at in (strike, 1)]
    answer = post(client, RISK, body)
    base, whole = (each["names"][3]["cs01"] for each in answer["tranches"])
    threshold = ndtri(-np.expm1(-5 * hazard))
    factor = (threshold - (1 - rho) ** 0.5 * ndtri(strike / 0.6)) / rho**0.5
    assert answer["method"] == "adjoint"
    assert base * strike / whole == pytest.approx(ndtr((rho**0.5 * threshold - factor) / (1 - rho) ** 0.5), rel=5e-3)


@pytest.mark.validation
def test_a_simulation_is_bumped_on_the_same_paths(client):
    body = request({**GAUSSIAN, "method": "monte_carlo", "paths": 4096, "seed": 7}, conventions="period_end")
    answer, _ = check_names(client, body, "bump", names=(10,), step=1)
    assert "simulated" in answer["method_reason"]
    assert answer["total"]["names"][0]["tenors"] is None


@pytest.mark.validation
def test_bumped_tenors_match_central_differences(client):
    body = request({**GAUSSIAN, "method": "monte_carlo", "paths": 4096}, conventions="period_end")
    answer, name = post(client, RISK, body | {"by_tenor": True}), credit_name(10)
    found = [tenors[1]["cs01"] for tenors in by_name(answer, name, "tenors")]
    close(found, Repricer(client, body).slope(move_spreads(name, "5Y"), 1))


def test_a_held_skew_is_the_skew_of_its_mapped_points(client):
    body = VARIANTS["mapped"]
    held = post(client, RISK, body | {"skew": "held"})
    points = [
        {key: point[key] for key in ("detachment", "correlation")}
        for point in held["diagnostics"]["skews"][0]["points"]
    ]
    prices = Repricer(client, body | {"model": {"type": "base_correlation", "points": points}})
    close(column(held["tranches"], "cs01"), prices.slope(move_spreads()))
    close(column(held["tranches"], "gamma"), prices.curvature(move_spreads()))


def test_each_point_of_a_skew_has_its_own_risk(client):
    def move(body, size):
        body["model"]["points"][1]["correlation"] += size / 100

    body = request(SKEW)
    found = [each["skew_points"][1]["correlation01"] for each in post(client, RISK, body)["tranches"]]
    close(found, Repricer(client, body).slope(move))


def test_an_index_adjustment_is_frozen_for_a_name_and_solved_for_the_index(client):
    body = tranche_request(market=index_market(NAMES, defaults=1), tranches=index_tranches((0.0, 0.1, 0.2, 1.0)))
    answer, name = post(client, RISK, body), credit_name(9)
    today = build_market(Market.model_validate(body["market"]), Limits())

    def frozen(size):
        moved = deepcopy(body)
        move_spreads(name)(moved, size)
        market = build_market(Market.model_validate(moved["market"]), Limits())
        pool = market.index(INDEX).members.pool(market.credits)[0]
        pool = replace(pool, curves=today.index(INDEX).adjustment.apply(pool.curves))
        tranches = [
            Tranche(each["attachment"], each["detachment"], today.schedule("5Y", MARKET)) for each in body["tranches"]
        ]
        prices = price_tranches(ConditionalModel(GaussianCopula.uniform(0.3)), pool, today.discount, tranches)
        return 1e7 * prices.outstanding * prices.legs.clean_values(0.01)

    close(by_name(answer, name, "cs01"), (frozen(0.1) - frozen(-0.1)) / 0.2)
    contract = {"name": INDEX, "maturity": "5Y", "coupon_bp": 100}
    index = Repricer(client, {"market": body["market"], "contracts": [contract]}, "/v1/indices/price").slope(move_index)
    tranches, factor = Repricer(client, body).slope(move_index), today.pool(Basket(index=INDEX), 0.0).pool.factor
    close(column(answer["tranches"], "index_cs01"), tranches)
    close(column(answer["tranches"], "index_hedge_notional"), -tranches / index)
    close(
        column(answer["tranches"], "index_delta"),
        tranches / (1e7 * column(answer["tranches"], "outstanding")) / (index / factor),
    )


@pytest.mark.parametrize("coupon_bp", [None, 500])
def test_a_hedge_notional_cancels_the_cs01(client, coupon_bp):
    body, name = request(), credit_name(10)
    answer = post(client, RISK, body | {"hedge_coupon_bp": coupon_bp})
    coupon_bp = coupon_bp or credit_of(body, name)["quotes"][1]["par_spread_bp"]
    hedge = {"market": body["market"], "contracts": [{"name": name, "maturity": "5Y", "coupon_bp": coupon_bp}]}
    unit = Repricer(client, hedge, "/v1/cds/price").slope(move_spreads(name))
    close(by_name(answer, name, "hedge_notional") * unit, -by_name(answer, name, "cs01"))
    for field in ("cs01", "jump_to_default", "hedge_notional"):
        close(answer["total"]["names"][10][field], by_name(answer, name, field).sum(), 1e-9)
    for field in ("pv", "cs01", "gamma", "correlation01", "recovery01", "ir01", "theta", "index_hedge_notional"):
        close(answer["total"][field], column(answer["tranches"], field).sum(), 1e-9)


def test_curves_of_every_origin_move_as_their_par_spreads_do(client):
    """Each of these credits has one number, and its five-year par spread says how far that number has moved it."""
    market = small_market()
    market["credits"][4]["survival"] = [{"date": "2029-12-20", "probability": 0.96}]
    body = tranche_request(market=market, basket=None, tranches=index_tranches((0.0, 0.1, 0.3)))
    answer = post(client, RISK, body)
    for name, path in {
        "BETA": ("quotes", "upfront"),
        "GAMMA": ("hazard_rate",),
        "DELTA": ("quotes", "quoted_spread_bp"),
        "EPSILON": ("survival", "probability"),
    }.items():

        def move(body, size, name=name, path=path):
            holder = credit_of(body, name) if len(path) == 1 else credit_of(body, name)[path[0]][0]
            holder[path[-1]] *= 1 + size / 1e3

        swap = Repricer(client, {"market": market, "contracts": [{"name": name, "maturity": "5Y"}]}, "/v1/cds/price")
        basis_points = (swap.values(move, 0.1, "par_spread_bp") - swap.values(move, -0.1, "par_spread_bp")) / 0.2
        close(by_name(answer, name, "cs01"), Repricer(client, body).slope(move) / basis_points)
    close(column(answer["tranches"], "recovery01"), Repricer(client, body).slope(move_recoveries))


@pytest.mark.parametrize("method", ["linear_system", "spline"])
def test_espositos_curves_are_differentiated_through_their_own_fit(client, method):
    body = request(conventions="period_end")
    body["market"]["credits"][10]["method"] = method
    check_names(client, body, names=(10,), step=0.25)


def test_theta_counts_the_coupon_that_leaves_the_value(client):
    body = request()
    body["market"]["valuation_date"] = "2025-03-18"  # from the 19th, the coupon of the 20th belongs to the seller
    prices, coupon = Repricer(client, body), np.array([1, -1, 1, 1, 1]) * 1e7 * 0.01 * 90 / 360
    close(column(post(client, RISK, body)["tranches"], "theta"), prices.values(move_date, 1) - prices.values() - coupon)


def test_limits_are_differentiated_from_the_side_that_exists(client):
    body = request({**GAUSSIAN, "correlation": 0.0}, conventions="period_end")
    for credit in survivors(body):
        credit["recovery"] = 0.0
    prices, tranches = Repricer(client, body), post(client, RISK, body)["tranches"]
    for field, move in (("correlation01", move_correlation), ("recovery01", move_recoveries)):
        close(column(tranches, field), (prices.values(move, 1e-3) - prices.values()) / 1e-3)


def test_a_skew_from_0_to_1_moves_point_by_point(client):
    points = [{"detachment": 0.03, "correlation": 0}, {"detachment": 0.1, "correlation": 1}]
    total = post(client, RISK, request({**SKEW, "points": points}, conventions="period_end", by_name=False))["total"]
    assert total["correlation01"] == pytest.approx(column(total["skew_points"], "correlation01").sum())


def test_a_riskless_name_and_a_used_up_tranche_are_answered(client):
    body = request(defaults=2)
    body["market"]["credits"][0] = {"name": credit_name(0), "hazard_rate": 0.0}
    body["market"]["credits"][1] = {"name": credit_name(1), "hazard_rate": 0.01, "recovery": 1}
    answer = post(client, RISK, body)
    gone, alive = answer["tranches"][0], answer["tranches"][2]
    assert (gone["cs01"], gone["theta"], gone["index_delta"], gone["names"][3]["jump_to_default"]) == (0, 0, None, 0)
    assert alive["names"][0]["cs01"] > 0
    assert alive["names"][1]["hedge_notional"] is None
    assert "no_spread_risk" in [warning["code"] for warning in answer["warnings"]]


def test_index_deltas_alone_are_those_of_the_whole_answer(client):
    body = tranche_request(market=index_market(NAMES, defaults=1), partial=True, store=False)
    body["tranches"][2]["maturity"] = "2020-01-01"
    compared = {name: value for name, value in body.items() if name != "model"}
    (alone,) = post(client, "/v1/tranches/compare", compared | {"models": [body["model"]], "index_delta": True})[
        "results"
    ]
    deltas = [[each.get("index_delta") for each in answer["tranches"]] for answer in (alone, post(client, RISK, body))]
    assert deltas[0] == deltas[1]
    assert [delta is None for delta in deltas[0]] == [True, False, True, False]  # the default took the equity


def test_the_normal_method_gives_a_senior_tranche_a_positive_spread(client):
    answer = post(client, RISK, benchmark.pricing_request(benchmark.market(), method="normal") | {"by_name": False})
    assert answer["tranches"][-1]["par_spread_bp"] > 0
    assert answer["tranches"][-1]["cs01"] > 0


def test_a_partial_request_leaves_the_bad_trade_out_of_its_total(client):
    body = request(partial=True)
    body["tranches"][0]["maturity"] = "2020-01-01"
    answer = post(client, RISK, body)
    assert answer["tranches"][0]["error"]["code"] == "past_maturity"
    close(answer["total"]["cs01"], column(answer["tranches"][1:], "cs01").sum(), 1e-12)
    assert post(client, RISK, body | {"tranches": body["tranches"][:1]})["total"]["pv"] == 0


def test_spreading_slopes_over_the_dates_a_few_layers_at_a_time_changes_no_figure(client, monkeypatch):
    body = benchmark.pricing_request(benchmark.market(40)) | {"measures": ["names"]}
    whole = post(client, RISK, body)
    blocks = []
    monkeypatch.setattr(adjoint, "_SPREAD_CELLS", 1)
    monkeypatch.setattr(adjoint, "checkpoint", lambda: blocks.append(1))
    apart = post(client, RISK, body)
    assert len(blocks) >= len(body["tranches"])
    for field in ("cs01", "jump_to_default"):
        assert by_name(apart, "N0007", field) == pytest.approx(by_name(whole, "N0007", field), rel=1e-10)
