"""`tranchery migrate` and `tranchery prune`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from app.settings import Settings
from pricing.errors import PricingError

if TYPE_CHECKING:
    from app.store.database import Database


def register(cli: typer.Typer) -> None:
    cli.command()(migrate)
    cli.command()(prune)


def migrate() -> None:
    """Bring the database's tables up to date. Servers and workers also do this when they start."""
    from app.jobs.queue import TaskQueue

    TaskQueue(open_database(Settings())).open()
    typer.echo("The database is up to date.")


def prune(
    before: Annotated[datetime, typer.Option(help="Remove what was stored before this date or time, in UTC.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Remove old results, ended jobs and idempotency keys. What a kept result or an open job needs stays."""
    from app.jobs.queue import TaskQueue
    from app.store import pruning

    database = open_database(Settings())
    with database.read() as connection:
        plan = pruning.plan(connection, before)
    if not dry_run:
        TaskQueue(database).forget(plan.jobs)
        pruning.remove(database, before, plan)
    database.close()
    counts = f"{len(plan.results):,} results, {len(plan.jobs):,} jobs and {plan.receipts:,} idempotency keys"
    typer.echo(
        f"{'Would remove' if dry_run else 'Removed'} {counts}; {plan.still_needed:,} old results are still needed."
    )


def open_database(settings: Settings) -> "Database":
    """The migrated database, or a plain account of why not."""
    from alembic.util import CommandError
    from sqlalchemy.exc import DatabaseError

    from app.store.database import Database, DatabaseUnavailableError

    database = Database(settings.database_url)
    try:
        database.migrate()
    except (DatabaseUnavailableError, DatabaseError) as error:
        message = f"Cannot use the database {database.url} (TRANCHERY_DATABASE_URL): {getattr(error, 'orig', error)}"
        raise PricingError("invalid_setting", message) from None
    except CommandError as error:
        message = f"The database was written by a later version of tranchery; upgrade this one. {error}"
        raise PricingError("invalid_setting", message) from None
    return database
