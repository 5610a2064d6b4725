"""What is recovered on default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Fraction, Name, Number, Schema
from schemas.units import InFractions


class ParabolicLaw(Schema):
    """Esposito's law: a parabola that falls to zero on either side of its centre."""

    type: Literal["parabolic"]
    half_width: InFractions[Annotated[Number, Field(gt=0, le=0.5)]] = 0.3
    """From the centre to either end, as a recovery rate."""
    mean: InFractions[Fraction | None] = None
    """The centre. Left out, it is each name's own recovery, which keeps its expected loss."""


class BetaLaw(Schema):
    """A beta law on 0 to 1."""

    type: Literal["beta"]
    standard_deviation: InFractions[Annotated[Number, Field(ge=1e-4, lt=0.5)]] = 0.2
    """Of the recovery rate."""
    mean: InFractions[Annotated[Number, Field(gt=0, lt=1)] | None] = None
    """Left out, it is each name's own recovery, which keeps its expected loss."""


class DiscreteLaw(Schema):
    """A few recovery rates, each with its probability."""

    type: Literal["discrete"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=200)]]
    """The recovery rates."""
    probabilities: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=200)]]
    """One for each value, summing to 1."""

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
    """Names that follow a law of their own instead."""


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
    """The recovery rate in the worst markets; at most the pool's lowest."""


class DefaultLinkedRecovery(Schema):
    """Krekel's: the further a name's latent variable lies below its threshold, the lower its recovery."""

    type: Literal["default_linked"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=20)] | None] = None
    """Every name's recovery rates, in any order. Left out, a name of recovery R gets 2R − 0.1, R and 0.1."""
    probabilities: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=20)] | None] = None
    """One for each value, summing to 1. Left out with the `values`, they are 0.35, 0.3 and 0.35."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        _require_distribution(self.values or [], self.probabilities or [])
        return self


Recovery = Annotated[
    FixedRecovery | ParabolicRecovery | BetaRecovery | DiscreteRecovery | FactorLinkedRecovery | DefaultLinkedRecovery,
    Field(discriminator="type"),
]
