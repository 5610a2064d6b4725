"""Fits of weighted scenarios: the implied copula and systematic weighted Monte Carlo."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Flag, Integer, Name, Number, Schema, Seed
from schemas.basket import Basket
from schemas.fits.base import FitReport, FitSpec
from schemas.implied import (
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
from schemas.market import TrancheQuote
from schemas.recovery import Recovery
from schemas.rules import given
from schemas.units import AsQuoted, AsUpfront, InFractions, InYears

Penalty = Annotated[Number, Field(ge=1e-3, le=1e12)]


class TargetPrice(TrancheQuote):
    """A price of your own for a tranche of any basket, such as a mapping's, for the fit to meet or lean toward."""

    basket: Name | Basket
    """A stored basket's id, or a basket."""
    penalty: Penalty | None = None
    """On its squared miss of upfront, beside the objective; it is met exactly if left out."""

    @model_validator(mode="after")
    def _is_at_the_market(self) -> Self:
        if unused := given(self, "reference", "delta"):
            raise ValueError(f"is a price on the market as it stands, so it takes no `{unused[0]}`; remove it")
        return self


class ScenarioFit(FitSpec):
    objective: Literal["entropy", "smoothness", "l1", "l2", "l_infinity"] = "entropy"
    """What chooses among the weights that fit: the greatest `entropy`, Hull and White's `smoothness` along the global
    factor, or the least distance from the prior's equal weights."""
    penalty: Penalty | None = None
    """Add this times each quote's squared miss of upfront to the objective. Left out, every quote is met exactly."""
    within_bid_ask: Flag = True
    """Count a quote that has a bid and an ask as met anywhere between them. If false, the quote itself is fitted."""
    tolerance: Annotated[Number, Field(ge=1e-7, le=0.01)] = 1e-5
    """The largest miss of upfront that an exact fit may leave. The search aims far closer."""
    targets: Annotated[list[TargetPrice], Field(max_length=100)] = []  # noqa: RUF012  # pydantic copies defaults
    """Prices of your own, fitted beside the quotes."""
    scenarios: Annotated[Integer, Field(ge=MIN_SCENARIOS, le=MAX_SCENARIOS)] | None = None
    """How many; powers of two are the most even. Left out: up to 1,024 at first, and more if the fit needs them."""
    period_ends: InYears[PeriodEnds | None] = None
    """The years at which the factors take new values; an empty list is a static model. Left out: the quoted maturities,
    and more if the fit needs them."""
    autocorrelation: Autocorrelation = 0.7
    """Of each factor's prior, from one period to the next."""
    seed: Seed = 0
    """Of the scenarios. With one factor and one period there is nothing for it to change."""
    method: Literal["exact", "fft", "normal", "poisson", "beta", "large_pool", "saddlepoint"] = "exact"
    """How a scenario's losses are summed. The fit holds under this method only."""
    recovery: Recovery | None = None
    """What is recovered on default; each name's fixed rate if left out."""
    ladder: Flag = False
    """Also report fits under rising penalties, from the prior to a tight fit."""


class ImpliedCopulaFit(ScenarioFit):
    """Weights for scenarios that multiply every name's hazard rate."""

    type: Literal["implied_copula"]
    index_fit: Literal["every_date", "quotes", "none"] = "every_date"
    """How the index is fitted. `every_date` scales the hazards until the pool's expected loss is that of its curves,
    which are adjusted to the index's quotes. `quotes` fits those as it does the tranches'. `none` leaves them free."""
    homogeneous: Flag = False
    """Give every name the pool's mean default probability, as the paper does."""
    log_multiplier: FactorLaw | None = None
    """The prior law of the multiplier's logarithm; 1.5 times a Student t with 3 degrees of freedom if left out."""
    hazard_grid: GeometricGrid | None = None
    """The paper's scenarios instead: the pool's mean hazard rate to its first quoted maturity, as a fraction a year."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_grid(self, "hazard_grid")
        return self


class WeightedMonteCarloFit(FactorPrior, ScenarioFit):
    """Weights for the scenarios of a multi-factor model, under which every name keeps its default probabilities."""

    type: Literal["weighted_monte_carlo"]


class FactorHistogram(Schema):
    """The probability of each bin. The outermost bins also hold the tails beyond them."""

    edges: list[float]
    """Equally spaced values of the factor, one more than there are bins."""
    prior: InFractions[list[float]]
    """Under equal weights."""
    implied: InFractions[list[float]]
    """Under the fitted weights."""


class ImpliedFactor(Schema):
    """One factor's distribution in one period, under the fitted weights. It has meaning only beside the prior."""

    name: str
    """`global`, `sector` and its name, or `factor` and its number, for which low is bad; or `log hazard multiplier`."""
    period: int
    """From 0."""
    mean: float
    """In the factor's own unit."""
    deviation: float
    """The standard deviation."""
    skew: float
    """The third central moment over the deviation cubed."""
    excess_kurtosis: float
    """The fourth central moment over the variance squared, less 3."""
    histogram: FactorHistogram
    """Beside the prior's."""


class LadderStep(Schema):
    """The fit under one penalty."""

    penalty: float
    """On each squared miss of upfront; 0 is the prior."""
    effective_scenarios: float
    """One over the sum of the squared weights."""
    model_values: list[float]
    """One for each tranche entry of `fit`, in its `unit`."""
    global_factor: ImpliedFactor
    """In the first period."""


class TargetFit(Schema):
    """One of `targets`, beside the model's price."""

    unit: Literal["par_spread_bp", "upfront", "price"]
    """Of the values."""
    target_value: AsQuoted[float]
    """As given."""
    model_value: AsQuoted[float]
    """The model's price."""
    upfront_miss: AsUpfront[float]
    """The model's upfront less the target's, as a fraction of outstanding notional."""


class ScenarioReport(FitReport):
    """The weights that were found, and what they imply."""

    type: Literal["weighted_scenarios"] = "weighted_scenarios"
    scenarios: int
    """How many were used."""
    effective_scenarios: float
    """One over the sum of the squared weights. When it is small, bespoke prices depend on the seed."""
    attempts: int
    """How many sets of scenarios were tried."""
    objective_value: float
    """Without any penalty. Entropy is given as the divergence from the prior, in nats."""
    worst_upfront_miss: AsUpfront[float]
    """The largest size of any tranche quote's `upfront_miss`."""
    default_probability_miss: ProbabilityMiss | None
    """Over the names of the indices and the targets, at every date used; null if no name can default."""
    factors: list[ImpliedFactor]
    """Each factor in each period, the global one first."""
    targets: list[TargetFit]
    """In the request's order."""
    ladder: list[LadderStep] | None
    """On request."""
