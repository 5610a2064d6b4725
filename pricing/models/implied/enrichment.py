"""The sets of scenarios that a fit tries, from the plainest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.calibration.quotes import TrancheQuotes
from pricing.models.implied.scenario_model import WeightedScenarios

_CLOSEST = 0.2  # years between two period ends
_MOST_ENDS = 12
_LOW_CORRELATION = 0.12


@dataclass(frozen=True)
class ScenarioSet:
    count: int
    period_ends: tuple[float, ...]
    widening: float = 1.0  # of the global factor's default law and, if below 1, of the others'


def scenario_sets(quotes: Sequence[TrancheQuotes], static_count: int, wider: bool = True) -> list[ScenarioSet]:
    """A static model serves most quotes of one maturity. Several maturities need a period each. A whole capital
    structure also says when the pool's losses reach each tranche, and so needs periods within its first maturity.

    Quotes near perfect dependence need a `wider` prior, and those near independence a narrower one.
    """
    maturities = np.unique(np.concatenate([each.layers.maturities for each in quotes]))
    first, quoted = float(maturities[0]), maturities[:-1].tolist()
    plain, split = _spaced(quoted), _spaced([*quoted, 0.2 * first, 0.5 * first])
    finest = _spaced([*quoted, 0.1 * first, 0.3 * first, 0.6 * first, *(maturities[:-1] + np.diff(maturities) / 2)])
    nearer, further = (4.0, 40.0) if wider else (0.2, 0.01)
    sets = [ScenarioSet(1024, split), ScenarioSet(1024, finest, nearer), ScenarioSet(1024, split, further)]
    if any(map(_is_whole, quotes)):
        return sets
    return [ScenarioSet(1024 if plain else static_count, plain), *sets]


def needs_wider(closest: WeightedScenarios, quotes: TrancheQuotes) -> bool:
    """Whether a fit that fell short lies toward perfect dependence, and not toward independence."""
    return closest.gaussian_correlation(quotes.pool, float(quotes.layers.maturities.min())) > _LOW_CORRELATION


def _spaced(years: Sequence[float]) -> tuple[float, ...]:
    """The first of `years` that keep their distance, in rising order."""
    kept: list[float] = []
    for year in years:
        if len(kept) < _MOST_ENDS and all(abs(year - other) >= _CLOSEST for other in (0.0, *kept)):
            kept.append(float(year))
    return tuple(sorted(kept))


def _is_whole(quotes: TrancheQuotes) -> bool:
    """Whether one maturity's tranches cover every loss that the pool can have."""
    layers, top = quotes.layers, quotes.pool.losses.sum()
    covered = np.minimum(layers.detachments, top) - np.minimum(layers.attachments, top)
    return bool(np.bincount(np.unique(layers.maturities, return_inverse=True)[1], covered).max() > top - 1e-9)
