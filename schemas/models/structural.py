"""The structural model of a large portfolio."""

from typing import ClassVar, Literal

from schemas.distance_to_default import AssetCorrelation, MarketJumps, StructuralSettings, Volatility
from schemas.models.base import ModelSpec
from schemas.units import InFractions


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
