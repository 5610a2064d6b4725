"""The structural model with sectors and a volatility for each name, against a plain simulation of the names' assets."""

from copy import deepcopy

import numpy as np
import pytest

from tests.dynamic import column, layers, post
from tests.pools import flat_market

NAMES, RATE, POINTS = 9, 0.03, (0.0, 0.1, 0.25, 1.0)
VOLATILITIES, RECOVERIES = np.array([0.3, 0.08, 0.6] * 3), np.linspace(0.2, 0.5, NAMES)
SECTOR_OF = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2])
CORRELATIONS = np.where(SECTOR_OF[:, None] == SECTOR_OF, 0.7, 0.15) + 0.3 * np.eye(NAMES)
JUMPS = {"intensity": 0.1, "mean": -1.0, "standard_deviation": 0.5}
MODEL = {
    "type": "structural",
    "volatilities": {f"N{place}": level for place, level in enumerate(VOLATILITIES.tolist())},
    "sectors": {"intra": 0.7, "cross": 0.15},
}
FLAT = flat_market(np.geomspace(0.02, 0.09, NAMES), RECOVERIES, RATE)
for credit, sector in zip(FLAT["credits"], SECTOR_OF, strict=True):
    credit["sector"] = f"S{sector}"
STEPPED = deepcopy(FLAT)
for credit in STEPPED["credits"]:
    spread = 6000 * credit.pop("hazard_rate")
    credit["quotes"] = [{"tenor": f"{years}Y", "par_spread_bp": spread * (0.5 + 0.1 * years)} for years in (1, 3, 5)]


def ask(client, path, model=MODEL, market=FLAT, status=200, **body):
    return post(client, path, {"market": market, "model": model, "conventions": "period_end", **body}, status)


def log_assets(client, model=MODEL, market=FLAT):
    """Today's, over the barrier."""
    names = ask(client, "structural/names", model, market)["names"]
    return VOLATILITIES * column(names, "distance_to_default")


def simulate(start, quarters, stream, jumps=None):
    """From (paths, names) log assets: those at the end, -inf after a default; and (paths, quarters, names) defaults."""
    rate, mean, deviation = (jumps or dict.fromkeys(JUMPS, 0)).values()
    compensator = rate * np.expm1(VOLATILITIES * mean + (VOLATILITIES * deviation) ** 2 / 2)
    assets, root, gone = start.copy(), np.linalg.cholesky(CORRELATIONS), []
    for _ in range(quarters):
        moves = stream.standard_normal(assets.shape) @ root.T / 2
        if jumps:
            counts = stream.poisson(rate / 4, (len(assets), 1))
            moves += stream.normal(counts * mean, counts**0.5 * deviation)
        assets += (RATE - VOLATILITIES**2 / 2 - compensator) / 4 + VOLATILITIES * moves
        assets[assets <= 0] = -np.inf
        gone.append(np.isinf(assets))
    return assets, np.stack(gone, axis=1)


def tranche_losses(gone):
    """With tranches on a last axis."""
    return np.clip(((gone @ (1 - RECOVERIES) / NAMES)[..., None] - POINTS[:-1]) / np.diff(POINTS), 0, 1)


def protection(losses, first_quarter=1):
    """From (paths, quarters, trades) losses, which start at 0."""
    discount = np.exp(-RATE * (first_quarter + np.arange(losses.shape[1])) / 4)
    return discount @ np.diff(losses, axis=1, prepend=0)


def assert_within_four_errors(ours, errors, samples):
    scores = (ours - samples.mean(axis=0)) / np.hypot(errors, samples.std(axis=0) / len(samples) ** 0.5)
    assert np.abs(scores).max() < 4, scores


@pytest.mark.parametrize(
    ("market", "jumps", "paths"),
    [
        pytest.param(STEPPED, None, 2**13, id="stepped"),
        pytest.param(FLAT, None, 2**18, id="flat", marks=pytest.mark.validation),
        pytest.param(STEPPED, JUMPS, 2**18, id="stepped_with_jumps", marks=pytest.mark.validation),
    ],
)
def test_names_tranches_forwards_and_baskets_match_a_plain_simulation(client, market, jumps, paths):
    model = MODEL | {"jumps": jumps}
    start = np.tile(log_assets(client, model, market), (paths, 1))
    _, gone = simulate(start, 20, np.random.default_rng(1), jumps)

    # Each name's CDS, at its curve's own five-year par spread, is worth nothing on these paths.
    swaps = [{"name": name, "maturity": "5Y", "coupon_bp": 100} for name in MODEL["volatilities"]]
    body = {"market": market, "conventions": "period_end", "contracts": swaps}
    spreads = column(post(client, "cds/price", body)["contracts"], "par_spread_bp") / 1e4
    discount, periods = np.exp(-RATE * np.arange(1, 21) / 4), gone.sum(axis=1)
    paid, annuity = np.append(0, discount[::-1])[periods], np.append(0, discount.cumsum() / 4)[20 - periods]
    assert_within_four_errors(0, 0, (1 - RECOVERIES) * paid - spreads * annuity)

    names = ask(client, "structural/names", model, market, horizons=["2Y"])
    assert_within_four_errors(column(names["names"], "default_probability")[:, 0], 0, gone[:, 7])
    index = names["index"][0]
    legs = np.column_stack([paid @ (1 - RECOVERIES), annuity.sum(axis=1)]) / NAMES
    assert_within_four_errors(np.array([index["protection_leg"], index["annuity"]]), 0, legs)

    model |= {"paths": paths}
    trades = layers(POINTS) + layers(POINTS, start="2Y", reset_losses=True)
    priced = ask(client, "tranches/price", model, market, tranches=trades)["tranches"]
    contracts = [{"rank": rank, "maturity": "5Y"} for rank in (1, 4)]
    priced += ask(client, "nth-to-default/price", model, market, contracts=contracts)["contracts"]
    order = np.argsort(np.random.default_rng(2).random(periods.shape) - periods, axis=1)[:, [0, 3]]
    theirs = [
        protection(tranche_losses(gone)),
        protection(tranche_losses(gone[:, 8:] & ~gone[:, 7:8]), 9),
        np.take_along_axis((1 - RECOVERIES) * paid, order, axis=1),
    ]
    assert_within_four_errors(column(priced, "protection_leg"), column(priced, "error_estimate"), np.hstack(theirs))


@pytest.mark.validation
def test_options_match_nested_simulation(client):
    stream, strikes, values = np.random.default_rng(3), np.array([0.2, 0.05, 0.003]), []
    outer, before = simulate(np.tile(log_assets(client), (8000, 1)), 4, stream)
    for assets, lost in zip(outer, tranche_losses(before[:, -1]), strict=True):
        losses = tranche_losses(simulate(np.tile(assets, (512, 1)), 8, stream)[1]).mean(axis=0)
        annuity = np.exp(-RATE * np.arange(5, 13) / 4) @ (1 - losses) / 4
        values.append(protection((losses - lost)[None], 5)[0] - strikes * annuity)
    options = [
        layer | {"type": kind, "expiry": "1Y", "strike_bp": 1e4 * strike}
        for kind in ("payer", "receiver")
        for layer, strike in zip(layers(POINTS, "3Y"), strikes.tolist(), strict=True)
    ]
    priced = ask(client, "tranche-options/price", options=options)["options"]
    theirs = np.hstack([values, np.negative(values)]).clip(0)
    assert_within_four_errors(column(priced, "value"), column(priced, "error_estimate"), theirs)


TRANCHE = {"attachment": 0.0, "detachment": 0.3, "maturity": "2Y", "coupon_bp": 500}
CHILD = {"attachment": 0.0, "detachment": 0.5, "basket": {"constituents": [{"name": "N0"}, {"name": "N5"}]}}
SHIFTS = [{"type": "correlation", "value": 0.1}, {"type": "defaults", "names": ["N0"]}]
PRODUCTS = {
    "tranches/price": {"tranches": [TRANCHE, TRANCHE | {"start": "5M", "reset_losses": True, "recovery": 0.3}]},
    "tranches/risk": {"tranches": [TRANCHE], "measures": ["correlation01", "ir01", "theta"]},
    "loss-distributions": {"horizons": ["1Y"]},
    "scenarios": {"tranches": [TRANCHE], "scenarios": [{"name": "crisis", "shifts": SHIFTS}]},
    "nth-to-default/price": {"contracts": [{"rank": 2, "maturity": "2Y"}]},
    "cdo-squared/price": {"children": [CHILD], "tranches": [TRANCHE]},
    "tranche-options/price": {"options": [layers(POINTS)[0] | {"type": "payer", "expiry": "5M", "strike_bp": 900}]},
    "simulations": {"tranche": TRANCHE, "paths": 256},
}
_QUICK = ("tranches/price", "nth-to-default/price")
_OF_THE_RUN = ("id", "created_at", "links", "seconds")


@pytest.mark.parametrize(
    "path", [pytest.param(path, marks=[pytest.mark.validation] * (path not in _QUICK)) for path in PRODUCTS]
)
def test_with_one_volatility_and_one_correlation_every_product_is_the_plain_finite_baskets(client, path):
    shared = {"type": "structural"} | ({} if path == "simulations" else {"paths": 256})
    plain = shared | {"volatility": 0.25, "correlation": 0.3, "method": "monte_carlo"}
    alike = {"volatilities": dict.fromkeys(MODEL["volatilities"], 0.25), "sectors": {"intra": 0.3, "cross": 0.3}}
    expected, same, other = (
        {
            field: value
            for field, value in ask(client, path, model, **PRODUCTS[path]).items()
            if field not in _OF_THE_RUN
        }
        for model in (plain, shared | alike, shared | MODEL)
    )
    assert same == expected != other


def test_a_scenario_sets_a_names_volatility_or_a_sectors_correlation(client):
    model, edited = MODEL | {"paths": 1024}, deepcopy(MODEL) | {"paths": 1024}
    edited["volatilities"]["N8"], edited["sectors"]["intra"] = 0.2, 0.5
    values = {"volatilities.N8": 0.2, "sectors.intra": 0.5}
    shifts = [{"type": "parameter", "parameter": name, "value": value} for name, value in values.items()]
    answer = ask(client, "scenarios", model, tranches=[TRANCHE], scenarios=[{"name": "set", "shifts": shifts}])
    before, after = (ask(client, "tranches/price", each, tranches=[TRANCHE])["tranches"][0] for each in (model, edited))
    assert answer["scenarios"][0]["pnl"] == pytest.approx(after["pv"] - before["pv"])


@pytest.mark.parametrize(
    ("change", "field", "remedy"),
    [
        ({"method": "large_pool"}, "model.method", "remove `method`"),
        ({"scheme": {"type": "kernel"}}, "model.scheme", "remove `scheme`"),
        ({"volatility": 0.2}, "model", "only one"),
        ({"correlation": 0.2}, "model", "only one"),
        ({"volatilities": {"N0": 0.2}}, "model.volatilities", "N1"),
        ({"volatilities": MODEL["volatilities"] | {"M": 0.2}}, "model.volatilities", "M"),
        ({"volatilities": MODEL["volatilities"] | {"N1": 3}}, "model.volatilities.N1", "2"),
        ({"sectors": {"intra": 0.2, "cross": 0.3}}, "model.sectors", "cross <= intra"),
        ({"sectors": {"intra": 1, "cross": 0.3}}, "model.sectors", "0.999"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(client, change, field, remedy):
    (error,) = ask(client, "tranches/price", MODEL | change, status=422, tranches=[TRANCHE])["errors"]
    assert (error["field"], remedy in error["message"]) == (field, True)


@pytest.mark.validation
def test_a_trigger_leaves_no_gap_under_full_collateral_and_one_under_little(client):
    senior = {"attachment": 0.2, "detachment": 0.5, "maturity": "3Y", "coupon_bp": 100}
    trades = [senior, senior | {"trigger": {"loss": 1}}, senior | {"trigger": {"loss": 0.1, "collateral": 0.1}}]
    plain, unreached, levered = ask(client, "tranches/price", MODEL | {"paths": 4096}, tranches=trades)["tranches"]
    assert unreached["protection_leg"] == pytest.approx(plain["protection_leg"])
    assert levered["gap_risk"]["value"] > 4 * levered["gap_risk"]["error_estimate"]


def test_a_name_without_a_sector_is_named(client):
    market = deepcopy(FLAT)
    del market["credits"][4]["sector"]
    problem = ask(client, "tranches/price", market=market, status=422, tranches=[TRANCHE])
    assert (problem["code"], "N4" in problem["detail"]) == ("missing_sector", True)
