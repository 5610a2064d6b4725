"""What a stored result's report, workbook and CSV files all hold."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from app.reports.catalogue import charts_of
from app.reports.caveats import Caveat, caveats_of
from app.reports.labels import Heading, title_of
from app.reports.naming import named
from app.reports.pictures import Picture
from app.reports.setting import Setting, setting_of
from app.reports.summary import Summary, summary_of
from app.reports.tables import Cell, Row, Table, tables_of
from app.running.repository import Repository
from app.running.run import Subject
from app.store.documents import id_of
from app.store.results import Result
from schemas.basket import Basket
from schemas.calculation import AnswerWarning

SUMMARY = "summary"  # the name of the table of a result's facts
_BASKET_PREFIX = id_of(Basket(index="any")).partition("_")[0] + "_"


@dataclass(frozen=True)
class Contents:
    """Each part is worked out when it is first asked for."""

    repository: Repository
    stored: Result

    @property
    def title(self) -> str:
        return title_of(self.stored.kind)

    @property
    def name(self) -> str:
        """Of its files, without an extension. It holds nothing that a user wrote."""
        return f"{self.stored.kind}-{self.stored.id}"

    @cached_property
    def subject(self) -> Subject:
        """With its trades and models named."""
        repository, market_id = self.repository, self.stored.market_id
        request, answer = repository.request_and_answer(self.stored.id)
        return Subject(
            request,
            named(request, answer, repository.book),
            market_id,
            lambda: repository.market(market_id or "").market,
            lambda: repository.market_document(market_id or ""),
            repository.basket,
        )

    @cached_property
    def summary(self) -> Summary:
        return summary_of(self.stored.kind, self.subject)

    @cached_property
    def setting(self) -> Setting:
        return setting_of(self.subject, self.summary)

    @cached_property
    def caveats(self) -> list[Caveat]:
        return caveats_of(self.subject.answer, self.warnings)

    @cached_property
    def facts(self) -> Row:
        stored = self.stored
        market = self.subject.market_document() if stored.market_id else None
        facts = {
            Heading("Market", "market_label"): market and market.label,
            Heading("Valuation date", "valuation_date"): market and market.valuation_date,
            Heading("Currency", "currency"): self.setting.writing.currency,
            Heading("Model", "model"): getattr(getattr(self.subject.request, "model", None), "type", None),
            Heading("Calculated (UTC)", "created_at"): stored.created_at.replace(tzinfo=None, microsecond=0),
            Heading("Version", "version"): stored.version,
            Heading("Result id", "id"): stored.id,
            Heading("Market id", "market_id"): stored.market_id,
        }
        return {heading: Cell(value) for heading, value in facts.items() if value is not None}

    @cached_property
    def warnings(self) -> list[AnswerWarning]:
        return [AnswerWarning(**warning) for warning in json.loads(self.stored.answer)["warnings"]]

    @cached_property
    def parts(self) -> dict[str, list[Table]]:
        """The results, the inputs and the market."""
        return own_tables(self.subject) | ({"Market": market_tables(self.subject)} if self.stored.market_id else {})

    @cached_property
    def charts(self) -> dict[str, Callable[[], Picture]]:
        return charts_of(self.stored.kind, self.subject)

    def table(self, name: str) -> Table | None:
        if name == SUMMARY:
            warnings = {Heading("Warnings", "warnings"): Cell(" ".join(each.line for each in self.caveats))}
            return Table((SUMMARY,), name=SUMMARY, rows=[self.facts | warnings])
        return next((table for part in self.parts.values() for table in part if table.name == name), None)


def contents_of(repository: Repository, result_id: str) -> Contents:
    return Contents(repository, repository.result(result_id))


def own_tables(subject: Subject, outline: bool = False) -> dict[str, list[Table]]:
    return {
        "Results": tables_of("figures", subject.answer, outline=outline),
        "Inputs": tables_of("request", subject.request, partial(_with_baskets, subject), "input-", outline),
    }


def market_tables(subject: Subject, outline: bool = False) -> list[Table]:
    return tables_of("settings", subject.market_document(), partial(_with_baskets, subject), "market-", outline)


def _with_baskets(subject: Subject, field: str, value: Any) -> Any:
    stored_basket = field in ("basket", "reference") and isinstance(value, str) and value.startswith(_BASKET_PREFIX)
    return subject.basket(value) if stored_basket else value
