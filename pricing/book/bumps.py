"""Sensitivities to one thing at a time, by repricing a group on either side of today."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from pricing.arrays import FloatArray
from pricing.book.model_shifts import CorrelationShift, ParameterShift, Shift
from pricing.book.valuation import Valuation
from pricing.interfaces.model import LossModel
from pricing.interfaces.recovery import FixedRecovery
from pricing.market.shifts import IndexSpreadShift, RateShift, RecoveryShift, SpreadShift

POINT = 0.01  # of a correlation or a recovery
_ACROSS_A_GRID = 2.513e-3  # of recovery: over less, the ripples of a loss grid would show


class Bump(NamedTuple):
    shift: Callable[[float], Shift]  # of a given size
    size: float  # small enough for a derivative, and large enough for the numerical error
    unit: float = 1.0  # the size that the sensitivity is quoted for


class Differences(NamedTuple):
    """One entry a position, in money for the bump's unit."""

    first: FloatArray
    second: Callable[[], FloatArray]  # it needs today's value too


def differences(valuation: Valuation, bumps: Mapping[str, Bump]) -> dict[str, Differences]:
    """Central where both sides can be priced. At a limit, such as a recovery of 0, it takes two steps to the other
    side. A bump that can be priced on neither side is left out."""

    def totals(steps: Sequence[tuple[str, int]]) -> dict[tuple[str, int], FloatArray]:
        shifts = ([bumps[name].shift(count * bumps[name].size)] for name, count in steps)
        found = valuation.totals([partial(valuation.shifted, each) for each in shifts])
        return {step: total for step, total in zip(steps, found, strict=True) if total is not None}

    def central(scale: float, up: FloatArray, down: FloatArray) -> Differences:
        return Differences(scale * (up - down) / 2.0, lambda: scale**2 * (up + down - 2.0 * valuation.baseline))

    def one_sided(scale: float, one: FloatArray, two: FloatArray) -> Differences:
        one, two = one - valuation.baseline, two - valuation.baseline
        return Differences(scale * (4.0 * one - two) / 2.0, lambda: scale**2 * (two - 2.0 * one))

    scales = {name: bump.unit / bump.size for name, bump in bumps.items()}
    near = totals([(name, side) for name in bumps for side in (1, -1)])
    far = totals([(name, 2 * side) for name, side in near if (name, -side) not in near])
    both = (name for name in bumps if (name, 1) in near and (name, -1) in near)
    return {name: central(scales[name], near[name, 1], near[name, -1]) for name in both} | {
        name: one_sided(scales[name] * count / 2, near[name, count // 2], two) for (name, count), two in far.items()
    }


def market_bumps(
    model: LossModel | None, *, quoted_index: bool, noisy: bool = False, on_grid: bool = False
) -> dict[str, Bump]:
    """If the prices are `noisy`, each bump is its whole unit. `on_grid`, many unequal losses move across its states."""
    recovery = model.recovery_model() if model else FixedRecovery()
    bumps = {"recovery": Bump(RecoveryShift, POINT if noisy else max(recovery.bump, _ACROSS_A_GRID * on_grid), POINT)}
    if model is None or model.needs == "curve":
        bumps |= {"spreads": Bump(SpreadShift, 1.0), "rates": Bump(RateShift, 1.0)}
        if quoted_index:
            bumps["index"] = Bump(IndexSpreadShift, 1.0 if noisy else 0.1)
    return bumps


def correlation_bumps(model: LossModel | None, *, noisy: bool = False) -> dict[str, Bump]:
    """All correlations together and, under its parameter's name, each point of a skew."""
    if model is None or not (levels := model.correlation_levels()):
        return {}

    def size(level: float) -> float:
        """Prices go as the root of 1 - correlation, so near 1 the bump shrinks, and at 1 only a chord exists."""
        return POINT if noisy or level >= 1.0 else min(1e-3, 0.01 * (1.0 - level))

    def of_point(name: str, level: float) -> Bump:
        return Bump(lambda shift: ParameterShift(name, level + shift), size(level), POINT)

    parameters = model.parameters()
    points = {name: of_point(name, parameters[name]) for name in model.skew_points}
    return {"correlation": Bump(CorrelationShift, min(map(size, levels)), POINT), **points}
