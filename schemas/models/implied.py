"""The models that are weighted scenarios. A calibration fills in every field that defines them."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.base import Flag, Fraction, Name, Number, Seed
from schemas.implied import (
    MAX_FACTORS,
    MAX_SCENARIOS,
    MIN_SCENARIOS,
    Autocorrelation,
    FactorLaw,
    FactorPrior,
    GeometricGrid,
    PeriodEnds,
    ProbabilityMiss,
    check_grid,
)
from schemas.models.base import Diagnostics, ModelSpec
from schemas.numerics import LossSettings
from schemas.rules import at_most_one
from schemas.sectors import Sectors
from schemas.units import InFractions, InYears


class ScenarioSpec(LossSettings, ModelSpec):
    weights: Annotated[list[Fraction], Field(min_length=MIN_SCENARIOS, max_length=MAX_SCENARIOS)] | None = None
    """One a scenario, summing to 1. Of n, the kth from 0 has the first period's global factor at its prior's quantile
    (k + 1/2) / n, so the worst come first."""
    period_ends: InYears[PeriodEnds | None] = None
    """The years at which the factors take new values; none if left out."""
    autocorrelation: Autocorrelation | None = None
    """Of each factor, from one period to the next; 0.7 if left out."""
    scenario_seed: Seed | None = None
    """The seed of the scenarios; 0 if left out. `seed` is that of any simulation."""

    @field_validator("weights")
    @classmethod
    def _are_a_distribution(cls, weights: list[float] | None) -> list[float] | None:
        if weights and abs((total := sum(weights)) - 1.0) > 1e-9:
            raise ValueError(f"sum to {total:.10g}; they must sum to 1")
        return weights


class ImpliedCopula(ScenarioSpec):
    """Hull and White's implied copula: weighted scenarios, each of which multiplies every name's hazard rate."""

    adjustable: ClassVar[frozenset[str]] = ScenarioSpec.adjustable | {"correlation_ratio", "sectors"}

    type: Literal["implied_copula"]
    log_multiplier: FactorLaw | None = None
    """The prior law of the multiplier's logarithm; 1.5 times a Student t with 3 degrees of freedom if left out."""
    multiplier_grid: GeometricGrid | None = None
    """The multipliers themselves, from the highest, in place of `log_multiplier`."""
    homogeneous: Flag | None = None
    """Give every name the pool's mean default probability; false if left out."""
    keep_expected_loss: Flag | None = None
    """Scale each date's hazards, alike for names of one recovery rate, until the pool's expected loss is that of its
    curves; true if left out."""
    index: Name | None = None
    """The index that was fitted; the first, if there were several."""
    index_correlation: InFractions[Fraction | None] = None
    """The Gaussian correlation that gives two of its average names the same joint default probability at `horizon`."""
    horizon: InYears[Annotated[Number, Field(gt=0, le=31)] | None] = None
    """Its first quoted maturity, in years."""
    correlation_ratio: Annotated[Number, Field(gt=0, le=100)] | None = None
    """For a bespoke: its average correlation over the index's. The multipliers are raised to the power that gives it
    this multiple of `index_correlation`."""
    sectors: Sectors | None = None
    """For a bespoke: work out `correlation_ratio` from these correlations and the two pools' sectors."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_grid(self, "multiplier_grid")
        at_most_one(self, "correlation_ratio", "sectors")
        return self


class WeightedMonteCarlo(FactorPrior, ScenarioSpec):
    """Rosen and Saunders' systematic weighted Monte Carlo: a multi-factor model's scenarios, reweighted to quotes."""

    type: Literal["weighted_monte_carlo"]
    sector_names: Annotated[list[Name], Field(max_length=MAX_FACTORS)] | None = None
    """The sectors that have a factor, in the factors' order; the market's, sorted, if left out."""
    thresholds: Literal["solved", "fixed"] | None = None
    """`solved` under the weights, if left out, so that every name keeps its default probabilities. `fixed` ones are the
    normal quantiles of those probabilities, whatever the weights: for the Gaussian link, in one period."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.thresholds == "fixed" and (self.period_ends or (self.link and self.link.type != "gaussian")):
            raise ValueError("has `fixed` thresholds, which need the Gaussian link and one period; use `solved`")
        if self.sector_names and (self.correlation is not None or self.loadings is not None):
            raise ValueError("has `sector_names`, which apply to `sectors` only; remove them")
        if self.sector_names and len(set(self.sector_names)) < len(self.sector_names):
            raise ValueError("lists a sector twice in `sector_names`; list each once")
        return self


class ScenarioDiagnostics(Diagnostics):
    """How weighted scenarios meet this basket."""

    type: Literal["weighted_scenarios"] = "weighted_scenarios"
    scenarios: int
    """How many there are."""
    effective_scenarios: float
    """One over the sum of the squared weights."""
    default_probability_miss: ProbabilityMiss | None
    """At the tranches' maturities; null without tranches, or if no name can default."""
    multiplier_power: float | None
    """The power of the hazard multipliers that a correlation adjustment chose."""
