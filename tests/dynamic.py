"""The two dynamic papers' inputs, as requests and as objects."""

import json
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from app.examples.markov_chain import markov_chain
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.models.structural.dynamics import Dynamics
from pricing.models.structural.model import StructuralModel
from pricing.pool import Pool
from pricing.products.conventions import PERIOD_END
from pricing.products.schedule import build_schedule

_FOLDER = Path(__file__).parent / "reference"
CHAIN = json.loads((_FOLDER / "affine-markov-chain.json").read_text())["cases"]
STRUCTURAL = json.loads((_FOLDER / "structural.json").read_text())["cases"]
RATINGS = ["D", "CCC", "B", "BB", "BBB", "A", "AA", "AAA"]
DATES = ("2007-02-22", "2008-12-05")


def post(client, path, body, status=200):
    response = client.post(f"/v1/{path}", json={"store": False, **body})
    assert response.status_code == status, response.text
    return response.json()


def column(entries, field):
    return np.array([entry[field] for entry in entries])


def layers(points, maturity="5Y", **terms):
    return [{"attachment": low, "detachment": high, "maturity": maturity, **terms} for low, high in pairwise(points)]


def chain(**changes):
    """The slides' parameters, on the substitute generator."""
    return markov_chain(generator=CHAIN["inputs"]["generator"]) | changes


def rated_market(names=200, ratings=("BBB", "A", "AA", "AAA")):
    credits = [{"name": f"N{i}", "rating": ratings[i % len(ratings)]} for i in range(names)]
    return {"valuation_date": "2025-02-10", "discount": {"type": "flat", "rate": 0.01}, "credits": credits}


def chain_request(model=None, **changes):
    tranches = layers(CHAIN["inputs"]["tranche_points"])
    body = {"market": rated_market(), "model": model or chain(), "conventions": "continuous", "tranches": tranches}
    return body | changes


def spreads_bp(inputs, names=None):
    count = names or inputs["names"]
    return inputs["median_bp"] * np.exp(inputs["log_sd"] * ndtri((np.arange(count) + 0.5) / count))


def structural_market(inputs, names=None):
    quotes = [[{"tenor": "5Y", "par_spread_bp": spread}] for spread in spreads_bp(inputs, names).tolist()]
    return {
        "valuation_date": "2007-02-22",
        "discount": {"type": "flat", "rate": inputs["r"]},
        "quote_conventions": "period_end",
        "credits": [{"name": f"N{i}", "quotes": own} for i, own in enumerate(quotes)],
    }


def structural_request(inputs, correlation=0.3, **settings):
    model = {"type": "structural", "volatility": inputs["sigma"], "correlation": correlation, **settings}
    return {"market": structural_market(inputs), "model": model, "conventions": "period_end"}


def schedule(maturity, start=None):
    return build_schedule(date(2007, 2, 22), maturity, PERIOD_END, start=start)


def structural_pool(inputs, copies=1):
    """A flat hazard rate has the period-end spread (1 - R) x 4 x (exp(hazard / 4) - 1)."""
    hazards = np.tile(4 * np.log1p(spreads_bp(inputs) / 1e4 / 0.6 / 4), copies)
    curves, count = SurvivalCurves.of([SurvivalCurve.flat(hazard) for hazard in hazards]), hazards.size
    return Pool(tuple(map(str, range(count))), np.full(count, 1 / count), np.full(count, 0.4), curves)


def structural_model(inputs, correlation=0.3, **settings):
    dynamics = Dynamics(inputs["sigma"], DiscountCurve.flat(inputs["r"]))
    return StructuralModel(dynamics, correlation, schedule("5Y"), **settings)


def quoted(client, inputs, correlation, terms):
    """(terms, tranches) as the paper quotes them: points upfront with 500bp running, then basis points."""
    tranches = [each for term in terms for each in layers(inputs["tranche_points"], coupon_bp=500, **term)]
    priced = post(client, "tranches/price", structural_request(inputs, correlation) | {"tranches": tranches})[
        "tranches"
    ]
    values = column(priced, "par_spread_bp").reshape(len(terms), -1)
    values[:, 0] = 100 * column(priced, "upfront").reshape(len(terms), -1)[:, 0]
    return values


def spot_table(client, inputs):
    """(maturities, tranches, correlations)."""
    terms = [{"maturity": f"{3 * quarters}M"} for quarters in inputs["maturity_quarters"]]
    return np.stack([quoted(client, inputs, correlation, terms) for correlation in inputs["rho"]], axis=2)


def forward_table(client, inputs):
    """(correlations, tranches, columns): spot, then the starts without and with a reset."""
    tenor = inputs["forward_tenor_quarters"]
    terms = [{"maturity": f"{3 * tenor}M"}] + [
        {"start": f"{3 * start}M", "maturity": f"{3 * (start + tenor)}M", "reset_losses": reset}
        for reset in (False, True)
        for start in inputs["forward_start_quarters"]
    ]
    return np.stack([quoted(client, inputs, correlation, terms).T for correlation in inputs["forward_rho"]])


def gaps_to_paper(ours, paper):
    """With tranches on the second axis: the equity's worst gap in points; the others' worst and root mean square, as
    percentages of the paper's value or of 20bp."""
    paper = np.array(paper)
    others = 100 * np.abs(ours - paper)[:, 1:] / np.maximum(paper[:, 1:], 20)
    return {
        "equity_max": np.abs(ours - paper)[:, 0].max(),
        "other_max": others.max(),
        "other_rms": np.sqrt(np.mean(others**2)),
    }
