"""Building curves, adjusting them to an index, and importing a large file."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from app.imports.credits import import_credits
from app.resolve.markets import build_market
from app.settings import Limits
from benchmarks import desk, peers, pool
from benchmarks.harness import Row, best_of, faster, seconds_of, within
from benchmarks.memory import peak_megabytes
from pricing.market.bootstrap.adjustment import fit_adjustment
from pricing.market.bootstrap.fitting import fit_survival_curves
from schemas.imports import ImportOptions
from schemas.market import Market

_ROOT = Path(__file__).parents[2]
_TENOR_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30)
_GIGABYTE = 2**30


def rows() -> Iterator[Row]:
    document, limits = Market.model_validate(pool.market(quoted=True)), Limits()
    ours = best_of(lambda: build_market(document, limits), 20)
    yield faster("125 curves of six tenors", ours, peers.quantlib_curves(), "QuantLib", 20)
    yield _index_adjustment()

    (small, small_growth, _), (large, large_growth, peak) = _in_own_process(2_000), _in_own_process(20_000)
    what = "Import and build 20,000 credits of eleven tenors"
    yield within(what, large, small, "2,000 credits", 13)  # ten times, with room for noise
    ratio = large_growth / small_growth
    yield Row("Memory that it adds", _size(large_growth), _size(small_growth), f"{ratio:.1f}x", "under 13x", ratio < 13)
    yield Row("Peak of the whole process", _size(peak), "", "", "under 1 GB", peak < _GIGABYTE)


def _index_adjustment() -> Row:
    market = build_market(Market.model_validate(desk.index_market()), Limits())
    credits, index = market.credits, market.index("IG")
    names, _ = index.members.pool(credits)
    bootstrap = best_of(lambda: fit_survival_curves(credits.table.quotes, credits.recoveries, market.discount), 20)
    ours = best_of(lambda: fit_adjustment(names, index.table.quotes, 0.4, market.discount)[0].apply(names.curves), 20)
    return within("Index adjustment of CDX.NA.IG 43", ours, bootstrap, "its bootstrap", 5)


def _size(size: float) -> str:
    return f"{size / 2**20:,.0f} MB"


def _in_own_process(names: int) -> tuple[float, float, float]:
    """Seconds, the rise in peak memory, and the peak."""
    command = [sys.executable, "-m", "benchmarks.suites.curves", str(names)]
    seconds, growth, peak = subprocess.run(command, cwd=_ROOT, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(growth), float(peak)


def _import_and_build(names: int) -> None:
    lines = ["Name,Recovery," + ",".join(f"{years}Y" for years in _TENOR_YEARS)]
    for place, hazard_rate in enumerate(pool.hazard_rates(names)):
        spreads = (6000 * hazard_rate * (1.2 - 0.8 / (1 + years / 3)) for years in _TENOR_YEARS)
        lines.append(f"N{place},0.4," + ",".join(f"{spread:.4f}" for spread in spreads))
    credits = import_credits("\n".join(lines).encode(), ImportOptions(), Limits()).credits
    build_market(Market.model_validate({**pool.market(2), "credits": credits}), Limits())


def _peak_bytes() -> int:
    return int(1e6 * peak_megabytes())


if __name__ == "__main__":
    _import_and_build(2)
    before = _peak_bytes()
    print(seconds_of(lambda: _import_and_build(int(sys.argv[1]))), _peak_bytes() - before, _peak_bytes())
