"""CDO-squared tranches, and their prices."""

from typing import Annotated

from pydantic import Field

from schemas.base import Fraction, Name, Notional, Schema
from schemas.basket import Basket
from schemas.calculation import CalculationRequest
from schemas.conventions import Conventions
from schemas.derived_market import MarketReference
from schemas.model import Model
from schemas.portfolio import PricingOptions
from schemas.tranches import TrancheAnswer, TrancheTrade
from schemas.units import InFractions

MAX_CHILDREN = 200


class ChildTranche(Schema):
    """A tranche that is a member of the master pool. It lasts as long as the master tranche does."""

    basket: Name | Basket | None = None
    """A stored basket's id, or a basket. On a market without indices, left out means every credit, equally weighted."""
    attachment: InFractions[Fraction]
    """Where its losses begin, as a fraction of its basket's original notional."""
    detachment: InFractions[Fraction]
    """Where it is used up, as a fraction of its basket's original notional."""
    notional: Notional = 1.0
    """The tranche's own original notional, in any unit: only the children's proportions matter."""


class CdoSquaredRequest(PricingOptions, CalculationRequest):
    """Tranches of a pool of tranches, under one model of all their names."""

    market: MarketReference
    """A stored market's id, or a market, which is then stored."""
    children: Annotated[list[ChildTranche], Field(min_length=1, max_length=MAX_CHILDREN)]
    """The master pool. A name that is in several children defaults in all at once."""
    conventions: Conventions = "market"
    """How the legs are summed. Under write-down, a child's write-down writes down the top of the master pool."""
    model: Model
    """Any model that has loss paths. It is always simulated, with its `paths` and `seed`."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """Strikes are fractions of the children's total original notional. A marked `recovery` does not apply."""


class Overlap(Schema):
    """How far the children's surviving names are the same."""

    names: int
    """Distinct names, over all children."""
    shared_names: int
    """Those in more than one child."""
    average: InFractions[float | None]
    """The mean of `matrix` over pairs of children; null with one child."""
    matrix: InFractions[list[list[float]]]
    """For two children, the sum over names of the smaller of the name's two weights: 0 for no name in common, and 1 for
    the same pool."""


class CdoSquaredAnswer(TrancheAnswer):
    overlap: Overlap
    """Of the children's baskets."""
