"""The book of a request that mixes products."""

from collections.abc import Iterable
from typing import Any, Literal, TypeVar

from app.calculations.cds import cds_outcomes
from app.calculations.indices import index_outcomes
from app.calculations.nth_to_default import NTH_TO_DEFAULT, prepare_contract
from app.calculations.portfolio_answers import answer_fields
from app.calculations.tranches import prepare_tranche, trades_seconds
from app.models.registry import Modelled
from app.resolve.context import Context
from app.resolve.outcomes import Outcomes
from app.risk.book import Book
from app.risk.costs import basket_names, curve_seconds
from app.risk.positions import CdsPositions, IndexPositions, NthToDefaultPositions, Positions, TranchePositions
from pricing.arrays import FloatArray
from schemas.models.base import ModelSpec
from schemas.scenarios import BookRequest, BookTrade
from schemas.trade import FailedTrade

Figure = TypeVar("Figure")
Kind = Literal["tranche", "nth_to_default", "cds", "index"]
_SECONDS_A_CDS, _SECONDS_AN_INDEX = 5e-6, 3e-4
_NTH_TO_DEFAULT_PRICINGS = 5


class RequestedBook:
    """A request's trades as a book, and the way back to the request's order."""

    def __init__(self, request: BookRequest, context: Context) -> None:
        market = context.market(request.market)
        self._parts: list[tuple[Kind, Outcomes[Any], Positions]] = []
        modelled = None
        if request.model is not None:
            modelled = known = Modelled.of(
                request, request.model, context, NTH_TO_DEFAULT if request.nth_to_default else None
            )
            basket, partial = known.deal.basket, request.partial
            tranches = Outcomes(
                request.tranches, "tranches", lambda each: prepare_tranche(known, each), partial=partial
            )
            swaps = Outcomes(
                request.nth_to_default, "nth_to_default", lambda each: prepare_contract(known, each), partial=partial
            )
            self._parts.append(("tranche", tranches, TranchePositions(tranches.prepared, basket)))
            self._parts.append(("nth_to_default", swaps, NthToDefaultPositions(swaps.prepared, basket)))
        cds, indices = (
            cds_outcomes(request.cds, "cds", request, context),
            index_outcomes(request.indices, "indices", request, context),
        )
        self._parts += [("cds", cds, CdsPositions(cds.prepared)), ("index", indices, IndexPositions(indices.prepared))]
        self.book = Book(context, market, [positions for _, _, positions in self._parts], modelled, request.skew)
        self.today: FloatArray = self.book.values(self.book.today)[0]
        if modelled is not None:  # for the warnings that a price would give
            used = [each for _, _, positions in self._parts[:2] for each in positions.numerics]
            answer_fields(modelled, used, [item.tranche for item in self._parts[0][1].prepared])

    def fields(self) -> dict[str, Any]:
        """Those of `BookAnswer`."""
        values = iter(self.today.tolist())
        trades = [
            entry
            for product, outcomes, positions in self._parts
            for entry in outcomes.merge(
                BookTrade(product=product, id=each.id, pv=next(values)) for each in positions.trades
            )
        ]
        return {"pv": float(self.today.sum()), "trades": trades}

    def in_order(self, figures: Iterable[Figure]) -> list[Figure | None]:
        """One for each of the book's trades, with None in place of those that failed."""
        remaining = iter(figures)
        entries = [entry for _, outcomes, _ in self._parts for entry in outcomes.merge(remaining)]
        return [None if isinstance(entry, FailedTrade) else entry for entry in entries]


def book_seconds(request: BookRequest, spec: ModelSpec | None, context: Context) -> float:
    """A rough cost of one repricing on a shifted market."""
    names, indices = [each.name for each in request.cds], [each.name for each in request.indices]
    seconds = _SECONDS_A_CDS * len(names) + _SECONDS_AN_INDEX * len(indices)
    if spec is not None:
        names += basket_names(request, spec, context)
        if request.tranches:
            passes = len({(trade.reset_losses, trade.recovery) for trade in request.tranches})
            seconds += passes * trades_seconds(request, spec, request.tranches, context)
        if request.nth_to_default:
            seconds += _NTH_TO_DEFAULT_PRICINGS * trades_seconds(request, spec, request.nth_to_default, context)
    return seconds + curve_seconds(context.market(request.market), names, indices)
