"""Sensitivities to one thing at a time, by repricing a book on either side of today."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from app.risk.book import Book
from app.risk.parameters import correlations
from pricing.arrays import FloatArray
from schemas.models.base_correlation import BaseCorrelation
from schemas.recovery import FactorLinkedRecovery
from schemas.scenarios import Shift, ShiftType

POINT = 0.01  # of a correlation or a recovery
_RECOVERY_STEP = 1.013e-4  # not round, or unequal losses might find a common unit on one side only
_LINKED_RECOVERY_STEP = 5e-3  # a factor-linked price has no kinks, but its quadrature ripples over smaller steps


@dataclass(frozen=True)
class Bump:
    shift: Callable[[float], Shift]  # of a given size
    step: float
    unit: float  # the size that the sensitivity is quoted for

    @classmethod
    def of(cls, kind: ShiftType, step: float, unit: float = 1.0) -> "Bump":
        return cls(lambda size: Shift(type=kind, value=size), step, unit)


@dataclass(frozen=True, eq=False)
class Differences:
    """One a trade, in money for the bump's unit. NaN where the market allows no move either way."""

    first: FloatArray
    second: FloatArray


def differences(book: Book, today: FloatArray, bumps: Mapping[Hashable, Bump]) -> dict[Hashable, Differences]:
    """Central where both sides can be priced. At a limit, such as a recovery of 0, two steps to the other side."""
    sides = book.totals_under([[bump.shift(side * bump.step)] for bump in bumps.values() for side in (1.0, -1.0)])
    pairs = dict(zip(bumps, sides.reshape(len(bumps), 2, -1), strict=True))
    lopsided = {
        key: 1.0 if np.isnan(down).any() else -1.0
        for key, (up, down) in pairs.items()
        if np.isnan(up).any() != np.isnan(down).any()
    }
    further = book.totals_under([[bumps[key].shift(2.0 * side * bumps[key].step)] for key, side in lopsided.items()])
    found = {key: ((up - down) / 2.0, up - 2.0 * today + down) for key, (up, down) in pairs.items()}
    for (key, side), far in zip(lopsided.items(), further, strict=True):
        near = pairs[key][0 if side > 0 else 1]
        found[key] = side * (4.0 * near - far - 3.0 * today) / 2.0, far - 2.0 * near + today
    scales = {key: bump.unit / bump.step for key, bump in bumps.items()}
    return {key: Differences(first * scales[key], second * scales[key] ** 2) for key, (first, second) in found.items()}


def market_bumps(book: Book, *, noisy: bool = False) -> dict[Hashable, Bump]:
    """Steps are small enough for a derivative and large enough for the numerical error; the whole unit if `noisy`."""
    linked = book.modelled and isinstance(dict(book.modelled.spec).get("recovery"), FactorLinkedRecovery)
    recovery = Bump.of("recovery", POINT if noisy else _LINKED_RECOVERY_STEP if linked else _RECOVERY_STEP, POINT)
    if book.today.by_rating:
        return {"recovery": recovery}
    bumps: dict[Hashable, Bump] = {
        "recovery": recovery,
        "spreads": Bump.of("spread_bp", 1.0),
        "rates": Bump.of("rates_bp", 1.0),
    }
    if any(index.adjustment.times.size for index in book.markets.base.indices.values()):
        bumps["index"] = Bump.of("index_spread_bp", 1.0 if noisy else 0.1)
    return bumps


def correlation_bumps(book: Book, *, noisy: bool = False) -> dict[Hashable, Bump]:
    """All correlations together and, by its place, each point of a skew."""
    if book.modelled is None or not (levels := correlations(spec := book.modelled.spec)):
        return {}

    def step(level: float) -> float:
        """Prices go as the root of 1 - correlation, so near 1 the step shrinks, and at 1 only a chord exists."""
        return POINT if noisy or level >= 1.0 else min(1e-3, 0.01 * (1.0 - level))

    def point(place: int, level: float) -> Bump:
        path = f"points[{place}].correlation"
        return Bump(lambda size: Shift(type="parameter", parameter=path, value=level + size), step(level), POINT)

    bumps: dict[Hashable, Bump] = {"correlation": Bump.of("correlation", min(map(step, levels)), POINT)}
    if isinstance(spec, BaseCorrelation):
        bumps |= {place: point(place, level) for place, level in enumerate(levels)}
    return bumps


def sensitivities(book: Book, today: FloatArray, found: Mapping[Hashable, Differences]) -> dict[str, FloatArray]:
    """The fields of `Sensitivities`, with NaN for those that do not exist."""
    nothing = Differences(*np.full((2, today.size), np.nan))
    return {
        "pv": today,
        "cs01": found.get("spreads", nothing).first,
        "gamma": found.get("spreads", nothing).second,
        "recovery01": found["recovery"].first,
        "ir01": found.get("rates", nothing).first,
        "theta": book.totals_under([[Shift(type="days", value=1.0)]])[0] - today,
    }
