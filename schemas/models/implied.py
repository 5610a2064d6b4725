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
    """The probability of each scenario. They sum to 1. The worst scenarios come first: of n scenarios, number k
    (counting from 0) has the first period's global factor at the quantile (k + 1/2) / n of its prior distribution."""
    period_ends: InYears[PeriodEnds | None] = None
    """The times, in years, at which the factors take new values. Left out, there are none, and the model has one
    period."""
    autocorrelation: Autocorrelation | None = None
    """The correlation of each factor from one period to the next. Left out, it is 0.7."""
    scenario_seed: Seed | None = None
    """The seed that generates the scenarios. Left out, it is 0. It is separate from `seed`, which is for any
    simulation."""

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
    """The distribution of the logarithm of the hazard multiplier before the scenarios are reweighted (the prior). Left
    out, it is 1.5 times a Student t with 3 degrees of freedom."""
    multiplier_grid: GeometricGrid | None = None
    """A grid of the hazard multipliers themselves, in place of `log_multiplier`. The scenarios run from the highest
    multiplier down."""
    homogeneous: Flag | None = None
    """Give every name the pool's mean default probability. Left out, it is false."""
    keep_expected_loss: Flag | None = None
    """At each date, scale the hazard rates until the pool's expected loss equals that of its curves. Names with the
    same recovery rate are scaled alike. Left out, it is true."""
    index: Name | None = None
    """The index that the model was fitted to, or the first if there were several."""
    index_correlation: InFractions[Fraction | None] = None
    """The Gaussian correlation that gives two average names of the `index` the same probability of both defaulting by
    `horizon` as this model does."""
    horizon: InYears[Annotated[Number, Field(gt=0, le=31)] | None] = None
    """The first quoted maturity of the `index`, in years. It is the time at which `index_correlation` is measured."""
    correlation_ratio: Annotated[Number, Field(gt=0, le=100)] | None = None
    """For a bespoke pool: its average correlation divided by the index's. The hazard multipliers are raised to the
    power that gives the pool this multiple of `index_correlation`."""
    sectors: Sectors | None = None
    """For a bespoke pool, in place of `correlation_ratio`: the correlations within and between sectors. The ratio is
    then worked out from these and from the two pools' sectors."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_grid(self, "multiplier_grid")
        at_most_one(self, "correlation_ratio", "sectors")
        return self


class WeightedMonteCarlo(FactorPrior, ScenarioSpec):
    """Rosen and Saunders' systematic weighted Monte Carlo: a multi-factor model's scenarios, reweighted to quotes."""

    type: Literal["weighted_monte_carlo"]
    sector_names: Annotated[list[Name], Field(max_length=MAX_FACTORS)] | None = None
    """The sectors that have a factor of their own, in the order of the factors. Left out, they are the market's
    sectors, sorted."""
    thresholds: Literal["solved", "fixed"] | None = None
    """How each name's default thresholds are set. `solved`, the default, solves for them under the scenarios' weights,
    so that every name keeps its default probabilities. `fixed` takes the normal quantiles of those probabilities,
    whatever the weights. It needs the Gaussian link and a single period."""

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
    """How well the model's weighted scenarios suit this basket."""

    type: Literal["weighted_scenarios"] = "weighted_scenarios"
    scenarios: int
    """How many scenarios the model has."""
    effective_scenarios: float
    """The effective number of scenarios: one over the sum of their squared weights."""
    default_probability_miss: ProbabilityMiss | None
    """Where the model's default probability is furthest from a name's curve, at the tranches' maturities. Null if there
    are no tranches, or if no name can default."""
    multiplier_power: float | None
    """The power to which the hazard multipliers were raised, to adjust the correlation for a bespoke pool. Null if they
    were not adjusted."""
