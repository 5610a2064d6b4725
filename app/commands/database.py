"""`tranchery migrate` and `tranchery prune`."""

import logging
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from app.settings import Settings
from pricing.errors import PricingError

if TYPE_CHECKING:
    from app.store.database import Database

logger = logging.getLogger(__name__)


def register(cli: typer.Typer) -> None:
    cli.command()(migrate)
    cli.command()(prune)


def migrate() -> None:
    """Bring the database's tables up to date. Servers and workers also do this when they start."""
    from app.jobs.queue import TaskQueue
    from app.store.fitness import why_no_jobs

    database = open_database(Settings())
    with database.read() as connection:
        has_jobs = not why_no_jobs(connection)  # if not, it has just been said
    if has_jobs:
        TaskQueue(database).open()
    typer.echo("The database is up to date.")


def prune(
    before: Annotated[datetime, typer.Option(help="Remove what was stored before this date or time, in UTC.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    documents: Annotated[bool, typer.Option("--documents", help="Also unused markets and baskets.")] = False,
    marks: Annotated[bool, typer.Option("--marks", help="Also the results that marked a book.")] = False,
) -> None:
    """Remove old results, ended jobs and idempotency keys. What a kept result or an open job needs stays."""
    from app.jobs.queue import TaskQueue
    from app.store import compaction, fitness, pruning

    database, unshrunk = open_database(Settings(), patient=True), []
    with database.read() as connection:
        plan = pruning.plan(connection, before, documents=documents, with_marks=marks)
        queue_schema = fitness.queue_schema(connection)
    if not dry_run:
        TaskQueue(database).forget(plan.jobs)
        pruning.remove(database, before, plan)
        unshrunk = compaction.compact(database, queue_schema)
    database.close()
    counts = f"{len(plan.results):,} results, {len(plan.jobs):,} jobs"
    counts += f", {len(plan.markets):,} markets, {len(plan.baskets):,} baskets" if documents else ""
    counts += f" and {plan.receipts:,} idempotency keys"
    typer.echo(
        f"{'Would remove' if dry_run else 'Removed'} {counts}; {plan.still_needed:,} old results are still needed."
    )
    if unshrunk:
        typer.echo(f"New rows will reuse the room in {', '.join(unshrunk)}. VACUUM FULL frees it, but locks the table.")


def open_database(settings: Settings, *, patient: bool = False) -> "Database":
    """The migrated database, or one line on why not. What it cannot do is logged, a line for each."""
    from alembic.util import CommandError
    from sqlalchemy.exc import DBAPIError

    from app.store import fitness
    from app.store.database import Database
    from app.store.outages import DatabaseUnavailableError

    database = Database(settings.database_url, patient=patient)
    try:
        with database.read() as connection:
            fitness.refuse_foreign_tables(connection)
        database.migrate()
        with database.read() as connection:
            for line in fitness.shortcomings(connection):
                logger.warning(line)
    except (DatabaseUnavailableError, DBAPIError) as error:
        reason = " ".join(str(getattr(error, "orig", error)).split())
        message = f"Cannot use the database {database} (TRANCHERY_DATABASE_URL): {reason}"
        raise PricingError("invalid_setting", message) from None
    except CommandError as error:
        message = f"The database was written by a later version of tranchery; upgrade this one. {error}"
        raise PricingError("invalid_setting", message) from None
    return database
