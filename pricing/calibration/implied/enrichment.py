"""The sets of scenarios that a fit tries, from the plainest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.quotes import TrancheQuotes

_CLOSEST = 0.2  # years between two period ends
_MAX_ENDS = 12
_LOW_CORRELATION, _HIGH_CORRELATION = 0.12, 0.7
_STEP_LIKE = 2e4  # a widening that takes a name from safe to lost between one scenario and the next
_LIGHTEST = 1e-12


@dataclass(frozen=True)
class ScenarioSet:
    count: int
    period_ends: tuple[float, ...]
    widening: float = 1.0  # of the global factor's default law and, if below 1, of the others'
    from_tail: bool = False  # the fit starts from `tail_weights`, and stays near them


def scenario_sets(quotes: Sequence[TrancheQuotes], static_count: int, correlation: float = 0.3) -> list[ScenarioSet]:
    """A static model serves most quotes of one maturity. Several maturities need a period each. A whole capital
    structure also says when the pool's losses reach each tranche, and so needs periods within its first maturity.

    `correlation` is the Gaussian one of a fit that fell short. Quotes toward perfect dependence need a wider prior,
    and those toward independence a narrower one. At the very edge, any change of factor between periods is too much.
    """
    maturities = np.unique(np.concatenate([each.layers.maturities for each in quotes]))
    first, quoted = float(maturities[0]), maturities[:-1].tolist()
    plain, split = _spaced(quoted), _spaced([*quoted, 0.2 * first, 0.5 * first])
    finest = _spaced([*quoted, 0.1 * first, 0.3 * first, 0.6 * first, *(maturities[:-1] + np.diff(maturities) / 2)])
    nearer, further = (4.0, 40.0) if correlation > _LOW_CORRELATION else (0.2, 0.01)
    sets = [ScenarioSet(1024, split), ScenarioSet(1024, finest, nearer), ScenarioSet(1024, split, further)]
    if correlation > _HIGH_CORRELATION:
        sets.append(ScenarioSet(1024, (), _STEP_LIKE, from_tail=True))
    if any(map(_is_whole, quotes)):
        return sets
    return [ScenarioSet(1024 if plain else static_count, plain), *sets]


def tail_weights(quotes: Sequence[TrancheQuotes], count: int) -> FloatArray:
    """Up to half the scenarios end where the names' default probabilities lie, and the others are even. Under a step-
    like link, only a scenario that straddles such a probability keeps the names from perfect dependence."""
    every = np.concatenate([each.pool.curves.default_probabilities(each.plan.times).ravel() for each in quotes])
    levels = np.unique(every.round(12))
    levels = levels[np.linspace(0, levels.size - 1, min(levels.size, count // 2)).round().astype(np.int64)]
    edges = np.sort(np.append(levels, np.linspace(0.0, 1.0, count - levels.size + 1)))
    return np.maximum(np.diff(edges), _LIGHTEST)


def _spaced(years: Sequence[float]) -> tuple[float, ...]:
    """The first of `years` that keep their distance, in rising order."""
    kept: list[float] = []
    for year in years:
        if len(kept) < _MAX_ENDS and all(abs(year - other) >= _CLOSEST for other in (0.0, *kept)):
            kept.append(float(year))
    return tuple(sorted(kept))


def _is_whole(quotes: TrancheQuotes) -> bool:
    """Whether one maturity's tranches cover every loss that the pool can have."""
    layers, top = quotes.layers, quotes.pool.losses.sum()
    covered = np.minimum(layers.detachments, top) - np.minimum(layers.attachments, top)
    return bool(np.bincount(np.unique(layers.maturities, return_inverse=True)[1], covered).max() > top - 1e-9)
