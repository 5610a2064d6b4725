"""A made-up stand-in for the deal of Esposito's "Credit Risk Tools": the equity of a 40-name Crossover index."""

from collections.abc import Mapping
from math import exp
from statistics import NormalDist
from typing import Any

from app.examples.example import Example
from app.examples.markets import Document

NAMES = 40
PAYMENT_DATES = [f"{2011 + (month - 1) // 12}-{(month - 1) % 12 + 1:02}-20" for month in range(6, 67, 3)]
PAPER_UNWIND: Document = {
    "spread_volatility": 0.5,
    "correlation": {"type": "normal", "mean": 0.5, "standard_deviation": 0.15},
    "credit_curves": "roll_down",
    "method": "safest_first",
}


def crossover_market() -> Document:
    """Hazards of 2.12% for a year and then 7.17%, times lognormal multipliers; forward rates of 2.1% and then 3.1%."""
    multipliers = [exp(0.6 * NormalDist().inv_cdf((place + 0.5) / NAMES)) for place in range(NAMES)]
    scale = NAMES / sum(multipliers)

    def survival(multiplier: float) -> list[Document]:
        hazards = {1: 0.0212, 6: 0.0212 + 5 * 0.0717}
        return [{"years": years, "probability": exp(-scale * multiplier * total)} for years, total in hazards.items()]

    factors = [{"years": 1, "discount_factor": exp(-0.021)}, {"years": 6, "discount_factor": exp(-0.021 - 5 * 0.031)}]
    return {
        "valuation_date": "2011-05-10",
        "label": "example",
        "discount": {"type": "discount_factors", "points": factors},
        "credits": [
            {"name": f"XO{place + 1:02}", "recovery": 0.4, "survival": survival(multiplier)}
            for place, multiplier in enumerate(multipliers)
        ],
    }


def simulation_request(**changes: Any) -> Document:
    """The paper's sale of protection on 0-12.5%, all upfront, with losses settled on quarterly dates."""
    return {
        "model": {"type": "gaussian", "correlation": 0.4, "recovery": {"type": "parabolic"}},
        "tranche": {"attachment": 0, "detachment": 0.125, "maturity": "2016-06-20", "side": "sell", "notional": 1250},
        "paths": 50_000,
        "conventions": {"base": "period_end", "payment_times": PAYMENT_DATES},
        "market": crossover_market(),
        **changes,
    }


def simulation_examples() -> Mapping[str, Example]:
    return {
        "to_maturity": Example("Esposito's 1a: the account at maturity", simulation_request()),
        "credit_var": Example("Esposito's 1b: the account after a year", simulation_request(horizon="1Y")),
        "total_var": Example(
            "Esposito's 2: the position unwound after a year", simulation_request(horizon="1Y", unwind=PAPER_UNWIND)
        ),
    }
