"""The reference cases of index options, as requests."""

import json
from pathlib import Path

from tests.pools import post

REFERENCE = json.loads((Path(__file__).parent / "reference" / "index-options.json").read_text())
CASES = {case["id"]: case for case in REFERENCE["index_options"]}
PATH = "/v1/index-options/price"


def market_of(inputs, *, named=True, **index):
    """Equal names. Some defaulted long before the trade date of 1 October, and some since."""
    quotes = [
        {
            "maturity": inputs["maturity"],
            "quoted_spread_bp": inputs["quoted_spread_bp"],
            "coupon_bp": inputs["coupon_bp"],
        }
    ]
    gone = [("2025-03-03", 0.2)] * inputs["defaults_before_trade"]
    gone += [("2025-10-10", recovery) for recovery in inputs["recoveries_of_defaults_since_trade"]]
    credits = [{"name": f"D{at}", "default": {"date": day, "recovery": rate}} for at, (day, rate) in enumerate(gone)]
    alive = {"recovery": inputs["recovery"], "hazard_rate": 0.01}
    credits += [{"name": f"N{at}", **alive} for at in range(inputs["names"] - len(gone))]
    index |= {"name": "X", "recovery": inputs["recovery"], "quotes": quotes}
    market = {"valuation_date": inputs["valuation_date"], "discount": {"type": "flat", "rate": inputs["rate"]}}
    if named:
        return market | {"credits": credits, "indices": [index]}
    return market | {"indices": [index | {"factor": 1 - len(gone) / inputs["names"]}]}


def option_of(inputs, **changes):
    fields = ("type", "expiry", "maturity", "coupon_bp", "strike_bp", "strike_price", "volatility")
    terms = {name: inputs[name] for name in fields if name in inputs} | {"name": "X", "trade_date": "2025-10-01"}
    return {name: value for name, value in (terms | changes).items() if value is not None}


def priced(client, market, *options, **fields):
    return post(client, PATH, market=market, options=list(options), **fields)["options"]


def vendor_market(inputs):
    """An index without names, on the recorded discount factors."""
    unit, given = (
        ("price", inputs["index_prices"])
        if "index_prices" in inputs
        else ("quoted_spread_bp", inputs["quoted_spreads_bp"])
    )
    quotes = [{"maturity": day, unit: value, "coupon_bp": inputs["coupon_bp"]} for day, value in given]
    points = [{"date": day, "discount_factor": factor} for day, factor in inputs["discount_factors"]]
    return {
        "valuation_date": inputs["valuation_date"],
        "discount": {"type": "discount_factors", "points": points},
        "indices": [{"name": "X", "factor": 1, "recovery": inputs["recovery"], "quotes": quotes}],
    }
