"""What a stored result's report and workbook both hold."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.reports.catalogue import charts_of
from app.reports.labels import words
from app.reports.pictures import Picture
from app.reports.tables import Cell, Row, Table, tables_of
from app.running.repository import Repository
from app.running.run import Subject
from app.store.documents import id_of
from app.store.results import Result
from schemas.basket import Basket
from schemas.calculation import AnswerWarning

_BASKET_PREFIX = id_of(Basket(index="any")).partition("_")[0] + "_"


@dataclass(frozen=True)
class Contents:
    title: str
    name: str  # of its files, without an extension; it holds nothing that a user wrote
    facts: Row
    warnings: list[AnswerWarning]
    parts: dict[str, list[Table]]  # the results, the inputs and the market
    charts: dict[str, Callable[[], Picture]]


def stored_charts(repository: Repository, stored: Result) -> dict[str, Callable[[], Picture]]:
    return _charts(repository, stored, *repository.request_and_answer(stored.id))


def _charts(repository: Repository, stored: Result, request: Any, answer: Any) -> dict[str, Callable[[], Picture]]:
    return charts_of(stored.kind, Subject(request, answer, lambda: repository.market(stored.market_id or "").market))


def contents_of(repository: Repository, stored: Result) -> Contents:
    def with_baskets(field: str, value: Any) -> Any:
        stored_basket = field in ("basket", "reference") and isinstance(value, str) and value.startswith(_BASKET_PREFIX)
        return repository.basket(value) if stored_basket else value

    request, answer = repository.request_and_answer(stored.id)
    warnings = [AnswerWarning(**warning) for warning in json.loads(stored.answer)["warnings"]]
    parts = {"Results": tables_of("figures", answer), "Inputs": tables_of("request", request, with_baskets)}
    facts: dict[str, Any] = {}
    if stored.market_id:
        market = repository.market(stored.market_id).document
        parts["Market"] = tables_of("settings", market, with_baskets)
        facts = {"Market": market.label, "Valuation date": market.valuation_date}
    facts |= {
        "Model": getattr(getattr(request, "model", None), "type", None),
        "Calculated (UTC)": stored.created_at.replace(tzinfo=None, microsecond=0),
        "Version": stored.version,
        "Result id": stored.id,
        "Market id": stored.market_id,
    }
    return Contents(
        title=words(stored.kind),
        name=f"{stored.kind}-{stored.id}",
        facts={heading: Cell(value) for heading, value in facts.items() if value is not None},
        warnings=warnings,
        parts=parts,
        charts=_charts(repository, stored, request, answer),
    )
