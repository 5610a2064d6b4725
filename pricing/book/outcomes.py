"""One outcome a trade: it is priced, or it has an error that says why not."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from pricing.errors import INPUTS, Fault, Notice, PricingError, listed
from pricing.lazy import cached_property

Good = TypeVar("Good")
Result = TypeVar("Result")

TRADES_LEFT_OUT = "trades_left_out"


class Failure(NamedTuple):
    """A trade that was left out. The error's first fault names the trade, or a field of it."""

    id: str | None
    error: PricingError


def left_out_notice(trades: Sequence[str]) -> Notice:
    return Notice(TRADES_LEFT_OUT, f"The totals lack {listed(trades)}, which could not be priced.")


class Identified(Protocol):
    @property
    def id(self) -> str | None: ...


AnyTrade = TypeVar("AnyTrade", bound=Identified)


@dataclass(frozen=True, eq=False)
class Outcomes(Generic[Good]):
    """Keeps the good trades together, so that they can share work and then go back in order."""

    entries: tuple[Good | Failure, ...] = ()

    @classmethod
    def of(cls, trades: Sequence[AnyTrade], field: str, prepare: Callable[[AnyTrade], Good]) -> "Outcomes[Good]":
        """Try `prepare` on each trade of the list at `field`."""
        entries: list[Good | Failure] = []
        for position, trade in enumerate(trades):
            try:
                entries.append(prepare(trade))
            except PricingError as error:
                entries.append(Failure(trade.id, _placed(error, f"{field}[{position}]")))
        return cls(tuple(entries))

    def __add__(self, other: "Outcomes[Good]") -> "Outcomes[Good]":
        return Outcomes(self.entries + other.entries)

    @cached_property
    def good(self) -> list[Good]:
        return [entry for entry in self.entries if not isinstance(entry, Failure)]

    @property
    def failures(self) -> list[Failure]:
        return [entry for entry in self.entries if isinstance(entry, Failure)]

    def required(self, partial: bool = False) -> Self:
        """Unless `partial`, raise one error that lists every failure."""
        if (errors := [failure.error for failure in self.failures]) and not partial:
            message = "; ".join(dict.fromkeys(error.message for error in errors))
            if len(errors) > 1:
                message = f"{len(errors)} trades cannot be priced: {message}"
            faults = dict.fromkeys(fault for error in errors for fault in error.faults)
            raise PricingError(errors[0].code, message, faults=list(faults))
        return self

    def merge(self, results: Iterable[Result]) -> list[Result | Failure]:
        """The entries in their order, given a result for each good trade."""
        remaining = iter(results)
        return [entry if isinstance(entry, Failure) else next(remaining) for entry in self.entries]


def _placed(error: PricingError, path: str) -> PricingError:
    """Under the trade's path, unless all its faults lie in the market, the model or another input."""
    if all(fault.root in INPUTS for fault in error.faults):
        return PricingError(error.code, error.message, faults=[Fault(path, error.message), *error.faults])
    return error.within(path)
