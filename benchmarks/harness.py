"""Rows of a benchmark table, and timing."""

import os
import platform
import re
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

_LEAST_SPAN = 4.0  # seconds: a shared machine's slow spell would cover a shorter series whole


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    baseline: str
    ratio: str
    target: str
    met: bool


def faster(what: str, ours: float, baseline: float, against: str, at_least: float) -> Row:
    """`ours` seconds should be `at_least` times fewer than the `baseline` seconds of `against`."""
    ratio = baseline / ours
    baseline_text = f"{duration(baseline)} ({against})"
    return Row(what, duration(ours), baseline_text, f"{ratio:,.1f}x faster", f"{at_least:g}x", ratio >= at_least)


def within(what: str, ours: float, baseline: float, against: str, at_most: float) -> Row:
    """`ours` seconds should be `at_most` times the `baseline` seconds of `against`."""
    ratio = ours / baseline
    baseline_text = f"{duration(baseline)} ({against})"
    return Row(what, duration(ours), baseline_text, f"{ratio:,.2f}x the time", f"under {at_most:g}x", ratio <= at_most)


def duration(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def best_of(work: Callable[[], object], repeats: int = 5) -> float:
    """The least seconds of `repeats` calls or more, after one that compiles and warms."""
    work()
    until = time.perf_counter() + _LEAST_SPAN
    seconds = [seconds_of(work) for _ in range(repeats)]
    while time.perf_counter() < until:
        seconds.append(seconds_of(work))
    return min(seconds)


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(suites: Iterable[tuple[str, Callable[[], Iterable[Row]]]]) -> int:
    """Print Markdown tables as the rows arrive. The exit status is 1 if a target is missed or a suite fails."""
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for name, rows in suites:
        print(f"\n## {name}\n\n| What | Ours | Baseline | Ratio | Target | Met |\n|---|---|---|---|---|---|")
        try:
            for row in rows():
                cells = row.what, row.ours, row.baseline, row.ratio, row.target, "yes" if row.met else "NO"
                print(f"| {' | '.join(cells)} |", flush=True)
                missed += not row.met
        except Exception:
            traceback.print_exc()
            missed += 1
    print(f"\n{missed} missed." if missed else "\nEvery target is met.")
    return int(missed > 0)


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return found[1] if found else platform.machine()
