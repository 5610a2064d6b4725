"""Replays, the cache of curves, and running without a server."""

import json
from datetime import datetime
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from numpy.random import SeedSequence

from app.calculations.registry import calculation_of
from app.families.structural import EXAMPLE
from app.reading.documents import validate
from app.running.replay import compare
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Settings
from app.store import pruning
from app.store.documents import id_of
from benchmarks import pool
from schemas.market import Market

ENTRY = {"protection_leg": 0.1, "pv": 1e6, "side": "buy", "error_estimate": 1e-4, "error_kind": "bound"}


@pytest.mark.parametrize(
    ("kind", "change", "within_error"),
    [
        ("bound", {}, []),
        ("bound", {"added_later": 1}, []),
        ("bound", {"protection_leg": 0.10015}, [True]),
        ("bound", {"protection_leg": 0.10025}, [False]),
        ("standard_error", {"protection_leg": 0.10025}, [True]),
        ("bound", {"pv": 1_001_500.0}, [True]),
        ("bound", {"pv": 1_002_500.0}, [False]),
        ("bound", {"pv": None}, [False]),
        ("bound", {"side": "sell"}, [False]),
    ],
)
def test_a_replay_may_differ_by_the_two_stated_errors_and_no_more(kind, change, within_error):
    stored = ENTRY | {"error_kind": kind}
    differences = compare({"tranches": [stored]}, {"tranches": [stored | change]})
    assert [difference.within_error for difference in differences] == within_error
    assert all(difference.field == f"tranches[0].{next(iter(change))}" for difference in differences)


def test_a_total_may_differ_by_its_trades_errors():
    stored = {"tranches": [ENTRY, ENTRY], "total": {"pv": 2e6, "cs01": 100.0}}
    differences = compare(stored, stored | {"total": {"pv": 2_003_000.0, "cs01": 100.3}})
    assert [difference.within_error for difference in differences] == [True, False]


def test_a_figure_without_a_stated_error_may_differ_by_rounding_only():
    assert [each.within_error for each in compare([1.0, 1.0, 0.0], [1 + 1e-12, 1.0001, -0.0])] == [True, False, True]


def test_a_profit_near_zero_may_differ_by_the_rounding_of_the_values_behind_it():
    stored = {"pv": 5e6, "pnl": [-9e-9, 0.0]}
    assert [each.within_error for each in compare(stored, stored | {"pnl": [7e-9, 0.01]})] == [True, False]


SAMPLED = {"type": "gaussian", "correlation": 0.3, "method": "monte_carlo", "paths": 4096}
NEAR_PAR = {"attachment": 0.03, "detachment": 0.07, "maturity": "5Y", "coupon_bp": 640, "notional": 1e7}
PAYER = {"type": "payer", "expiry": "6M", "maturity": "3Y", "strike_bp": 80, "notional": 1e7}
STRUCTURAL = dict(EXAMPLE) | {"paths": 4096}


@pytest.mark.parametrize(
    ("kind", "body", "figures"),
    [
        ("tranche_price", {"model": SAMPLED, "tranches": [NEAR_PAR]}, ["tranches", 0, "annuity"]),
        ("tranche_option_price", {"model": STRUCTURAL, "options": [PAYER]}, ["options", 0, "pv"]),
        ("simulation", {"model": SAMPLED, "tranche": NEAR_PAR, "paths": 4096}, ["quantiles", 4, "expected_shortfall"]),
        ("simulation", {"model": SAMPLED, "tranche": NEAR_PAR | {"coupon_bp": 100}, "paths": 4096}, ["fair_upfront"]),
        ("loss_distribution", {"model": SAMPLED, "horizons": ["5Y"]}, ["horizons", 0, "loss", "tail", 1, "quantile"]),
    ],
)
def test_another_random_stream_is_within_error_and_a_wrong_figure_is_not(monkeypatch, kind, body, figures):
    calculation, repository = calculation_of(kind), Repository(Settings())
    request = validate(body | {"market": pool.market(40)}, calculation.request, repository.limits)

    def answer(stream):
        monkeypatch.setattr(np.random, "SeedSequence", lambda seed, **key: SeedSequence(seed + stream, **key))
        return Run(calculation, request, repository).own_answer().model_dump(mode="json")

    def flagged():
        return [each.field for each in compare(stored, replayed, request.model_dump()) if not each.within_error]

    stored, replayed = answer(0), answer(1)
    assert stored != replayed
    assert flagged() == []
    reduce(getitem, figures[:-1], replayed)[figures[-1]] *= 2
    assert [field.rpartition(".")[2] for field in flagged()] == figures[-1:]


@pytest.mark.parametrize(("kind", "times"), [("bound", 1), ("standard_error", 4)])
@pytest.mark.parametrize(
    ("figure", "name", "error"),
    [
        ("annuity", "annuity_error", 1e-4),
        ("par_spread_bp", "par_spread_error_bp", 0.01),
        ("upfront", "upfront_error", 1e-2),
        ("pv", "pv_error", 30.0),
    ],
)
def test_a_figure_may_move_by_its_own_stated_errors_and_no_more(kind, times, figure, name, error):
    stored = {"protection_leg": 0.2, "annuity": 4.0, "expected_loss": 0.25, "par_spread_bp": 500.0, "upfront": 0.16}
    stored |= {"pv": 1.6e6, "error_estimate": 1e-3, "error_kind": kind, name: error}
    for share, within in (0.9, True), (1.1, False):
        replayed = stored | {figure: stored[figure] + share * 2 * times * error}
        assert [each.within_error for each in compare(stored, replayed, {"notional": 1e7})] == [within]


def test_an_answer_stored_without_those_errors_is_judged_by_its_protection_legs():
    stored = {"protection_leg": 0.2, "annuity": 4.0, "expected_loss": 0.25, "pv": 1.6e6, "error_estimate": 1e-3}
    for moved, within in (1e4, True), (1e5, False):  # the leg's error is worth 1e4
        replayed = stored | {"pv": 1.6e6 + moved, "pv_error": 1.0}
        assert [each.within_error for each in compare(stored, replayed, {"notional": 1e7})] == [within]


def test_a_calculation_needs_no_server_and_no_database(client):
    calculation, repository = calculation_of("tranche_price"), Repository(Settings())
    body = pool.pricing_request(pool.market(5))
    answer = json.loads(Run(calculation, validate(body, calculation.request, repository.limits), repository).answer())
    assert answer["tranches"] == client.post(calculation.path, json=body).json()["tranches"]


def test_built_markets_are_kept_until_the_cache_is_full():
    def built(repository, label):
        document = Market.model_validate(pool.market(5) | {"label": label})
        return repository.market(id_of(document), inline=document)

    repository = Repository(Settings(curve_cache_bytes=int(2.5 * built(Repository(Settings()), "a").size_bytes)))
    first, second = built(repository, "a"), built(repository, "b")
    assert built(repository, "a") is first
    built(repository, "c")
    assert built(repository, "a") is first
    assert built(repository, "b") is not second


def test_a_calibration_serves_by_id_or_inline_and_is_kept_for_its_prices(new_client):
    client = new_client()
    request = dict(calculation_of("calibration").examples()["base_correlation"].body)
    calibration = client.post("/v1/calibrations", json=request).json()

    def price(reference):
        body = {"market": calibration["market_id"], "basket": {"index": request["index"]}, "tranches": pool.tranches()}
        model = {"type": "base_correlation", "calibration": reference}
        return client.post("/v1/tranches/price", json=body | {"model": model}).json()

    by_id, inline = price(calibration["id"]), price(request)
    assert by_id["tranches"] == inline["tranches"]
    stored = client.get(f"/v1/results/{inline['id']}/request").json()
    assert stored["model"]["calibration"]["market"] == calibration["market_id"]
    assert client.post(f"/v1/results/{inline['id']}/replay").json()["identical"]
    assert price(by_id["id"])["code"] == "wrong_kind"
    assert price("res_0")["errors"][0]["field"] == "model.calibration"
    with client.app.state.service.database.read() as connection:
        plan = pruning.plan(connection, datetime.fromisoformat(by_id["created_at"]))
    assert (plan.results, plan.still_needed) == ([], 1)
