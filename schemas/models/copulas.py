"""The copulas."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.base import Flag, Fraction, Integer, Name, Number, Schema
from schemas.models.base import Diagnostics, ModelSpec
from schemas.numerics import LossSettings
from schemas.rules import at_most_one, given
from schemas.sectors import Sectors
from schemas.units import InFractions

MAX_FACTORS = 100
MAX_MATRIX_NAMES = 1000
MAX_SKEW = 0.9  # of a NIG law: beta over alpha
Signed = Annotated[Number, Field(ge=-1, le=1)]
Loadings = dict[Name, Signed | Annotated[list[Signed], Field(min_length=1, max_length=MAX_FACTORS)]]
_Row = Annotated[list[Signed], Field(min_length=1, max_length=MAX_MATRIX_NAMES)]
Matrix = Annotated[list[_Row], Field(min_length=1, max_length=MAX_MATRIX_NAMES)]
BelowOne = Annotated[Number, Field(ge=0, le=0.999)]


class CopulaSpec(LossSettings, ModelSpec):
    """A copula keeps every name's default probability at every date."""


class NamedMatrix(Schema):
    """A correlation matrix with its own list of names, which may include names that are not in the basket."""

    names: Annotated[list[Name], Field(min_length=1, max_length=MAX_MATRIX_NAMES)]
    """The names of the rows, and of the columns."""
    values: Matrix
    """The correlations, row by row. The matrix must be symmetric, with ones on the diagonal."""


class EllipticalSpec(CopulaSpec):
    correlation: InFractions[Fraction | None] = None
    """The correlation between any two names' latent variables, as a fraction. Give just one of `correlation`,
    `loadings`, `sectors` and `correlation_matrix`."""
    loadings: Loadings | None = None
    """Each name's factor loading, which is the square root of a correlation. For several factors, give each name a list
    with one loading for each factor, whose squares sum to 1 or less."""
    sectors: Sectors | None = None
    """Correlations within and between the credits' sectors."""
    correlation_matrix: Matrix | NamedMatrix | None = None
    """A full correlation matrix, of up to 1,000 names. Give its rows in the order of the basket's surviving names, or
    give it its own `names`."""
    factors: Annotated[Integer, Field(ge=1, le=MAX_FACTORS)] | None = None
    """Approximate the `correlation_matrix` with this many factors. Left out, the default method is `monte_carlo`, which
    simulates the matrix as it is. Any other method then uses the fewest factors, up to 10, that fit the matrix to
    0.001."""
    repair: Flag = False
    """Replace a matrix that is not positive semidefinite by the nearest one that is, with a warning."""

    @model_validator(mode="after")
    def _has_one_structure(self) -> Self:
        at_most_one(self, "correlation", "loadings", "sectors", "correlation_matrix")
        if self.correlation_matrix is None and (given(self, "factors") or self.repair):
            raise ValueError("has `factors` or `repair`, which apply to a `correlation_matrix` only; remove them")
        return self


class Gaussian(EllipticalSpec):
    """The market's standard: normal latent variables, on one factor or several."""

    type: Literal["gaussian"]


class StudentT(EllipticalSpec):
    """Gaussian latent variables divided by one shared chi-square draw, so that extremes come together."""

    type: Literal["student_t"]
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """The degrees of freedom of the Student t. Fewer give heavier joint tails."""


class DoubleT(CopulaSpec):
    """Hull and White's sum of two independent Student t variables of unit variance, the market's and the name's."""

    type: Literal["double_t"]
    correlation: InFractions[Fraction | None] = None
    """The correlation between any two names' latent variables, as a fraction."""
    market_degrees_of_freedom: Annotated[Number, Field(gt=2, le=1e6)] | None = None
    """The degrees of freedom of the market factor. Left out, that factor is normal."""
    name_degrees_of_freedom: Annotated[Number, Field(gt=2, le=1e6)] | None = None
    """The degrees of freedom of each name's own variable. Left out, that variable is normal."""


class Nig(CopulaSpec):
    """Normal inverse Gaussian variables, with heavy tails and a skew."""

    type: Literal["nig"]
    correlation: InFractions[Annotated[Number, Field(ge=0, le=0.99)] | None] = None
    """The correlation between any two names' latent variables, as a fraction."""
    alpha: Annotated[Number, Field(ge=0.1, le=100)] | None = None
    """The market factor's shape: smaller is heavier-tailed, and large is normal."""
    beta: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The market factor's skew. A negative value gives more weight to crises. Its size may be at most 0.9 times
    `alpha`. Left out, it is 0."""


class Clayton(CopulaSpec):
    """A gamma frailty: given V ~ Gamma(1/theta), a default probability p becomes exp(V (1 - p^-theta))."""

    type: Literal["clayton"]
    theta: Annotated[Number, Field(ge=0, le=20)] | None = None
    """The strength of dependence: 0 is independence, and 0.2 is near a Gaussian correlation of 0.3."""


class MarshallOlkin(CopulaSpec):
    """Each name defaults at the earlier of its own shock and one that is common to all."""

    type: Literal["marshall_olkin"]
    common_share: Fraction | None = None
    """The share of each name's hazard rate that comes from the common shock: 0 is independence, and 1 is perfect
    dependence."""


class CorrelationState(Schema):
    correlation: InFractions[Fraction]
    """The correlation between any two names in this state, as a fraction."""
    probability: InFractions[Fraction]
    """The probability of this state."""


class StochasticCorrelation(CopulaSpec):
    """A mixture of Gaussian copulas: the whole pool's correlation is drawn from a few states."""

    type: Literal["stochastic_correlation"]
    states: Annotated[list[CorrelationState], Field(min_length=1, max_length=50)] | None = None
    """The correlations that the pool may have, each with its probability. The probabilities sum to 1."""

    @field_validator("states")
    @classmethod
    def _is_a_distribution(cls, states: list[CorrelationState] | None) -> list[CorrelationState] | None:
        if states and abs((total := sum(state.probability for state in states)) - 1.0) > 1e-9:
            raise ValueError(f"has probabilities that sum to {total:.10g}; they must sum to 1")
        return states


class LocalCorrelation(CopulaSpec):
    """Andersen and Sidenius's random factor loadings: names follow the market more closely in a crisis."""

    type: Literal["local_correlation"]
    loading: BelowOne | None = None
    """Each name's loading on the market factor outside a crisis. A loading is the square root of a correlation."""
    crisis_loading: BelowOne | None = None
    """Each name's loading on the market factor in a crisis. A loading is the square root of a correlation."""
    crisis_probability: InFractions[Annotated[Number, Field(gt=0, lt=1)] | None] = None
    """The probability of a crisis: this share of the market factor's outcomes, the worst ones, count as one."""


class Logit(CopulaSpec):
    """The log odds of every name's default move with one normal factor."""

    type: Literal["logit"]
    dispersion: Annotated[Number, Field(ge=0, le=50)] | None = None
    """The standard deviation of the log odds of default: 1.3 is near a Gaussian correlation of 0.3."""


class PoissonMixture(CopulaSpec):
    """CreditRisk+: every name's default intensity is scaled by one gamma factor of mean 1."""

    type: Literal["poisson_mixture"]
    variance: Annotated[Number, Field(ge=1e-6, le=20)] | None = None
    """The variance of the gamma factor that scales the names' default intensities."""
    systematic_share: Fraction | None = None
    """The share of each name's default intensity that the factor scales. Left out, it is 1."""


class MatrixDiagnostics(Diagnostics):
    """How far the correlations used lie from the matrix given."""

    type: Literal["correlation_matrix"] = "correlation_matrix"
    smallest_eigenvalue: float
    """The smallest eigenvalue of the matrix as it was given."""
    repaired: bool
    """Whether the matrix was replaced by the nearest valid one."""
    factors: int | None
    """The number of factors that approximate the matrix. Null when it is simulated as it is."""
    largest_error: float
    """The largest difference between a correlation used and the one given."""
    root_mean_square_error: float
    """The root mean square of the differences between the correlations used and those given, over all pairs of
    names."""
