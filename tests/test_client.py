"""The Python client, against a real server and against a network that fails."""

import json
import pickle
import subprocess
import sys
from datetime import date
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

from benchmarks.processes import Server, free_port
from schemas.tranches import TrancheAnswer, TrancheRequest
from tests.pools import flat_market
from tranchery import Client, JobCancelledError, ProblemError, TrancheryError, UnreachableError, connection

EXAMPLES = Path(__file__).parents[1] / "examples"
REQUEST = json.loads((EXAMPLES / "tranches.json").read_text())
PRICE, KEY = "tranches/price", "s" * 32


def simulated(paths):
    return REQUEST | {"model": {"type": "gaussian", "correlation": 0.3, "method": "monte_carlo", "paths": paths}}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"api_keys": f"desk:{KEY}", "root_path": "/api/v1/pricing", "max_direct_seconds": 2, "warm_up": False}
    with Server(tmp_path_factory.mktemp("server"), **settings) as server:
        yield f"{server.url}/api/v1/pricing"


@pytest.fixture
def api(guarded):
    with Client(guarded, KEY) as client:
        yield client


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(connection.time, "sleep", (found := []).append)
    return found


def test_an_answer_is_json_a_typed_value_and_files(api):
    answer = api.post(PRICE, TrancheRequest.model_validate(REQUEST))
    assert api.get(f"/v1/results/{answer['id']}") == answer
    assert answer.parse(TrancheAnswer).tranches[1].pv == answer["tranches"][1]["pv"]
    assert answer.report_url().endswith(f"/pricing/v1/results/{answer['id']}/report")
    assert api.download(answer["links"]["workbook"]).startswith(b"PK")
    assert pickle.loads(pickle.dumps(answer)) == answer
    assert KEY.encode() not in pickle.dumps(answer)


def test_a_frame_keeps_names_as_text_and_numbers_exact(api):
    names, market = ["=1+2", "007", "NA", "'x"], flat_market([])
    market["credits"] = [{"name": name, "hazard_rate": np.float32(0.25)} for name in names]
    contracts = [{"name": name, "maturity": pd.Timestamp("2029-12-20"), "coupon_bp": np.int64(100)} for name in names]
    answer = api.post("cds/price", market=market, contracts=contracts)
    frame = answer.table("contracts")
    assert list(frame["name"]) == names
    assert list(frame["pv"]) == [each["pv"] for each in answer["contracts"]]
    assert set(frame["maturity"].dt.date) == {date(2029, 12, 20)}
    assert all(len(answer.table(name)) for name in answer.table_names())
    with pytest.raises(TrancheryError, match="stored"):
        api.post("cds/price", market=market, contracts=contracts, store=False).table("contracts")


def test_a_problem_is_an_exception_that_names_the_field(api, guarded, monkeypatch):
    with pytest.raises(ProblemError, match=r"model\.correlation.*finite") as caught:
        api.post(PRICE, REQUEST, model={"type": "gaussian", "correlation": np.nan})
    assert (caught.value.status, caught.value.errors[0]["field"]) == (422, "model.correlation")
    with pytest.raises(ProblemError, match="401 unauthorized"):
        Client(guarded, "").get("results")
    monkeypatch.setenv("TRANCHERY_API_KEY", KEY)
    assert "items" in Client(f"{guarded}/v1/").get("results")


def test_files_are_uploaded_and_lists_are_paged(api):
    files = {"credits": EXAMPLES / "market_data" / "credits.csv", "valuation_date": date(2025, 2, 10)}
    stored = [api.upload("markets/import", **files, flat_rate=rate, label="paged") for rate in (0.03, 0.04, 0.05)]
    listed = [each["id"] for each in api.items("markets", label="paged", limit=2)]
    assert listed == [each["markets"][0]["id"] for each in reversed(stored)]


def test_a_retry_after_a_lost_answer_stores_nothing_twice(guarded, api, pauses):
    real, lost = httpx.HTTPTransport(), []

    def flaky(request):
        (response := real.handle_request(request)).read()
        if not lost:
            lost.append(response.json()["id"])
            raise httpx.ReadError("reset")
        return response

    before = len(list(api.items("results")))
    assert [Client(guarded, KEY, transport=httpx.MockTransport(flaky)).post(PRICE, REQUEST)["id"]] == lost
    assert len(list(api.items("results"))) == before + 1


@pytest.mark.parametrize(("status", "expected"), [(503, [2, 2, 2, 2, 4]), (500, []), (404, [])])
def test_only_a_passing_fault_is_retried_and_no_sooner_than_asked(status, expected, pauses):
    transport = httpx.MockTransport(lambda _: httpx.Response(status, headers={"Retry-After": "2"}, text="<html>"))
    with pytest.raises(ProblemError, match=f"{status} http_error") as caught:
        Client("http://me:hunter2@127.0.0.1", transport=transport).get("results")
    assert "hunter2" not in str(caught.value)
    assert pauses == expected


def test_a_missing_service_and_a_bad_address_are_named(pauses):
    with pytest.raises(UnreachableError, match="Is the service running"):
        Client(f"http://127.0.0.1:{free_port()}").get("results")
    with pytest.raises(ValueError, match="http://"):
        Client("127.0.0.1:8000")
    with pytest.raises(ValueError, match="Give a path"):
        Client().get("http://127.0.0.1:1/v1/results")


@pytest.mark.validation
def test_long_work_becomes_a_job_with_a_progress_bar(guarded, capsys):
    api, request = Client(guarded, KEY, progress=True), simulated(2**25)
    with pytest.raises(ProblemError, match="job_required"):
        api.post(PRICE, request, store=False)
    answer = api.post(PRICE, request)
    assert next(api.items("jobs"))["result_id"] == answer["id"]
    assert "%|" in capsys.readouterr().err


@pytest.mark.validation
def test_a_job_can_be_left_cancelled_or_fail(api):
    job = api.submit(PRICE, simulated(2**29))
    with pytest.raises(TimeoutError):
        job.wait(0.1)
    api.job(job.id).cancel()
    with pytest.raises(JobCancelledError):
        job.wait()
    with pytest.raises(ProblemError, match="NOBODY"):
        api.submit(PRICE, REQUEST, basket={"constituents": [{"name": "NOBODY"}]}).wait()


def test_it_loads_neither_the_service_nor_pandas():
    probe = "import sys, tranchery; assert not {'app', 'pricing', 'numpy', 'pandas', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", probe], cwd=EXAMPLES.parent, check=True)
