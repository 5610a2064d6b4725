"""Each stated limit exceeded, on a server whose address space is capped."""

import io
import json
import resource
import time
import zipfile
from collections.abc import Iterator
from typing import Any

import xlsxwriter

from app.settings import Limits
from benchmarks import pool
from benchmarks.harness import Row, duration
from benchmarks.stress.site import PRICE, Site, simulation

_CAP_BYTES = 2 * 2**30
_MEGABYTE = 2**20
_REFUSALS = ("body_too_large", "invalid_json", "limit_exceeded", "job_required", "too_costly")


def refusals(site: Site) -> Iterator[Row]:
    with site.server(run_jobs=False) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES))
        market_id = server.post("/v1/markets", pool.market())["id"]
        for what, path, body, headers in _excesses(market_id, Limits.model_construct()):
            content = json.dumps(body).encode() if isinstance(body, dict) else body
            started = time.perf_counter()
            response = server.client.post(path, content=content, headers=headers)
            seconds = time.perf_counter() - started
            refusal = f"{response.status_code} {response.json().get('code')}"
            met = response.json().get("code") in _REFUSALS and seconds < 1
            yield Row(what, duration(seconds), refusal, "", "refused within 1 s", met)
        server.post(PRICE, pool.pricing_request(market_id))  # it is still alive


def _excesses(market_id: str, limits: Limits) -> Iterator[tuple[str, str, Any, dict[str, str]]]:
    pricing, markets = pool.pricing_request(market_id), "/v1/markets"
    yield "A body too large", markets, b" " * (limits.max_body_bytes + 1), {}
    yield "A chunked body too large", markets, (b" " * _MEGABYTE for _ in range(100)), {}
    yield "Too many JSON values", markets, b"[" + b"{}," * limits.max_json_values + b"{}]", {}
    yield "JSON nested 100,000 deep", markets, b"[" * 100_000, {}
    yield "Too many credits", markets, pool.market(limits.max_credits + 1, quoted=True), {}
    names = [{"name": f"N{number}"} for number in range(limits.max_basket_names + 1)]
    yield "Too many names in a basket", "/v1/baskets", {"constituents": names}, {}
    yield "Too many tranches", PRICE, pricing | {"tranches": pool.tranches()[:1] * (limits.max_tranches + 1)}, {}
    long_tranche = pool.tranches()[0] | {"maturity": f"{limits.max_contract_years + 1}Y"}
    yield "A contract too long", PRICE, pricing | {"tranches": [long_tranche]}, {}
    swaps = {"type": "quotes", "swaps": [{"tenor": f"{limits.max_rate_years + 1}Y", "rate": 0.03}]}
    yield "A rate too long", markets, pool.market() | {"discount": swaps}, {}
    items = [{"kind": "tranche_price", "request": pricing}] * (limits.max_batch_calculations + 1)
    yield "A batch too large", "/v1/batches", {"calculations": items}, {}
    yield "Too much work for a direct answer", PRICE, simulation(market_id, 10**9), {}
    yield (
        "Too much work for a job",
        PRICE,
        simulation(market_id, 2**34) | {"market": pool.market(1000)},
        {"Prefer": "respond-async"},
    )
    yield "A workbook that inflates to 1 GB", "/v1/credits/import", _inflating_workbook(), {}


def _inflating_workbook() -> bytes:
    plain, inflating = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(plain) as workbook:
        workbook.add_worksheet().write_row(0, 0, ["Name", "Recovery", "5Y"])
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(inflating, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as member:
                member.write(source.read(name))
                for _ in range(1024 if name.endswith("sheet1.xml") else 0):
                    member.write(b" " * _MEGABYTE)
    return inflating.getvalue()
