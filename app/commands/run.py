"""`tranchery run`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pricing.errors import PricingError

if TYPE_CHECKING:
    from pricing.arrays import FloatArray
    from pricing.numerics.shards import Work

_LONG_SECONDS = 2.0  # of estimated work, from which a progress bar is shown


def register(cli: typer.Typer) -> None:
    cli.command("run")(run)


def run(
    kind: Annotated[str, typer.Argument(help="Such as tranche_price, or its route, tranches/price.")],
    request: Annotated[Path, typer.Argument(help="A JSON request; - for standard input.", allow_dash=True)],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON, not as tables.")] = False,
) -> None:
    """Do one calculation without a server or a database. Markets, baskets and calibrations must be inline."""
    from app.calculations.registry import calculation_of, calculations
    from app.commands.terminal import print_answer
    from app.reading.documents import read
    from app.running.repository import Repository
    from app.running.run import Run
    from app.settings import Settings
    from pricing.numerics.shards import Threads, shards_run_by

    by_route = {each.path.removeprefix("/v1/"): each for each in calculations().values()}
    calculation = by_route.get(kind.removeprefix("/v1/")) or calculation_of(kind.replace("-", "_"), "KIND")
    try:
        body = sys.stdin.buffer.read() if str(request) == "-" else request.read_bytes()
    except OSError as error:
        raise PricingError("unreadable_file", f"{request} cannot be read: {error.strerror}", "REQUEST") from None
    repository = Repository(Settings())
    unstored = read(_as_utf8(body), calculation.request, repository.limits).model_copy(update={"store": False})
    work = Run(calculation, unstored, repository)
    with shards_run_by(_with_progress if work.estimated_seconds() > _LONG_SECONDS else Threads()):
        answer: dict[str, Any] = json.loads(work.answer())
    if as_json:
        typer.echo(json.dumps(answer, indent=2))
    else:
        print_answer(answer)


def _as_utf8(body: bytes) -> bytes:
    """Windows editors and shells add a byte order mark, or write UTF-16."""
    try:
        return body.decode(json.detect_encoding(body)).encode()
    except UnicodeError:
        return body  # the reader says what is wrong with it


def _with_progress(work: "Work", count: int) -> "Iterator[FloatArray]":
    from pricing.numerics.shards import Threads

    with typer.progressbar(Threads()(work, count), length=count, label="Working", file=sys.stderr) as shards:
        yield from shards
