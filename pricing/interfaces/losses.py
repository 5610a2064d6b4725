"""What every model is asked, and what it answers: the expected losses of layers at given times."""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Numerics:
    """How expected losses were computed."""

    method: str
    approximate: bool = False  # the method has a bias of its own, which error estimates leave out
    paths: int | None = None
    seed: int | None = None
    notices: tuple[Notice, ...] = ()
    simulated: bool = False  # each path has its own defaults, so a remote tranche may see none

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


@dataclass(frozen=True, eq=False)
class Slopes:
    """Changes in a value of each layer or trade, from the adjoint."""

    shifts: FloatArray  # (shifts, layers, names): to first order, when that name alone takes the shift
    jumps: FloatArray | None  # (layers, names): exactly, when it defaults now; None if only repricing can tell
