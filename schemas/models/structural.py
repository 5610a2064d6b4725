"""The structural model of a large portfolio."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Name, Schema
from schemas.distance_to_default import AssetCorrelation, MarketJumps, StructuralSettings, Volatility
from schemas.models.base import Diagnostics, ModelSpec
from schemas.rules import at_most_one, given
from schemas.sectors import Sectors
from schemas.units import InBasisPoints, InFractions, InYears


class Structural(StructuralSettings, ModelSpec):
    """Each name defaults when its assets are found below a barrier. The assets grow at the market's rates, and each
    name's distance from the barrier matches its curve's five-year par spread under the request's conventions."""

    adjustable: ClassVar[frozenset[str]] = ModelSpec.adjustable | {"scheme"}

    type: Literal["structural"]
    volatility: InFractions[Volatility | None] = None
    """Of every name's assets, as a fraction a year."""
    correlation: InFractions[AssetCorrelation | None] = None
    """Between any two names' asset returns, apart from jumps."""
    jumps: MarketJumps | None = None
    """Market-wide jumps; none if left out."""
    volatilities: InFractions[Annotated[dict[Name, Volatility], Field(min_length=1)] | None] = None
    """In place of `volatility`: each name's own, for the whole basket. It needs `monte_carlo`, then the default."""
    sectors: Sectors | None = None
    """In place of `correlation`: those within and between the credits' sectors, up to 0.999. It needs `monte_carlo`,
    then the default."""

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        at_most_one(self, "volatility", "volatilities")
        at_most_one(self, "correlation", "sectors")
        return self

    @property
    def by_name(self) -> list[str]:
        """The fields that it has which tell names apart."""
        return given(self, "volatilities", "sectors")


class CurveGap(Schema):
    """The surviving pool's expected loss by a trade's start or maturity."""

    years: InYears[float]
    """ACT/365F, from the valuation date."""
    model_loss: InFractions[float]
    """Under the model."""
    curve_loss: InFractions[float]
    """On the names' curves."""


class LimitBias(Schema):
    """A tranche's par spread both ways, on the same few paths of the market."""

    attachment: InFractions[float]
    """The tranche's lower strike, as in the request."""
    detachment: InFractions[float]
    """The tranche's upper strike, as in the request."""
    years: InYears[float]
    """The time to the tranche's maturity."""
    limit_spread_bp: InBasisPoints[float]
    """In the large-pool limit, in basis points a year."""
    finite_spread_bp: InBasisPoints[float]
    """With the names simulated one by one, in basis points a year."""
    bias_bp: InBasisPoints[float]
    """The first less the second, in basis points a year."""
    bias_error_bp: InBasisPoints[float]
    """One standard error of `bias_bp`, in basis points a year."""


class StructuralDiagnostics(Diagnostics):
    """How far the structural model is from the curves, and from the finite basket."""

    type: Literal["structural"] = "structural"
    curve_gaps: list[CurveGap]
    """At each trade's dates."""
    limit_biases: list[LimitBias]
    """For each tranche with anything outstanding; empty if the basket was simulated name by name."""
