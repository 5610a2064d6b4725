"""The peers' times on the benchmark deal, each measured once a suite, in the peers' own environment."""

import os
import subprocess
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent


def financepy_tranches() -> float:
    """Seconds for the six tranches."""
    return _measure("financepy_tranches")


def financepy_deltas() -> float:
    """Seconds for the 125 deltas of the six tranches by bumping: 5 of the bumps are timed, and scaled."""
    return _measure("financepy_deltas")


def financepy_paths_per_second() -> float:
    """Paths of 125 default times under the Gaussian copula."""
    return _measure("financepy_paths_per_second")


def financepy_index_option() -> float:
    """Seconds for one option of the screen, by Anderson's method: the mean of one at each expiry."""
    return _measure("financepy_index_option")


def quantlib_curves() -> float:
    """Seconds for 125 ISDA curves of six tenors: those of `pool.market(quoted=True)`."""
    return _measure("quantlib_curves")


def forget() -> None:
    """A shared machine's speed drifts, so a time from minutes ago makes a poor baseline."""
    _measure.cache_clear()


@cache
def _measure(name: str) -> float:
    python = os.environ.get("TRANCHERY_PEERS_PYTHON") or str(_ROOT / ".venv-peers/bin/python")
    if not Path(python).exists():
        raise RuntimeError("The peers are not installed: run `make bench`, or set TRANCHERY_PEERS_PYTHON.")
    command = [python, "-m", "benchmarks.peer_timings", name]
    output = subprocess.run(command, cwd=_ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return float(output.split()[-1])
