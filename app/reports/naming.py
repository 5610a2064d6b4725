"""An answer with its trades and models called by name.

An answer lists them in its request's order, and says little more. A reader should not have to look them up, so each
trade's entry gains `trade` (its terms in a few words), `side`, `notional` and any `coupon_bp`, and each model's gains
its `name`.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any

from pydantic import BaseModel

from app.reports.labels import in_a_sentence, strikes, words
from app.reports.units import TERMS_ADDED, unit_of
from pricing.numerics.checkpoints import checkpoint
from schemas.basket import Basket
from schemas.books import Book
from schemas.comparisons import ComparisonAnswer, RangeAcrossModels
from schemas.trade import Trade

TRADE_LISTS = ("trades", "tranches", "contracts", "options")  # the fields of answers that list trades
_MAX_PARAMETERS = 3
_ORDINALS = {1: "first", 2: "second", 3: "third"}
_PRODUCTS = {"cds": "CDS", "index": "index", "indices": "index", "cdo_squared": "CDO-squared"}


def named(request: Any, answer: Any, book: Callable[[str], Book]) -> Any:
    if isinstance(answer, ComparisonAnswer):
        answer = _with_model_names(request, answer)
    changes = {}
    if hasattr(request, "book"):
        for field in ("trades", "left_out"):
            if entries := getattr(answer, field, None):
                versions = filter(None, [request.book, getattr(request, "to_book", None)])
                trades = {trade.id: trade for version in versions for trade in book(version).trades}
                changes[field] = [_with_terms(entry, trades[entry.id]) for entry in entries]
        return answer.model_copy(update=changes)
    lists = dict(trade_lists(request))
    for field, trades_sent in lists.items():
        if len(entries := getattr(answer, field, None) or ()) == len(trades_sent):
            changes[field] = _all_with_terms(entries, trades_sent)
    mixed = [(field, trade) for field, trades_sent in lists.items() for trade in trades_sent]
    if len(entries := getattr(answer, "trades", ())) == len(mixed) > 0:
        pairs = zip(entries, mixed, strict=True)
        changes["trades"] = [_with_terms(entry, trade, field) for entry, (field, trade) in pairs]
    return answer.model_copy(update=changes)


def trade_lists(request: BaseModel) -> Iterator[tuple[str, Sequence[Trade]]]:
    """Each field of a request that holds trades."""
    for field, value in vars(request).items():
        if isinstance(value, Trade):
            yield field, [value]
        elif isinstance(value, list) and value and isinstance(value[0], Trade):
            yield field, value


def terms_of(trade: Any, product: str = "", maturity: date | None = None) -> str:
    """Such as "IG 3–7% Dec 2029". `maturity` is the date that a tenor came to."""
    terms = vars(trade)
    parts = [terms.get("name") or _pool(trade), _PRODUCTS.get(terms.get("product", product))]
    if terms.get("attachment") is not None:
        parts.append(strikes(trade))
    elif "attachment" in terms:  # an option on the whole pool
        parts.append("index")
    if rank := terms.get("rank"):
        parts.append(f"{_ORDINALS[rank]}-to-default" if rank in _ORDINALS else f"default no. {rank}")
    parts.append(_when(maturity or trade.maturity))
    if start := terms.get("start"):
        parts.append(f"{'resetting' if terms.get('reset_losses') else 'from'} {_when(start)}")
    if expiry := terms.get("expiry"):
        price, spread = terms.get("strike_price"), terms.get("strike_bp")
        parts += [f"{_when(expiry)} {trade.type}", f"at {spread:g} bp" if price is None else f"at {price:g}"]
        parts[-3] = f"{parts[-3]},"
    if terms.get("trigger"):
        parts.append("with trigger")
    return " ".join(filter(None, parts))


def model_name(model: Any, parameters: bool = True) -> str:
    """Such as "Gaussian, correlation 30%"."""
    given = [
        f"{in_a_sentence(words(field))} {_parameter(model, field)}"
        for field, declared in type(model).model_fields.items()
        if isinstance(value := getattr(model, field), float) and value != declared.default
    ]
    calibrated = ["calibrated"] if getattr(model, "calibration", None) else []
    return ", ".join([words(model.type), *([*given[:_MAX_PARAMETERS], *calibrated] if parameters else [])])


def _parameter(model: Any, field: str) -> str:
    value = getattr(model, field)
    if not isinstance(value, float):
        return str(value).replace("_", " ")
    unit = unit_of(model, field)
    return f"{value * unit.scale:.4g}{unit.label if unit.label == '%' else ''}"


def _pool(trade: Any) -> str | None:
    """A book's trade has a basket of its own."""
    if "basket" not in vars(trade):
        return None
    if isinstance(trade.basket, Basket):
        return trade.basket.index or f"{len(trade.basket.constituents or ())}-name"
    return "Basket"


def _when(day: date | str) -> str:
    return f"{day:%b %Y}" if isinstance(day, date) else day


def _with_terms(entry: Any, trade: Any, product: str = "") -> Any:
    checkpoint()
    terms = terms_of(trade, product, getattr(entry, "maturity", None))
    copied = {field: value for field, value in vars(trade).items() if field in TERMS_ADDED}
    return entry.model_copy(update={"trade": terms, "side": trade.side, **copied})


def _all_with_terms(entries: Sequence[Any], trades: Sequence[Any]) -> list[Any]:
    return [_with_terms(entry, trade) for entry, trade in zip(entries, trades, strict=True)]


def _with_model_names(request: Any, answer: ComparisonAnswer) -> ComparisonAnswer:
    names = _distinct_names(request.models)
    results = [
        result.model_copy(
            update={
                "name": name,
                "tranches": result.tranches and _all_with_terms(result.tranches, request.tranches),
            }
        )
        for name, result in zip(names, answer.results, strict=True)
    ]

    def with_names(tranche: Any) -> Any:
        ranges = {
            field: ends.model_copy(update={"low_model": names[ends.low_model], "high_model": names[ends.high_model]})
            for field, ends in vars(tranche).items()
            if isinstance(ends, RangeAcrossModels)
        }
        return tranche.model_copy(update=ranges)

    return answer.model_copy(update={"results": results, "tranches": list(map(with_names, answer.tranches))})


def _distinct_names(models: Sequence[Any]) -> list[str]:
    """Models of one type are told apart by the settings in which they differ, or else by their places."""
    names = []
    for model in models:
        alike = [other for other in models if other.type == model.type]
        differing = [
            f"{in_a_sentence(words(field))} {_parameter(model, field)}"
            for field, value in vars(model).items()
            if isinstance(value, str | float | int) and field != "calibration"
            if any(getattr(other, field) != value for other in alike)
        ]
        names.append(", ".join([words(model.type), *differing[:_MAX_PARAMETERS]]))
    return [f"{name} (no. {place})" if names.count(name) > 1 else name for place, name in enumerate(names, start=1)]
