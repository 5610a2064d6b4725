"""A book's profit and loss between two markets, split by cause."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.calculations.nth_to_default import NTH_TO_DEFAULT
from app.examples.example import Example
from app.examples.scenarios import attribution_request
from app.imports.table import listed
from app.market.built import BuiltMarket
from app.models.registry import Modelled
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.risk.book import Book
from app.risk.markets import Markets, with_defaults, with_indices
from app.risk.positions import State
from app.risk.trades import RequestedBook, book_seconds
from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.numerics.shards import map_shards
from schemas.market import Credit
from schemas.models.base import ModelSpec
from schemas.scenarios import AttributionAnswer, AttributionRequest, Causes

_FIELD = "to_market"


def attribute(request: AttributionRequest, context: Context) -> AttributionAnswer:
    """Split a book's profit between two markets into time, spreads, index basis, recoveries, rates, defaults and the
    model, each by full repricing. What they do to each other is the unexplained rest."""
    requested = RequestedBook(request, context)
    book = requested.book
    later = _narrowed(book.markets, context.market(request.to_market, _FIELD))
    spec = None
    if request.to_model is not None:
        product = NTH_TO_DEFAULT if request.nth_to_default else None
        try:
            spec = Modelled.of(request, request.to_model, context, product).spec
        except PricingError as error:
            faults = [replace(fault, field=fault.field.replace("model", "to_model", 1)) for fault in error.faults]
            raise PricingError(error.code, error.message, faults=faults) from None
    states = _states(book, later, spec)

    def work(number: int) -> FloatArray:
        cause, state = list(states.items())[number]
        try:
            return book.values(state())
        except PricingError as error:
            where = "On the later market" if cause == "pnl" else f"With only {cause} changed"
            raise PricingError(error.code, f"{where}: {error.message}", _FIELD) from None

    values = dict(zip(states, map_shards(work, len(states)), strict=True))
    aged = values["time"].sum(axis=0)
    causes = {
        cause: both.sum(axis=0) - (requested.today if cause in ("pnl", "time") else aged)
        for cause, both in values.items()
    }
    causes["unexplained"] = causes["pnl"] - sum(each for cause, each in causes.items() if cause != "pnl")
    end = State(book.markets.base, later, None)
    by_trade = (Causes(**dict(zip(causes, row, strict=True))) for row in np.array(list(causes.values())).T.tolist())
    return AttributionAnswer(
        **requested.fields(),
        to_pv=values["pnl"][0].sum(),
        cash=values["pnl"][1].sum(),
        days=end.days,
        defaulted=list(end.defaults),
        total=Causes(**{cause: each.sum() for cause, each in causes.items()}),
        trade_causes=requested.in_order(by_trade),
    )


def _narrowed(markets: Markets, market: BuiltMarket) -> BuiltMarket:
    """The part of the later market that matches the book's."""
    base, credits = markets.base, market.credits
    if market.valuation_date < base.valuation_date:
        message = f"{market.valuation_date} is before {base.valuation_date}; give the earlier market as `market`"
        raise PricingError("invalid_dates", message, f"{_FIELD}.valuation_date")
    missing = [name for name in base.credits.places if name not in credits.places]
    if missing := missing + [name for name in base.indices if name not in market.indices]:
        raise PricingError("unknown_name", f"the later market lacks {listed(missing)}, which the trades need", _FIELD)
    places = np.array([credits.places[name] for name in base.credits.places], dtype=np.int64)
    pairs = zip(base.credits.documents, places.tolist(), strict=True)
    if revived := [credit.name for credit, place in pairs if credit.default and not credits.documents[place].default]:
        message = f"{listed(revived)} had defaulted, and must keep its `default` in the later market"
        raise PricingError("defaulted_credit", message, f"{_FIELD}.credits")
    for name, index in base.indices.items():
        members = market.indices[name].members
        before, after = (
            dict(
                zip(
                    (each.documents[at].name for at in own.places),
                    (own.notionals / own.notionals.sum()).round(12),
                    strict=True,
                )
            )
            for each, own in ((base.credits, index.members), (credits, members))
        )
        if before != after:
            message = f"{name} has other names or weights in the later market; keep the defaulted ones in its basket"
            raise PricingError("invalid_basket", message, f"{_FIELD}.indices")
    return Markets(market, places, base.indices, markets.limits).base


def _states(book: Book, later: BuiltMarket, spec: ModelSpec | None) -> dict[str, Callable[[], State]]:
    """The later market, and then the earlier one on the later date with each cause alone."""
    markets, base = book.markets, book.markets.base
    days = (later.valuation_date - base.valuation_date).days
    pairs = [(old, later.credits.documents[later.credits.places[old.name]]) for old in base.credits.documents]
    defaults = {place: new.default for place, (old, new) in enumerate(pairs) if new.default and not old.default}

    def aged() -> BuiltMarket:
        return markets.rebuilt(days, markets.discount_later(days))

    def with_recoveries(sources: Callable[[Credit, Credit], tuple[Credit, float]]) -> State:
        chosen = [(old, old.recovery) if new.default else sources(old, new) for old, new in pairs]
        credits = [credit.model_copy(update={"recovery": recovery}) for credit, recovery in chosen]
        return book.state(markets.rebuilt(days, markets.discount_later(days), credits))

    adjusted = {name: replace(later.indices[name], members=index.members) for name, index in base.indices.items()}
    return {
        "pnl": lambda: book.state(later, spec),
        "time": lambda: book.state(aged()),
        "spreads": lambda: with_recoveries(lambda old, new: (new, old.recovery)),
        "index_basis": lambda: book.state(with_indices(aged(), adjusted)),
        "recoveries": lambda: with_recoveries(lambda old, new: (old, new.recovery)),
        "rates": lambda: book.state(markets.rebuilt(days, later.discount)),
        "defaults": lambda: book.state(with_defaults(aged(), defaults)),
        "model": lambda: book.state(aged(), spec),
    }


def _seconds(request: AttributionRequest, context: Context) -> float:
    specs = (request.model, request.to_model or request.model)
    return len(Causes.model_fields) * max(book_seconds(request, spec, context) for spec in specs)


ATTRIBUTION = Calculation(
    "pnl_attribution",
    "/v1/pnl-attribution",
    "Explain a book's profit and loss between two markets",
    AttributionRequest,
    AttributionAnswer,
    attribute,
    lambda: {"six_weeks": Example("A hedged equity tranche over six weeks with one default", attribution_request())},
    _seconds,
)
