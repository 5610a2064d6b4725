"""Calculating a stored request again, and comparing the two answers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from app import __version__
from app.calculations.registry import calculation_of
from app.reading.faults import join_path
from app.running.repository import Repository, own_fields
from app.running.run import Run
from app.store.results import Result
from schemas.results import Difference, Replay

# Rounding differs between processors, and solvers and finite differences magnify it.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9
_OF_LARGEST = 1e-12  # a difference of large amounts, such as a profit near zero, keeps their rounding
_STANDARD_ERRORS = 4
_MAX_LISTED = 100
_TRADES = ("tranches", "contracts")
_ERROR_OF = {"error_estimate": "protection_leg", "standard_error": "mean"}


@dataclass(frozen=True)
class _StatedError:
    """An entry states the error of one figure. Its larger figures, such as money, get the same relative error."""

    size: float
    figure: float = 0.0  # none: the size holds for every figure
    by_field: Any = None  # what the entry's own errors allow for each field; a number once the field is reached

    def within(self, step: str | int) -> "_StatedError":
        if isinstance(self.by_field, dict):
            return replace(self, by_field=self.by_field.get(step, self.by_field))
        return self

    def allows(self, stored: float, replayed: float) -> bool:
        scale = max(1.0, abs(stored) / self.figure) if self.figure else 1.0
        own = self.by_field if isinstance(self.by_field, float) else 0.0
        return abs(stored - replayed) <= _ABSOLUTE + _RELATIVE * abs(stored) + max(self.size * scale, own)


def rerun(stored: Result, repository: Repository) -> Run:
    calculation = calculation_of(stored.kind)
    return Run(calculation, calculation.request.model_validate_json(stored.request), repository, stored.id)


def replay(stored: Result, run: Run) -> Replay:
    found = compare(own_fields(stored.answer), json.loads(run.own_answer().model_dump_json(by_alias=True)))
    return Replay(
        result_id=stored.id,
        identical=not found,
        within_error=all(difference.within_error for difference in found),
        stored_version=stored.version,
        version=__version__,
        difference_count=len(found),
        differences=sorted(found, key=lambda difference: difference.within_error)[:_MAX_LISTED],
    )


def compare(stored: Any, replayed: Any) -> list[Difference]:
    """Fields that a later version has added are no difference."""
    return list(_differences(stored, replayed, "", _StatedError(_OF_LARGEST * _largest(stored))))


def _largest(value: Any) -> float:
    if isinstance(value, dict | list):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0.0)
    return abs(value) if isinstance(value, float) else 0.0


def _differences(stored: Any, replayed: Any, path: str, error: _StatedError) -> Iterator[Difference]:
    if isinstance(stored, dict) and isinstance(replayed, dict):
        error = _stated_error(stored, replayed) or error
        if errors := _errors_by_field(replayed):
            times = _STANDARD_ERRORS if stored.get("error_kind") == "standard_error" else 1
            error = replace(error, by_field=_added(_errors_by_field(stored) or errors, errors, times))
        for name, value in stored.items():
            pooled = _pooled_error(stored, replayed) if name == "total" else None
            yield from _differences(value, replayed.get(name), join_path(path, name), pooled or error.within(name))
    elif isinstance(stored, list) and isinstance(replayed, list) and len(stored) == len(replayed):
        for position, pair in enumerate(zip(stored, replayed, strict=True)):
            yield from _differences(*pair, join_path(path, position), error.within(position))
    elif repr(stored) != repr(replayed):
        numbers = all(type(value) in (int, float) for value in (stored, replayed))
        within = numbers and error.allows(stored, replayed)
        yield Difference(field=path, stored=stored, replayed=replayed, within_error=within)


def _errors_by_field(entry: dict[str, Any]) -> Any:
    """Those of sensitivities, or of a distribution and the figures that sum over it."""
    if isinstance(entry.get("miss"), float) and isinstance(entry.get("model_value"), float):
        return {"miss": 0.5 * _RELATIVE * abs(entry["model_value"])}  # a difference keeps the rounding of its terms
    if "error_estimates" not in entry or "probabilities" not in entry:
        return entry.get("errors") if isinstance(entry.get("errors"), dict) else None
    of_each = dict(enumerate(entry["error_estimates"]))
    of_mean = sum(error * value for error, value in zip(of_each.values(), entry["values"], strict=True))
    tail = {place: {"expected_shortfall": of_mean / (1.0 - each["level"])} for place, each in enumerate(entry["tail"])}
    sums = dict.fromkeys(["mean", "standard_deviation"], of_mean)
    return {"probabilities": of_each, "error_estimates": of_each, "tail": tail, **sums}


def _added(stored: Any, replayed: Any, times: int) -> Any:
    if isinstance(stored, dict) and isinstance(replayed, dict):
        return {name: _added(stored.get(name, value), value, times) for name, value in replayed.items()}
    return times * (stored + replayed) if isinstance(stored, float) and isinstance(replayed, float) else None


def _pooled_error(stored: dict[str, Any], replayed: dict[str, Any]) -> _StatedError | None:
    """A total of trades states no error, but has theirs."""
    pairs = (pair for name in _TRADES for pair in zip(stored.get(name) or (), replayed.get(name) or (), strict=False))
    errors = [error for pair in pairs if (error := _stated_error(*pair))]
    return _StatedError(sum(each.size for each in errors), sum(each.figure for each in errors)) if errors else None


def _stated_error(stored: dict[str, Any], replayed: dict[str, Any]) -> _StatedError | None:
    for name, figure in _ERROR_OF.items():
        values = stored.get(name), replayed.get(name), stored.get(figure)
        if all(isinstance(value, float) for value in values):
            sampled = "standard_error" in (name, stored.get("error_kind"))
            size = (stored[name] + replayed[name]) * (_STANDARD_ERRORS if sampled else 1)
            return _StatedError(size, abs(stored[figure]))
    return None
