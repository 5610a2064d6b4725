"""The `tranchery` command with one more calculation, whose shards are slow and leave a trace."""

import os
import time
from pathlib import Path

import numpy as np

from app.calculations.registry import calculations
from app.cli import main
from app.resolve.calculation import Calculation
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.shards import map_shards
from schemas.base import Schema
from schemas.calculation import CalculationRequest


class ProbeRequest(CalculationRequest):
    trace: str
    shards: int = 24
    seconds_each: float = 0.02
    bad_shard: int | None = None
    fatal: bool = False
    endless: bool = False  # with no shards, and whatever the estimate
    lag_seconds: float = 0.0  # beyond its estimate, as on a busy machine
    hoard_bytes: int = 0  # at each step


class ProbeAnswer(Schema):
    total: float


def probe(request, context):
    """Two stages; the second depends on the first. With n shards the total is (n (n - 1) / 2)²."""

    hoard, until = [], time.monotonic() + request.lag_seconds
    while request.endless or time.monotonic() < until:
        checkpoint()
        Path(request.trace).write_text("0 0 0\n")
        hoard.append(b"x" * request.hoard_bytes)
        time.sleep(0.005)

    def shard(stage, number, factor):
        time.sleep(request.seconds_each)
        if request.fatal:
            os._exit(1)
        if number == request.bad_shard:
            raise PricingError("bad_shard", f"Shard {number} is bad.", "bad_shard")
        with Path(request.trace).open("a") as trace:
            trace.write(f"{stage} {number} {os.getpid()}\n")
        return np.array([number * factor])

    first = sum(map_shards(lambda number: shard(0, number, 1.0), request.shards))[0]
    return ProbeAnswer(total=sum(map_shards(lambda number: shard(1, number, first), request.shards))[0])


def cost(request, context):
    return 2 * request.shards * request.seconds_each


if __name__ == "__main__":
    calculations()["probe"] = Calculation("probe", "/v1/probe", "Probe", ProbeRequest, ProbeAnswer, probe, cost=cost)
    main()
