"""From a dealer's premiums to a surface, an off-market strike, and its delta hedge in a book."""

from desk import client

# A made-up run, in cents for a notional of 100: receivers below the forward, and payers above it.
RUN = {
    "2025-03-19": {
        ("receiver", 47.5): 1.9,
        ("receiver", 52.5): 9.9,
        ("payer", 60): 5.2,
        ("payer", 70): 1.8,
        ("payer", 80): 0.8,
    },
    "2025-05-21": {
        ("receiver", 47.5): 4.2,
        ("receiver", 52.5): 13.0,
        ("payer", 60): 16.3,
        ("payer", 70): 9.1,
        ("payer", 80): 5.9,
    },
}
points = [
    {"expiry": expiry, "maturity": "5Y", "type": kind, "strike_bp": strike, "premium": cents / 1e4}
    for expiry, quotes in RUN.items()
    for (kind, strike), cents in quotes.items()
]
index = {
    "name": "DEMO.IG",
    "factor": 1,  # no names: the index's own quote is enough
    "quotes": [{"tenor": "5Y", "quoted_spread_bp": 52, "coupon_bp": 100}],
    "volatilities": {"model": "pedersen", "points": points},
}
stored = client.post("markets", valuation_date="2025-02-10", discount={"type": "flat", "rate": 0.04}, indices=[index])
market = stored["id"]

payer = {
    "name": "DEMO.IG",
    "type": "payer",
    "expiry": "2025-04-16",
    "maturity": "2029-12-20",
    "strike_bp": 63,
    "notional": 1e8,
}
answer = client.post("index-options/price", market=market, options=[payer])
for expiry in RUN:
    own = [point for point in answer["surfaces"][0]["points"] if point["expiry"] == expiry]
    print(expiry, *(f"{point['strike_bp']:g}bp {point['volatility']:.1%}" for point in own), sep="   ")
print("Warnings:", [each["message"] for each in stored["warnings"] + answer["warnings"]] or "none")
(price,) = answer["options"]
print("The 63bp payer of April: worth {pv:,.0f} at {volatility:.1%}, with a delta of {delta:.1%}".format(**price))

option = {"id": "payer", "product": "index_option", "trade_date": "2025-02-10", **payer}
risk = client.post("books/risk", book={"name": "options example", "trades": [option]}, market=market)
hedge = risk["indices"][0]["hedge"]
print("Its hedge: {side} {notional:,.0f} of protection".format(**hedge))

book = {"name": "options example", "trades": [option, {"id": "hedge", **hedge}]}
moves = {"name": "index", "type": "index_spread_bp", "values": [-5, -1, -0.25, 0.25, 1, 5]}
(ladder,) = client.post("books/scenarios", book=book, market=market, ladders=[moves])["ladders"]
print(f"{'move':>8}{'option':>10}{'hedge':>10}{'both':>10}")
for move, *profits in zip(moves["values"], *ladder["trade_pnl"], ladder["pnl"], strict=True):
    print(f"{move:>6g}bp", *(f"{each:>9,.0f}" for each in profits))
