"""`tranchery migrate`."""

from typing import TYPE_CHECKING

import typer

from app.settings import Settings
from pricing.errors import PricingError

if TYPE_CHECKING:
    from app.store.database import Database


def register(cli: typer.Typer) -> None:
    cli.command()(migrate)


def migrate() -> None:
    """Bring the database's tables up to date. Servers and workers also do this when they start."""
    open_database(Settings()).close()
    typer.echo("The database is up to date.")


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
