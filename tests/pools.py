"""Small builders that the tests of portfolio products share."""

import json
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np

from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.interfaces.losses import Layers
from pricing.pool import Pool

TODAY = date(2025, 2, 10)
POINTS = (0.0, 0.03, 0.07, 0.10, 0.15, 0.30, 1.0)
GAUSSIAN_REFERENCE = json.loads((Path(__file__).parent / "reference" / "gaussian.json").read_text())


def flat_pool(hazards, recoveries=0.4, notionals=1.0, **fields):
    count = len(hazards)
    weights = np.ones(count) * notionals
    curves = SurvivalCurves.of([SurvivalCurve.flat(hazard) for hazard in hazards])
    names = tuple(f"N{place}" for place in range(count))
    return Pool(names, weights / weights.sum(), np.ones(count) * recoveries, curves, **fields)


def layers(points=POINTS, maturity=5.0):
    return Layers.between(np.array(points[:-1], dtype=float), np.array(points[1:], dtype=float), maturity)


def flat_market(hazards, recoveries=0.4, rate=0.03):
    rates = np.broadcast_to(recoveries, len(hazards)).tolist()
    credits = [
        {"name": f"N{place}", "recovery": recovery, "hazard_rate": float(hazard), "sector": f"S{place % 7}"}
        for place, (hazard, recovery) in enumerate(zip(hazards, rates, strict=True))
    ]
    return {"valuation_date": TODAY.isoformat(), "discount": {"type": "flat", "rate": rate}, "credits": credits}


def trades(points=POINTS, **fields):
    return [{"attachment": low, "detachment": high, "maturity": "5Y", **fields} for low, high in pairwise(points)]


def post(client, path, **body):
    response = client.post(path, json={"store": False, **body})
    assert response.status_code == 200, response.text
    return response.json()


def price(client, market, model, tranches, **fields):
    return post(client, "/v1/tranches/price", market=market, model=model, tranches=tranches, **fields)


def column(entries, field):
    return np.array([entry[field] for entry in entries])
