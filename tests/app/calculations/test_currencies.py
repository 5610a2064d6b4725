"""A market of several currencies, against markets of one each."""

import pytest

from tests.pools import column, post

USD, EUR, FX = {"type": "flat", "rate": 0.045}, {"type": "flat", "rate": 0.02}, 1.1
TERMS = {"maturity": "5Y", "coupon_bp": 100, "notional": 1e7}
MODEL = {"type": "gaussian", "correlation": 0.3}
SWAPS = {"type": "quotes", "swaps": [{"tenor": "2Y", "rate": 0.04}, {"tenor": "7Y", "rate": 0.045}]}


def credits(prefix, **fields):
    quotes = [[{"tenor": "5Y", "quoted_spread_bp": 150 + 90 * at, "coupon_bp": 100}] for at in range(4)]
    return [{"name": f"{prefix}{at}", "quotes": own, **fields} for at, own in enumerate(quotes)]


def index(name, prefix, **fields):
    basket = {"constituents": [{"name": f"{prefix}{at}"} for at in range(4)]}
    return {
        "name": name,
        "basket": basket,
        "quotes": [{"tenor": "5Y", "quoted_spread_bp": 260, "coupon_bp": 100}],
        **fields,
    }


def market(discount, names, indices, **fields):
    return {"valuation_date": "2025-02-10", "discount": discount, "credits": names, "indices": indices, **fields}


IN_DOLLARS = market(USD, credits("U"), [index("IG", "U")], currency="USD")
IN_EUROS = market(EUR, credits("E"), [index("MAIN", "E")], currency="EUR")
BOTH = market(
    USD,
    credits("U") + credits("E", currency="EUR"),
    [index("IG", "U"), index("MAIN", "E", currency="EUR")],
    currency="USD",
    currencies={"EUR": {"discount": EUR, "fx": FX}},
)
TRANCHE = {"basket": {"index": "MAIN"}, "model": MODEL, "tranches": [{"attachment": 0.1, "detachment": 0.3, **TERMS}]}


def numbers(node):
    if isinstance(node, dict | list):
        return [figure for child in (node.values() if isinstance(node, dict) else node) for figure in numbers(child)]
    return [node] if isinstance(node, float) else []


@pytest.mark.parametrize(
    ("path", "body"),
    [
        *((f"/v1/cds/{route}", {"contracts": [{"name": "E2", **TERMS}]}) for route in ("price", "risk")),
        *((f"/v1/indices/{route}", {"contracts": [{"name": "MAIN", **TERMS}]}) for route in ("price", "risk")),
        *((f"/v1/tranches/{route}", TRANCHE) for route in ("price", "risk")),
        ("/v1/scenarios", TRANCHE | {"ladders": [{"name": "later", "type": "days", "values": [1, 200]}]}),
        (
            "/v1/simulations",
            {"basket": TRANCHE["basket"], "model": MODEL, "tranche": TRANCHE["tranches"][0], "paths": 2048},
        ),
    ],
)
def test_a_euro_trade_is_as_on_a_market_of_euros_alone(client, path, body):
    found, alone = (post(client, path, market=each, **body) for each in (BOTH, IN_EUROS))
    assert numbers(found) == pytest.approx(numbers(alone), rel=1e-7, abs=1e-6)
    assert len(numbers(alone)) > 5


def test_a_name_keeps_its_hazard_rates_in_another_currency(client):
    stored = client.post("/v1/markets", json=BOTH).json()["id"]
    curves = client.get(f"/v1/markets/{stored}/curves?name=E2").json()
    flat = market(
        USD, [{"name": "E2", "hazard_rate": curves["credits"][0]["points"][0]["hazard_rate"]}], [], currency="USD"
    )
    contracts = [{"name": "E2", "currency": "USD", **TERMS}]
    found, expected = (
        post(client, "/v1/cds/price", market=each, contracts=contracts)["contracts"][0] for each in (stored, flat)
    )
    assert (found["currency"], found["pv"]) == ("USD", pytest.approx(expected["pv"], rel=1e-10))
    assert curves["currencies"]["EUR"]["points"][0]["zero_rate"] == pytest.approx(0.02)


def test_a_total_of_several_currencies_is_in_the_markets(client):
    contracts = [{"name": name, **TERMS} for name in ("U1", "E1")]
    risk = post(client, "/v1/cds/risk", market=BOTH, contracts=contracts)
    assert [*column(risk["contracts"], "currency"), risk["total"]["currency"]] == ["USD", "EUR", "USD"]
    for field in ("pv", "cs01", "theta"):
        assert risk["total"][field] == pytest.approx(column(risk["contracts"], field) @ [1, FX])
    assert column(risk["total"]["names"], "jump_to_default") == pytest.approx(
        column(risk["contracts"], "jump_to_default") * [1, FX]
    )
    shift = [{"name": "wider", "shifts": [{"type": "spread_bp", "value": 10}]}]
    (scenario,) = post(client, "/v1/scenarios", market=BOTH, cds=contracts, scenarios=shift)["scenarios"]
    assert scenario["pnl"] == pytest.approx(scenario["trade_pnl"][0] + FX * scenario["trade_pnl"][1])


def test_a_move_of_euro_rates_alone_is_the_cause_rates(client):
    later = BOTH | {"currencies": {"EUR": {"discount": {"type": "flat", "rate": 0.03}, "fx": FX}}}
    cds = [{"name": name, **TERMS} for name in ("U1", "E1")]
    dollar, euro = post(client, "/v1/pnl-attribution", market=BOTH, to_market=later, cds=cds)["trade_causes"]
    assert (dollar["pnl"], euro["rates"]) == (0, pytest.approx(euro["pnl"]))
    assert euro["pnl"] < -1000


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"market": IN_DOLLARS, "contracts": [{"name": "U1", "currency": "EUR", **TERMS}]}, "contracts[0].currency"),
        ({"market": IN_DOLLARS | {"credits": credits("U", currency="EUR")}}, "market.credits[0].currency"),
        ({"market": IN_DOLLARS | {"indices": [index("IG", "U", currency="JPY")]}}, "market.indices[0].currency"),
        ({"market": BOTH | {"currency": None}}, "market.currency"),
        ({"market": BOTH | {"currency": "usd"}}, "market.currency"),
    ],
)
def test_a_currency_without_a_curve_is_refused(client, body, field):
    response = client.post("/v1/cds/price", json={"contracts": [{"name": "U1", **TERMS}]} | body)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


@pytest.mark.parametrize(
    ("currency", "day", "accrual_start"),
    [
        (None, "2022-07-14", "2022-06-20"),
        ("USD", "2022-07-14", "2022-06-21"),  # Juneteenth, as in ISDA's notice of July 2022
        ("EUR", "2022-07-14", "2022-06-20"),
        ("JPY", "2025-04-14", "2025-03-21"),  # the vernal equinox
    ],
)
def test_a_currency_brings_its_holidays(client, currency, day, accrual_start):
    own = market(USD, credits("U"), [], currency=currency) | {"valuation_date": day}
    assert (
        post(client, "/v1/cds/price", market=own, contracts=[{"name": "U1", **TERMS}])["contracts"][0]["accrual_start"]
        == accrual_start
    )


def test_a_convention_that_is_given_beats_the_currencys_and_changes_the_id(client):
    def stored(**fields):
        document = market(SWAPS | fields, credits("U"), [], currency="GBP")
        identifier = client.post("/v1/markets", json=document).json()["id"]
        return identifier, client.get(f"/v1/markets/{identifier}/curves").json()["discount"]["points"]

    usual, sterling, other = stored(), stored(swap_day_count="ACT/365F"), stored(swap_day_count="ACT/360")
    assert usual[1] == sterling[1] != other[1]
    assert usual[0] != other[0]


@pytest.mark.parametrize("part", ["trade", "total"])
@pytest.mark.parametrize("name", ["MAIN", "E2"])
def test_a_hedge_is_in_its_own_currency(client, name, part):
    """A dollar tranche on euro names. The total has a euro tranche beside it."""
    tranches = [TRANCHE["tranches"][0] | {"currency": code} for code in ("USD", "EUR")][: 1 if part == "trade" else 2]
    body = TRANCHE | {"market": BOTH, "tranches": tranches}
    answer = post(client, "/v1/tranches/risk", **body)
    risk = answer["tranches"][0] if part == "trade" else answer["total"]
    if name == "MAIN":
        product, notional, shift = "indices", risk["index_hedge_notional"], {"type": "index_spread_bp"}
    else:
        product, notional, shift = "cds", risk["names"][2]["hedge_notional"], {"type": "spread_bp", "names": [name]}
    hedge = {product: [{"name": name, **TERMS, "notional": -notional, "side": "sell"}]}
    scenarios = [{"name": "wider", "shifts": [shift | {"value": 1}]}]
    (moved,) = post(client, "/v1/scenarios", **body, **hedge, scenarios=scenarios)["scenarios"]
    assert abs(moved["pnl"]) < 0.002 * moved["trade_pnl"][0]
