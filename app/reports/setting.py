"""What was valued, when, under which model and in which currency."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from app.reports.labels import counted, in_a_sentence, singular, words
from app.reports.naming import TRADE_LISTS, model_name, terms_of, trade_lists
from app.reports.summary import Summary
from app.reports.units import MONEY
from app.reports.writing import SMALLEST_WHOLE, Writing
from app.running.run import Subject
from schemas.basket import Basket

_MAX_MODELS = 3


@dataclass(frozen=True)
class Setting:
    what: str
    when: str
    model: str  # with its parameters
    model_types: str
    money: str  # which currency, in words
    writing: Writing


def setting_of(subject: Subject, summary: Summary) -> Setting:
    request, answer = subject.request, subject.answer
    entries = [each for name in TRADE_LISTS for each in getattr(answer, name, None) or ()]
    trades = [trade for _, listed in trade_lists(request) for trade in listed] or entries
    sizes = [trade.notional for trade in trades] + [
        each.cell.value for each in summary.figures if each.cell.unit is MONEY
    ]
    currency, money = _currency(subject, entries) if sizes else (None, "")
    whole = max(map(abs, sizes), default=0) >= SMALLEST_WHOLE
    models = _models(request)
    types = dict.fromkeys(model_name(model, parameters=False) for model in models.values())
    described = [
        f"{name}: {in_a_sentence(model_name(each))}" if name else model_name(each) for name, each in models.items()
    ]
    if not models:  # an option on a spread names its own
        described = list(types := dict.fromkeys(words(each.model) for each in entries if hasattr(each, "premium")))
    many = counted(len(getattr(request, "models", ())), "model")
    compared = isinstance(getattr(request, "models", None), list)
    return Setting(
        _what(subject),
        _when(subject),
        many if compared or len(described) > _MAX_MODELS else "; ".join(described),
        many if compared or len(types) > _MAX_MODELS else ", ".join(types),
        money,
        Writing(currency, whole),
    )


def _models(request: Any) -> dict[str, Any]:
    """A book's by name; any other request's one model under no name."""
    if isinstance(models := getattr(request, "models", None), dict):
        return {"": next(iter(models.values()))} if len(models) == 1 else models
    return {"": request.model} if getattr(request, "model", None) else {}


def _basket(subject: Subject) -> Basket | None:
    basket = getattr(subject.request, "basket", None)
    return subject.basket(basket) if isinstance(basket, str) else basket


def _what(subject: Subject) -> str:
    request, answer = subject.request, subject.answer
    if name := getattr(answer, "book_name", None):
        return str(name)
    lists = dict(trade_lists(request))
    trades: list[Any] = [trade for listed in lists.values() for trade in listed]
    if len(trades) == 1:
        what = f"{trades[0].side.title()} {terms_of(trades[0])}"
    else:
        noun = singular(field) if len(lists) == 1 and (field := next(iter(lists))) in TRADE_LISTS else "trade"
        what = counted(len(trades), noun) if trades else ""
    pool = ""
    if basket := _basket(subject):
        pool = basket.index or f"a basket of {counted(len(basket.constituents or ()), 'name')}"
    elif children := getattr(request, "children", None):
        pool = f"a pool of {counted(len(children), 'tranche')}"
    elif "index" in vars(request):
        quoted = request.index or [each.name for each in subject.market_document().indices[:1]]
        pool = quoted if isinstance(quoted, str) else ", ".join(quoted)
    elif "basket" in vars(request) and getattr(request, "model", True):
        pool = f"the market's {counted(len(subject.market_document().credits), 'name')}"
    text = " on ".join(filter(None, [what, pool]))
    return text[:1].upper() + text[1:] if not what and pool.startswith(("a basket", "the market")) else text


def _when(subject: Subject) -> str:
    if not subject.market_id:
        return ""
    market = subject.market_document()
    days = getattr(subject.answer, "days", None)
    later = f" to {market.valuation_date + timedelta(days)}" if isinstance(days, int) else ""
    return f"{market.valuation_date}{later}" + (f" ({market.label})" if market.label else "")


def _currency(subject: Subject, entries: list[Any]) -> tuple[str | None, str]:
    """That of all the money, if it has just one, and the words for it."""
    market = subject.market_document() if subject.market_id else None
    if market is None or market.currency is None:
        return None, "Not named in the market"
    if hasattr(subject.answer, "book_name"):
        foreign = any(getattr(each, "currency", None) not in (None, market.currency) for each in entries)
        return market.currency, market.currency + "; notionals and local values in each trade's own" * foreign
    currencies = {code for each in entries if (code := getattr(each, "currency", None))}
    if not currencies:  # the answer does not say, so go by the request
        index = getattr(_basket(subject), "index", None)
        default = next((each.currency for each in market.indices if each.name == index), None) or market.currency
        currencies = {each.currency or default for _, listed in trade_lists(subject.request) for each in listed}
    total = getattr(getattr(subject.answer, "total", None), "currency", None) or getattr(
        subject.answer, "currency", None
    )
    if len(currencies | ({total} if total else set())) > 1:
        return None, f"Each trade's own ({', '.join(sorted(currencies))}); totals in {total or market.currency}"
    only = next(iter(currencies), market.currency)
    return only, only
