"""Removing what is old, and that nothing kept still needs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from sqlalchemy import Connection, Table, delete, func, select

from app.store.database import Database
from app.store.jobs import is_open
from app.store.tables import baskets, books, dependencies, jobs, markets, marks, receipts, results

_ID = re.compile(r"(?:res|mkt|bsk)_[0-9a-f]{32}")
_ROWS_AT_ONCE = 500  # short transactions, so that the service can go on writing


@dataclass(frozen=True)
class Pruning:
    results: list[str]
    still_needed: int
    jobs: list[str]
    receipts: int
    markets: list[str]
    baskets: list[str]


def plan(connection: Connection, before: datetime, *, documents: bool = False, with_marks: bool = False) -> Pruning:
    """Markets and baskets go only with `documents`, since clients hold their ids."""
    old = set(connection.scalars(select(results.c.id).where(results.c.created_at < before)))
    marked = set() if with_marks else old.intersection(connection.scalars(select(marks.c.result_id)))
    needed = marked | _needed(connection, old - marked)
    ended = connection.execute(select(jobs.c.id, jobs.c.result_id).where(jobs.c.finished_at < before)).all()
    unused = _unused_documents(connection, before, old - needed) if documents else ([], [])
    return Pruning(
        sorted(old - needed),
        len(needed),
        [job_id for job_id, result_id in ended if result_id not in needed],
        connection.execute(select(func.count()).where(receipts.c.created_at < before)).scalar_one(),
        *unused,
    )


def remove(database: Database, before: datetime, pruning: Pruning) -> None:
    with database.write() as connection:
        connection.execute(delete(receipts).where(receipts.c.created_at < before))
    planned = {jobs: pruning.jobs, results: pruning.results, markets: pruning.markets, baskets: pruning.baskets}
    for table, identifiers in planned.items():
        for chunk in map(set, in_chunks(identifiers)):
            with database.write() as connection:
                # Something stored since the plan was made may need one of these. One being stored holds its rows.
                connection.execute(select(table.c.id).where(table.c.id.in_(chunk)).with_for_update())
                chunk -= _lately_needed(connection, table, chunk, before)
                connection.execute(delete(table).where(table.c.id.in_(chunk)))
                connection.execute(delete(dependencies).where(dependencies.c.owner_id.in_(chunk)))


def in_chunks(identifiers: Iterable[str], size: int = _ROWS_AT_ONCE) -> Iterator[list[str]]:
    """Each is a parameter of a statement, and Postgres allows 65,535."""
    remaining = iter(identifiers)
    while chunk := list(islice(remaining, size)):
        yield chunk


def _lately_needed(connection: Connection, table: Table, chunk: set[str], before: datetime) -> set[str]:
    recent = select(dependencies.c.needed_id).join(results, results.c.id == dependencies.c.owner_id)
    found = set(connection.scalars(recent.where(dependencies.c.needed_id.in_(chunk), results.c.created_at >= before)))
    if table is markets:
        found.update(connection.scalars(select(results.c.market_id).where(results.c.market_id.in_(chunk))))
    if table is baskets:
        found.update(*(ids for _, ids in _baskets_named(connection)))
    return found | _of_open_jobs(connection) if table in (markets, baskets) else found


def _needed(connection: Connection, old: set[str]) -> set[str]:
    """Those of `old` that a kept result or an open job needs, directly or through others."""
    needs = defaultdict(list)
    for owner_id, needed_id in connection.execute(select(dependencies).where(dependencies.c.needed_id.like("res%"))):
        needs[owner_id].append(needed_id)
    pending = [needed_id for owner_id in needs.keys() - old for needed_id in needs[owner_id]]
    pending += _of_open_jobs(connection)
    needed: set[str] = set()
    while pending:
        if (result_id := pending.pop()) in old and result_id not in needed:
            needed.add(result_id)
            pending += needs[result_id]
    return needed


def _unused_documents(connection: Connection, before: datetime, going: set[str]) -> tuple[list[str], list[str]]:
    def unused(table: Table) -> list[str]:
        return sorted(set(connection.scalars(select(table.c.id).where(table.c.created_at < before))) - used)

    used = _of_open_jobs(connection)
    for needs in select(dependencies), select(results.c.id, results.c.market_id):
        used.update(needed_id for owner_id, needed_id in connection.execute(needs) if owner_id not in going)
    unused_markets = set(unused(markets))
    used.update(*(ids for owner_id, ids in _baskets_named(connection) if owner_id not in unused_markets))
    return sorted(unused_markets), unused(baskets)


def _of_open_jobs(connection: Connection) -> set[str]:
    return {found for text in connection.scalars(select(jobs.c.request).where(is_open)) for found in _ID.findall(text)}


def _baskets_named(connection: Connection) -> Iterator[tuple[str, list[str]]]:
    """Each market and book that names stored baskets, with their ids."""
    for table in markets, books:
        naming = select(table.c.id, table.c.document).where(table.c.document.contains("bsk_", autoescape=True))
        for identifier, document in connection.execute(naming.execution_options(yield_per=16)):
            yield identifier, _ID.findall(document)
