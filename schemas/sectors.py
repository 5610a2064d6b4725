"""A two-level correlation structure."""

from typing import Self

from pydantic import model_validator

from schemas.base import Fraction, Schema
from schemas.units import InFractions


class Sectors(Schema):
    """Correlations by sector. They come from one global factor, and one factor for each `sector` of the credits."""

    intra: InFractions[Fraction]
    """The correlation between two names of one sector."""
    cross: InFractions[Fraction]
    """The correlation between names of different sectors; at most `intra`."""

    @model_validator(mode="after")
    def _cross_is_smaller(self) -> Self:
        if self.cross > self.intra:
            raise ValueError(f"has cross {self.cross} above intra {self.intra}; keep 0 <= cross <= intra <= 1")
        return self
