"""Fitting weighted scenarios to the CDX quotes of 31 May 2006, from the request to the answer."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from app.calculations.registry import calculation_of
from app.examples.cdx_2006 import calibration_request, cdx_market
from app.reading.documents import read
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Settings
from benchmarks import peers
from benchmarks.harness import Row, best_of, within
from benchmarks.memory import peak_megabytes

_KINDS = ("implied_copula", "weighted_monte_carlo")
_FITS = {"five": (["5Y"], 5), "fifteen": (None, 50)}  # the maturities, and the most FinancePy pricings


def rows() -> Iterator[Row]:
    for kind in _KINDS:
        for quotes, (_, most) in _FITS.items():
            command = [sys.executable, "-m", "benchmarks.suites.implied", kind, quotes]
            printed = subprocess.run(command, cwd=Path(__file__).parents[2], check=True, stdout=subprocess.PIPE).stdout
            seconds, peak = map(float, printed.split())
            yield within(f"Fit `{kind}` to {quotes} quotes", seconds, peers.financepy_tranches(), "FinancePy", most)
            yield Row("Peak of the whole process", f"{peak:,.0f} MB", "", "", "under 1 GB", peak < 1000)


def _fit_seconds(kind: str, quotes: str) -> float:
    """On the dispersed pool with seven sectors, at the default settings."""
    market, calibration, repository = (
        cdx_market("sloped", 0.97, sectors=True),
        calculation_of("calibration"),
        Repository(Settings()),
    )
    body = calibration_request({"type": kind}, market=market, maturities=_FITS[quotes][0], store=False)
    request = read(json.dumps(body).encode(), calibration.request, repository.limits)
    return best_of(lambda: Run(calibration, request, repository).answer(), 2)


if __name__ == "__main__":
    print(_fit_seconds(*sys.argv[1:]), peak_megabytes())
