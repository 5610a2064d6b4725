"""The links that weighted scenarios can use, from the copulas of the same names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray
from pricing.models.copulas.double_t import DoubleTCopula
from pricing.models.copulas.link import Link
from pricing.models.copulas.link_copula import LinkCopula
from pricing.models.copulas.logit import LogitCopula
from pricing.models.copulas.nig import NigCopula
from pricing.models.copulas.poisson_mixture import PoissonMixtureCopula
from pricing.models.implied.thresholds import slope_table


@dataclass(frozen=True, eq=False)
class OwnVariable:
    """A name's own variable, whose distribution function is the link."""

    link: Link
    draw: Callable[[np.random.Generator, tuple[int, int]], FloatArray]
    deviation: float  # so that a loading means the same under every link
    adds_intensities: bool = False  # factors are positive and add up to a default intensity, as in CreditRisk+

    @classmethod
    def of(cls, copula: LinkCopula, deviation: float, adds_intensities: bool = False) -> "OwnVariable":
        return cls(copula.link, copula.own_variables, float(deviation), adds_intensities)

    @cached_property
    def tables(self) -> tuple[FloatArray, FloatArray]:
        """Of the link and of its slope."""
        return self.link.table, slope_table(self.link)


GAUSSIAN = OwnVariable.of(DoubleTCopula(0.0), 1.0)
LOGIT = OwnVariable.of(LogitCopula(0.0), np.pi / np.sqrt(3.0))
FIRST_EVENT = OwnVariable.of(PoissonMixtureCopula(1.0), np.pi / np.sqrt(6.0), adds_intensities=True)


def student(degrees_of_freedom: float) -> OwnVariable:
    deviation = np.sqrt(degrees_of_freedom / (degrees_of_freedom - 2.0))
    return OwnVariable.of(DoubleTCopula(0.0, None, degrees_of_freedom), deviation)


def nig(alpha: float, beta: float) -> OwnVariable:
    copula = NigCopula(0.5, alpha, beta)  # at this correlation a name's own variable has the shape given
    return OwnVariable.of(copula, 1.0 / copula.own_law.frame[1])
