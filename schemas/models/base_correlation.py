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
    """The detachment point of the base (equity) tranche, as a fraction of the pool's original notional."""
    correlation: InFractions[Fraction]
    """The base correlation at this detachment: the correlation between any two names' latent variables that prices this
    base tranche."""
    maturity: DateOrTenor | None = None
    """The maturity that this point belongs to: a date, or a tenor, which is read under the request's conventions. If
    every point leaves it out, the skew holds at all maturities."""


class BaseCorrelation(GaussianSettings, ModelSpec):
    """How tranches are marked: the difference of two equity tranches, each at its own Gaussian correlation."""

    type: Literal["base_correlation"]
    points: Annotated[list[BaseCorrelationPoint], Field(min_length=1, max_length=1000)] | None = None
    """The points of the skew, in any order. Correlations are linear between the points' maturities, and flat beyond
    them."""
    interpolation: Literal["linear", "monotone_cubic", "expected_loss"] = "linear"
    """How the skew is filled in between its strikes. `linear` and `monotone_cubic` interpolate the correlation.
    `expected_loss` instead draws an increasing, concave curve through the base tranches' expected losses at each
    date."""
    extrapolation: Literal["linear", "flat"] = "linear"
    """How the correlation is continued beyond the first and last strikes, which always gives a warning. `linear` stops
    at 0 and at 1, and `flat` keeps the end value."""
    mapping: Literal[
        "none", "expected_loss", "concentration_adjusted", "at_the_money", "probability", "equity_spread"
    ] = "none"
    """How the skew of `index` is carried over to the basket. `none` keeps its strikes and correlations. `expected_loss`
    moves each strike so that its base tranche bears the same share of the pool's expected loss, and
    `concentration_adjusted` also scales the correlations. The others move each strike so as to keep something else:
    `at_the_money` keeps the strike divided by the pool's expected loss, `probability` the chance of a smaller loss, and
    `equity_spread` the base tranche's par spread."""
    index: Name | None = None
    """The index that the skew belongs to. Left out, a `mapping` uses the market's only index."""
    sectors: Sectors | None = None
    """For the `concentration_adjusted` mapping: the correlations within and between sectors, from which each pool's
    average correlation is found."""
    blend: "Annotated[list[BlendedSkew], Field(min_length=1, max_length=20)] | None" = None
    """Several indices' skews to use in place of `points`, for a pool that spans several regions. Each strike takes the
    weighted mean of their correlations."""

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
    """One index's skew, with its own `index` and `mapping`. The whole basket is mapped to it."""
    weight: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """This skew's weight in the blend. It is usually the share of the basket's expected loss, or of its notional, that
    lies in that index's region."""


BaseCorrelation.model_rebuild()


class MappedPoint(Schema):
    """A point of the index's skew, and what the mapping made of it on the basket. Without a mapping the two are the
    same."""

    index_detachment: InFractions[float]
    """The point's detachment on the index, as a fraction of the index's original notional."""
    index_correlation: InFractions[float]
    """The point's correlation on the index, at this maturity."""
    detachment: InFractions[float]
    """The point's detachment after mapping, as a fraction of the basket's original notional."""
    correlation: InFractions[float]
    """The point's correlation after mapping to the basket."""


class StrikeCorrelation(Schema):
    """A traded strike, and the correlation that priced its base tranche."""

    strike: InFractions[float]
    """An attachment or detachment point, as a fraction of the basket's original notional."""
    correlation: InFractions[float | None]
    """The correlation used at this strike. Null where none is needed: at a strike of zero, above the pool's largest
    loss, or between points that are interpolated in `expected_loss`."""
    extrapolated: bool
    """Whether the strike lies beyond the skew's points."""


class SkewArbitrage(Schema):
    """A slice of the capital structure where no loss process could give the skew's expected losses. It is reported at
    its worst date."""

    kind: Literal["negative_loss", "negative_density", "falling_loss"]
    """Which condition fails. The slice's expected loss is below zero (`negative_loss`), above that of the slice below
    it (`negative_density`), or less than at an earlier date (`falling_loss`)."""
    attachment: InFractions[float]
    """Where the fault begins, as a fraction of the basket's original notional."""
    detachment: InFractions[float]
    """Where the fault ends, as a fraction of the basket's original notional."""
    years: InYears[float]
    """When the fault is worst, in ACT/365F years from the valuation date."""
    size: InFractions[float]
    """By how much the condition fails, as a fraction of the slice's notional."""


class SkewAtMaturity(Schema):
    """The skew that priced the trades of one maturity."""

    maturity: datetime.date
    """The trades' last day of protection."""
    points: list[MappedPoint]
    """The skew's points before and after mapping, lowest strike first."""
    strikes: list[StrikeCorrelation]
    """The correlation used at each of the trades' attachments and detachments, lowest strike first."""
    index_average_correlation: InFractions[float | None]
    """The index's average correlation, weighted by expected loss. It is given only for the `concentration_adjusted`
    mapping."""
    average_correlation: InFractions[float | None]
    """The basket's average correlation, weighted by expected loss. It is given only for the `concentration_adjusted`
    mapping."""
    correlation_ratio: float | None
    """The basket's average correlation divided by the index's. The `concentration_adjusted` mapping multiplied every
    correlation by it."""
    arbitrage: list[SkewArbitrage]
    """The places where the skew admits arbitrage. The check covers the traded strikes and the skew's points around
    them, at every date that the legs use."""


class SkewDiagnostics(Diagnostics):
    """The correlations used, and where they admit arbitrage."""

    type: Literal["base_correlation"] = "base_correlation"
    skews: list[SkewAtMaturity]
    """The skew used for each traded maturity, earliest first."""
