"""What the implied models and their calibrations have in common."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Name, Number, Schema
from schemas.rules import at_most_one
from schemas.sectors import Sectors
from schemas.units import InFractions, InYears

MIN_SCENARIOS, MAX_SCENARIOS = 8, 16_384
MAX_PERIODS = 20
MAX_FACTORS = 200
MAX_CORRELATION = 0.999  # a name needs a variable of its own


def _rising(years: list[float]) -> list[float]:
    if any(later - earlier < 0.01 for earlier, later in pairwise(years)):
        raise ValueError("must rise, by at least 0.01 years at a time")
    return years


PeriodEnds = Annotated[
    list[Annotated[Number, Field(ge=0.01, le=31)]], Field(max_length=MAX_PERIODS - 1), AfterValidator(_rising)
]
Autocorrelation = Annotated[Number, Field(ge=0, le=1)]
_Loading = Annotated[Number, Field(gt=-1, lt=1)]


class FactorLaw(Schema):
    """A factor's distribution before the scenarios are reweighted (its prior): `width` times a standard normal or a
    standard Student t."""

    width: Annotated[Number, Field(ge=0.01, le=1e5)] = 1.0
    """The factor's scale. A value above 1 widens the factor, so that more scenarios lie in its tails."""
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """The degrees of freedom of a Student t factor. Left out, the factor is normal."""


class GeometricGrid(Schema):
    """Hull and White's scenarios, for a model of one period: zero, and a geometric grid of values."""

    lowest: Annotated[Number, Field(ge=1e-12, le=1e12)]
    """The grid's smallest value above zero."""
    highest: Annotated[Number, Field(ge=1e-12, le=1e12)]
    """The grid's largest value."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.highest < 2.0 * self.lowest:
            raise ValueError(f"runs from {self.lowest} to {self.highest}; make `highest` at least twice `lowest`")
        return self


class PlainLink(Schema):
    """A link that has no parameters. A link turns the factors' values into a name's default probability."""

    type: Literal["gaussian", "logit", "poisson_mixture"]
    """The kind of link. Under `poisson_mixture`, a name's default intensity is a weighted sum of the exponentials of
    the factors."""


class DoubleTLink(Schema):
    """A link in which each name's own variable is a Student t. The factors' distributions are set separately."""

    type: Literal["double_t"]
    degrees_of_freedom: Annotated[Number, Field(gt=2, le=1e6)] = 5.0
    """The degrees of freedom of each name's own variable. Fewer give heavier tails."""


class NigLink(Schema):
    """A link in which each name's own variable is normal inverse Gaussian."""

    type: Literal["nig"]
    alpha: Annotated[Number, Field(ge=0.1, le=100)] = 1.5
    """The shape of each name's own variable: smaller is heavier-tailed, and a large value is close to normal."""
    beta: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    """The skew of each name's own variable. Its size may be at most 0.9 times `alpha`."""

    @model_validator(mode="after")
    def _is_not_too_skewed(self) -> Self:
        if abs(self.beta) > 0.9 * self.alpha:
            raise ValueError(f"has beta {self.beta} with alpha {self.alpha}; keep beta within 0.9 alpha of zero")
        return self


Link = Annotated[PlainLink | DoubleTLink | NigLink, Field(discriminator="type")]


class FactorPrior(Schema):
    """The factor model whose scenarios weighted Monte Carlo reweights."""

    sectors: Sectors | None = None
    """Correlations by sector, from a global factor and one factor for each sector. A name without a sector has the
    global factor alone. Give at most one of `sectors`, `correlation` and `loadings`. With none, the correlation is 0.23
    within sectors and 0.16 across them."""
    correlation: InFractions[Annotated[Number, Field(ge=0.001, le=MAX_CORRELATION)] | None] = None
    """One correlation between any two names, for a model with a single factor."""
    loadings: dict[Name, _Loading | Annotated[list[_Loading], Field(min_length=1, max_length=MAX_FACTORS)]] | None = (
        None
    )
    """Each name's factor loadings, for every name that will be priced. Give one loading, or a list with one for each
    factor, the global factor first. A name's squared loadings may sum to at most 0.999."""
    link: Link | None = None
    """The distribution of each name's own variable, which turns the factors into default probabilities. Left out, it is
    `gaussian`."""
    global_factor: FactorLaw | None = None
    """The distribution of the global factor before the scenarios are reweighted. Left out, it is twice a Student t with
    4 degrees of freedom, because a standard normal lacks the tail that senior quotes need."""
    other_factors: FactorLaw | None = None
    """The distribution of each factor other than the global one, before the scenarios are reweighted. Left out, it is
    standard normal."""

    @model_validator(mode="after")
    def _has_one_structure(self) -> Self:
        at_most_one(self, "sectors", "correlation", "loadings")
        if self.sectors is not None and self.sectors.intra > MAX_CORRELATION:
            raise ValueError(f"has an `intra` correlation of {self.sectors.intra}; keep it to {MAX_CORRELATION}")
        if self.loadings is not None and not self.loadings:
            raise ValueError("has empty `loadings`; give each name's, or leave them out")
        return self


class ProbabilityMiss(Schema):
    """The name and date at which the model's default probability is furthest, in proportion, from its curve's."""

    name: str
    """The credit's name."""
    years: InYears[float]
    """The time of the miss, in years from the valuation date."""
    curve: InFractions[float]
    """The default probability by the name's curve."""
    model: InFractions[float]
    """The default probability by the model."""
    relative: InFractions[float]
    """The relative miss: `model` divided by `curve`, less 1."""


def check_grid(schema: Schema, grid: str) -> None:
    """An implied copula's grid of scenarios stands in for a law, and for one period."""
    at_most_one(schema, "log_multiplier", grid)
    fields = dict(schema)
    if fields[grid] is not None and fields["period_ends"]:
        raise ValueError(f"has a `{grid}`, which serves one period, and `period_ends`; remove one")
