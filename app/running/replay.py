"""Calculating a stored request again, and comparing the two answers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from app import __version__
from app.calculations.registry import calculation_of
from app.reading.faults import join_path
from app.running.figure_errors import STANDARD_ERRORS, Entry, errors_of
from app.running.repository import Repository, own_fields
from app.running.run import Run
from app.store.results import Result
from schemas.numerics import DEFAULT_PATHS
from schemas.results import Difference, Replay

# Rounding differs between processors, and solvers and finite differences magnify it.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9
_UNSETTLED = 1e-3  # a search that has not converged carries the rounding of all its steps: 4e-5 between two processors
_OF_LARGEST = 1e-12  # a difference of large amounts, such as a profit near zero, keeps their rounding
_MAX_LISTED = 100
_TRADES = ("tranches", "contracts")
_ERROR_OF = {"error_estimate": ("protection_leg", "value", "premium", "pv"), "standard_error": ("mean",)}


@dataclass(frozen=True)
class _StatedError:
    """An entry states the error of one figure. One with no error of its own gets the same, or the same relative one."""

    size: float
    figure: float = 0.0  # none: the size holds for every figure
    by_field: Any = None  # what the entry's `errors` allow for each field; a number once the field is reached
    own: Any = None  # likewise from `errors_of`, in place of all the others
    rounding: float = 0.0
    relative: float = _RELATIVE

    def within(self, step: str | int) -> "_StatedError":
        by_field = self.by_field.get(step, self.by_field) if isinstance(self.by_field, dict) else self.by_field
        return replace(self, by_field=by_field, own=self.own.get(step) if isinstance(self.own, dict) else self.own)

    def allows(self, stored: float, replayed: float) -> bool:
        scale = max(1.0, abs(stored) / self.figure) if self.figure else 1.0
        error = max(self.size * scale, self.by_field if isinstance(self.by_field, float) else 0.0)
        error = self.own if isinstance(self.own, float) else error
        return abs(stored - replayed) <= _ABSOLUTE + self.relative * abs(stored) + max(error, self.rounding)


def rerun(stored: Result, repository: Repository) -> Run:
    calculation = calculation_of(stored.kind)
    return Run(calculation, calculation.request.model_validate_json(stored.request), repository, stored.id)


def replay(stored: Result, run: Run) -> Replay:
    replayed = json.loads(run.own_answer().model_dump_json(by_alias=True))
    found = compare(own_fields(stored.answer), replayed, json.loads(stored.request))
    return Replay(
        result_id=stored.id,
        identical=not found,
        within_error=all(difference.within_error for difference in found),
        stored_version=stored.version,
        version=__version__,
        difference_count=len(found),
        differences=sorted(found, key=lambda difference: difference.within_error)[:_MAX_LISTED],
    )


def compare(stored: Any, replayed: Any, request: Any = None) -> list[Difference]:
    """Fields that a later version has added are no difference. The `request` gives notionals and coupons."""
    paths = (stored.get("paths") if isinstance(stored, dict) else None) or DEFAULT_PATHS
    error = _StatedError(0.0, rounding=_OF_LARGEST * _largest(stored), relative=_relative(stored))
    return list(_differences(stored, replayed, "", error, request, paths if isinstance(paths, int) else DEFAULT_PATHS))


def _relative(answer: Any) -> float:
    report = answer.get("report") if isinstance(answer, dict) else None
    return _UNSETTLED if isinstance(report, dict) and report.get("converged") is False else _RELATIVE


def _largest(value: Any) -> float:
    if isinstance(value, dict | list):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0.0)
    return abs(value) if isinstance(value, float) else 0.0


def _differences(
    stored: Any, replayed: Any, path: str, error: _StatedError, terms: Any, paths: int
) -> Iterator[Difference]:
    """`terms` is what stands in the same place in the request."""
    if repr(stored) == repr(replayed) or (stored is None and path.endswith("diagnostics")):  # a model may gain them
        return
    if isinstance(stored, dict) and isinstance(replayed, dict):
        terms = terms if isinstance(terms, dict) else {}
        error = _of_entry(stored, replayed, error, terms, paths)
        for name, value in stored.items():
            pooled = _pooled_error(stored, replayed) if name == "total" else None
            inner = replace(pooled, rounding=error.rounding) if pooled else error.within(name)
            yield from _differences(value, replayed.get(name), join_path(path, name), inner, terms.get(name), paths)
    elif isinstance(stored, list) and isinstance(replayed, list) and len(stored) == len(replayed):
        terms = terms if isinstance(terms, list) and len(terms) == len(stored) else [None] * len(stored)
        for place, (old, new, own_terms) in enumerate(zip(stored, replayed, terms, strict=True)):
            yield from _differences(old, new, join_path(path, place), error.within(place), own_terms, paths)
    else:
        numbers = all(type(value) in (int, float) for value in (stored, replayed))
        within = numbers and error.allows(stored, replayed)
        yield Difference(field=path, stored=stored, replayed=replayed, within_error=within)


def _of_entry(stored: Entry, replayed: Entry, around: _StatedError, terms: Entry, paths: int) -> _StatedError:
    stated = _stated_error(stored, replayed)
    error = replace(stated, rounding=around.rounding) if stated else around
    if errors := _errors_by_field(replayed, error.relative):
        times = STANDARD_ERRORS if stored.get("error_kind") == "standard_error" else 1
        error = replace(error, by_field=_added(_errors_by_field(stored, error.relative) or errors, errors, times))
    if own := errors_of(replayed, terms, paths):
        error = replace(error, own=_added(errors_of(stored, terms, paths), own, 1))
    return error


def _errors_by_field(entry: Entry, relative: float) -> Any:
    """Those of a fit's misses, or of sensitivities."""
    if isinstance(entry.get("miss"), float) and isinstance(entry.get("model_value"), float):
        of_miss = 0.5 * relative * abs(entry["model_value"])  # a difference keeps the rounding of its terms
        in_upfront = abs((entry.get("upfront_miss") or 0.0) / entry["miss"]) if entry["miss"] else 0.0
        return {"miss": of_miss, "upfront_miss": of_miss * in_upfront}
    return entry.get("errors") if isinstance(entry.get("errors"), dict) else None


def _added(stored: Any, replayed: Any, times: int) -> Any:
    if isinstance(stored, dict) and isinstance(replayed, dict):
        return {name: _added(stored.get(name, value), value, times) for name, value in replayed.items()}
    numbers = isinstance(stored, int | float) and isinstance(replayed, int | float)
    return float(times * (stored + replayed)) if numbers else None


def _pooled_error(stored: Entry, replayed: Entry) -> _StatedError | None:
    """A total of trades states no error, but has theirs."""
    pairs = (pair for name in _TRADES for pair in zip(stored.get(name) or (), replayed.get(name) or (), strict=False))
    errors = [error for pair in pairs if (error := _stated_error(*pair))]
    return _StatedError(sum(each.size for each in errors), sum(each.figure for each in errors)) if errors else None


def _stated_error(stored: Entry, replayed: Entry) -> _StatedError | None:
    for name, figures in _ERROR_OF.items():
        figure = next((stored[each] for each in figures if each in stored), None)
        if all(isinstance(value, float) for value in (stored.get(name), replayed.get(name), figure)):
            sampled = "standard_error" in (name, stored.get("error_kind"))
            size = (stored[name] + replayed[name]) * (STANDARD_ERRORS if sampled else 1)
            return _StatedError(size, abs(figure or 0.0))
    return None
