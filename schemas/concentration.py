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
    """A basket whose surviving names are measured, and optionally a second basket to compare it with."""

    reference: Name | Basket | None = None
    """A second basket to compare with the first, given inline or as a stored basket's id. It is usually the index that
    the first is marked on."""
    horizon: DateOrTenor = "5Y"
    """The time up to which expected losses are measured: a date, or a tenor counted from the valuation date."""
    sectors: Sectors = Sectors(intra=0.23, cross=0.16)
    """The correlations within and between sectors. Left out, they are Rosen and Saunders': 0.23 and 0.16."""
    confidence: InFractions[Annotated[Number, Field(ge=0.9, le=0.999999)]] = 0.999
    """The confidence level at which the quantile of the pool's loss is taken, as a fraction."""


class Share(Schema):
    label: str | None
    """The name, sector or rating that this part of the pool stands for. The part with a null label holds the names that
    have no sector, or no rating."""
    names: int
    """How many names this part holds."""
    notional_weight: InFractions[float]
    """This part's fraction of the pool's surviving notional."""
    expected_loss_weight: InFractions[float | None]
    """This part's fraction of the pool's expected loss. Null if the pool can lose nothing."""


class Herfindahl(Schema):
    herfindahl: float
    """The Herfindahl index: the sum of the squared weights."""
    effective_number: float
    """One over the Herfindahl index: the number of equal parts that would be as concentrated."""


class Breakdown(Schema):
    """The pool, split into parts by name, by sector or by rating."""

    weights: list[Share]
    """Each part's weights, in the order in which the parts first appear in the basket."""
    by_notional: Herfindahl
    """How concentrated the parts are, when weighted by notional."""
    by_expected_loss: Herfindahl | None
    """How concentrated the parts are, when weighted by expected loss. Null if the pool can lose nothing."""


class PoolConcentration(Schema):
    """One pool's concentration. Losses are fractions of its surviving notional. A measure is null if it needs a sector
    that some name lacks, or if the pool has no systematic risk to measure."""

    expected_loss: InFractions[float]
    """The pool's expected loss up to the horizon, undiscounted, as a fraction of its surviving notional."""
    names: Breakdown
    """The pool split by name."""
    sectors: Breakdown
    """The pool split by the credits' `sector`."""
    ratings: Breakdown
    """The pool split by the credits' `rating`."""
    average_correlation: InFractions[float | None]
    """The one correlation that is equivalent to the pool's sector correlations: it gives the same variance to the sum
    of the names' latent variables, weighted by expected loss."""
    large_pool_quantile: InFractions[float | None]
    """The quantile of the pool's loss at `confidence` if every name were infinitely small, as a fraction of surviving
    notional. It assumes one Gaussian factor, at the `average_correlation`."""
    granularity_adjustment: InFractions[float | None]
    """What the names' true sizes add to `large_pool_quantile`, to first order, as a fraction of surviving notional."""
    diversification_factor: float | None
    """The standard deviation of the pool's systematic loss, divided by what it would be with every name in one
    sector."""
    capital_diversification_factor: float | None
    """The pool's unexpected loss at `confidence`, divided by what it would be with every name in one sector. It treats
    the sectors' losses as jointly normal."""
    capital_herfindahl: float | None
    """The Herfindahl index of the sectors' stand-alone unexpected losses."""


class PoolComparison(Schema):
    """How the basket compares with the reference basket."""

    correlation_ratio: float | None
    """The basket's average correlation divided by the reference's. The `concentration_adjusted` mapping multiplies a
    skew by this ratio."""
    expected_loss_ratio: float | None
    """The basket's expected loss divided by the reference's. Null if the reference can lose nothing."""
    shared_names: int
    """How many surviving names are in both baskets."""
    overlap: InFractions[float]
    """The sum, over the names in both baskets, of the smaller of each name's two notional weights."""


class ConcentrationAnswer(Schema):
    horizon: datetime.date
    """The horizon of the expected losses, to the nearest day."""
    basket: PoolConcentration
    """The concentration of the request's `basket`."""
    reference: PoolConcentration | None
    """The concentration of the request's `reference`. Null if it has none."""
    comparison: PoolComparison | None
    """How the basket compares with the reference. Null if the request has no `reference`."""
