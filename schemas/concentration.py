"""How concentrated a pool is."""

import datetime
from typing import Annotated

from pydantic import Field

from schemas.base import DateOrTenor, Name, Number, Schema
from schemas.basket import Basket
from schemas.portfolio import BasketRequest
from schemas.sectors import Sectors
from schemas.units import InFractions


class ConcentrationRequest(BasketRequest):
    """One basket's surviving names, and perhaps another's beside them."""

    reference: Name | Basket | None = None
    """A second basket, or a stored one's id, to set beside the first: usually the index that it is marked on."""
    horizon: DateOrTenor = "5Y"
    """Of the expected losses: a date, or a tenor counted from the valuation date."""
    sectors: Sectors = Sectors(intra=0.23, cross=0.16)
    """The correlations within and between sectors; Rosen and Saunders', if left out."""
    confidence: InFractions[Annotated[Number, Field(ge=0.9, le=0.999999)]] = 0.999
    """The probability at which the loss's quantile is taken."""


class Share(Schema):
    label: str | None
    """The name, the sector or the rating; null gathers the names that have none."""
    names: int
    """How many names it holds."""
    notional_weight: InFractions[float]
    """Its fraction of the surviving notional."""
    expected_loss_weight: InFractions[float | None]
    """Its fraction of the pool's expected loss; null if the pool can lose nothing."""


class Herfindahl(Schema):
    herfindahl: float
    """The sum of the squared weights."""
    effective_number: float
    """Its inverse: how many equal parts would be as concentrated."""


class Breakdown(Schema):
    """The pool, split one way."""

    weights: list[Share]
    """In the order in which they first appear in the basket."""
    by_notional: Herfindahl
    """Of the notional weights."""
    by_expected_loss: Herfindahl | None
    """Of the expected-loss weights; null if the pool can lose nothing."""


class PoolConcentration(Schema):
    """Losses are fractions of the surviving notional. A measure is null if a name lacks the sector that it needs, or
    if the pool has no systematic risk to measure."""

    expected_loss: InFractions[float]
    """To the horizon, undiscounted."""
    names: Breakdown
    """Each name by itself."""
    sectors: Breakdown
    """By the credits' `sector`."""
    ratings: Breakdown
    """By the credits' `rating`."""
    average_correlation: InFractions[float | None]
    """The one correlation that gives the latent variables, weighted by expected loss, the same variance."""
    large_pool_quantile: InFractions[float | None]
    """The loss at `confidence` if names were infinitely small, under one Gaussian factor at the average correlation."""
    granularity_adjustment: InFractions[float | None]
    """What the names' true sizes add to that quantile, to first order."""
    diversification_factor: float | None
    """The standard deviation of the systematic loss, over what it would be with every name in one sector."""
    capital_diversification_factor: float | None
    """The same ratio for the unexpected loss at `confidence`, as if the sectors' losses were jointly normal."""
    capital_herfindahl: float | None
    """The Herfindahl index of the sectors' stand-alone unexpected losses."""


class PoolComparison(Schema):
    """The basket against the reference."""

    correlation_ratio: float | None
    """Of their average correlations: what the concentration-adjusted mapping multiplies a skew by."""
    expected_loss_ratio: float | None
    """Of their expected losses; null if the reference can lose nothing."""
    shared_names: int
    """How many surviving names are in both."""
    overlap: InFractions[float]
    """The sum, over those names, of the smaller of their two notional weights."""


class ConcentrationAnswer(Schema):
    horizon: datetime.date
    """The nearest day."""
    basket: PoolConcentration
    """The request's basket."""
    reference: PoolConcentration | None
    """The request's reference, if it has one."""
    comparison: PoolComparison | None
    """With a reference."""
