"""`tranchery serve`."""

import multiprocessing
import os
import tempfile
import threading
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.database import open_database
from app.commands.interpreter import tune_interpreter
from app.logs import configure_logs
from app.settings import Settings
from pricing.errors import PricingError

if TYPE_CHECKING:
    from fastapi import FastAPI

_SILENT_SECONDS = 60  # after which one of several processes is replaced


def register(cli: typer.Typer) -> None:
    cli.command()(serve)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    processes: Annotated[int, typer.Option(min=1, max=256, help="How many share the port; one a core.")] = 1,
) -> None:
    """Serve the API, and run jobs. The explorer is at /docs."""
    import uvicorn

    from app.http.access import is_loopback
    from app.http.protocol import ImpatientProtocol
    from app.jobs.attached import AttachedWorker

    settings = Settings()
    if not (is_loopback(host) or settings.api_keys or settings.behind_gateway):
        raise PricingError(
            "invalid_setting",
            f"Anyone who can reach {host} could use the service. Set TRANCHERY_API_KEYS=name:secret, "
            "or TRANCHERY_BEHIND_GATEWAY=true if a gateway guards it.",
        )
    configure_logs(settings.log_level)
    database = open_database(settings)  # a bad database is reported before the wait for the compiler
    database.close()
    options: dict[str, Any] = {"host": host, "port": port, "http": ImpatientProtocol, "ws": "none", "log_config": None}
    options |= {"access_log": False, "server_header": False, "timeout_graceful_shutdown": settings.stop_seconds}
    if processes == 1:
        return uvicorn.run(_warm_app(settings), **options)
    _warm_up(settings)  # or each process would compile the same kernels
    worker = AttachedWorker(settings, database)
    with tempfile.TemporaryDirectory(prefix="tranchery-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        if settings.run_jobs:
            worker.start()
        try:
            options |= {"workers": processes, "timeout_worker_healthcheck": _SILENT_SECONDS}
            uvicorn.run(f"{__name__}:{one_of_several.__name__}", factory=True, **options)
        finally:
            worker.stop()


def one_of_several() -> "FastAPI":
    """The application of a process that `serve` started. They share its worker, and end however it dies."""
    settings = Settings(run_jobs=False)
    configure_logs(settings.log_level)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    return _warm_app(settings)


def _warm_app(settings: Settings) -> "FastAPI":
    from app.http.factory import create_app

    app = create_app(settings)
    _warm_up(settings)
    tune_interpreter()
    return app


def _warm_up(settings: Settings) -> None:
    from app.calculations.registry import everyday_examples
    from app.running.warm_up import warm_up

    if settings.warm_up:
        warm_up(everyday_examples())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
