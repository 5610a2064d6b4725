"""A pricing over HTTP, stored; and the server's memory."""

import statistics
from collections.abc import Iterator

from benchmarks import peers, pool
from benchmarks.harness import Row, faster, seconds_of, within
from benchmarks.processes import running_server

_PRICE = "/v1/tranches/price"
_MARKETS, _PRICINGS = 1_000, 10_000
_MAX_MEGABYTES, _MAX_GROWTH = 600, 1.05


def rows() -> Iterator[Row]:
    with running_server() as server:
        market_id = server.post("/v1/markets", pool.market())["id"]
        bodies = [pool.pricing_request(market_id, pool.CORRELATION + step * 1e-5) for step in range(500)]
        median = statistics.median(seconds_of(lambda body=body: server.post(_PRICE, body)) for body in bodies)
        what = "Six tranches over HTTP, stored, at a new correlation each time (median)"
        yield faster(what, median, peers.financepy_tranches(), "FinancePy in process", 40)

        book = [body | {"tranches": body["tranches"][1:2]} for body in bodies] * 2
        batch = {"calculations": [{"kind": "tranche_price", "request": body} for body in book]}
        server.job_answer(server.submit(_PRICE, book[0]))  # starts the worker
        direct = seconds_of(lambda: [server.post(_PRICE, body) for body in book])
        batched = seconds_of(lambda: server.job_answer(server.post("/v1/batches", batch)["id"]))
        yield within(f"A batch of {len(book):,} single tranches, each stored", batched, direct, "one call each", 1.5)

        # Each market is new when it is first priced, so the second half brings as many as the first.
        megabytes = []
        for number in range(_MARKETS):
            market_id = server.post("/v1/markets", pool.market() | {"label": f"market {number}"})["id"]
            for step in range(_PRICINGS // _MARKETS):
                server.post(_PRICE, pool.pricing_request(market_id, 0.1 + step / 20))
            if number + 1 in (_MARKETS // 2, _MARKETS):
                megabytes.append(server.resident_megabytes())
        halfway, last = megabytes
        yield Row(
            f"Server memory after {_PRICINGS:,} pricings on {_MARKETS:,} markets",
            f"{last:.0f} MB",
            f"{halfway:.0f} MB (halfway)",
            f"{last / halfway:.2f}x",
            f"under {_MAX_MEGABYTES} MB and {_MAX_GROWTH}x",
            last < _MAX_MEGABYTES and last < _MAX_GROWTH * halfway,
        )
