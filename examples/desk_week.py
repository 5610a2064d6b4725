"""A desk's week, on a made-up book in dollars and euros. The service does all the arithmetic."""

from datetime import date, timedelta
from random import Random

from desk import client

US, EU = [f"US{i:02}" for i in range(40)], [f"EU{i:02}" for i in range(30)]
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2025-02-{day}" for day in range(10, 15))


def invented_markets():
    """Eleven weeks. Spreads, rates and the euro wander, and the index's tranches follow its spread."""
    draws, day, level, rate, euro = Random(1), date(2024, 12, 2), 1.0, 0.04, 1.08
    while str(day) <= FRIDAY:
        level *= draws.lognormvariate(0.1 * (1 - level), 0.02)
        rate, euro = rate + draws.gauss(0, 4e-4), euro * draws.lognormvariate(0, 0.004)

        def quotes(spread, level=level):
            spread *= level * draws.lognormvariate(0, 0.005)
            return [{"tenor": "5Y", "quoted_spread_bp": round(spread, 2), "coupon_bp": 100}]

        credits = [
            {"name": name, "sector": f"SECTOR{i % 4}", "currency": code, "quotes": quotes(30 + 3 * i)}
            for code, names in (("USD", US), ("EUR", EU))
            for i, name in enumerate(names)
        ]
        tranches = [
            {"maturity": "5Y", "attachment": low, "detachment": high, "coupon_bp": 100, "upfront": round(upfront, 4)}
            for low, high, upfront in ((0, 0.03, 0.2 + 0.3 * level), (0.03, 0.07, 0.24 * level - 0.06))
        ]
        yield {
            "valuation_date": str(day),
            "label": "week example",
            "currency": "USD",
            "discount": {"type": "flat", "rate": rate},
            "currencies": {"EUR": {"discount": {"type": "flat", "rate": rate - 0.015}, "fx": euro}},
            "credits": credits,
            "indices": [
                {"name": "IG", "basket": basket(US), "quotes": quotes(86), "tranche_quotes": tranches},
                {"name": "MAIN", "basket": basket(EU), "quotes": quotes(72), "currency": "EUR"},
            ],
        }
        day += timedelta(3 if day.weekday() == 4 else 1)


def basket(names):
    return {"constituents": [{"name": name} for name in names]}


def trade(name, product, strategy, millions, **terms):
    booking = {"id": name, "product": product, "trade_date": "2025-01-15", "tags": {"strategy": strategy}}
    return {**booking, "maturity": "5Y", "coupon_bp": 100, "notional": millions * 1e6, **terms}


def show(title, **figures):
    """To the nearest hundred dollars."""
    print(f"{title}:", ", ".join(f"{name} {round(figure, -2):z,.0f}" for name, figure in figures.items()))


def mark(day):
    answer = client.post("books/price", book=books[day], market=markets[day], models=MODELS, group_by=["strategy"])
    show(f"{day} mark", total=answer["total"]["pv"], **{each["name"]: each["pv"] for each in answer["groups"]})


def explain(day, later):
    request = {"book": books[day], "market": markets[day], "to_book": books[later], "to_market": markets[later]}
    answer = client.post("books/pnl-attribution", models=MODELS, **request)
    show(
        "  explained",
        cash=answer["cash"],
        **{cause: money for cause, money in answer["total"].items() if round(money, -2)},
    )


# Each day's skew is fitted to that day's tranche quotes, and mapped to the bespoke.
SKEW = {"type": "base_correlation", "calibration": {"index": "IG", "model": {"type": "base_correlation"}}}
MODELS = {"IG": SKEW, "default": SKEW | {"mapping": "expected_loss"}}

# Monday: load the markets and the book, mark it, and find its hedges.
markets = {each["valuation_date"]: client.post("markets", **each)["id"] for each in invented_markets()}
trades = [
    trade("equity", "tranche", "carry", 10, basket={"index": "IG"}, attachment=0, detachment=0.03, side="sell"),
    trade("bespoke", "tranche", "carry", 20, basket=basket(US[20:] + EU[:20]), attachment=0.03, detachment=0.06),
    trade("main", "index", "macro", 25, side="sell") | {"name": "MAIN"},
    trade("widest", "cds", "hedge", 3) | {"name": US[-1]},
]
books = {MONDAY: client.post("books", name="week example", trades=trades)["id"]}
mark(MONDAY)
risk = client.post("books/risk", book=books[MONDAY], market=markets[MONDAY], models=MODELS)
show("  cs01 by index", **{each["name"]: each["cs01"] for each in risk["indices"]})
show("  largest jumps", **{each["name"]: each["jump_to_default"] for each in risk["largest_jumps"][:3]})
hedge = next(each["hedge"] for each in risk["indices"] if each["name"] == "IG")
books[MONDAY] = client.post(
    "books", base=books[MONDAY], trades=[hedge | {"id": "IG hedge", "tags": {"strategy": "hedge"}}]
)["id"]
risk = client.post("books/risk", book=books[MONDAY], market=markets[MONDAY], models=MODELS, measures=["indices"])
show(
    f"  after we {hedge['side']} {round(hedge['notional'], -2):,.0f} of IG",
    **{at["name"]: at["cs01"] for at in risk["indices"]},
)

# Tuesday: a new trade.
new = trade("new", "cds", "macro", 5, trade_date=TUESDAY, upfront_paid=-100_000) | {"name": EU[10]}
books |= dict.fromkeys(
    [TUESDAY, WEDNESDAY, THURSDAY, FRIDAY], client.post("books", base=books[MONDAY], trades=[new])["id"]
)
mark(TUESDAY)
explain(MONDAY, TUESDAY)

# Wednesday: a quote was wrong. The corrected market and its mark replace the first ones of that date.
mark(WEDNESDAY)
correction = {"name": US[-1], "quotes": [{"tenor": "5Y", "quoted_spread_bp": 240, "coupon_bp": 100}]}
markets[WEDNESDAY] = client.post("markets", base=markets[WEDNESDAY], credits=[correction])["id"]
mark(WEDNESDAY)
explain(TUESDAY, WEDNESDAY)

# Thursday and Friday: that name defaults, and its auction settles the loss.
for earlier, day, recovery in ((WEDNESDAY, THURSDAY, 0.4), (THURSDAY, FRIDAY, 0.35)):
    default = {
        "name": US[-1],
        "quotes": None,
        "default": {"date": THURSDAY, "recovery": recovery, "auction_date": FRIDAY},
    }
    quotes = [{"maturity": "5Y", "attachment": 0, "detachment": 0.03, "coupon_bp": 100, "upfront": 0.6}]
    quotes += [{"maturity": "5Y", "attachment": 0.03, "detachment": 0.07, "coupon_bp": 100, "upfront": 0.27}]
    index = {"name": "IG", "tranche_quotes": quotes}
    markets[day] = client.post("markets", base=markets[day], credits=[default], indices=[index])["id"]
    mark(day)
    explain(earlier, day)

# Friday evening: value at risk over the stored markets before the default, and one trade's history.
history = {"label": "week example", "to": WEDNESDAY}
var = client.post("books/var", book=books[FRIDAY], market=markets[FRIDAY], models=MODELS, history=history)
show(f"Over {len(var['days'])} days", **{name: var[name] for name in ("var_95", "var_99", "expected_shortfall_95")})
marks = client.items("marks", book="week example", trade="widest")
show("The CDS on that name", **{each["valuation_date"]: each["pv"] for each in marks})
