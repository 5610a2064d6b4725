"""Removing old results. Markets and baskets stay: they are few, and clients hold their ids."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from sqlalchemy import Connection, delete, func, select

from app.store.database import Database
from app.store.jobs import is_open
from app.store.tables import dependencies, jobs, receipts, results

_RESULT_ID = re.compile(r"res_[0-9a-f]{32}")
_ROWS_AT_ONCE = 500  # short transactions, so that the service can go on writing


@dataclass(frozen=True)
class Pruning:
    results: list[str]
    still_needed: int
    jobs: list[str]
    receipts: int


def plan(connection: Connection, before: datetime) -> Pruning:
    old = list(connection.scalars(select(results.c.id).where(results.c.created_at < before)))
    needed = _needed(connection, set(old))
    ended = connection.execute(select(jobs.c.id, jobs.c.result_id).where(jobs.c.finished_at < before))
    return Pruning(
        results=[result_id for result_id in old if result_id not in needed],
        still_needed=len(needed),
        jobs=[job_id for job_id, result_id in ended if result_id not in needed],
        receipts=connection.execute(select(func.count()).where(receipts.c.created_at < before)).scalar_one(),
    )


def remove(database: Database, before: datetime, pruning: Pruning) -> None:
    with database.write() as connection:
        connection.execute(delete(receipts).where(receipts.c.created_at < before))
    for table, identifiers in (jobs, iter(pruning.jobs)), (results, iter(pruning.results)):
        while chunk := set(islice(identifiers, _ROWS_AT_ONCE)):
            with database.write() as connection:
                # A result stored since the plan was made may need one of these.
                recent = select(dependencies.c.needed_id).join(results, results.c.id == dependencies.c.owner_id)
                recent = recent.where(dependencies.c.needed_id.in_(chunk), results.c.created_at >= before)
                chunk -= set(connection.scalars(recent))
                connection.execute(delete(table).where(table.c.id.in_(chunk)))
                connection.execute(delete(dependencies).where(dependencies.c.owner_id.in_(chunk)))


def _needed(connection: Connection, old: set[str]) -> set[str]:
    """Those of `old` that a kept result or an open job needs, directly or through others."""
    needs = defaultdict(list)
    for owner_id, needed_id in connection.execute(select(dependencies).where(dependencies.c.needed_id.like("res%"))):
        needs[owner_id].append(needed_id)
    pending = [needed_id for owner_id in needs.keys() - old for needed_id in needs[owner_id]]
    for request in connection.scalars(select(jobs.c.request).where(is_open)):
        pending += _RESULT_ID.findall(request)
    needed: set[str] = set()
    while pending:
        if (result_id := pending.pop()) in old and result_id not in needed:
            needed.add(result_id)
            pending += needs[result_id]
    return needed
