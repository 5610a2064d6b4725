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
    """The clean upfront at which the trade was done, per unit of outstanding notional. It is positive when the
    protection buyer pays. Left out, it is the model's fair upfront."""


class FixedCorrelation(Schema):
    """One correlation on every path."""

    type: Literal["fixed"]
    value: InFractions[Fraction]
    """The correlation between any two names, as a fraction."""


class _Bounded(Schema):
    low: InFractions[Fraction] = 0.02
    """The lowest correlation allowed. A draw below it is raised to it."""
    high: InFractions[Fraction] = 0.97
    """The highest correlation allowed. A draw above it is lowered to it."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"has low {self.low} above high {self.high}; keep 0 <= low <= high <= 1")
        return self


class NormalCorrelation(_Bounded):
    """A correlation drawn from a normal distribution."""

    type: Literal["normal"]
    mean: InFractions[Fraction]
    """The mean of the correlation, as a fraction."""
    standard_deviation: InFractions[Fraction]
    """The standard deviation of the correlation, as a fraction."""


class HistoricalCorrelation(_Bounded):
    """A correlation drawn from past values, smoothed by a Gaussian kernel."""

    type: Literal["history"]
    values: InFractions[Annotated[list[Fraction], Field(min_length=1, max_length=100_000)]]
    """The observed correlations, in any order."""
    symmetrise_about: InFractions[Fraction | None] = None
    """Make the distribution symmetric by adding each value's mirror image about this correlation, as Esposito does
    about 0.5."""
    bandwidth: InFractions[Fraction | None] = None
    """The standard deviation of the smoothing kernel, in units of correlation. Left out, it is set by Silverman's
    rule."""


CorrelationLaw = Annotated[FixedCorrelation | NormalCorrelation | HistoricalCorrelation, Field(discriminator="type")]


class Unwind(Schema):
    """How the market moves to the horizon, where the position is closed at its price."""

    spread_volatility: InFractions[Annotated[Number, Field(ge=0, le=3)]] = 0.5
    """The volatility of spreads, as a fraction a year. One lognormal factor, of mean 1, multiplies every hazard rate.
    Its underlying normal is cut off at five standard deviations."""
    correlation: CorrelationLaw | None = None
    """The distribution of the Gaussian correlation at which the position is priced at the horizon. Left out, the
    request's own model prices it."""
    credit_curves: CurveMotion = "forward"
    """What the hazard curves are at the horizon. With `forward` they follow today's forward rates. With `roll_down`
    they are today's curves, restarted at the horizon."""
    discount_curve: CurveMotion = "forward"
    """What the discount curve is at the horizon. With `forward` it follows today's forward rates. With `roll_down` it
    is today's curve, restarted at the horizon."""
    method: UnwindMethod = "matched_pools"
    """How the position is priced at the horizon on each path. `matched_pools` uses a stand-in pool that matches the
    path's realised loss, its large names and its survivors' expected loss. `full_repricing` is exact and slow.
    `safest_first` and `riskiest_first` are Esposito's methods, for equal names. They read the price from a table for
    each number of defaults, which assumes that the safest, or the riskiest, names are the ones that defaulted."""


def _switched(value: object) -> object:
    return {} if value is True else None if value is False else value


class SimulationRequest(PortfolioRequest):
    """One tranche position, under a model that can simulate paths of losses."""

    model: Model
    """How the names' defaults depend on each other, and what they recover."""
    tranche: SimulatedTranche
    """The tranche position whose cash account is simulated."""
    paths: Paths = 100_000
    """How many paths of the account to simulate."""
    seed: Seed = 0
    """The seed of the random numbers. The same seed gives the same answer on any number of threads or workers."""
    horizon: DateOrTenor | None = None
    """When the account is observed: a date, or a tenor from the valuation date. Left out, it is the tranche's
    maturity."""
    unwind: Annotated[Unwind | None, BeforeValidator(_switched, json_schema_input_type=Unwind | bool | None)] = None
    """Close the position at its price at the `horizon`, which adds market risk to the credit risk. Give `true` to use
    the default settings. Left out, the position is not closed."""
    levels: InFractions[Annotated[list[Annotated[Number, Field(gt=0, lt=1)]], Field(max_length=100)]] = Field(
        default=[0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
    )
    """The probabilities at which quantiles are given."""
    bins: Annotated[Integer, Field(ge=1, le=500)] = 60
    """The number of bins in the histogram."""


class AccountQuantile(Schema):
    level: InFractions[float]
    """The probability at which this quantile is taken: one of the request's `levels`."""
    value: InMoney[float]
    """The quantile, in money: the account is at or below it with probability `level`."""
    low: InMoney[float]
    """The lower end of a 95% confidence interval for `value`, in money."""
    high: InMoney[float]
    """The upper end of a 95% confidence interval for `value`, in money."""
    expected_shortfall: InMoney[float]
    """The mean of the lowest outcomes, those that make up a probability of `level`, in money."""


class Histogram(Schema):
    edges: InMoney[list[float]]
    """The edges of the bins, in money, equally spaced from the lowest outcome to the highest."""
    probabilities: InFractions[list[float]]
    """The probability of each bin, between two neighbouring `edges`."""


class AccountFigures(Schema):
    """The distribution of the account, in money, seen from the tranche's `side`."""

    mean: InMoney[float]
    """The account's mean, in money."""
    standard_error: InMoney[float]
    """The standard error of `mean`, in money. It includes the error of the fair upfront, if that was simulated."""
    z_score: float
    """`mean` divided by `standard_error`. For a fairly priced tranche held to maturity, it is a draw from a standard
    normal."""
    median: InMoney[float]
    """The account's median, in money."""
    standard_deviation: InMoney[float]
    """The account's standard deviation, in money."""
    skewness: float | None
    """The account's skewness. Null if every path gives the same account."""
    kurtosis: float | None
    """The account's kurtosis, which is 3 for a normal distribution. Null if every path gives the same account."""
    minimum: InMoney[float]
    """The lowest outcome on any path, in money."""
    maximum: InMoney[float]
    """The highest outcome on any path, in money."""
    probability_negative: InFractions[float]
    """The probability that the account is below zero."""
    probability_negative_error: InFractions[float]
    """One standard error of `probability_negative`."""
    var_95: InMoney[float]
    """The 95% value at risk, in money: the account's 5% quantile. A loss is negative."""
    var_99: InMoney[float]
    """The 99% value at risk, in money: the account's 1% quantile. A loss is negative."""
    quantiles: list[AccountQuantile]
    """The account's quantile at each of the request's `levels`."""
    histogram: Histogram
    """A histogram of the account's outcomes."""


class UnwoundAccount(AccountFigures):
    method: UnwindMethod
    """How the position was priced at the horizon."""


class PriceSurface(Schema):
    defaults: int
    """How many names have defaulted."""
    values: AsUpfront[list[list[float]]]
    """The tranche's clean value to the protection buyer at the horizon, per unit of original notional. It has a row for
    each of `spread_factors`, and a column for each of `correlations`."""


class UnwindReport(Schema):
    held: AccountFigures
    """The account before the unwind, from credit events alone."""
    methods: list[UnwoundAccount]
    """The account after the unwind, under the chosen method and under both `safest_first` and `riskiest_first`, all on
    the same paths."""
    spread_factors: list[float]
    """The multiples of the hazard rates that label the rows of the `surfaces`."""
    correlations: InFractions[list[float] | None]
    """The correlations that label the columns of the `surfaces`. Null when the request's own model prices the unwind,
    and the surfaces then have one column."""
    surfaces: list[PriceSurface]
    """Tables of the tranche's value at the horizon, for the first few numbers of defaults. They assume that the safest
    names default first, unless the method is `riskiest_first`."""
    surface_error: AsLegError[float]
    """An estimate of the largest interpolation error of the `surfaces`, per unit of original notional."""
    repricing_gap: AsLegError[float | None] = None
    """How far the chosen method's prices are from full repricing, per unit of original notional. It is the root mean
    square difference on up to 32 paths that have defaults. Null under `full_repricing`, or if the first paths had no
    default."""


class SimulationAnswer(AccountFigures):
    risk: Literal["credit", "total"]
    """What the value at risk covers: credit events alone or, with an unwind, market moves too."""
    sign_convention: str
    """How to read the amounts."""
    horizon: datetime.date
    """When the account is observed. If the conventions count time in years, this is the nearest calendar day."""
    years: InYears[float]
    """The time to the horizon, in ACT/365F years."""
    upfront: AsUpfront[float]
    """The upfront that opened the account, per unit of outstanding notional. It is positive when the protection buyer
    pays."""
    fair_upfront: AsUpfront[float]
    """The model's fair upfront, per unit of outstanding notional. It is positive when the protection buyer pays."""
    probability_no_default: InFractions[float]
    """The probability that no name defaults by the horizon."""
    probability_no_default_error: InFractions[float]
    """One standard error of `probability_no_default`."""
    probability_wipe_out: InFractions[float]
    """The probability that losses take the whole tranche by the horizon."""
    probability_wipe_out_error: InFractions[float]
    """One standard error of `probability_wipe_out`."""
    paths: int
    """The number of simulated paths, as in the request."""
    seed: int
    """The seed of the random numbers, as in the request."""
    unwind: UnwindReport | None
    """Details of how the position was closed at the horizon. Null if the request has no `unwind`."""
