"""Calibrating a skew on the benchmark pool, and marking a bespoke on it. In process, from request to answer."""

import json
from collections.abc import Iterator
from typing import Any

from app.calculations.registry import calculation_of
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Settings
from benchmarks import peers, pool
from benchmarks.harness import Row, best_of, faster

_SKEW = (0.15, 0.27, 0.35, 0.45, 0.66)


def rows() -> Iterator[Row]:
    repository = Repository(Settings())

    def runner(kind: str, body: dict[str, Any]) -> Any:
        calculation = calculation_of(kind)
        request = calculation.request.model_validate(body | {"store": False})
        return lambda: Run(calculation, request, repository).answer()

    market = pool.market()
    index = {"name": "INDEX", "basket": _basket(market["credits"])}
    wider = [
        credit | {"name": f"B{credit['name']}", "hazard_rate": 1.5 * credit["hazard_rate"]}
        for credit in market["credits"]
    ]
    market |= {"credits": market["credits"] + wider, "indices": [index]}

    points = [{"detachment": at, "correlation": value} for at, value in zip(pool.STRIKES[1:-1], _SKEW, strict=True)]
    known = {"model": {"type": "base_correlation", "points": points}, "basket": {"index": "INDEX"}}
    priced = json.loads(runner("tranche_price", pool.pricing_request(market) | known)())["tranches"]
    index["tranche_quotes"] = [
        trade | {"upfront": entry["upfront"]} for trade, entry in zip(pool.tranches()[:-1], priced, strict=False)
    ]

    baseline, against = peers.financepy_tranches(), "one FinancePy pricing of six tranches"
    calibration = {"market": market, "model": {"type": "base_correlation"}}
    yield faster(
        "Base correlations of five tranches", best_of(runner("calibration", calibration)), baseline, against, 2
    )
    model = {"type": "base_correlation", "calibration": calibration, "mapping": "expected_loss"}
    marking = runner("tranche_price", pool.pricing_request(market) | {"model": model, "basket": _basket(wider)})
    yield faster(
        "Calibrate, then map and price six tranches of a 125-name bespoke", best_of(marking), baseline, against, 1
    )


def _basket(credits: list[dict[str, Any]]) -> dict[str, Any]:
    return {"constituents": [{"name": credit["name"]} for credit in credits]}
