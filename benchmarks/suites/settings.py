"""What each setting costs on the desk bespoke, over HTTP on one core, against the defaults. There are no targets."""

from collections.abc import Iterator
from functools import partial

from benchmarks import desk
from benchmarks.desk import Document
from benchmarks.harness import Row, best_of, duration
from benchmarks.processes import running_server

_MODELS: dict[str, Document] = {
    "Fixed recovery": {"recovery": {"type": "fixed"}},
    "`default_linked` recovery": {"recovery": {"type": "default_linked"}},
    "`beta` recovery": {"recovery": {"type": "beta", "standard_deviation": 0.2}},
    "A `tolerance` of 1e-5": {"tolerance": 1e-5},
    "A `tolerance` of 1e-6": {"tolerance": 1e-6},
    "The method `large_pool`": {"method": "large_pool"},
    "The method `fft`": {"method": "fft"},
    "No mapping": {"mapping": "none", "index": None},
}
_RISKS: dict[str, Document] = {
    "`index_delta` alone": {"measures": ["index_delta"]},
    "`cs01` alone": {"measures": ["cs01"]},
    "`jump_to_default` alone": {"measures": ["jump_to_default"]},
    "`by_name` false": {"by_name": False},
    "The skew `held`": {"skew": "held"},
}


def rows() -> Iterator[Row]:
    with running_server() as server:
        server.keep_to_one_core()
        usual = desk.bespoke_request(server.post("/v1/markets", desk.market())["id"], "factor_linked")
        prices = {what: {"model": usual["model"] | settings} for what, settings in _MODELS.items()}
        for task, changes in (("price", prices), ("risk", _RISKS)):
            send = partial(server.post, f"/v1/tranches/{task}")
            baseline = best_of(partial(send, usual))
            for what, change in changes.items():
                ours = best_of(partial(send, usual | change))
                against, ratio = f"{duration(baseline)} (defaults)", f"{ours / baseline:.2f}x the time"
                yield Row(f"{what}: the {task}", duration(ours), against, ratio, "", met=True)
