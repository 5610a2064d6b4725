"""Books by name, over all their versions, and the results that were calculated on them."""

from typing import Any

from sqlalchemy import Connection, func, or_, select

from app.store.tables import books, dependencies, markets, results

_VERSION = books.c.id, books.c.name, books.c.created_at, books.c.trade_count


def names(connection: Connection, search: str, start: int, count: int) -> list[str]:
    """The most recently changed first. `search` may be part of a name, or of any version's id."""
    statement = select(books.c.name).group_by(books.c.name).order_by(func.max(books.c.created_at).desc(), books.c.name)
    if search:
        matches = books.c.id.contains(search, autoescape=True), books.c.name.icontains(search, autoescape=True)
        statement = statement.where(or_(*matches))
    return list(connection.scalars(statement.offset(start).limit(count)))


def newest_version(connection: Connection, name: str) -> Any:
    statement = select(*_VERSION).where(books.c.name == name).order_by(books.c.created_at.desc(), books.c.id)
    return connection.execute(statement.limit(1)).one()


def latest_results(connection: Connection, name: str, kind: str, count: int, between_markets: bool) -> list[str]:
    """By valuation date and then by when they were stored, latest first. One `between_markets` is of the later date."""
    day: Any = markets.c.valuation_date
    if between_markets:
        needs, other = dependencies.alias(), markets.alias()
        later = select(func.max(other.c.valuation_date)).join_from(needs, other, other.c.id == needs.c.needed_id)
        day = func.coalesce(later.where(needs.c.owner_id == results.c.id).scalar_subquery(), day)
    of_book = select(dependencies.c.owner_id).join(books, books.c.id == dependencies.c.needed_id)
    statement = (
        select(results.c.id)
        .join(markets, markets.c.id == results.c.market_id)
        .where(results.c.kind == kind, results.c.id.in_(of_book.where(books.c.name == name)))
        .order_by(day.desc(), results.c.created_at.desc(), results.c.id.desc())
    )
    return list(connection.scalars(statement.limit(count)))
