"""What the example scripts share: a client, and a market. A script's argument is the server's address."""

import sys

from tranchery import Client

client = Client(*sys.argv[1:])
INDEX = {"index": "DEMO.IG"}
SECTORS = ["CONSUMER", "ENERGY", "FINANCIAL", "INDUSTRIAL", "TECH"]


def store_market():
    """A made-up index of 125 names, from 15 to 200bp, with quotes for itself and three tranches. Returns its id."""
    credits = [
        {
            "name": f"NAME{i + 1:03}",
            "sector": SECTORS[i % 5],
            "quotes": [{"tenor": "5Y", "par_spread_bp": round(15 * (200 / 15) ** (i / 124), 1)}],
        }
        for i in range(125)
    ]
    tranche_quotes = [
        {"maturity": "5Y", "attachment": 0, "detachment": 0.03, "upfront": 0.445, "coupon_bp": 100},
        {"maturity": "5Y", "attachment": 0.03, "detachment": 0.07, "upfront": 0.095, "coupon_bp": 100},
        {"maturity": "5Y", "attachment": 0.07, "detachment": 0.15, "par_spread_bp": 110},
    ]
    index = {
        "name": INDEX["index"],
        "quotes": [{"tenor": "5Y", "quoted_spread_bp": 69, "coupon_bp": 100}],
        "tranche_quotes": tranche_quotes,
    }
    discount = {"type": "flat", "rate": 0.04}
    return client.post("markets", valuation_date="2025-02-10", discount=discount, credits=credits, indices=[index])[
        "id"
    ]
