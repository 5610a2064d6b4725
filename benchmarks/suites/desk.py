"""The desk's deals over HTTP, on one core, in FinancePy pricings of the equal-name benchmark."""

from collections.abc import Callable, Iterator
from itertools import count

from benchmarks import desk, peers
from benchmarks.desk import Document
from benchmarks.harness import Row, best_of, within
from benchmarks.processes import Server, running_server

_PRICE, _RISK = "/v1/tranches/price", "/v1/tranches/risk"
_MAX_MEGABYTES = 1024


def rows() -> Iterator[Row]:
    with running_server() as server:
        server.keep_to_one_core()
        for recovery in desk.RECOVERIES:
            yield from _deals(server, recovery)
            yield from _larger(server, recovery)
        peak = server.peak_megabytes()
        yield Row("The server's peak memory", f"{peak:.0f} MB", "", "", "under 1 GB", peak < _MAX_MEGABYTES)


def _deals(server: Server, recovery: str) -> Iterator[Row]:
    market_id, ticks = server.post("/v1/markets", desk.market())["id"], count(1)
    index, bespoke = desk.index_request(market_id, recovery), desk.bespoke_request(market_id, recovery)

    def row(what: str, path: str, body: Callable[[], Document], target: float) -> Row:
        peers.forget()
        ours = best_of(lambda: server.post(path, body()))
        return within(f"{what}, `{recovery}`", ours, peers.financepy_tranches(), "FinancePy", target)

    def live() -> Document:
        market = desk.index_moved(market_id, 1e-3 * next(ticks))
        return index | {"market": market, "measures": ["index_delta"], "store": False}

    yield row("The bespoke's price", _PRICE, lambda: bespoke, 0.15)
    yield row("Its whole risk, mapped again, with every jump to default", _RISK, lambda: bespoke, 3)
    yield row("The index's four tranches and their deltas, on a new derived market", _RISK, live, 0.35)
    yield row("Their whole risk", _RISK, lambda: index, 2)
    quoted = desk.quoted_market(market_id, server.post(_PRICE, index)["tranches"])
    model = {"type": "base_correlation", "recovery": {"type": recovery}}
    calibration = {"market": server.post("/v1/markets", quoted)["id"], "model": model}
    yield row("Their calibration", "/v1/calibrations", lambda: calibration, 0.5)


def _larger(server: Server, recovery: str) -> Iterator[Row]:
    bodies = [
        desk.bespoke_request(server.post("/v1/markets", desk.market(names))["id"], recovery, names)
        for names in (100, 1000)
    ]
    for what, path in (("price", _PRICE), ("whole risk", _RISK)):
        small, large = (best_of(lambda body=body, path=path: server.post(path, body), 2) for body in bodies)
        yield within(f"Ten times the bespoke's names: its {what}, `{recovery}`", large, small, "100 names", 30)
