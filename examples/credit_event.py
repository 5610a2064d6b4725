"""Follow a high-yield index, a tranche and a CDS through a default, a coupon date, the auction and the roll."""

from itertools import pairwise

from desk import client

MATURITY, DEFAULT, AUCTION = "2030-06-20", "2025-06-11", "2025-07-09"
# Each day: what happens, the price of the index, and the defaulted name's recovery.
DAYS = {
    "2025-06-10": ("", 104.0, None),
    DEFAULT: ("default", 104.7, 0.25),
    "2025-06-18": ("a week", 104.7, 0.22),
    "2025-06-19": ("coupon", 104.7, 0.22),
    "2025-07-08": ("three weeks", 104.8, 0.22),
    AUCTION: ("auction", 104.8, 0.15),
    "2025-09-19": ("ten weeks", 104.8, 0.15),
    "2025-09-22": ("roll", 104.8, 0.15),
}


def market(day):
    """A made-up index of 100 names. Their quotes are to fixed dates, and its own tenor counts from its series."""
    _, price, recovery = DAYS[day]
    credits = [
        {"name": f"NAME{i + 1:03}", "recovery": 0.3, "quotes": [{"maturity": MATURITY, "par_spread_bp": 150 + 5 * i}]}
        for i in range(99)
    ]
    if recovery is None:
        quotes = [{"maturity": MATURITY, "upfront": 0.62, "coupon_bp": 500}]
        credits.append({"name": "FRAIL", "recovery": 0.3, "quotes": quotes})
    else:
        credits.append({"name": "FRAIL", "default": {"date": DEFAULT, "recovery": recovery, "auction_date": AUCTION}})
    quotes = [{"tenor": "5Y", "price": price, "coupon_bp": 500}]
    index = {"name": "DEMO.HY", "recovery": 0.3, "series_date": "2025-03-27", "quotes": quotes}
    discount = {"type": "flat", "rate": 0.04}
    return {"valuation_date": day, "currency": "USD", "discount": discount, "credits": credits, "indices": [index]}


terms = {"maturity": MATURITY, "coupon_bp": 500}
book = {
    "basket": {"index": "DEMO.HY"},
    "model": {"type": "base_correlation", "points": [{"detachment": 0.15, "correlation": 0.4}]},
    "tranches": [{"id": "equity", "attachment": 0, "detachment": 0.15, "notional": 15e6, "side": "sell", **terms}],
    "cds": [{"id": "CDS", "name": "FRAIL", "notional": 2e6, **terms}],
    "indices": [{"id": "index", "name": "DEMO.HY", "notional": 30e6, **terms}],
    "partial": True,  # the CDS has settled once the auction is over
}

CAUSES = ("pnl", "time", "index_basis", "defaults", "unexplained")
print(f"{'':23}{'cash':>10}", *(f"{cause:>12}" for cause in CAUSES), sep="")
for before, day in pairwise(DAYS):
    answer = client.post("pnl-attribution", market=market(before), to_market=market(day), store=False, **book)
    figures = (f"{round(answer['total'][cause]):12,}" for cause in CAUSES)
    print(f"{day} {DAYS[day][0]:12}{round(answer['cash']):10,}", *figures, sep="")
