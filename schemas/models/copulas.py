"""The copulas."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Flag, Fraction, Integer, Name, Number, Schema
from schemas.models.base import Diagnostics, ModelSpec
from schemas.numerics import LossSettings
from schemas.rules import at_most_one, given
from schemas.sectors import Sectors

MOST_FACTORS = 100
MOST_MATRIX_NAMES = 1000
Signed = Annotated[Number, Field(ge=-1, le=1)]
Loadings = dict[Name, Signed | Annotated[list[Signed], Field(min_length=1, max_length=MOST_FACTORS)]]
_Row = Annotated[list[Signed], Field(min_length=1, max_length=MOST_MATRIX_NAMES)]
Matrix = Annotated[list[_Row], Field(min_length=1, max_length=MOST_MATRIX_NAMES)]
BelowOne = Annotated[Number, Field(ge=0, le=0.999)]


class CopulaSpec(LossSettings, ModelSpec):
    """A copula keeps every name's default probability at every date."""


class NamedMatrix(Schema):
    """A correlation matrix with its own order of names, which may go beyond the basket's."""

    names: Annotated[list[Name], Field(min_length=1, max_length=MOST_MATRIX_NAMES)]
    """The names of the rows, and of the columns."""
    values: Matrix
    """Symmetric, with ones on the diagonal."""


class EllipticalSpec(CopulaSpec):
    correlation: Fraction | None = None
    """Between any two names' latent variables. Give one of this, `loadings`, `sectors` and `correlation_matrix`."""
    loadings: Loadings | None = None
    """By name: a loading (the square root of a correlation), or a list of one a factor, with squares summing to 1
    or less."""
    sectors: Sectors | None = None
    """Correlations within and between the credits' sectors."""
    correlation_matrix: Matrix | NamedMatrix | None = None
    """Rows in the order of the basket's surviving names, or with their own `names`. Up to 1,000 names."""
    factors: Annotated[Integer, Field(ge=1, le=MOST_FACTORS)] | None = None
    """Approximate the matrix by this many factors. Left out, `monte_carlo` (then the default) simulates the matrix as
    it stands, and other methods use the fewest factors, up to 10, that fit it to 0.001."""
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


class MatrixDiagnostics(Diagnostics):
    """How far the correlations used lie from the matrix given."""

    type: Literal["correlation_matrix"] = "correlation_matrix"
    smallest_eigenvalue: float
    """Of the matrix as given."""
    repaired: bool
    """Whether the nearest valid matrix took its place."""
    factors: int | None
    """The number of factors that approximate it; null when it is simulated as it stands."""
    largest_error: float
    """The largest difference between a correlation used and the one given."""
    root_mean_square_error: float
    """Of those differences, over all pairs of names."""
