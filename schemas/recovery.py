"""What is recovered on default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Fraction, Name, Number, Schema
from schemas.units import InFractions


class ParabolicLaw(Schema):
    """Esposito's distribution of the recovery rate. Its density is a parabola that falls to zero on either side of its
    centre."""

    type: Literal["parabolic"]
    half_width: InFractions[Annotated[Number, Field(gt=0, le=0.5)]] = 0.3
    """The distance from the centre to either end of the distribution, as a recovery rate."""
    mean: InFractions[Fraction | None] = None
    """The mean recovery rate, which is the centre. Left out, it is each name's own recovery rate, which keeps the
    name's expected loss."""


class BetaLaw(Schema):
    """A beta distribution of the recovery rate, from 0 to 1."""

    type: Literal["beta"]
    standard_deviation: InFractions[Annotated[Number, Field(ge=1e-4, lt=0.5)]] = 0.2
    """The standard deviation of the recovery rate, as a fraction."""
    mean: InFractions[Annotated[Number, Field(gt=0, lt=1)] | None] = None
    """The mean recovery rate. Left out, it is each name's own recovery rate, which keeps the name's expected loss."""


class DiscreteLaw(Schema):
    """A few recovery rates, each with its probability."""

    type: Literal["discrete"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=200)]]
    """The possible recovery rates, as fractions."""
    probabilities: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=200)]]
    """The probability of each of the `values`. They sum to 1."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        _require_distribution(self.values, self.probabilities)
        return self


def _require_distribution(values: list[float], probabilities: list[float]) -> None:
    if len(values) != len(probabilities):
        raise ValueError(f"has {len(values)} values and {len(probabilities)} probabilities; give one each")
    if values and abs(sum(probabilities) - 1.0) > 1e-9:
        raise ValueError(f"has probabilities that sum to {sum(probabilities):.10g}; they must sum to 1")


Law = Annotated[ParabolicLaw | BetaLaw | DiscreteLaw, Field(discriminator="type")]


class _Exceptions(Schema):
    by_name: dict[Name, Law] = {}  # noqa: RUF012  # pydantic copies defaults
    """The names whose recovery follows a distribution of their own instead of this one, each with that distribution."""


class ParabolicRecovery(ParabolicLaw, _Exceptions):
    """Each name's recovery follows Esposito's parabolic law, independently of everything else."""


class BetaRecovery(BetaLaw, _Exceptions):
    """Each name's recovery follows a beta law, independently of everything else."""


class DiscreteRecovery(DiscreteLaw, _Exceptions):
    """Each name's recovery takes one of a few values, independently of everything else."""


class FixedRecovery(Schema):
    """Each name recovers the rate that its curve was built with."""

    type: Literal["fixed"]


class FactorLinkedRecovery(Schema):
    """Recovery falls as the market worsens, and each name keeps its expected loss. Senior tranches gain value."""

    type: Literal["factor_linked"]
    floor: InFractions[Annotated[Number, Field(ge=0, lt=1)]] = 0.0
    """The recovery rate in the worst markets, as a fraction. It may be at most the lowest recovery rate in the pool."""


class DefaultLinkedRecovery(Schema):
    """Krekel's model: the further a name's latent variable lies below its default threshold, the lower its recovery."""

    type: Literal["default_linked"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=20)] | None] = None
    """The possible recovery rates, the same for every name, in any order. Left out, a name whose own recovery rate is R
    gets 2R − 0.1, R and 0.1."""
    probabilities: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=20)] | None] = None
    """The probability of each of the `values`. They sum to 1. If both lists are left out, they are 0.35, 0.3 and
    0.35."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        _require_distribution(self.values or [], self.probabilities or [])
        return self


Recovery = Annotated[
    FixedRecovery | ParabolicRecovery | BetaRecovery | DiscreteRecovery | FactorLinkedRecovery | DefaultLinkedRecovery,
    Field(discriminator="type"),
]
