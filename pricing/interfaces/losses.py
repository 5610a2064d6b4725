"""What every model is asked, and what it answers: the expected losses of layers at given times."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.errors import Notice


@dataclass(frozen=True, eq=False)
class Layers:
    """Tranches of positive width, re-struck as fractions of the surviving pool.

    With L the pool's future loss and V its future recoveries, a layer loses clip(L - attachment, 0, width) and is
    written down by clip(V - (1 - detachment), 0, width). Without write-down, a detachment may exceed 1.
    """

    attachments: FloatArray
    detachments: FloatArray
    maturities: FloatArray  # years; a layer's values at later times are not used, but must be finite
    resets: FloatArray  # years; where positive, only losses and recoveries after that time count
    write_down: bool = False
    as_distribution: bool = False  # the layers tile a loss distribution, so a method must keep probabilities positive
    for_legs: bool = False  # losses before a maturity weigh little, so a model may interpolate them

    @classmethod
    def between(cls, attachments: FloatArray, detachments: FloatArray, maturity: float) -> "Layers":
        return cls(attachments, detachments, np.full(attachments.size, maturity), np.zeros(attachments.size))

    @property
    def widths(self) -> FloatArray:
        return self.detachments - self.attachments

    def __len__(self) -> int:
        return self.attachments.size

    def select(self, chosen: BoolArray | IntArray) -> "Layers":
        return replace(
            self,
            attachments=self.attachments[chosen],
            detachments=self.detachments[chosen],
            maturities=self.maturities[chosen],
            resets=self.resets[chosen],
        )


class Resolution(NamedTuple):
    """How finely a factor model was computed. None stands for a choice that did not arise."""

    factor: int = 0  # each level halves the spacing of the quadrature
    grid: int | None = None  # each level halves the unit of the loss grid
    dates: int | None = None  # at which distributions were built, if there were more to interpolate
    trusted: bool = False  # when it is given again: it is known to be fine enough, and is not checked


def finest(resolutions: Iterable[Resolution | None]) -> Resolution | None:
    """One that is as fine as each."""
    if not (known := [each for each in resolutions if each is not None]):
        return None
    columns = zip(*known, strict=True)
    return Resolution._make(max((at for at in levels if at is not None), default=None) for levels in columns)


class Accuracy(NamedTuple):
    """How finely a factor model is to be computed."""

    tolerance: float | None = None  # the error bound to reach, as a fraction of a layer; left out, the model's own
    resolution: Resolution | None = None  # kept unless it is far too coarse, so that a difference of prices is smooth


@dataclass(frozen=True)
class Numerics:
    """How expected losses were computed."""

    method: str
    approximate: bool = False  # the method has a bias of its own, which error estimates leave out
    paths: int | None = None
    seed: int | None = None
    notices: tuple[Notice, ...] = ()
    simulated: bool = False  # each path has its own defaults, so a remote tranche may see none
    resolution: Resolution | None = None
    tolerance: float | None = None  # if one was asked for: see `Accuracy`

    @property
    def caveats(self) -> tuple[Notice, ...]:
        """Its `notices`, and a warning of any bias."""
        message = f"The {self.method} method is an approximation, and error estimates leave out its bias."
        return (*self.notices, Notice("approximate_method", message)) if self.approximate else self.notices


@dataclass(frozen=True, eq=False)
class ExpectedLosses:
    """Fractions of each layer's width, shaped (times, layers), with their numerical error."""

    loss: FloatArray
    write_down: FloatArray  # zeros unless the layers ask for it
    bound: FloatArray  # (layers,): on the error of `loss` at any time, apart from sampling
    numerics: Numerics
    replicates: FloatArray | None = None  # (replicates, times, layers): independent estimates of `loss`, if sampled
    bounds_by_time: FloatArray | None = None  # (times, layers): sharper than `bound`, where some times are interpolated
    # The last two again, for the notional that is gone: `loss` plus `write_down`. See `bounds` and `all_replicates`.
    gone_replicates: FloatArray | None = None
    gone_bounds: FloatArray | None = None

    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """(times, layers), on the loss and on what is gone. Unless told, a write-down is as uncertain as the loss."""
        of_loss = np.broadcast_to(self.bound, self.loss.shape) if self.bounds_by_time is None else self.bounds_by_time
        return of_loss, of_loss * (1.0 + (self.write_down != 0.0)) if self.gone_bounds is None else self.gone_bounds

    def all_replicates(self) -> tuple[FloatArray, FloatArray] | None:
        """Of the loss and of what is gone, if sampled. Unless told, the write-down is not."""
        if (of_loss := self.replicates) is None:
            return None
        return of_loss, of_loss + self.write_down if self.gone_replicates is None else self.gone_replicates


@dataclass(frozen=True, eq=False)
class Slopes:
    """Changes in a value of each layer or trade, from the adjoint."""

    shifts: FloatArray  # (shifts, layers, names): to first order, when that name alone takes the shift
    jumps: FloatArray | None  # (layers, names): exactly, when it defaults now; None if only repricing can tell
