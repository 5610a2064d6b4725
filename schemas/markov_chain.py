"""The affine Markov chain's single names, pairs of names, paths and sensitivities."""

from typing import Annotated

from pydantic import Field

from schemas.base import Flag, Fraction, Integer, Name, Number, Schema, Seed, Tenor
from schemas.calculation import CalculationRequest
from schemas.models.markov_chain import AffineMarkovChain, MarkovChainDiagnostics
from schemas.portfolio import PortfolioRequest
from schemas.rating_chain import MAX_RATINGS
from schemas.tranches import TrancheTrade
from schemas.units import AsUpfront, InBasisPoints, InFractions, InMoney, InYears, PerYear

Span = Tenor | Annotated[Number, Field(ge=1e-4, le=100)]


class ChainRequest(CalculationRequest):
    model: AffineMarkovChain
    """The Markov chain model. It has its own interest rates, so the request needs no market."""


class ChainAnswer(Schema):
    diagnostics: MarkovChainDiagnostics
    """The model's own short rate, and how its generator was found."""


class RatingCurvesRequest(ChainRequest):
    """Term structures for a name of each rating."""

    horizons: InYears[Annotated[list[Span], Field(min_length=1, max_length=400)]] = ["1Y", "3Y", "5Y", "7Y", "10Y"]  # noqa: RUF012
    """The times at which to report: tenors, or numbers of years."""
    recovery: InFractions[Fraction] = 0.4
    """What a bond with recovery pays after a default, as a fraction of its face value."""


class RatingCurve(Schema):
    """The term structures of a name of one rating. Each list has an entry for each horizon. Bonds pay 1 at the horizon,
    and no coupon."""

    rating: str
    """The name's rating today."""
    default_probability: InFractions[list[float]]
    """The probability that the name has defaulted by each horizon."""
    default_density: PerYear[list[float]]
    """The probability density of the name's default time at each horizon, per year."""
    zero_recovery_bond: list[float]
    """The price of a bond that pays nothing after a default."""
    bond: list[float]
    """The price of a bond that pays `recovery` at default."""
    bond_recovering_at_maturity: list[float]
    """The price of a bond that, after a default, pays `recovery` at the horizon."""
    zero_recovery_spread_bp: InBasisPoints[list[float | None]]
    """The yield of `zero_recovery_bond` less the riskless bond's, in basis points a year. Null if the bond is
    worthless."""
    credit_spread_bp: InBasisPoints[list[float | None]]
    """The yield of `bond` less the riskless bond's, in basis points a year. Null if the bond is worthless."""


class RatingCurvesAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The horizons, in years."""
    ratings: list[str]
    """The ratings that label the rows and columns of `transition_probabilities`, with default first."""
    riskless_bond: list[float]
    """The price of a riskless bond that pays 1 at each horizon."""
    transition_probabilities: InFractions[list[list[list[float]]]]
    """A matrix for each horizon, of the probabilities of moving from each row's rating to each column's."""
    curves: list[RatingCurve]
    """The term structures of each rating other than default."""
    error_estimate: float
    """A bound on the numerical error of each probability and zero-recovery bond."""


class JointDefaultsRequest(ChainRequest):
    """Asks for the joint distribution of two different names' default times, on an evenly spaced grid."""

    pairs: Annotated[list[Annotated[list[Name], Field(min_length=2, max_length=2)]], Field(min_length=1, max_length=50)]
    """The pairs of names. Each is given as the two names' ratings today, such as `["BB", "BB"]`."""
    horizon: InYears[Span] = "10Y"
    """The last time of the grid: a tenor, or a number of years."""
    steps: Annotated[Integer, Field(ge=1, le=100)] = 20
    """The number of equal intervals in the grid."""


class JointDefaults(Schema):
    """The joint defaults of one pair of names. In each matrix, rows are the first name's times and columns the
    second's."""

    ratings: list[str]
    """The two names' ratings today, as in the request."""
    default_probabilities: InFractions[list[list[float]]]
    """For each of the two names, its own probability of default by each time."""
    joint_probability: InFractions[list[list[float]]]
    """The probability that the first name has defaulted by the row's time, and the second by the column's."""
    joint_density: list[list[float]]
    """The joint density of the two default times, per year squared. Each entry is the mean over the cell of the grid
    that ends at the row's and the column's times. The diagonal includes simultaneous defaults."""
    default_correlation: InFractions[list[float | None]]
    """For each time, the correlation between the two names' events of default by then. Null if either default is
    certain or all but impossible."""


class JointDefaultsAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The times of the grid, in years, not including 0."""
    pairs: list[JointDefaults]
    """One entry for each pair, in the request's order."""


class ChainPathsRequest(ChainRequest):
    """Scenarios of the factors, the clock, spreads and ratings."""

    horizon: InYears[Span] = "10Y"
    """How far to simulate: a tenor, or a number of years."""
    steps_per_year: Annotated[Integer, Field(ge=1, le=365)] = 12
    """How many times a year each path is reported."""
    paths: Annotated[Integer, Field(ge=1, le=10_000)] = 1
    """How many paths to simulate. The answer may hold up to two million values."""
    seed: Seed = 0
    """The seed of the random numbers. The same seed gives the same paths."""
    names: Annotated[list[Name], Field(max_length=10 * MAX_RATINGS)] | None = None
    """The names to follow, each given as its rating today. Left out, one name of each rating is followed."""
    spread_tenor: InYears[Span] = "5Y"
    """The constant maturity of the zero-recovery bond spreads that are reported: a tenor, or a number of years."""


class NamePath(Schema):
    ratings: list[str]
    """The name's rating at each time, starting with today's."""
    spreads_bp: InBasisPoints[list[float | None]]
    """The spread of the name's rating at each time, in basis points a year. Null after it has defaulted."""


class ChainPath(Schema):
    """One simulated path. Each list of numbers has an entry for each time."""

    diffusion: list[float]
    """The level of the diffusion factor at each time."""
    cluster: list[float]
    """The level of the cluster factor at each time."""
    shocks: list[int]
    """How many times the clock has jumped by each time."""
    clock: InYears[list[float]]
    """The reading of the shared clock at each time: how much time has passed for the ratings' migrations."""
    short_rate: InFractions[list[float]]
    """The short rate at each time, as a fraction a year."""
    discount_factor: list[float]
    """The discount factor to each time, along this path."""
    spreads_bp: InBasisPoints[dict[str, list[float | None]]]
    """Each rating's zero-recovery spread at each time, in basis points a year. Null where the bond is worthless."""
    names: list[NamePath]
    """The ratings and spreads of each name that is followed, in the request's order."""


class ChainPathsAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The times at which the paths are reported, in years, starting at 0."""
    paths: list[ChainPath]
    """The simulated paths. They are equally likely under the pricing measure."""


class Migration(Schema):
    name: Name
    """The name of a credit in the basket that has not defaulted."""
    rating: Name
    """The rating that the name moves to today. If that is the default state, its loss is paid at once."""


class ChainSensitivitiesRequest(PortfolioRequest):
    """Tranches of one basket, under the affine Markov chain."""

    model: AffineMarkovChain
    """The Markov chain model, with any `method` except `monte_carlo`."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """The tranches. Each must start today, or be a forward without `reset_losses`."""
    migrations: Annotated[list[Migration], Field(max_length=5000)] | None = None
    """The changes of rating to try, each by itself. Left out, the first name of each rating is moved one place up, and
    one place down, in the model's `ratings`."""
    include_generator: Flag = False
    """Also give the derivative by each migration rate in the generator. The diagonal entry of its row moves too, so
    that the row still sums to 0."""


class LegChange(Schema):
    protection_leg: AsUpfront[float]
    """The protection leg, or its change or derivative, per unit of the notional outstanding today."""
    annuity: InYears[float]
    """The risky annuity, or its change or derivative, in years, per unit of the notional outstanding today."""
    par_spread_bp: InBasisPoints[float | None]
    """The par spread, or its change or derivative, in basis points a year. Null when no premium is earned."""
    pv: InMoney[float]
    """The trade's value, or its change or derivative, in money, seen from its `side`."""


class MigrationEffect(Migration, LegChange):
    """The change in a tranche's figures when one name moves to another rating."""

    from_rating: str
    """The name's rating today."""


class ChainTrancheSensitivities(Schema):
    id: str | None
    """The `id` that the trade was sent with."""
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point as in the request, as a fraction of the pool's original notional."""
    value: LegChange
    """The tranche's legs, par spread and value as they are today."""
    deltas: dict[str, LegChange]
    """The analytic derivatives by today's levels of the two factors, `diffusion.initial` and `cluster.initial`."""
    parameters: dict[str, LegChange]
    """The derivatives by each of the model's other parameters, such as `cluster.jump_size` or `generator[4][0]`, per
    unit of that parameter."""
    migrations: list[MigrationEffect]
    """The effect of each of the `migrations`, in the request's order."""


class ChainSensitivitiesAnswer(ChainAnswer):
    tranches: list[ChainTrancheSensitivities]
    """One entry for each tranche, in the request's order."""
