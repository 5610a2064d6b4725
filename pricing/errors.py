"""What pricing says when it cannot give an answer, or gives one with a caveat."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. The message gives the offending value and a remedy."""

    field: str  # a path into the request, such as "tranches[2].maturity"
    message: str


class PricingError(Exception):
    """Input that cannot be priced. `code` is stable, and `faults` lists everything that is wrong at once."""

    def __init__(self, code: str, message: str, field: str = "", *, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.faults = tuple(faults) or (Fault(field, message),)

    def within(self, path: str) -> "PricingError":
        """The same error, with its fields placed under `path`."""
        faults = [Fault(f"{path}.{fault.field}" if fault.field else path, fault.message) for fault in self.faults]
        return PricingError(self.code, self.message, faults=faults)


@dataclass(frozen=True)
class Notice:
    """A caveat that goes out with an answer, as one of its `warnings`."""

    code: str
    message: str


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
