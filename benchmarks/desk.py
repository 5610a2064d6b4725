"""The desk's deals, on CDX.NA.IG 43 of 10 February 2025: the index's tranches, a bespoke, and a book."""

import csv
from collections.abc import Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from app.imports.market import MarketImport
from app.settings import Limits
from schemas.imports import ImportOptions
from schemas.market import Market

Document = dict[str, Any]

CDX = Path(__file__).parents[2] / "shared" / "data" / "cdx_ig43_2025-02-10"
RECOVERIES = ("factor_linked", "default_linked")
_TERMS = {"maturity": "5Y", "coupon_bp": 100, "notional": 1e7}
INDEX_TRANCHES = [
    {"attachment": low, "detachment": high, **_TERMS}
    for low, high in ((0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1))
]


@cache
def index_market() -> Document:
    files = MarketImport(ImportOptions(coupon_bp=100), Limits(), date(2025, 2, 10), "IG")
    files.read_credits(Path(f"{CDX}_constituents.csv"))
    files.read_index(Path(f"{CDX}_index.csv"))
    discount = files.read_rates(Path(f"{CDX}_sofr_swaps.csv"), None, None)
    return Market.model_validate(files.document(None, discount=discount)).model_dump(mode="json", exclude_unset=True)


def market(names: int = 100) -> Document:
    """With the bespoke's names. Beyond 100 they repeat, each a little wider and with a notional of its own."""
    whole = index_market()
    copies = [_copy(whole["credits"][place % 100], place) for place in range(names)]
    basket = {"constituents": [{"name": credit["name"]} for credit in whole["credits"]]}
    return whole | {"credits": whole["credits"] + copies, "indices": [whole["indices"][0] | {"basket": basket}]}


def skew(recovery: str, **settings: Any) -> Document:
    """The published five-year base correlations."""
    with Path(f"{CDX}_base_correlation.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["tenor"] == "5Y" and float(row["detachment"]) < 1]
    points = [{"detachment": float(row["detachment"]), "correlation": float(row["base_correlation"])} for row in rows]
    return {"type": "base_correlation", "points": points, "recovery": {"type": recovery}, **settings}


def index_request(market_reference: Any, recovery: str, **settings: Any) -> Document:
    model = skew(recovery, **settings)
    return {"market": market_reference, "basket": {"index": "IG"}, "tranches": INDEX_TRANCHES, "model": model}


def bespoke_request(market_reference: Any, recovery: str, names: int = 100, **settings: Any) -> Document:
    constituents = [{"name": f"B{place}", "notional": 5 + 10 * (0.618 * place % 1)} for place in range(names)]
    return {
        "market": market_reference,
        "basket": {"constituents": constituents},
        "tranches": [{"attachment": 0.05, "detachment": 0.09, **_TERMS}],
        "model": skew(recovery, mapping="expected_loss", index="IG", **settings),
    }


def index_moved(market_id: str, shift_bp: float) -> Document:
    """A derived market, in which the index's five-year quote has moved."""
    quotes = [
        quote | {"quoted_spread_bp": quote["quoted_spread_bp"] + shift_bp} if quote.get("tenor") == "5Y" else quote
        for quote in index_market()["indices"][0]["quotes"]
    ]
    return {"base": market_id, "indices": [{"name": "IG", "quotes": quotes}]}


def quoted_market(market_id: str, prices: list[Document]) -> Document:
    """A derived market, whose index has these prices of its tranches as quotes."""
    quotes = [
        {name: terms[name] for name in terms.keys() - {"notional"}} | {"upfront": price["upfront"]}
        for terms, price in zip(INDEX_TRANCHES, prices, strict=True)
    ]
    return {"base": market_id, "indices": [{"name": "IG", "tranche_quotes": quotes}]}


def _copy(credit: Document, place: int) -> Document:
    scale = 1 + 2 * (place % 100) / 99 + 0.01 * (place // 100)
    quotes = [
        _scaled(quote, scale)
        for quote in credit["quotes"]
        if quote["tenor"].endswith("M") or int(quote["tenor"][:-1]) <= 10
    ]
    return {"name": f"B{place}", "recovery": 0.2 + 0.05 * (place % 5), "quotes": quotes}


def book(scale: int = 1) -> Document:
    """300 trades for each unit of `scale`: index tranches, bespokes, indices, CDS and first-to-defaults."""
    names = [credit["name"] for credit in market()["credits"]]
    trades: list[Document] = []

    def add(product: str, maturity: str, **terms: Any) -> None:
        number = len(trades)
        size = {"notional": 1e6 * (5 + number % 7), "side": "sell" if number % 3 else "buy"}
        booking = {"id": f"T{number}", "trade_date": "2025-01-15", "tags": {"strategy": f"S{number % 4}"}}
        trades.append({"product": product, "maturity": maturity, "coupon_bp": 100, **size, **booking, **terms})

    maturities = ("3Y", "5Y", "7Y")
    for number in range(150 * scale):
        strikes = {name: INDEX_TRANCHES[number % 4][name] for name in ("attachment", "detachment")}
        add("tranche", maturities[number // 4 % 3], basket={"index": "IG"}, **strikes)
    for number in range(20 * scale):  # each has its own notionals, and swaps a tenth of its names for the index's
        constituents = [
            {
                "name": f"B{place}" if (place + number) % 10 else names[place],
                "notional": 5 + 10 * (0.618 * (place + number) % 1),
            }
            for place in range(100)
        ]
        add("tranche", "5Y", basket={"constituents": constituents}, attachment=0.05, detachment=0.09)
    for number in range(30 * scale):
        add("index", maturities[number % 3], name="IG")
    for number in range(95 * scale):
        add("cds", maturities[number // 225 % 3 - 2], name=names[7 * number % 225])
    for number in range(5 * scale):
        constituents = [{"name": names[(4 * number + 13 * place) % 225]} for place in range(5)]
        add("nth_to_default", "5Y", basket={"constituents": constituents}, rank=1, model="baskets")
    return {"name": f"desk x{scale}", "trades": trades}


def book_models(recovery: str = "factor_linked") -> Document:
    mapped = skew(recovery, mapping="expected_loss", index="IG")
    return {"IG": skew(recovery), "default": mapped, "baskets": {"type": "gaussian", "correlation": 0.3}}


def history(days: int, label: str) -> Iterator[Document]:
    """Made-up weekdays that end on the market's own day. Spreads move 2% a day together and 1% apart; rates 5bp."""
    today, draws = market(), np.random.default_rng(43)
    owners = today["credits"] + today["indices"]
    levels, rates = np.zeros(len(owners)), 0.0
    for day in np.busday_offset(today["valuation_date"], -np.arange(days + 1)).astype(str).tolist():
        moved = [
            owner | {"quotes": [_scaled(quote, scale) for quote in owner["quotes"]]}
            for owner, scale in zip(owners, np.exp(levels).tolist(), strict=True)
        ]
        swaps = [quote | {"rate": quote["rate"] + rates} for quote in today["discount"]["swaps"]]
        curves = {"credits": moved[:-1], "indices": moved[-1:], "discount": today["discount"] | {"swaps": swaps}}
        yield today | curves | {"valuation_date": day, "label": label}
        levels += 0.02 * draws.normal() + 0.01 * draws.normal(size=levels.size) - 0.02 * levels
        rates += 5e-4 * draws.normal() - 0.02 * rates


def _scaled(quote: Document, scale: float) -> Document:
    return {name: scale * value if name.endswith("spread_bp") else value for name, value in quote.items()}
