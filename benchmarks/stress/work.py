"""Requests for much work end in time, in bounded memory and without a 500; so do their reports."""

import json
from collections.abc import Iterator
from typing import Any

import httpx

from app.settings import Limits
from benchmarks.harness import Row, duration
from benchmarks.processes import ROOT, Server
from benchmarks.stress import heavy
from benchmarks.stress.site import Site

_CASES = ROOT.parent / "shared" / "cases" / "work"
_MEGABYTES = 1024
_TO_STOP_SECONDS = 2


def heavy_requests(site: Site) -> Iterator[Row]:
    limit = max(site.size * Limits.model_construct().max_direct_seconds, 2)
    requests = {
        "40 horizons of 2,000 cells on a skew": _case("many-horizons", heavy.many_horizons()),
        "The risk of 1,000 tranches": _case("many-tranches-risk", heavy.many_tranches_risk()),
        "A ladder of 1,000 steps": _case("long-ladder", heavy.long_ladder()),
        "1,000 resetting forwards": _case("many-forwards", heavy.many_forwards()),
        "1,000 monthly schedules of 30 years": _case("large-schedule", heavy.large_schedule()),
        "200 such schedules": heavy.large_schedule(0.2),
        "A pool with nothing to lose": _case("report-fails", heavy.nothing_to_lose()),
        "Outcomes apart by rounding": _case("tiny-notional", heavy.outcomes_apart_by_rounding()),
        "A market of 20,000 splines": heavy.slow_market(),
        "A book of 20,000 unlike CDS": heavy.many_cds(0.2),
        "A stiff loss chain of 500 names": heavy.stiff_chain(),
        "Intensity gamma on eleven tenors, with a million paths": heavy.many_clocks(),
    }
    with site.server(run_jobs=False, max_direct_seconds=limit) as server:
        for path, body in heavy.many_horizons(0.025), heavy.long_ladder(0.002):
            server.client.post(path, json=body)  # a deadline leaves out the loading of kernels
        for what, (path, body) in requests.items():
            yield _tried(server, what, path, body, 2 * limit)


def _case(name: str, alike: heavy.Request) -> heavy.Request:
    """The request that first showed the fault, where it is at hand."""
    file = _CASES / f"{name}.json"
    return (alike[0], json.loads(file.read_text())) if file.exists() else alike


def _tried(server: Server, what: str, path: str, body: dict[str, Any], deadline: float) -> Row:
    responses = [server.client.post(path, json=body)]
    links = responses[0].json().get("links") or {}
    responses += [server.client.get(links[name]) for name in ("report", "workbook") if name in links]
    responses += [server.client.get(address) for address in list(links.get("tables", {}).values())[1:2]]
    slowest, peak = max(each.elapsed.total_seconds() for each in responses), server.peak_megabytes()
    met = slowest < deadline + _TO_STOP_SECONDS and peak < _MEGABYTES and all(map(_is_expected, responses))
    found, target = f"{duration(slowest)}, {peak:,.0f} MB so far", f"{deadline:g} s, 1 GB, no 500"
    return Row(what, found, "; ".join(map(_outcome, responses)), "", target, met)


def _is_expected(response: httpx.Response) -> bool:
    """A refusal for any other reason would not have tried the guards."""
    return response.is_success or response.json()["code"] in ("job_required", "too_costly", "limit_exceeded")


def _outcome(response: httpx.Response) -> str:
    return f"{response.status_code} {response.json()['code']}" if response.is_error else str(response.status_code)
