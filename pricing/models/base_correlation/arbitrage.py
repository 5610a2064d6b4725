"""Where base losses belong to no loss process.

Between two strikes, the expected loss as a fraction of the slice is the mean chance that the pool loses more. So it
lies between 0 and 1, falls with the strike, and rises with time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice

Kind = Literal["negative_loss", "negative_density", "falling_loss"]
# Of a slice's notional, beyond the numerical error. Nearly every skew has tiny faults in its first year, when almost
# nothing has been lost, so before maturity those count from one basis point.
_MATERIAL, _MATERIAL_EARLY = 1e-6, 1e-4

_MESSAGES: dict[Kind, str] = {
    "negative_loss": "the {slice} tranche has a negative expected loss, {size:.3g} of its notional below zero",
    "negative_density": "the loss density is negative within {slice}, where a probability is {size:.3g} below zero",
    "falling_loss": "the expected loss of the {slice} tranche falls with time, by {size:.3g} of its notional",
}


@dataclass(frozen=True)
class Arbitrage:
    """The worst date of one kind of fault, between two strikes of the original pool."""

    kind: Kind
    attachment: float
    detachment: float
    years: float
    size: float


def find_arbitrage(strikes: FloatArray, times: FloatArray, slices: FloatArray, bound: FloatArray) -> list[Arbitrage]:
    """`slices` are (times, strikes - 1) fractions lost between neighbouring `strikes`, each within its `bound`."""
    low, high = strikes[:-1], strikes[1:]
    below = np.hstack([np.ones((times.size, 1)), slices[:, :-1]])
    return [
        *_worst("negative_loss", -slices, bound, low, high, times),
        *_worst(
            "negative_density",
            slices - below,
            bound + np.pad(bound[:, :-1], ((0, 0), (1, 0))),
            _before(low),
            high,
            times,
        ),
        *find_falling(strikes, times, slices, bound),
    ]


def find_falling(strikes: FloatArray, times: FloatArray, slices: FloatArray, bound: FloatArray) -> list[Arbitrage]:
    falls = np.maximum.accumulate(slices, axis=0) - slices
    return list(
        _worst("falling_loss", falls, bound + np.maximum.accumulate(bound, axis=0), strikes[:-1], strikes[1:], times)
    )


def arbitrage_notices(found: Sequence[Arbitrage], maturity: str) -> list[Notice]:
    """One a kind, about its worst case."""
    notices = []
    for kind, message in _MESSAGES.items():
        if cases := [case for case in found if case.kind == kind]:
            worst = max(cases, key=lambda case: case.size)
            text = message.format(slice=_span(worst.attachment, worst.detachment), size=worst.size)
            span = _span(min(case.attachment for case in cases), max(case.detachment for case in cases))
            others = f" It is the worst of {len(cases)} such places in {span}." if len(cases) > 1 else ""
            text = f"Arbitrage on the skew to {maturity}: at {worst.years:.3g} years {text}.{others}"
            notices.append(Notice(f"arbitrage_{kind}", text))
    return notices


def _worst(
    kind: Kind, sizes: FloatArray, bound: FloatArray, low: FloatArray, high: FloatArray, times: FloatArray
) -> Iterator[Arbitrage]:
    material = np.where(times < min(1.0, times[-1]), _MATERIAL_EARLY, _MATERIAL)
    sizes = np.where(sizes > bound + material[:, None], sizes, 0.0)
    for place in np.flatnonzero(sizes.any(axis=0)).tolist():
        date = int(sizes[:, place].argmax())
        yield Arbitrage(kind, float(low[place]), float(high[place]), float(times[date]), float(sizes[date, place]))


def _before(strikes: FloatArray) -> FloatArray:
    return np.append(strikes[0], strikes[:-1])


def _span(attachment: float, detachment: float) -> str:
    return f"{100 * attachment:.4g}-{100 * detachment:.4g}%"
