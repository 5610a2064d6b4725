"""The local intensity's calibration."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Number
from schemas.fits.base import FitReport, FitSpec
from schemas.units import AsLegError, InFractions


class LocalIntensityFit(FitSpec):
    """Smooth rates that meet every tranche quote of one index, and its own quotes up to the last of those."""

    type: Literal["local_intensity"]
    tolerance: AsLegError[Annotated[Number, Field(ge=1e-7, le=0.01)]] = 1e-5
    """The largest miss allowed, as an upfront. If only the index's own quotes cannot be met, the answer warns."""


class LocalIntensityReport(FitReport):
    """What the fit took."""

    type: Literal["local_intensity"] = "local_intensity"
    steps: int
    """How many steps the search took."""
    periods: int
    """Each has its own rates."""
    largest_drift: InFractions[float]
    """The largest gap between the pool's expected loss and that of its curves, as a fraction of the latter."""
