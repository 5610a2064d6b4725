"""`tranchery serve`."""

import gc
import sys
from typing import Annotated

import typer

from app.commands.database import open_database
from app.logs import configure_logs
from app.settings import Settings
from pricing.errors import PricingError


def register(cli: typer.Typer) -> None:
    cli.command()(serve)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
) -> None:
    """Serve the API, and run jobs. The explorer is at /docs."""
    import uvicorn

    from app.calculations.registry import everyday_examples
    from app.http.access import is_loopback
    from app.http.factory import create_app
    from app.running.warm_up import warm_up

    settings = Settings()
    if not (is_loopback(host) or settings.api_keys or settings.behind_gateway):
        raise PricingError(
            "invalid_setting",
            f"Anyone who can reach {host} could use the service. Set TRANCHERY_API_KEYS=name:secret, "
            "or TRANCHERY_BEHIND_GATEWAY=true if a gateway guards it.",
        )
    configure_logs(settings.log_level)
    open_database(settings).close()  # a bad database is reported before the wait for the compiler
    app = create_app(settings)
    if settings.warm_up:
        warm_up(everyday_examples())
    gc.freeze()  # or every full collection would walk the libraries' objects, and stall a quote
    sys.setswitchinterval(0.0005)  # a quote waits this long, many times over, for a long calculation's Python
    uvicorn.run(
        app,
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=settings.stop_seconds,
    )
