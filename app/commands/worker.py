"""`tranchery worker`."""

import json
import os
import signal
import sys
import threading
from typing import Annotated

import typer

from app.commands.database import open_database
from app.commands.interpreter import tune_interpreter
from app.logs import configure_logs
from app.settings import Settings


def register(cli: typer.Typer) -> None:
    cli.command()(worker)


def worker(attached: Annotated[bool, typer.Option(hidden=True)] = False) -> None:
    """Run jobs. With Postgres, start one on each of any number of machines."""
    if attached and hasattr(signal, "SIGTTOU"):
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it logs from the background of the server's terminal
    settings = Settings(**json.loads(sys.stdin.readline())) if attached else Settings()
    configure_logs(settings.log_level)

    from app.calculations.registry import calculations
    from app.jobs.service import Service
    from app.jobs.worker import run_worker

    calculations()  # imported now, so that no job's timings include it
    if attached:  # after the imports: on Windows, loading numpy waits for a thread that is reading standard input
        threading.Thread(target=_end_with_server, daemon=True).start()
    open_database(settings).close()
    tune_interpreter()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    run_worker(Service(settings), stop)
    os._exit(0)  # a kernel cannot be interrupted, and its task is already another worker's


def _end_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
