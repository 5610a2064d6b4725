"""One run of one calculation: the `Context` that it sees, its answer, and what there is to store."""

import uuid
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from app import __version__
from app.calculations.registry import AnyCalculation, calculation_of, calculations
from app.imports.plausibility import suspect_units
from app.running.references import Inline, inline_requests, with_ids
from app.running.repository import Repository
from app.running.watch import OUT_OF_MEMORY
from app.store import documents, marks, results
from pricing.errors import Notice, PricingError, blaming
from pricing.market.market import Market
from schemas import market as wire
from schemas.base import Schema
from schemas.basket import Basket
from schemas.books import Book, BookReference, DerivedBook
from schemas.calculation import AnswerWarning, CalculationRequest, Envelope, Links
from schemas.derived_market import DerivedMarket, MarketReference
from schemas.desk.marks import MarksAnswer
from schemas.desk.var import LabelledHistory


@dataclass(frozen=True)
class Subject:
    """A result, with its request and its answer's own fields as their schemas."""

    request: Any
    answer: Any
    market: Callable[[], Market]


Linker = Callable[[str, str, Subject], Links]  # from a result's id and kind to its report, workbook and charts


def new_id(prefix: str) -> str:
    return f"{prefix}_{uuid.uuid4().hex}"


def envelope_of(
    result_id: str | None,
    kind: str,
    market_id: str | None = None,
    notices: Iterable[Notice] = (),
    links: Links | None = None,
) -> Envelope:
    """All that the service adds to every answer."""
    return Envelope(
        id=result_id,
        kind=kind,
        created_at=datetime.now(UTC),
        version=__version__,
        market_id=market_id,
        warnings=[AnswerWarning(code=notice.code, message=notice.message) for notice in notices],
        links=links,
    )


def joined(envelope: Envelope, own: Schema) -> str:
    """One JSON object of both."""
    members = own.model_dump_json(by_alias=True, exclude=set(Envelope.model_fields))
    return f"{envelope.model_dump_json()[:-1]},{members[1:]}"


class Run:
    """Nothing reaches the database before `save`, so a run needs none: `Run(..., Repository(Settings())).answer()`."""

    def __init__(
        self,
        calculation: AnyCalculation,
        request: CalculationRequest,
        repository: Repository,
        result_id: str | None = None,
        linker: Linker | None = None,
    ) -> None:
        self.calculation = calculation
        self.limits = repository.limits
        self.result_id = (result_id or new_id("res")) if request.store else None
        self._repository, self._linker = repository, linker
        self.inline: dict[str, documents.Document] = {}
        # A stored run reads the request as it will be stored, so that its replay reads the very same.
        self.request = with_ids(request, self._identify)
        self.needs: set[str] = set(self.inline)
        self._market_id: str | None = None
        self._notices: dict[Notice, None] = {}
        self._inline_results: dict[str, tuple[Any, Any]] = {}
        self._answer: tuple[Envelope, str] | None = None
        self._marks: MarksAnswer | None = None

    def market(self, reference: MarketReference, field: str = "market") -> Market:
        if isinstance(reference, DerivedMarket):
            reference = self._repository.derive(reference, field)[1]
        identifier = reference if isinstance(reference, str) else documents.id_of(reference)
        inline = self.inline.get(reference) if isinstance(reference, str) else reference
        sent = inline if isinstance(inline, wire.Market) else None
        document, built = self._repository.market(identifier, field, sent)
        if inline is not None:
            self.warn(*built.notices, *suspect_units(document))
        self._market_id = self._market_id or identifier
        self._need(reference)
        return built

    def basket(self, reference: str | Basket | None, field: str = "basket") -> Basket | None:
        if not isinstance(reference, str):
            return reference
        inline = self.inline.get(reference)
        basket = inline if isinstance(inline, Basket) else self._repository.basket(reference, field)
        self._need(reference)
        return basket

    def book(self, reference: BookReference, field: str = "book") -> Book:
        if isinstance(reference, DerivedBook):
            return self._repository.derive_book(reference, field)
        if not isinstance(reference, str):
            return reference
        inline = self.inline.get(reference)
        self._need(reference)
        return inline if isinstance(inline, Book) else self._repository.book(reference, field)

    def market_date(self, reference: MarketReference, field: str) -> date:
        self._need(reference)
        document = self.inline.get(reference) if isinstance(reference, str) else reference
        if isinstance(document, wire.Market):
            return document.valuation_date
        if isinstance(reference, str):
            return self._repository.market_date(reference, field)
        return self.market(reference, field).valuation_date

    def apart(self) -> "Run":
        other = copy(self)
        other.needs, other._notices, other._inline_results = set(), {}, {}
        return other

    def result(self, reference: str | CalculationRequest, kind: str, field: str) -> tuple[Any, Any]:
        if isinstance(reference, str):
            found = self._repository.request_and_answer(reference, field, kind)
            self._need(reference)
            return found
        key = kind + reference.model_dump_json()
        if key not in self._inline_results:
            outer = self.result_id, self._market_id
            self.result_id = None
            try:
                with blaming(field):
                    self._inline_results[key] = reference, self._calculate(calculation_of(kind), reference)
            finally:
                self.result_id, self._market_id = outer
        return self._inline_results[key]

    def warn(self, *notices: Notice) -> None:
        self._notices.update(dict.fromkeys(notices))

    def estimated_seconds(self) -> float:
        """The work on one core, with that of the calculations inside the request."""
        seconds = self.calculation.cost(self.request, self) if self.calculation.cost else 0.0
        for _, request in inline_requests(self.request):
            for calculation in calculations().values():
                if calculation.request is type(request) and calculation.cost:
                    try:
                        seconds += calculation.cost(request, self)
                    except PricingError:
                        continue  # the run reports it, in the place where it belongs
        self._market_id = None
        return seconds

    def for_later(self, request: CalculationRequest, text: str) -> str:
        """The `request` as sent, for a job. A label gives way to its markets, since more may be stored meanwhile."""

        def pin(document: Inline, field: str) -> str | list[str] | Inline:
            return self._identify(document, field) if isinstance(document, LabelledHistory) else document

        pinned = with_ids(request, pin)
        return text if pinned is request else pinned.model_dump_json(exclude_unset=True, by_alias=True)

    def answer(self) -> str:
        """The whole answer, as JSON."""
        return self._finished()[1]

    def own_answer(self) -> Schema:
        """Calculate the answer's own fields."""
        return self._calculate(self.calculation, self.request)

    def save(self, connection: Connection, key_name: str | None = None) -> None:
        """Store the answer with its request and all that came inline, unless the request said not to."""
        envelope, answer = self._finished()
        if envelope.id is not None:
            for identifier in sorted(self.inline):  # in one order, or two transactions could wait for each other
                documents.add(connection, identifier, self.inline[identifier])
            request = self.request.model_dump_json(by_alias=True)
            results.add(connection, results.Result.of(envelope, key_name, request, answer), self.needs)
            if self._marks is not None:
                marks.add(connection, envelope.id, envelope.created_at, self._marks)

    def _finished(self) -> tuple[Envelope, str]:
        if self._answer is None:
            own = self.own_answer()
            envelope = self._envelope(own)
            self._answer = envelope, joined(envelope, own)
            self._marks = own if isinstance(own, MarksAnswer) else None
        return self._answer

    def _envelope(self, own: Schema) -> Envelope:
        kind, links = self.calculation.kind, None
        if self.result_id is not None and self._linker is not None:
            links = self._linker(
                self.result_id, kind, Subject(self.request, own, lambda: self.market(self._market_id or ""))
            )
        return envelope_of(self.result_id, kind, self._market_id, self._notices, links)

    def _identify(self, document: Inline, field: str) -> str | list[str] | Inline:
        if isinstance(document, LabelledHistory):
            return self._repository.labelled_markets(document, field)
        if isinstance(document, DerivedBook):
            document = self._repository.derive_book(document, field)
        if isinstance(document, DerivedMarket):
            identifier, document = self._repository.derive(document, field)
        elif self.result_id is None:
            return document
        else:
            identifier = documents.id_of(document)
        self.inline[identifier] = document
        return identifier

    def _need(self, reference: object) -> None:
        if isinstance(reference, str):
            self.needs.add(reference)

    def _calculate(self, calculation: AnyCalculation, request: CalculationRequest) -> Schema:
        try:
            answer: Schema = calculation.run(request, self)
        except MemoryError as error:
            raise OUT_OF_MEMORY.at("") from error
        except ValidationError as error:
            figures = [str(item["loc"][-1]) for item in error.errors() if item["type"] == "finite_number"]
            if not figures:
                raise
            message = f"The answer's {figures[0]} is not a finite number at these inputs; use less extreme ones."
            raise PricingError("numerical_failure", message) from error
        return answer
