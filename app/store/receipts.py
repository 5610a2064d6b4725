"""The first reply to each `Idempotency-Key`."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, bindparam, select

from app.store.database import insert_new
from app.store.tables import receipts
from pricing.errors import PricingError

_FIND = select(receipts).where(receipts.c.key_name == bindparam("name"), receipts.c.idempotency_key == bindparam("key"))


@dataclass(frozen=True)
class Reply:
    body: str
    status: int = 200
    location: str | None = None


@dataclass(frozen=True)
class Claim:
    """One caller's key, and the request that came with it."""

    key_name: str
    idempotency_key: str
    fingerprint: str


def add(connection: Connection, claim: Claim, reply: Reply) -> bool:
    return insert_new(connection, receipts, created_at=datetime.now(UTC), **vars(claim), **vars(reply))


def find(connection: Connection, claim: Claim) -> Reply | None:
    row = connection.execute(_FIND, {"name": claim.key_name, "key": claim.idempotency_key}).first()
    if row is None:
        return None
    if row.fingerprint != claim.fingerprint:
        message = "This Idempotency-Key was used for a different request; give each request its own."
        raise PricingError("idempotency_key_reused", message, "Idempotency-Key")
    return Reply(row.body, row.status, row.location)
