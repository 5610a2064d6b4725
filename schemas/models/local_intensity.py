"""The top-down model of local intensity."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Name, Number
from schemas.models.base import ModelSpec
from schemas.numerics import SamplingSettings
from schemas.units import InYears

MAX_PERIODS = 400
_Row = Annotated[list[Annotated[Number, Field(ge=1e-9, le=1e9)]], Field(min_length=1, max_length=500)]


class LocalIntensity(SamplingSettings, ModelSpec):
    """Schönbucher's top-down model: the next default comes at a rate that depends on time and on the number so far. It
    fits every quote of one index, and has no names.

    Give a `calibration`, which supplies the other fields. Only a cash account is simulated.
    """

    type: Literal["local_intensity"]
    index: Name | None = None
    """The index that it was fitted to. A basket of other names is refused."""
    period_ends: InYears[
        Annotated[list[Annotated[Number, Field(gt=0, le=200)]], Field(min_length=1, max_length=MAX_PERIODS)] | None
    ] = None
    """Rising, in years. The last period's figures also serve all later quarters."""
    contagion: Annotated[list[_Row], Field(min_length=1, max_length=MAX_PERIODS)] | None = None
    """A row for each period, with an entry for each name: every survivor's rate of default after 0, 1, 2, ...
    defaults. Each row is scaled to give the pool its hazard, so only the ratios within it count."""
    hazard_ratios: Annotated[list[Annotated[Number, Field(ge=0, le=1e6)]], Field(max_length=MAX_PERIODS)] | None = None
    """For each period: the pool's hazard over that of its curves. Left out, they are equal."""
