"""The structural model's single names, and their index."""

import datetime
from typing import Annotated

from pydantic import Field

from schemas.base import DateOrTenor, Schema
from schemas.indices import IndexAdjustment
from schemas.models.structural import Structural
from schemas.portfolio import PortfolioRequest
from schemas.units import AsUpfront, InBasisPoints, InFractions, InYears


class StructuralNamesRequest(PortfolioRequest):
    """The names of a basket under the structural model. Nothing is simulated, and correlations play no part."""

    model: Structural
    """Its `volatility` or `volatilities`, `monitoring_per_year` and `jumps` decide the answer."""
    horizons: Annotated[list[DateOrTenor], Field(min_length=1, max_length=160)] = ["1Y", "3Y", "5Y"]  # noqa: RUF012
    """When default probabilities are wanted, counted from the valuation date."""
    maturities: Annotated[list[DateOrTenor], Field(max_length=60)] = ["5Y"]  # noqa: RUF012
    """The maturities at which the par spread of the whole basket is wanted."""


class StructuralName(Schema):
    """Each list has one probability a horizon."""

    name: str
    """A surviving credit of the basket."""
    par_spread_bp: InBasisPoints[float]
    """Its curve's five-year par spread, which the model matches, in basis points a year."""
    distance_to_default: float | None
    """The log of assets over the barrier, divided by the volatility; null for a name that cannot default."""
    default_probability: InFractions[list[float]]
    """With the barrier looked at on the monitoring dates: what tranches are priced on."""
    first_passage_probability: InFractions[list[float]]
    """From the same distance, with the barrier always watched: the limit of ever closer monitoring."""
    merton_probability: InFractions[list[float]]
    """That the assets are below the barrier at the horizon itself."""


class StructuralIndexPoint(Schema):
    """A CDS on every surviving name, per unit of their notional."""

    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    protection_leg: AsUpfront[float]
    """Today's value of the losses."""
    annuity: InYears[float]
    """Today's clean value of a premium of one a year, in years."""
    par_spread_bp: InBasisPoints[float]
    """In basis points a year."""


class StructuralNamesAnswer(Schema):
    years: InYears[list[float]]
    """The horizons, in ACT/365F years."""
    expected_loss: InFractions[list[float]]
    """The basket's expected loss by each horizon, as a fraction of its surviving notional."""
    index: list[StructuralIndexPoint]
    """The basket's term structure in the model, one entry for each of `maturities`."""
    names: list[StructuralName]
    """In the basket's order."""
    first_passage_exact: bool
    """True under a flat rate and no jumps. Otherwise it is close monitoring with a continuity correction."""
    index_adjustment: IndexAdjustment | None
    """How the names' curves were adjusted to their index's quotes, if they were."""
