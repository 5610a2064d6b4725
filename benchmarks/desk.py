"""The desk's deals, on CDX.NA.IG 43 of 10 February 2025: the index's tranches, and a bespoke on its mapped skew."""

import csv
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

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
        {name: scale * value if name.endswith("spread_bp") else value for name, value in quote.items()}
        for quote in credit["quotes"]
        if quote["tenor"].endswith("M") or int(quote["tenor"][:-1]) <= 10
    ]
    return {"name": f"B{place}", "recovery": 0.2 + 0.05 * (place % 5), "quotes": quotes}
