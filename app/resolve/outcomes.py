"""One outcome a trade: a bad trade fails the request, unless the request is `partial`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from pricing.errors import Fault, PricingError
from schemas.trade import FailedTrade, Trade, TradeError

AnyTrade = TypeVar("AnyTrade", bound=Trade)
Prepared = TypeVar("Prepared")
Priced = TypeVar("Priced")

_REQUEST_FIELDS = ("market", "basket", "model", "conventions")


class Outcomes(Generic[Prepared]):
    """Tries `prepare` on each trade, so that the good ones can be priced together and put back in order.

        outcomes = Outcomes(request.tranches, "tranches", prepare, partial=request.partial)
        entries = outcomes.merge(price(outcomes.prepared))

    An error's fields are taken to lie within the trade, unless they start at the request's market, basket, model or
    conventions. Without `partial`, one error is raised that lists every bad trade.
    """

    def __init__(
        self, trades: Sequence[AnyTrade], field: str, prepare: Callable[[AnyTrade], Prepared], *, partial: bool
    ) -> None:
        self.prepared: list[Prepared] = []
        self._entries: list[FailedTrade | None] = []
        faults: dict[Fault, None] = {}
        for position, trade in enumerate(trades):
            try:
                self.prepared.append(prepare(trade))
                self._entries.append(None)
            except PricingError as error:
                placed = _place(error, f"{field}[{position}]")
                faults.update(dict.fromkeys(placed))
                failure = TradeError(code=error.code, message=error.message, field=placed[0].field)
                self._entries.append(FailedTrade(id=trade.id, error=failure))
        if faults and not partial:
            errors = [entry.error for entry in self._entries if entry is not None]
            message = "; ".join(dict.fromkeys(error.message for error in errors))
            if len(errors) > 1:
                message = f"{len(errors)} trades cannot be priced: {message}"
            raise PricingError(errors[0].code, message, faults=list(faults))

    def merge(self, priced: Iterable[Priced]) -> list[Priced | FailedTrade]:
        """The entries in the request's order, given one for each of `prepared`."""
        remaining = iter(priced)
        return [entry or next(remaining) for entry in self._entries]


def _place(error: PricingError, path: str) -> list[Fault]:
    """The trade's own faults, or one that names it; then those that lie elsewhere in the request."""
    elsewhere = [fault for fault in error.faults if fault.field.partition(".")[0] in _REQUEST_FIELDS]
    if len(elsewhere) == len(error.faults):
        return [Fault(path, error.message), *elsewhere]
    return list(error.within(path).faults)
