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
    """The pool of names: a stored basket's id, or a basket given inline. It may be left out if the market has no
    indices, and is then every credit of the market, equally weighted."""
    attachment: InFractions[Fraction]
    """Where the child's losses begin, as a fraction of its basket's original notional."""
    detachment: InFractions[Fraction]
    """Where the child is used up, as a fraction of its basket's original notional."""
    notional: Notional = 1.0
    """The tranche's own original notional, in any unit: only the children's proportions matter."""


class CdoSquaredRequest(PricingOptions, CalculationRequest):
    """Tranches of a pool of tranches, under one model of all their names."""

    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""
    children: Annotated[list[ChildTranche], Field(min_length=1, max_length=MAX_CHILDREN)]
    """The child tranches that make up the master pool. A name that is in several children defaults in all of them at
    once."""
    conventions: Conventions = "market"
    """The rules for summing the premium and protection legs. If recoveries write down a child (`write_down`), the top
    of the master pool is written down in turn."""
    model: Model
    """Any model that can simulate paths of losses. The price is always simulated, with the model's `paths` and
    `seed`."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """The tranches of the master pool to price. Their strikes are fractions of the children's total original notional.
    A tranche's own `recovery` does not apply here."""


class Overlap(Schema):
    """How many of the children's surviving names they have in common."""

    names: int
    """The number of distinct surviving names, over all the children."""
    shared_names: int
    """The number of names that are in more than one child."""
    average: InFractions[float | None]
    """The mean of `matrix` over all pairs of children. Null if there is only one child."""
    matrix: InFractions[list[list[float]]]
    """The overlap of each pair of children, with a row and a column for each child. An entry is the sum, over names, of
    the smaller of the name's two weights: 0 if the two have no name in common, and 1 if they have the same pool."""


class CdoSquaredAnswer(TrancheAnswer):
    overlap: Overlap
    """How far the children's baskets hold the same names."""
