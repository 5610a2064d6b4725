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
    """It needs no market, since it has its own rates."""


class ChainAnswer(Schema):
    diagnostics: MarkovChainDiagnostics
    """The model's own rate, and how its generator was found."""


class RatingCurvesRequest(ChainRequest):
    """Term structures for a name of each rating."""

    horizons: InYears[Annotated[list[Span], Field(min_length=1, max_length=400)]] = ["1Y", "3Y", "5Y", "7Y", "10Y"]  # noqa: RUF012
    """Tenors, or numbers of years."""
    recovery: InFractions[Fraction] = 0.4
    """Of the bonds that have one, as a fraction of face value."""


class RatingCurve(Schema):
    """Each list has one entry a horizon. Bonds pay 1 at the horizon, and no coupon."""

    rating: str
    """The name's rating today."""
    default_probability: InFractions[list[float]]
    """By the horizon."""
    default_density: PerYear[list[float]]
    """Of the default time at the horizon, a year."""
    zero_recovery_bond: list[float]
    """The price of a bond that pays nothing after a default."""
    bond: list[float]
    """The price of a bond that pays `recovery` at default."""
    bond_recovering_at_maturity: list[float]
    """The price of a bond that, after a default, pays `recovery` at the horizon."""
    zero_recovery_spread_bp: InBasisPoints[list[float | None]]
    """The yield of `zero_recovery_bond` over the riskless one's, in basis points a year; null if it is worthless."""
    credit_spread_bp: InBasisPoints[list[float | None]]
    """The same for `bond`."""


class RatingCurvesAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The horizons."""
    ratings: list[str]
    """The rows and columns of `transition_probabilities`, default first."""
    riskless_bond: list[float]
    """The price of 1 at each horizon."""
    transition_probabilities: InFractions[list[list[list[float]]]]
    """For each horizon, from each row's rating to each column's."""
    curves: list[RatingCurve]
    """One for each rating but default."""
    error_estimate: float
    """A bound on the numerical error of each probability and zero-recovery bond."""


class JointDefaultsRequest(ChainRequest):
    """The default times of two different names, on an even grid."""

    pairs: Annotated[list[Annotated[list[Name], Field(min_length=2, max_length=2)]], Field(min_length=1, max_length=50)]
    """Each is the two names' ratings today, such as `["BB", "BB"]`."""
    horizon: InYears[Span] = "10Y"
    """The grid's end: a tenor, or a number of years."""
    steps: Annotated[Integer, Field(ge=1, le=100)] = 20
    """The grid's intervals."""


class JointDefaults(Schema):
    """Rows are the first name's times, and columns the second's."""

    ratings: list[str]
    """As in the request."""
    default_probabilities: InFractions[list[list[float]]]
    """Each name's own, by each time."""
    joint_probability: InFractions[list[list[float]]]
    """That the first has defaulted by the row's time and the second by the column's."""
    joint_density: list[list[float]]
    """The mean over the cell that ends at those times, a year squared. The diagonal includes simultaneous defaults."""
    default_correlation: InFractions[list[float | None]]
    """Between the two events of default by each time; null if either is sure or all but impossible."""


class JointDefaultsAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The grid's times, after 0."""
    pairs: list[JointDefaults]
    """In the request's order."""


class ChainPathsRequest(ChainRequest):
    """Scenarios of the factors, the clock, spreads and ratings."""

    horizon: InYears[Span] = "10Y"
    """A tenor, or a number of years."""
    steps_per_year: Annotated[Integer, Field(ge=1, le=365)] = 12
    """How often the paths are reported."""
    paths: Annotated[Integer, Field(ge=1, le=10_000)] = 1
    """How many. The answer may hold two million values."""
    seed: Seed = 0
    """The same seed gives the same paths."""
    names: Annotated[list[Name], Field(max_length=10 * MAX_RATINGS)] | None = None
    """Today's ratings of the names to follow; one of each rating if left out."""
    spread_tenor: InYears[Span] = "5Y"
    """The constant maturity of the zero-recovery spreads."""


class NamePath(Schema):
    ratings: list[str]
    """At each time, starting with today's."""
    spreads_bp: InBasisPoints[list[float | None]]
    """That of its rating at each time, in basis points a year; null after default."""


class ChainPath(Schema):
    """Each list of numbers has one entry a time."""

    diffusion: list[float]
    """The first factor."""
    cluster: list[float]
    """The second factor."""
    shocks: list[int]
    """How many times the clock has jumped."""
    clock: InYears[list[float]]
    """The time that has passed for the ratings."""
    short_rate: InFractions[list[float]]
    """As a fraction a year."""
    discount_factor: list[float]
    """Along this path."""
    spreads_bp: InBasisPoints[dict[str, list[float | None]]]
    """By rating, in basis points a year; null where the bond is worthless."""
    names: list[NamePath]
    """In the request's order."""


class ChainPathsAnswer(ChainAnswer):
    years: InYears[list[float]]
    """The times, from 0."""
    paths: list[ChainPath]
    """Equally likely, under the pricing measure."""


class Migration(Schema):
    name: Name
    """A surviving credit of the basket."""
    rating: Name
    """Where it moves today. In the default state its loss is paid at once."""


class ChainSensitivitiesRequest(PortfolioRequest):
    """Tranches of one basket, under the affine Markov chain."""

    model: AffineMarkovChain
    """With any method but `monte_carlo`."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """Spot tranches, and forwards that do not reset."""
    migrations: Annotated[list[Migration], Field(max_length=5000)] | None = None
    """Each is tried alone. Left out: the first name of each rating moves one place either way in `ratings`."""
    include_generator: Flag = False
    """Add a derivative for each rate of migration, with its row's diagonal keeping the sum at 0."""


class LegChange(Schema):
    protection_leg: AsUpfront[float]
    """Per unit of the notional outstanding today."""
    annuity: InYears[float]
    """Per unit of the notional outstanding today, in years."""
    par_spread_bp: InBasisPoints[float | None]
    """In basis points a year; null when no premium is earned."""
    pv: InMoney[float]
    """In money, seen from `side`."""


class MigrationEffect(Migration, LegChange):
    """The change when one name migrates."""

    from_rating: str
    """The name's rating today."""


class ChainTrancheSensitivities(Schema):
    id: str | None
    """The trade's own `id`."""
    attachment: InFractions[float]
    """As in the request."""
    detachment: InFractions[float]
    """As in the request."""
    value: LegChange
    """The values themselves."""
    deltas: dict[str, LegChange]
    """Analytic derivatives by `diffusion.initial` and `cluster.initial`."""
    parameters: dict[str, LegChange]
    """Derivatives by each other parameter, such as `cluster.jump_size` or `generator[4][0]`, per unit of it."""
    migrations: list[MigrationEffect]
    """In the request's order."""


class ChainSensitivitiesAnswer(ChainAnswer):
    tranches: list[ChainTrancheSensitivities]
    """In the request's order."""
