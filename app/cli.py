"""The `tranchery` command."""

import sys

import typer
from pydantic import ValidationError

from app.commands.terminal import printable
from app.discovery import modules_of
from app.store.outages import DatabaseUnavailableError
from pricing.errors import PricingError


def create_cli() -> typer.Typer:
    cli = typer.Typer(
        help="Price portfolio credit. Settings come from TRANCHERY_* environment variables.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in modules_of("app.commands"):
        if hasattr(module, "register"):
            module.register(cli)
    return cli


def main() -> None:
    try:
        create_cli()(prog_name="tranchery")
    except PricingError as error:
        sys.exit("\n".join(printable(f"{fault.field or 'Error'}: {fault.message}") for fault in error.faults))
    except DatabaseUnavailableError as error:
        sys.exit(printable(f"Error: {error.refusal.message} ({error})"))
    except ValidationError as error:
        if error.title not in ("Settings", "Limits"):
            raise
        sys.exit("\n".join(f"TRANCHERY_{str(item['loc'][0]).upper()}: {item['msg']}" for item in error.errors()))
