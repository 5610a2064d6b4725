"""What the tests of calibrations, skews and bounds share."""

import copy
import json
from pathlib import Path

from tests.pools import post, price

REFERENCE = json.loads((Path(__file__).parent / "reference" / "cdx-2006-skew.json").read_text())
SKEW = {0.03: 0.15, 0.07: 0.27, 0.1: 0.35, 0.15: 0.45, 0.3: 0.66}


def skew_model(correlations=SKEW, maturity=None, **fields):
    points = [{"detachment": at, "correlation": value, "maturity": maturity} for at, value in correlations.items()]
    return {"type": "base_correlation", "points": points, **fields}


def calibrate(client, market, kind="base_correlation", conventions="market", **settings):
    return post(client, "/v1/calibrations", market=market, conventions=conventions, model={"type": kind, **settings})


def quoted(client, market, model, tranches, unit="upfront", **fields):
    """`market`, with its only index's tranches quoted at their prices under `model`."""
    market = copy.deepcopy({"indices": [{"name": "IG"}], **market})
    index = market["indices"][0]
    priced = price(client, market, model, tranches, basket={"index": index["name"]}, **fields)["tranches"]
    coupon = {"coupon_bp": None if unit == "par_spread_bp" else 0}
    index["tranche_quotes"] = [
        coupon | trade | {unit: entry[unit]} for trade, entry in zip(tranches, priced, strict=True)
    ]
    return market


def refused(client, path, **body):
    response = client.post(path, json=body)
    assert response.status_code == 422, response.text
    return response.json()


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def fields_of(problem):
    return [error["field"] for error in problem["errors"]]
