"""pydantic's errors as faults. Its locations mix fields with the branches of unions; users see only the fields."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from app.reading.remedies import Path, describe
from pricing.errors import Fault

_MAX_EXPLAINED = 2000
_MAX_READ = 200_000


@dataclass(frozen=True)
class _Located:
    error: ErrorDetails
    path: Path
    branches: tuple[tuple[Path, str], ...]  # each union passed through, and the branch that was tried there


def join_path(path: str, step: str | int) -> str:
    if isinstance(step, int):
        return f"{path}[{step}]"
    return f"{path}.{step[:200]}" if path else step[:200]


def faults_of(error: ValidationError, document: Any, schema: type[BaseModel]) -> list[Fault]:
    if error.error_count() > _MAX_READ:
        return [Fault("", f"{error.error_count():,} values are invalid; send a small part of it to see why")]
    located = [_locate(detail, document) for detail in error.errors(include_url=False)[:_MAX_EXPLAINED]]
    messages: dict[str, dict[str, None]] = defaultdict(dict)
    for item in _meant(located, 0):
        path, message = describe(item.error, item.path, document, schema)
        field = ""
        for step in path:
            field = join_path(field, step)
        messages[field][message] = None
    return [Fault(field, ", or ".join(found).replace(", or must be", ", or")) for field, found in messages.items()]


def _locate(error: ErrorDetails, document: Any) -> _Located:
    """A step is a field if the document has it there; otherwise it names a branch."""
    node: Any = document
    path, branches, tagged = Path(), [], False
    for position, step in enumerate(error["loc"], 1):
        last = position == len(error["loc"])
        is_tag = isinstance(node, dict) and not tagged and not last and node.get("type") == step
        if is_tag:
            tagged = True
        elif _holds(node, step):
            node, path, tagged = node[step], (*path, step), False
        elif last and error["type"] == "missing":
            path = (*path, step)
        else:
            branches.append((path, str(step)))
    return _Located(error, path, tuple(branches))


def _holds(node: Any, step: str | int) -> bool:
    return step in node if isinstance(node, dict) else isinstance(node, list) and step in range(len(node))


def _meant(errors: list[_Located], level: int) -> list[_Located]:
    """Keep, of each union, the errors of the branch that the caller most likely meant."""
    kept = [item for item in errors if len(item.branches) <= level]
    unions: dict[Path, dict[str, list[_Located]]] = defaultdict(lambda: defaultdict(list))
    for item in errors:
        if len(item.branches) > level:
            place, branch = item.branches[level]
            unions[place][branch].append(item)
    for place, branches in unions.items():
        candidates = [_meant(found, level + 1) for found in branches.values()]
        fitting = [found for found in candidates if not all(_is_other_type(item, place) for item in found)]
        if fitting:
            kept += min(fitting, key=lambda found: (any(item.path == (*place, "type") for item in found), len(found)))
        else:
            kept += [item for found in candidates for item in found]
    return kept


def _is_other_type(item: _Located, place: Path) -> bool:
    kind = item.error["type"]
    return item.path == place and (
        kind.endswith("_type") or (kind == "literal_error" and not isinstance(item.error["input"], str))
    )
