"""The lowest and highest price of a tranche that its index's quotes allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from pricing.calibration.bounds.programs import PriceRange, find_conflict, price_range
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.quotes import TrancheQuotes
from pricing.errors import Fault, Notice, PricingError
from pricing.legs.restrike import restrike
from pricing.products.contracts import Tranche


class PriceBound(NamedTuple):
    par_spread_bp: float | None  # None where the tranche could be lost before it earns any premium
    upfront: float
    pv: float


class TrancheBounds(NamedTuple):
    maturity: date
    outstanding: float
    low: PriceBound  # of the price of protection
    high: PriceBound


@dataclass(frozen=True, eq=False)
class IndexBounds:
    """An index's quotes, known to agree with each other."""

    quotes: TrancheQuotes  # of its tranches, then its own
    maximum_loss: float  # of the original pool
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, index: QuotedIndex, maximum_loss: float = 1.0) -> "IndexBounds":
        """Raises `conflicting_quotes`, with the smallest change that would reconcile them."""
        quoted, own, given = index.quotes, index.index_quotes(), index.index.quotes
        if maximum_loss <= quoted.pool.realised_loss + 1e-6:
            message = f"The pool has lost {quoted.pool.realised_loss:.6g} already; give a larger `maximum_loss`"
            raise PricingError("bad_maximum_loss", message, "maximum_loss")
        quotes = replace(quoted, tranches=quoted.tranches + own.tranches, quotes=quoted.quotes + own.quotes)
        sources = [(index.field(place), f"the tranche {quoted.label(place)}") for place in range(len(quoted))]
        sources += [(f"{index.path}.quotes[{at}]", f"the index at {quote.term}") for at, quote in enumerate(given)]
        _require_agreement(quotes, maximum_loss, sources)
        message = f"{index.name} has no `quotes` of its own, so only its tranches' limit the pool's loss."
        return cls(quotes, maximum_loss, index.pool.notices + (() if given else (Notice("no_index_quotes", message),)))

    def bound(self, tranche: Tranche, coupon_bp: float = 0.0, size: float = 1.0) -> TrancheBounds:
        """For a spot tranche. `size` is its original notional, negative if protection is sold."""
        coupon, schedule = coupon_bp / 1e4, tranche.schedule
        left = float(restrike(self.quotes.pool, [tranche]).outstanding[0])
        found = (
            price_range(self.quotes, tranche, coupon, self.maximum_loss)
            if left
            else PriceRange((0.0, 0.0), (None, None))
        )
        money = size * left * float(self.quotes.discount.discount(schedule.settlement_time))
        low, high = (
            PriceBound(
                None if spread is None else 1e4 * spread, upfront, money * (upfront - coupon * schedule.accrued) + 0.0
            )
            for upfront, spread in zip(found.upfronts, found.spreads, strict=True)
        )
        return TrancheBounds(schedule.maturity_date, left, low, high)


def _require_agreement(quotes: TrancheQuotes, maximum_loss: float, sources: Sequence[tuple[str, str]]) -> None:
    """`sources` has each quote's field and label."""
    if (conflict := find_conflict(quotes, maximum_loss)) is None:
        return
    moves, faults = [], []
    for place in conflict.places:
        (field, label), quote = sources[place], quotes.quotes[place]
        message = f"The quote of {label}, {quote.show(quote.value)}, is part of a conflict"
        if place in conflict.changes:
            moves.append(f"{label} from {quote.show(quote.value)} to {quote.show(conflict.changes[place])}")
            message += f"; the smallest change moves it to {quote.show(conflict.changes[place])}"
        faults.append(Fault(field, message))
    named = ", ".join(sources[place][1] for place in conflict.places)
    remedy = "Correct them, or give the tranches' quotes a `bid` and an `ask`."
    remedy += f" A `maximum_loss` above {maximum_loss:g} may also help." if maximum_loss < 1.0 else ""
    message = (
        f"These quotes conflict, so that no loss process gives them all: {named}. The smallest change that reconciles "
        f"them, {100 * conflict.size:.4g}% of upfront in all, moves {' and '.join(moves)}. {remedy}"
    )
    raise PricingError("conflicting_quotes", message, faults=faults)
