"""What pricing says when it cannot give an answer, or gives one with a caveat."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

# A field that starts with one of these lies in that input of a calculation, whichever trade was being checked.
INPUTS = ("market", "basket", "model", "conventions")


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. The message gives the offending value and a remedy."""

    field: str  # a path within the value being checked, such as "maturity", or from one of `INPUTS`
    message: str

    @property
    def root(self) -> str:
        """The first step of its path."""
        return self.field.partition(".")[0].partition("[")[0]


class PricingError(Exception):
    """Input that cannot be priced. `code` is stable, and `faults` lists everything that is wrong at once."""

    def __init__(self, code: str, message: str, field: str = "", *, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.faults = tuple(faults) or (Fault(field, message),)

    def within(self, path: str) -> "PricingError":
        """The same error, with its fields placed under `path`."""
        faults = [Fault(".".join(filter(None, [path, fault.field])), fault.message) for fault in self.faults]
        return PricingError(self.code, self.message, faults=faults)

    def relocated(self, **paths: str) -> "PricingError":
        """The same error, for inputs that the caller keeps elsewhere, such as `model="models[2]"`."""
        faults = [Fault(paths.get(f.root, f.root) + f.field[len(f.root) :], f.message) for f in self.faults]
        return PricingError(self.code, self.message, faults=faults)

    def at(self, field: str, context: str = "") -> "PricingError":
        """The same reason, blamed on `field` alone, after any words of `context`."""
        return PricingError(self.code, f"{context}: {self.message}" if context else self.message, field)


class NoAdjointError(Exception):
    """A price cannot be differentiated by the adjoint, and must be bumped. The message says why."""


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Place the fields of any error raised inside under `path`."""
    try:
        yield
    except PricingError as error:
        raise error.within(path) from None


@dataclass(frozen=True)
class Notice:
    """A caveat that goes out with an answer, as one of its `warnings`."""

    code: str
    message: str


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def first_messages(faults: Sequence[Fault], most: int = 10) -> str:
    messages = list(dict.fromkeys(fault.message for fault in faults))
    return "; ".join(messages[:most]) + (f"; and {len(messages) - most:,} more" if len(messages) > most else "")
