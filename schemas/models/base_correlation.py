"""Base correlation, and what it reports of its skew."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import DateOrTenor, Fraction, Name, Number, Schema
from schemas.fits.base_correlation import GaussianSettings
from schemas.models.base import Diagnostics, ModelSpec
from schemas.sectors import Sectors
from schemas.units import InFractions, InYears


class BaseCorrelationPoint(Schema):
    detachment: InFractions[Annotated[Number, Field(ge=1e-8, le=1)]]
    """Of the base tranche, as a fraction of the pool's original notional."""
    correlation: InFractions[Fraction]
    """Between any two names' latent variables, for that base tranche."""
    maturity: DateOrTenor | None = None
    """Read under the request's conventions. Left out of every point, the skew holds at all maturities."""


class BaseCorrelation(GaussianSettings, ModelSpec):
    """How tranches are marked: the difference of two equity tranches, each at its own Gaussian correlation."""

    type: Literal["base_correlation"]
    points: Annotated[list[BaseCorrelationPoint], Field(min_length=1, max_length=1000)] | None = None
    """The skew, in any order. Correlations are linear between its maturities, and flat beyond them."""
    interpolation: Literal["linear", "monotone_cubic", "expected_loss"] = "linear"
    """Between strikes: in correlation, or by an increasing and concave curve of each date's base `expected_loss`."""
    extrapolation: Literal["linear", "flat"] = "linear"
    """Of correlation beyond the first and last strikes, always with a warning. `linear` stops at 0 and at 1."""
    mapping: Literal[
        "none", "expected_loss", "concentration_adjusted", "at_the_money", "probability", "equity_spread"
    ] = "none"
    """How the skew of `index` is carried over to the basket. `expected_loss` moves each strike so that its base tranche
    bears the same share of the pool's expected loss; `concentration_adjusted` also scales the correlations. The others
    keep the strike over the expected loss, the chance of a smaller loss, or the base tranche's par spread."""
    index: Name | None = None
    """The index that the skew belongs to. Left out, a mapping takes the market's only index."""
    sectors: Sectors | None = None
    """For `concentration_adjusted`: the correlations from which each pool's average correlation is found."""
    blend: "Annotated[list[BlendedSkew], Field(min_length=1, max_length=20)] | None" = None
    """In place of `points`, for a pool of several regions: each strike takes the weighted mean of these skews."""

    @property
    def parts(self) -> "list[BaseCorrelation]":
        return [each.model for each in self.blend or ()]

    def with_parts(self, change: Callable[[Any, str], Any]) -> Self:
        pairs = enumerate(self.blend or ())
        blend = [
            each.model_copy(update={"model": change(each.model, f"model.blend[{at}].model")}) for at, each in pairs
        ]
        return self.model_copy(update={"blend": blend}) if blend else self

    @model_validator(mode="after")
    def _blends_whole_skews(self) -> Self:
        own = ("points", "calibration", "interpolation", "extrapolation", "mapping", "index", "sectors")
        if self.blend and (
            unused := [name for name in own if getattr(self, name) != type(self).model_fields[name].default]
        ):
            raise ValueError(f"has a `blend`, so `{unused[0]}` belongs in each of its models; move it there")
        if any(part.blend for part in self.parts):
            raise ValueError("has a blend within a blend; list all the skews in one")
        if self.blend and abs((total := sum(each.weight for each in self.blend)) - 1.0) > 1e-9:
            raise ValueError(f"has a blend whose weights sum to {total:.10g}; they must sum to 1")
        return self

    @model_validator(mode="after")
    def _extrapolates_correlation(self) -> Self:
        if self.interpolation == "expected_loss" and self.extrapolation == "flat":
            raise ValueError("interpolates in expected loss, which needs no `extrapolation`; remove it")
        return self


class BlendedSkew(Schema):
    model: BaseCorrelation
    """One index's skew, with its `index` and `mapping`. The whole basket is mapped to it."""
    weight: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """Usually the share of the basket's expected loss, or of its notional, that lies in that index's region."""


BaseCorrelation.model_rebuild()


class MappedPoint(Schema):
    """A point of the skew, and what it became on the basket; the same, without a mapping."""

    index_detachment: InFractions[float]
    """Fraction of the index's original notional."""
    index_correlation: InFractions[float]
    """On the index, at this maturity."""
    detachment: InFractions[float]
    """Fraction of the basket's original notional."""
    correlation: InFractions[float]
    """On the basket."""


class StrikeCorrelation(Schema):
    """A traded strike, and the correlation that priced its base tranche."""

    strike: InFractions[float]
    """Fraction of the basket's original notional."""
    correlation: InFractions[float | None]
    """Null where the loss needs none: at zero, above the largest loss, or between points joined in expected loss."""
    extrapolated: bool
    """Whether the strike lies beyond the skew's points."""


class SkewArbitrage(Schema):
    """A place where the skew's expected losses belong to no loss process, at its worst date."""

    kind: Literal["negative_loss", "negative_density", "falling_loss"]
    """A slice loses less than nothing, more than the slice below it, or less than it had lost before."""
    attachment: InFractions[float]
    """Where the fault begins, as a fraction of the basket's original notional."""
    detachment: InFractions[float]
    """Where it ends, likewise."""
    years: InYears[float]
    """When it is worst, in ACT/365F years from the valuation date."""
    size: InFractions[float]
    """By how much the condition fails, as a fraction of the slice's notional."""


class SkewAtMaturity(Schema):
    """The skew that priced the trades of one maturity."""

    maturity: datetime.date
    """The trades' last day of protection."""
    points: list[MappedPoint]
    """By rising strike."""
    strikes: list[StrikeCorrelation]
    """The trades' attachments and detachments, rising."""
    index_average_correlation: InFractions[float | None]
    """Weighted by expected loss; with `concentration_adjusted`."""
    average_correlation: InFractions[float | None]
    """The basket's, likewise."""
    correlation_ratio: float | None
    """The basket's over the index's: what every correlation was multiplied by."""
    arbitrage: list[SkewArbitrage]
    """Among the traded strikes and the skew's points around them, at every date of the legs."""


class SkewDiagnostics(Diagnostics):
    """The correlations used, and where they admit arbitrage."""

    type: Literal["base_correlation"] = "base_correlation"
    skews: list[SkewAtMaturity]
    """One for each maturity traded, rising."""
