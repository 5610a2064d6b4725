"""What a caller may have meant by a name that is not known. A wrong guess misleads, so in doubt there is none."""

import re
from collections.abc import Iterable

_UNITS = {"bp", "years", "seconds", "id"}  # the last word of a name, which is easily left out or added
_SHORTEST_ABBREVIATION = 3


def meant(word: str, choices: Iterable[str]) -> str | None:
    """The one choice that `word` misspells, abbreviates, or spells in another style or without its unit."""
    ours = _words(word[:80])
    names = {choice: _words(choice) for choice in choices}
    for matches in (_is_restyled, _is_misspelt, _differs_by_unit, _is_abbreviated):
        if found := [choice for choice, theirs in names.items() if ours and matches(ours, theirs)]:
            return found[0] if len(found) == 1 else None
    return None


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _is_restyled(ours: list[str], theirs: list[str]) -> bool:
    return "".join(ours) == "".join(theirs) or sorted(ours) == sorted(theirs)


def _is_misspelt(ours: list[str], theirs: list[str]) -> bool:
    """Word by word, since one slip turns a short word into another: `ref` is no `par`, and `cs01` no `ir01`."""
    if len(ours) != len(theirs):
        return len("".join(ours)) >= 6 and _slips("".join(ours), "".join(theirs)) == 1
    return all(
        _slips(own, other) <= _slips_allowed(own, other) and re.findall(r"\d", own) == re.findall(r"\d", other)
        for own, other in zip(ours, theirs, strict=True)
    )


def _slips_allowed(own: str, other: str) -> int:
    length = max(len(own), len(other))
    if own[:1] != other[:1]:  # `attachment` is no slip for `detachment`, nor `date` for `rate`
        return int(length >= 6)
    return (length >= 3 + (len(own) == len(other))) + (length >= 9)


def _differs_by_unit(ours: list[str], theirs: list[str]) -> bool:
    return (theirs[:-1] == ours and theirs[-1] in _UNITS) or (ours[:-1] == theirs and ours[-1] == "id")


def _is_abbreviated(ours: list[str], theirs: list[str]) -> bool:
    return len(ours) == len(theirs) and all(
        own == other or (len(own) >= _SHORTEST_ABBREVIATION and other.startswith(own))
        for own, other in zip(ours, theirs, strict=True)
    )


def _slips(first: str, second: str) -> int:
    """Letters added, dropped, replaced or swapped with a neighbour: the Damerau-Levenshtein distance."""
    rows = [list(range(len(second) + 1))]
    for i, letter in enumerate(first, 1):
        row = [i]
        for j, other in enumerate(second, 1):
            row.append(min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (letter, first[i - 2]) == (second[j - 2], other):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
