"""All that a reader should be warned of, wherever in an answer it stands, with repeats grouped."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import BaseModel

from app.reports.labels import counted, sided_labels_of, words
from app.reports.records import records_in
from pricing.book.outcomes import TRADES_LEFT_OUT
from schemas.calculation import AnswerWarning
from schemas.trade import FailedTrade, TradeError

_NOT_CALCULATED = "not_calculated"
_GRAVEST = (TRADES_LEFT_OUT, _NOT_CALCULATED)


class Caveat(NamedTuple):
    code: str
    message: str
    about: str = ""  # the trade, model or scenario

    @property
    def line(self) -> str:
        return f"{self.about}: {self.message}" if self.about else self.message


@dataclass
class Caveats:
    """Those of one code."""

    code: str
    messages: dict[str, list[str]] = field(default_factory=dict)  # each with what it is about

    @property
    def title(self) -> str:
        if self.code != TRADES_LEFT_OUT:
            return words(self.code)
        count = len({about for each in self.messages.values() for about in each})
        return f"{counted(count, 'trade')} not priced, and left out of the totals"


def caveats_of(answer: Any, warnings: Iterable[AnswerWarning]) -> list[Caveat]:
    """The answer's own warnings about failures only list them, so the errors themselves take their place."""
    own = [Caveat(each.code, each.message) for each in warnings if each.code not in (TRADES_LEFT_OUT, "model_failed")]
    return [*_within(answer), *own]


def grouped(caveats: Iterable[Caveat]) -> list[Caveats]:
    groups = {code: Caveats(code) for code in _GRAVEST}
    for code, message, about in dict.fromkeys(caveats):
        abouts = groups.setdefault(code, Caveats(code)).messages.setdefault(message, [])
        abouts += [about] if about else []
    return [group for group in groups.values() if group.messages]


def _within(answer: BaseModel) -> Iterator[Caveat]:
    for record, *around in records_in(answer):
        if isinstance(record, AnswerWarning):
            yield Caveat(record.code, record.message, _about(around))
        elif isinstance(record, TradeError):
            of_all = isinstance(around[0], FailedTrade) and around[1] is answer  # not under one model of several
            message = record.message.removeprefix(f"{getattr(around[0], 'id', None)}: ")
            yield Caveat(TRADES_LEFT_OUT if of_all else _NOT_CALCULATED, message, _about(around))


def _about(around: list[BaseModel]) -> str:
    return " under ".join(sided_labels_of([record])[0] for record in around[:-1])
