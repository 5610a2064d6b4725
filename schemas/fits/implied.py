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
    """A price of your own for a tranche of any basket, such as one from a mapped skew. The fit meets it exactly or,
    with a `penalty`, leans toward it."""

    basket: Name | Basket
    """The tranche's pool of names: a stored basket's id, or a basket given inline."""
    penalty: Penalty | None = None
    """The weight of this target: the objective gains this number times the square of the target's miss in upfront. Left
    out, the target is met exactly."""

    @model_validator(mode="after")
    def _is_at_the_market(self) -> Self:
        if unused := given(self, "reference", "delta"):
            raise ValueError(f"is a price on the market as it stands, so it takes no `{unused[0]}`; remove it")
        return self


class ScenarioFit(FitSpec):
    objective: Literal["entropy", "smoothness", "l1", "l2", "l_infinity"] = "entropy"
    """How to choose among all the scenario weights that fit the quotes. `entropy` takes those of greatest entropy.
    `smoothness` takes the smoothest along the global factor, as Hull and White do. `l1`, `l2` and `l_infinity` take
    those nearest, in that distance, to the equal weights of the prior."""
    penalty: Penalty | None = None
    """Allows the quotes to be missed: the objective gains this number times the square of each quote's miss in upfront.
    Left out, every quote is met exactly."""
    within_bid_ask: Flag = True
    """Count a quote that has a bid and an ask as met anywhere between them. If false, the quote itself is fitted."""
    tolerance: Annotated[Number, Field(ge=1e-7, le=0.01)] = 1e-5
    """The largest miss that an exact fit may leave, as an upfront (a fraction of notional). The search aims far
    closer."""
    targets: Annotated[list[TargetPrice], Field(max_length=100)] = []  # noqa: RUF012  # pydantic copies defaults
    """Prices of your own, fitted beside the quotes."""
    scenarios: Annotated[Integer, Field(ge=MIN_SCENARIOS, le=MAX_SCENARIOS)] | None = None
    """The number of scenarios. Powers of two are spread most evenly. Left out, the fit starts with up to 1,024, and
    takes more if it needs them."""
    period_ends: InYears[PeriodEnds | None] = None
    """The times, in years, at which the factors take new values. An empty list gives a static model, of one period.
    Left out, they are the quoted maturities, and more if the fit needs them."""
    autocorrelation: Autocorrelation = 0.7
    """The correlation of each factor from one period to the next, before the scenarios are reweighted."""
    seed: Seed = 0
    """The seed from which the scenarios are drawn. It changes nothing with one factor and one period."""
    method: Literal["exact", "fft", "normal", "poisson", "beta", "large_pool", "saddlepoint"] = "exact"
    """How a scenario's losses are summed. The fit holds under this method only."""
    recovery: Recovery | None = None
    """The model of what is recovered on default. Left out, each name recovers its own fixed rate."""
    ladder: Flag = False
    """Also report a series of fits under rising penalties, from the unweighted scenarios (the prior) to a tight fit."""


class ImpliedCopulaFit(ScenarioFit):
    """Fits the weights of scenarios, each of which multiplies every name's hazard rate."""

    type: Literal["implied_copula"]
    index_fit: Literal["every_date", "quotes", "none"] = "every_date"
    """How the index's own quotes are fitted. `every_date` scales the hazard rates until the pool's expected loss at
    every date equals that of its curves, which are already adjusted to those quotes. `quotes` fits them in the same way
    as the tranche quotes. `none` does not fit them."""
    homogeneous: Flag = False
    """Give every name the pool's mean default probability, as Hull and White's paper does."""
    log_multiplier: FactorLaw | None = None
    """The distribution of the logarithm of the hazard multiplier before the scenarios are reweighted (the prior). Left
    out, it is 1.5 times a Student t with 3 degrees of freedom."""
    hazard_grid: GeometricGrid | None = None
    """Use Hull and White's grid of scenarios in place of `log_multiplier`. Its values are the pool's mean hazard rate
    up to the first quoted maturity, as a fraction a year."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_grid(self, "hazard_grid")
        return self


class WeightedMonteCarloFit(FactorPrior, ScenarioFit):
    """Fits the weights of a multi-factor model's scenarios, while every name keeps its default probabilities."""

    type: Literal["weighted_monte_carlo"]


class FactorHistogram(Schema):
    """A factor's distribution, as the probability of each bin. The outermost bins also hold the tails beyond them."""

    edges: list[float]
    """The edges of the bins: equally spaced values of the factor, one more than there are bins."""
    prior: InFractions[list[float]]
    """The probability of each bin before the fit, when all scenarios have equal weights."""
    implied: InFractions[list[float]]
    """The probability of each bin under the fitted weights."""


class ImpliedFactor(Schema):
    """One factor's distribution in one period, under the fitted weights. It has meaning only in comparison with the
    prior, which is the distribution before the fit."""

    name: str
    """Which factor this is: `global`, `sector` and the sector's name, or `factor` and its number. For these, a low
    value is bad for credit. In the implied copula it is `log hazard multiplier`."""
    period: int
    """The number of the period, counting from 0."""
    mean: float
    """The factor's mean, in its own unit."""
    deviation: float
    """The factor's standard deviation."""
    skew: float
    """The factor's skewness: its third central moment divided by the cube of its standard deviation."""
    excess_kurtosis: float
    """The factor's fourth central moment divided by the square of its variance, less 3."""
    histogram: FactorHistogram
    """The factor's histogram, both before the fit and under the fitted weights."""


class LadderStep(Schema):
    """The fit under one penalty."""

    penalty: float
    """The weight on each quote's squared miss in upfront. A penalty of 0 gives the prior, with no fit."""
    effective_scenarios: float
    """The effective number of scenarios: one over the sum of their squared weights."""
    model_values: list[float]
    """The model's price of each tranche quote in `fit`, in that entry's `unit`."""
    global_factor: ImpliedFactor
    """The distribution of the global factor in the first period."""


class TargetFit(Schema):
    """One of `targets`, beside the model's price."""

    unit: Literal["par_spread_bp", "upfront", "price"]
    """The unit of `target_value` and `model_value`."""
    target_value: AsQuoted[float]
    """The target's price, as given in the request."""
    model_value: AsQuoted[float]
    """The model's price."""
    upfront_miss: AsUpfront[float]
    """The model's upfront less the target's, as a fraction of outstanding notional."""


class ScenarioReport(FitReport):
    """The weights that were found, and what they imply."""

    type: Literal["weighted_scenarios"] = "weighted_scenarios"
    scenarios: int
    """How many scenarios were used."""
    effective_scenarios: float
    """The effective number of scenarios: one over the sum of their squared weights. When it is small, bespoke prices
    depend on the seed."""
    attempts: int
    """How many sets of scenarios were tried."""
    objective_value: float
    """The value of the `objective` at the fitted weights, without any penalty. Entropy is given as the divergence from
    the prior, in nats."""
    worst_upfront_miss: AsUpfront[float]
    """The largest absolute `upfront_miss` of any tranche quote, as a fraction of outstanding notional."""
    default_probability_miss: ProbabilityMiss | None
    """Where the model's default probability is furthest from a name's curve, over the names of the indices and the
    targets and every date used. Null if no name can default."""
    factors: list[ImpliedFactor]
    """The distribution of each factor in each period, the global factor first."""
    targets: list[TargetFit]
    """Each of the request's `targets` beside the model's price, in the request's order."""
    ladder: list[LadderStep] | None
    """The fits under rising penalties. Null unless the request sets `ladder`."""
