"""How far each sensitivity may lie from the one that exact prices would give.

A model's resolution is held while it is bumped, so the error of its price moves smoothly, and a sensitivity has only a
small share of it. The shares were measured against a far finer tolerance, and then widened.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_SHARES = {
    "cs01": 0.02,
    "gamma": 0.02,
    "recovery01": 0.5,
    "ir01": 0.001,
    "theta": 0.005,
    "correlation01": 0.15,
    "index_cs01": 0.03,
    "name_cs01": 0.005,
    "jump_to_default": 2.0,
}
_NOISY_SHARES = dict.fromkeys(_SHARES, 1.0) | {"gamma": 4.0, "theta": 2.0, "jump_to_default": 2.0}
# Of the figure itself: a difference over a finite step is not quite the derivative, least of all across kinks.
_OF_ITSELF = dict.fromkeys(_SHARES, 1e-3) | {"recovery01": 0.03, "gamma": 0.03, "ir01": 1e-4, "jump_to_default": 5e-4}


class NameErrors(NamedTuple):
    """They hold for every name and tenor."""

    cs01: float | None
    jump_to_default: float | None
    hedge_notional: float | None


class RiskErrors(NamedTuple):
    """In the units of the figures, and of the same kind as the price's error. None where the figure is."""

    cs01: float | None
    gamma: float | None
    recovery01: float | None
    ir01: float | None
    theta: float | None
    correlation01: float | None  # it also holds for each point of a skew
    index_cs01: float | None
    index_hedge_notional: float | None
    index_delta: float | None
    names: NameErrors | None


class PriceError(NamedTuple):
    money: float
    noisy: bool  # the bumps are simulated

    def of(self, measure: str, figure: float | None) -> float | None:
        shares = _NOISY_SHARES if self.noisy else _SHARES
        return None if figure is None else shares[measure] * self.money + _OF_ITSELF[measure] * abs(figure)


def scaled(error: float | None, figure: float | None, derived: float | None) -> float | None:
    """The error of a figure that is `derived` from another by a factor."""
    if error is None or figure is None or derived is None:
        return None
    return error * abs(derived / figure) if figure else 0.0


def summed(errors: Sequence[RiskErrors], figures: Mapping[str, Any]) -> dict[str, float | None]:
    """The errors of those `figures` of a total that are sums."""
    return {
        name: None if figure is None else sum(getattr(each, name) or 0.0 for each in errors) + 0.0
        for name, figure in figures.items()
        if name in RiskErrors._fields
    }
