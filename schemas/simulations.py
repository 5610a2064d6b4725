"""The simulated cash account of a tranche position."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import DateOrTenor, Fraction, Integer, Number, Schema, Seed
from schemas.model import Model
from schemas.numerics import Paths
from schemas.portfolio import PortfolioRequest
from schemas.tranches import TrancheTrade
from schemas.units import AsLegError, AsUpfront, InFractions, InMoney, InYears

UnwindMethod = Literal["safest_first", "riskiest_first", "full_repricing", "matched_pools"]
CurveMotion = Literal["forward", "roll_down"]


class SimulatedTranche(TrancheTrade):
    upfront: AsUpfront[Annotated[Number, Field(ge=-100, le=100)] | None] = None
    """Clean, per unit of outstanding notional, positive when the protection buyer pays. The fair one if left out."""


class FixedCorrelation(Schema):
    """One correlation on every path."""

    type: Literal["fixed"]
    value: InFractions[Fraction]
    """Between any two names."""


class _Bounded(Schema):
    low: InFractions[Fraction] = 0.02
    """A lower draw counts as this correlation."""
    high: InFractions[Fraction] = 0.97
    """A higher draw counts as this correlation."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"has low {self.low} above high {self.high}; keep 0 <= low <= high <= 1")
        return self


class NormalCorrelation(_Bounded):
    """A normal law."""

    type: Literal["normal"]
    mean: InFractions[Fraction]
    """Of the correlation."""
    standard_deviation: InFractions[Fraction]
    """Of the correlation."""


class HistoricalCorrelation(_Bounded):
    """Past correlations, smoothed by a Gaussian kernel."""

    type: Literal["history"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=100_000)]]
    """The observed correlations, in any order."""
    symmetrise_about: InFractions[Fraction | None] = None
    """Add each value's mirror image about this correlation, as Esposito does about 0.5."""
    bandwidth: InFractions[Fraction | None] = None
    """The kernel's standard deviation, as a correlation; by Silverman's rule if left out."""


CorrelationLaw = Annotated[FixedCorrelation | NormalCorrelation | HistoricalCorrelation, Field(discriminator="type")]


class Unwind(Schema):
    """How the market moves to the horizon, where the position is closed at its price."""

    spread_volatility: InFractions[Annotated[Number, Field(ge=0, le=3)]] = 0.5
    """A year, of one lognormal factor of mean 1 on every hazard rate; its normal is cut at five deviations."""
    correlation: CorrelationLaw | None = None
    """The law of the Gaussian correlation that prices the unwind. Left out, the request's own model prices it."""
    credit_curves: CurveMotion = "forward"
    """Whether hazard curves follow their forwards, or roll down: today's, restarted at the horizon."""
    discount_curve: CurveMotion = "forward"
    """The same choice for the discount curve."""
    method: UnwindMethod = "matched_pools"
    """`matched_pools` prices each path on a pool that matches its realised loss, its large names and its survivors'
    expected loss. `full_repricing` is exact and slow. The other two are Esposito's, for equal names: a price surface
    for each number of defaults, taking the safest or the riskiest names as gone."""


def _switched(value: object) -> object:
    return {} if value is True else None if value is False else value


class SimulationRequest(PortfolioRequest):
    """One tranche position, under a model that has loss paths."""

    model: Model
    """How the names' defaults depend on each other, and what they recover."""
    tranche: SimulatedTranche
    """The position."""
    paths: Paths = 100_000
    """How many paths of the account to simulate."""
    seed: Seed = 0
    """The same seed gives the same answer on any number of threads or workers."""
    horizon: DateOrTenor | None = None
    """When the account is observed: a date, or a tenor from the valuation date. The maturity if left out."""
    unwind: Annotated[Unwind | None, BeforeValidator(_switched, json_schema_input_type=Unwind | bool | None)] = None
    """Close the position at the `horizon`, which adds market risk to credit risk. `true` takes every default."""
    levels: InFractions[Annotated[list[Annotated[Number, Field(gt=0, lt=1)]], Field(max_length=100)]] = Field(
        default=[0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
    )
    """The probabilities at which quantiles are given."""
    bins: Annotated[Integer, Field(ge=1, le=500)] = 60
    """Of the histogram."""


class AccountQuantile(Schema):
    level: InFractions[float]
    """A probability."""
    value: InMoney[float]
    """The account is at or below this with that probability; money."""
    low: InMoney[float]
    """The lower end of a 95% confidence interval for `value`; money."""
    high: InMoney[float]
    """Its upper end; money."""
    expected_shortfall: InMoney[float]
    """The mean of the lowest `level` of outcomes; money."""


class Histogram(Schema):
    edges: InMoney[list[float]]
    """Equally spaced from the least outcome to the greatest; money."""
    probabilities: InFractions[list[float]]
    """Between each pair of edges."""


class AccountFigures(Schema):
    """The distribution of the account, in money, seen from the tranche's `side`."""

    mean: InMoney[float]
    """Money."""
    standard_error: InMoney[float]
    """Of `mean`, with that of a simulated fair upfront; money."""
    z_score: float
    """`mean` over its error. For a fair tranche held to maturity, it is a standard normal draw."""
    median: InMoney[float]
    """Money."""
    standard_deviation: InMoney[float]
    """Money."""
    skewness: float | None
    """Null if every path gives the same account."""
    kurtosis: float | None
    """3 for a normal law; null if every path gives the same account."""
    minimum: InMoney[float]
    """The least outcome; money."""
    maximum: InMoney[float]
    """The greatest outcome; money."""
    probability_negative: InFractions[float]
    """That the account is below zero."""
    probability_negative_error: InFractions[float]
    """One standard error of that probability."""
    var_95: InMoney[float]
    """Value at risk: the account's 5% quantile, negative for a loss; money."""
    var_99: InMoney[float]
    """Its 1% quantile; money."""
    quantiles: list[AccountQuantile]
    """One for each of the request's `levels`."""
    histogram: Histogram
    """Of the outcomes."""


class UnwoundAccount(AccountFigures):
    method: UnwindMethod
    """How the position was priced at the horizon."""


class PriceSurface(Schema):
    defaults: int
    """How many names have defaulted."""
    values: AsUpfront[list[list[float]]]
    """Clean value to the buyer per unit of original notional: a row a spread factor, a column a correlation."""


class UnwindReport(Schema):
    held: AccountFigures
    """The account before the unwind, from credit events alone."""
    methods: list[UnwoundAccount]
    """The chosen method, and both orders of default, on the same paths."""
    spread_factors: list[float]
    """The surfaces' rows: multiples of the hazard rates."""
    correlations: InFractions[list[float] | None]
    """The surfaces' columns; null, with one column, when the request's own model prices the unwind."""
    surfaces: list[PriceSurface]
    """For the first few numbers of defaults, safest first unless the other order was chosen."""
    surface_error: AsLegError[float]
    """An estimate of the largest interpolation error of those surfaces, per unit of original notional."""
    repricing_gap: AsLegError[float | None] = None
    """The root mean square of the chosen method less full repricing, on up to 32 paths with defaults, per unit of
    original notional. Null under `full_repricing`, or if the first paths had no default."""


class SimulationAnswer(AccountFigures):
    risk: Literal["credit", "total"]
    """What the value at risk covers: credit events alone or, with an unwind, market moves too."""
    sign_convention: str
    """How to read the amounts."""
    horizon: datetime.date
    """When the account is observed; the nearest day, if the conventions count in years."""
    years: InYears[float]
    """To the horizon, ACT/365F."""
    upfront: AsUpfront[float]
    """The one that opened the account, per unit of outstanding notional; positive when the protection buyer pays."""
    fair_upfront: AsUpfront[float]
    """The model's, in the same unit."""
    probability_no_default: InFractions[float]
    """That no name defaults by the horizon."""
    probability_no_default_error: InFractions[float]
    """One standard error of that probability."""
    probability_wipe_out: InFractions[float]
    """That losses take the whole tranche by the horizon."""
    probability_wipe_out_error: InFractions[float]
    """One standard error of that probability."""
    paths: int
    """As in the request."""
    seed: int
    """As in the request."""
    unwind: UnwindReport | None
    """With an `unwind`."""
