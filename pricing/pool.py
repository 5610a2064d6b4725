"""The reference names of a portfolio product."""

from dataclasses import dataclass

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves


@dataclass(frozen=True, eq=False)
class Pool:
    """The surviving names, and what the defaulted ones left behind.

    Models see the survivors alone, with `weights` that sum to one. There may be none left.
    """

    names: tuple[str, ...]
    weights: FloatArray  # fractions of the surviving notional
    recoveries: FloatArray
    curves: SurvivalCurves
    sectors: tuple[str | None, ...] = ()  # one a name, or empty
    ratings: tuple[str | None, ...] = ()  # one a name, or empty
    realised_loss: float = 0.0  # fraction of the original notional
    realised_recovery: float = 0.0  # fraction of the original notional
    defaulted_names: tuple[str, ...] = ()

    @property
    def factor(self) -> float:
        """The surviving fraction of the original notional: the index factor."""
        return 1.0 - self.realised_loss - self.realised_recovery if self.names else 0.0

    @property
    def losses(self) -> FloatArray:
        """Each name's loss on default, as a fraction of the surviving notional."""
        return self.weights * (1.0 - self.recoveries)
