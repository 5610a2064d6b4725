"""Options on indices and names. Expected values are those of tests/reference/index-options.json, or identities."""

import numpy as np
import pytest

from tests.options import CASES, PATH, REFERENCE, market_of, option_of, priced, vendor_market
from tests.pools import column, post

ATM = CASES["ig_3m_atm_payer"]["inputs"]
MARKET = market_of(ATM, named=False)
PRICES = {"measures": ["pv"]}


def refused(client, market, *options, path=PATH):
    response = client.post(path, json={"market": market, "options": list(options)})
    assert response.status_code == 422, response.text
    return response.json()


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_values_and_sensitivities_match_the_reference(client, case):
    inputs, expected, steps = case["inputs"], case["expected"], case["intermediate"]
    markets = [market_of(inputs)] + [market_of(inputs, named=False)] * (
        not inputs["recoveries_of_defaults_since_trade"]
    )
    for market in markets:
        blacks = option_of(inputs, model="black_spread"), option_of(inputs, model="black_price", volatility=0.08)
        found, on_spread, on_price = priced(client, market, option_of(inputs), *blacks)
        assert found["pv"] == pytest.approx(expected["value"], abs=case["tolerance"]["value"])
        assert abs(found["pv"] - expected["value"]) <= found["error_estimate"] + 1e-9 * expected["value"] + 1e-12
        assert on_spread["pv"] == pytest.approx(expected["black_spread_value"], abs=1e-8)
        assert on_price["pv"] == pytest.approx(expected.get("black_price_value_at_8_percent", on_price["pv"]), abs=1e-8)
        for name in ("cs01", "gamma", "vega", "theta", "exercise_probability"):
            assert found[name] == pytest.approx(expected[name], rel=1e-3, abs=1e-9), name
        assert found["delta"] == pytest.approx(expected["delta"], abs=1e-4)
        ours = (
            "forward_upfront",
            "exercise_upfront",
            "forward_spread_bp",
            "forward_annuity",
            "factor",
            "realised_loss",
        )
        assert [found[name] for name in ours] == pytest.approx(list(steps.values()), rel=1e-8)


@pytest.mark.parametrize("case", REFERENCE["implied_volatilities"], ids=lambda case: case["inputs_of"])
def test_implied_volatilities_match_the_reference(client, case):
    inputs = CASES[case["inputs_of"]]["inputs"]
    models = [name.removesuffix("volatility").rstrip("_") or "pedersen" for name in case["expected"]]
    options = [option_of(inputs, volatility=None, premium=case["value"], model=model) for model in models]
    found = priced(client, market_of(inputs), *options, **PRICES)
    assert column(found, "volatility") == pytest.approx(list(case["expected"].values()), abs=case["tolerance"])
    assert column(found, "premium") == pytest.approx(case["value"], abs=1e-12)


@pytest.mark.parametrize("case", REFERENCE["market_cases"][:2], ids=lambda case: case["id"])
def test_bloombergs_screens(client, case):
    inputs, limits = case["inputs"], case["tolerance"]
    for kind in ("payer", "receiver"):
        options = [
            option_of(inputs | row, type=kind, notional=inputs["notional"], trade_date=None) for row in case["rows"]
        ]
        found = priced(client, vendor_market(inputs), *options, **PRICES)
        assert found[0]["forward_upfront"] == pytest.approx(case["expected_forward_upfront"], rel=1e-8)
        assert column(found, "pv") == pytest.approx(column(case["rows"], kind), abs=limits["payer_and_receiver"])
        assert column(found, "pv") == pytest.approx(column(case["rows"], f"bloomberg_{kind}"), abs=limits["bloomberg"])


@pytest.mark.parametrize(
    ("case", "model"), [*zip(REFERENCE["market_cases"][2:], ["pedersen", "black_price"], strict=True)]
)
def test_markits_premiums(client, case, model):
    options = [option_of(case["inputs"] | row, model=model, trade_date=None) for row in case["rows"]]
    found = 1e4 * column(priced(client, vendor_market(case["inputs"]), *options, **PRICES), "premium")
    for name, tolerance in case["tolerance"].items():
        assert found == pytest.approx(column(case["rows"], name), abs=tolerance)


def single_name(**credit):
    inputs = REFERENCE["single_name_options"]["inputs"]
    credit = credit or {"hazard_rate": inputs["hazard_rate"]}
    market = {"valuation_date": inputs["valuation_date"], "discount": {"type": "flat", "rate": inputs["rate"]}}
    terms = {"name": "A", "maturity": inputs["maturity"], "volatility": inputs["volatility"]}
    return market | {
        "credits": [{"name": "A", **credit}, {"name": "B", "hazard_rate": 0.0336}, {"name": "C", "hazard_rate": 0.01}]
    }, terms


def test_single_names_match_the_reference_and_give_their_volatility_back(client):
    (market, terms), cases = single_name(), REFERENCE["single_name_options"]["cases"]
    options = [terms | {name: value for name, value in case.items() if name != "expected"} for case in cases]
    found = post(client, "/v1/cds-options/price", market=market, options=options)["options"]
    assert column(found, "premium") == pytest.approx(column(cases, "expected"), abs=1e-8)
    assert [each["names"][0]["cs01"] for each in found] == pytest.approx(column(found, "cs01"), rel=1e-3)
    quoted = [
        each | {"volatility": None, "premium": case["expected"]} for each, case in zip(options, cases, strict=True)
    ]
    implied = post(client, "/v1/cds-options/price", market=market, options=quoted, **PRICES)["options"]
    assert column(implied, "volatility") == pytest.approx(0.5, abs=1e-5)


def test_a_default_knocks_an_option_out_or_pays_its_holder_and_successors_share_it(client):
    def values(name="A", **credit):
        market, terms = single_name(**credit)
        terms |= {"name": name, "type": "payer", "expiry": "2026-01-21", "strike_bp": 200}
        options = [terms, terms | {"knock_out": False}]
        return column(post(client, "/v1/cds-options/price", market=market, options=options)["options"], "pv")

    assert values(default={"date": "2025-10-01", "recovery": 0.3}) == pytest.approx(
        [0, 0.7 * np.exp(-0.035 * 90 / 365)]
    )
    split = values(succession={"date": "2025-10-01", "successors": {"B": 0.25, "C": 0.75}})
    assert split == pytest.approx(0.25 * values("B") + 0.75 * values("C"))


@pytest.mark.parametrize("seed", range(8))
def test_a_payer_less_a_receiver_is_the_forward_and_the_two_integrals_agree(client, seed):
    """Parity gives the side in the money. The stated error is twice the miss of integrating that side instead."""
    draws = np.random.default_rng(seed)
    spread, defaults = float(np.exp(draws.uniform(3, 7))), draws.uniform(0, 0.6, draws.integers(3)).tolist()
    inputs = ATM | {"quoted_spread_bp": spread, "rate": draws.uniform(-0.01, 0.08), "names": 20}
    inputs |= {"recoveries_of_defaults_since_trade": defaults, "defaults_before_trade": int(draws.integers(2))}
    terms = [
        {
            "strike_bp": spread * np.exp(draws.normal(0, 0.7)),
            "volatility": draws.uniform(0.05, 1.2),
            "expiry": f"{draws.integers(23, 500)}D",
            "model": model,
        }
        for model in ("pedersen", "black_spread", "black_price") * 5
    ]
    payers, receivers = (
        priced(client, market_of(inputs), *(option_of(inputs, type=kind, **each) for each in terms), **PRICES)
        for kind in ("payer", "receiver")
    )
    assert column(payers, "pv") - column(receivers, "pv") == pytest.approx(column(payers, "forward_value"), abs=1e-10)
    assert column(payers, "error_estimate").max() < 1e-7


def test_names_add_up_to_a_move_of_them_all(client):
    market = market_of(ATM | {"names": 5})
    market["credits"] = [
        {"name": f"N{at}", "quotes": [{"tenor": "5Y", "par_spread_bp": 20 + 20 * at}]} for at in range(5)
    ]
    del market["indices"][0]["quotes"]
    (found,) = priced(client, market, option_of(ATM))
    assert column(found["names"], "cs01").sum() == pytest.approx(found["cs01"], rel=1e-4)


def test_the_auction_decides_whether_a_default_came_before_the_trade(client):
    market = market_of(ATM | {"defaults_before_trade": 1})
    market["credits"][0]["default"] |= {"date": "2025-09-20", "auction_date": "2025-10-15"}
    early, late = priced(client, market, option_of(ATM), option_of(ATM, trade_date="2025-10-15"), **PRICES)
    assert (early["factor"], early["realised_loss"]) == pytest.approx((1, 0.8 / 125))
    assert (late["factor"], late["realised_loss"]) == pytest.approx((124 / 125, 0))


def test_on_its_expiry_day_an_option_is_worth_its_exercise(client):
    payer, receiver = priced(
        client,
        MARKET,
        *(option_of(ATM, expiry="2025-10-23", strike_bp=45, type=kind) for kind in ("payer", "receiver")),
    )
    contract = {"name": "X", "maturity": ATM["maturity"], "coupon_bp": 100}
    at = [
        post(client, "/v1/indices/price", market=market_of(ATM | {"quoted_spread_bp": bp}), contracts=[contract])[
            "contracts"
        ][0]["upfront"]
        for bp in (52, 45)
    ]
    assert (payer["pv"], receiver["pv"]) == pytest.approx(((at[0] - at[1]) * np.exp(-0.035 * 5 / 365), 0), abs=1e-10)
    assert (payer["delta"], payer["vega"], payer["theta"]) == pytest.approx((1, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "code", "field", "words"),
    [
        ({"volatility": None, "premium": 0.5}, "premium_out_of_range", "premium", "possible range, 0 to 0.0"),
        ({"volatility": None, "premium": 1e-4, "strike_bp": 30}, "premium_out_of_range", "premium", "range, 0.011"),
        (
            {"volatility": None, "premium": 0.01, "strike_bp": None, "strike_price": 120},
            "premium_out_of_range",
            "premium",
            "every volatility",
        ),
        ({"volatility": None}, "volatility_required", "volatility", "`volatilities`"),
        ({"volatility": 45}, "invalid_request", "volatility", "at most 5"),
        ({"expiry": "2025-10-22"}, "invalid_expiry", "expiry", "expired"),
        ({"expiry": "2031-01-01"}, "invalid_expiry", "expiry", "maturity"),
        ({"trade_date": "2025-10-24"}, "invalid_dates", "trade_date", "after"),
        ({"name": "Y"}, "unknown_name", "name", "it has X"),
    ],
)
def test_a_bad_option_names_its_field(client, changes, code, field, words):
    problem = refused(client, MARKET, option_of(ATM), option_of(ATM, **changes))
    assert (problem["code"], problem["errors"][0]["field"]) == (code, f"options[1].{field}")
    assert words in problem["detail"]


def with_surface(smiles, model="pedersen", kind="strike_bp", value="volatility", **more):
    points = [
        {"expiry": expiry, "maturity": ATM["maturity"], kind: strike, value: level, **more}
        for expiry, smile in smiles.items()
        for strike, level in smile.items()
    ]
    return market_of(ATM, named=False, volatilities={"model": model, "points": points})


SMILES = {"30D": {45: 0.38, 55: 0.42, 70: 0.54}, "120D": {45: 0.40, 55: 0.46, 70: 0.56}}


def on_surface(client, market, **changes):
    option = option_of(ATM, **{"volatility": None, "trade_date": None} | changes)
    answer = post(client, PATH, market=market, options=[option], **PRICES)
    return answer["options"][0], codes(answer)


def test_a_surface_is_linear_in_strike_and_in_total_variance_and_warns_beyond_its_points(client):
    market = with_surface(SMILES)
    found, warnings = on_surface(client, market, expiry="60D", strike_bp=60)
    assert found["volatility"] == pytest.approx(
        np.sqrt((2 / 3 * 30 * 0.46**2 + 1 / 3 * 120 * (0.46 + 0.1 / 3) ** 2) / 60)
    )
    assert not warnings
    for changes, flat in (
        ({"expiry": "30D", "strike_bp": 90}, 0.54),
        ({"expiry": "200D"}, 0.46),
        ({"expiry": "30D", "maturity": "3Y"}, 0.42),
    ):
        found, warnings = on_surface(client, market, **changes)
        assert (found["volatility"], warnings) == (pytest.approx(flat), {"volatility_extrapolated"})
    market["indices"][0]["volatilities"] = market["indices"][0]["volatilities"]["points"]
    assert on_surface(client, market, expiry="30D")[0]["volatility"] == pytest.approx(0.42)


def test_a_surface_of_premiums_gives_them_back_under_any_model_and_kind_of_strike(client):
    market = with_surface({"90D": {50: 0.0036, 55: 0.0025, 65: 0.0013}}, "black_price", value="premium", type="payer")
    found, warnings = on_surface(client, market)
    assert (found["premium"], found["volatility"], warnings) == (
        pytest.approx(0.0025),
        pytest.approx(0.51447666),
        set(),
    )
    by_price, _ = on_surface(client, market, strike_bp=None, strike_price=100 * (1 - found["exercise_upfront"]))
    assert by_price["premium"] == pytest.approx(0.0025)


@pytest.mark.parametrize(
    ("smiles", "words"),
    [
        ({"90D": {50: 0.4, 55: 0.8, 60: 0.4}}, "butterfly"),
        ({"90D": {60: 0.3, 62: 0.9}}, "spread of two strikes"),
        ({"30D": {55: 0.9}, "60D": {55: 0.4}}, "total variance falls"),
    ],
)
def test_a_surface_with_arbitrage_warns(client, smiles, words):
    warnings = client.post("/v1/markets", json=with_surface(smiles)).json()["warnings"]
    assert any(each["code"] == "volatility_arbitrage" and words in each["message"] for each in warnings)


def test_an_impossible_premium_on_a_surface_is_refused_with_its_range(client):
    problem = refused(client, with_surface({"90D": {30: 1e-4, 55: 0.0025, 60: 0.9}}, value="premium"), option_of(ATM))
    fields = [f"market.indices[0].volatilities.points[{at}].premium" for at in (0, 2)]
    assert [each["field"] for each in problem["errors"]] == fields
    assert "possible range" in problem["detail"]
