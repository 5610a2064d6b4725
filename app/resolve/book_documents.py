"""What must hold of a book on any market, and its next version."""

from collections.abc import Iterator

from app.settings import Limits
from pricing.errors import Fault, PricingError, first_messages
from schemas.basket import Basket
from schemas.books import Book, BookedTrade, DerivedBook

_DATES = ("maturity", "start", "expiry")


def whole_book(base: Book, derived: DerivedBook, limits: Limits) -> Book:
    """Errors blame fields within `derived`."""
    check_trades(derived.trades)
    trades = {trade.id: trade for trade in base.trades}
    faults = [
        Fault(f"remove[{place}]", f"the base has no trade {name!r}, or it is listed twice; remove it from this list")
        for place, name in enumerate(derived.remove)
        if trades.pop(name, None) is None
    ]
    if faults:
        raise PricingError("unknown_name", faults[0].message, faults=faults)
    trades |= {trade.id: trade for trade in derived.trades}
    if len(trades) > limits.max_book_trades:
        limit = f"the limit is {limits.max_book_trades:,} (TRANCHERY_MAX_BOOK_TRADES)"
        raise PricingError("limit_exceeded", f"the book would have {len(trades):,} trades; {limit}", "trades")
    return Book.model_construct(name=derived.name or base.name, trades=list(trades.values()))  # each is valid


def check_trades(trades: list[BookedTrade]) -> None:
    """One error names every trade at fault."""
    if errors := trade_errors(trades):
        faults = [fault for place, error in errors.items() for fault in error.within(f"trades[{place}]").faults]
        raise PricingError(next(iter(errors.values())).code, first_messages(faults), faults=faults)


def trade_errors(trades: list[BookedTrade]) -> dict[int, PricingError]:
    """By place. Each blames a field within its trade."""
    first_places: dict[str, int] = {}
    errors = {}
    for place, trade in enumerate(trades):
        terms = vars(trade)
        if (first := first_places.setdefault(trade.id, place)) != place:
            message = f"{trade.id}: trades[{first}] has this id too; rename one"
            errors[place] = PricingError("repeated_name", message, "id")
        elif trade.trade_date is None and (tenors := [name for name in _DATES if isinstance(terms.get(name), str)]):
            message = f"{trade.id}: its {tenors[0]} is the tenor {terms[tenors[0]]}; give a `trade_date`, or a date"
            errors[place] = PricingError("trade_date_required", message, "trade_date")
    return errors


def baskets_of(trade: BookedTrade) -> Iterator[tuple[str, str | Basket | None]]:
    """Each with its field in the trade."""
    terms = vars(trade)
    if "basket" in terms:
        yield "basket", terms["basket"]
    for place, child in enumerate(terms.get("children", ())):
        yield f"children[{place}].basket", child.basket
