"""The logit link of Rosen and Saunders: the log odds of default move with a normal factor."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import INDEPENDENCE
from pricing.models.copulas.factor import NORMAL_FACTOR, Factor
from pricing.models.copulas.link import Link
from pricing.models.copulas.link_copula import LinkCopula

LOGIT_LINK = Link.of(expit, lambda y: expit(y) * expit(-y))


@dataclass(frozen=True, eq=False)
class LogitCopula(LinkCopula):
    """Given the factor Z, a name defaults with probability 1 / (1 + exp(dispersion x Z - its threshold))."""

    dispersion: float  # the standard deviation of the log odds

    search_ranges: ClassVar = {"dispersion": (0.01, 50.0)}

    @property
    def collapsed_to(self) -> str | None:
        return None if self.dispersion else INDEPENDENCE

    @property
    def link(self) -> Link:
        return LOGIT_LINK

    @property
    def factor(self) -> Factor:
        return NORMAL_FACTOR

    @property
    def slope(self) -> float:
        return self.dispersion

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return stream.logistic(size=shape)
