"""What a driver's error says of the database, in words for a caller."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum

from sqlalchemy import exc

from pricing.errors import PricingError


class Outage(StrEnum):
    UNREACHABLE = "The database cannot be reached; try again shortly."
    LOCKED = "The database is locked by another connection; try again shortly."
    READ_ONLY = "The database is read-only to this service, so nothing can be stored; try again once it is writable."
    FULL = "The database's disk is full, so nothing can be stored; try again once there is room."
    DAMAGED = "The database is damaged; restore it from a backup."
    DISK = "The database cannot write to its disk, which may be full or failing; try again once that is mended."


_OF_SQLITE = {
    sqlite3.SQLITE_BUSY: Outage.LOCKED,
    sqlite3.SQLITE_LOCKED: Outage.LOCKED,
    sqlite3.SQLITE_READONLY: Outage.READ_ONLY,
    sqlite3.SQLITE_FULL: Outage.FULL,
    sqlite3.SQLITE_IOERR: Outage.DISK,
    sqlite3.SQLITE_CORRUPT: Outage.DAMAGED,
    sqlite3.SQLITE_NOTADB: Outage.DAMAGED,
}
_OF_POSTGRES = {
    "25006": Outage.READ_ONLY,
    "25P03": Outage.UNREACHABLE,  # it ended a transaction that stood idle
    "42501": Outage.READ_ONLY,  # the role lacks a privilege
    "42P01": Outage.DAMAGED,  # a table is missing
    "53100": Outage.FULL,
    "55P03": Outage.LOCKED,
    "58030": Outage.DISK,
    "58P01": Outage.DAMAGED,  # a table's file is missing
    "XX001": Outage.DAMAGED,
    "XX002": Outage.DAMAGED,
}
_UNTRANSLATABLE = "22P05"


class DatabaseUnavailableError(Exception):
    """Not a `PricingError`: a calculation must never take an outage for one trade's fault."""

    def __init__(self, detail: str, outage: Outage = Outage.UNREACHABLE) -> None:
        super().__init__(" ".join(detail.split()))
        self.outage = outage
        self.refusal = PricingError("database_unavailable", outage.value)


@contextmanager
def naming_outages() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError as error:
        raise DatabaseUnavailableError("no connection came free") from error
    except exc.DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) == _UNTRANSLATABLE:
            message = "The database's encoding lacks a character of this text; leave it out, or use a UTF8 database."
            raise PricingError("unsupported_text", message) from error
        if outage := _outage_of(error):
            raise DatabaseUnavailableError(str(error.orig), outage) from error
        raise


def _outage_of(error: exc.DBAPIError) -> Outage | None:
    if "no such table" in str(error.orig):
        return Outage.DAMAGED
    known = _OF_SQLITE.get(getattr(error.orig, "sqlite_errorcode", 0) & 0xFF)
    known = known or _OF_POSTGRES.get(getattr(error.orig, "sqlstate", ""))
    return known or (Outage.UNREACHABLE if isinstance(error, exc.OperationalError | exc.InterfaceError) else None)
