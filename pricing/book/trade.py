"""What every product gives a book: its terms as a `Trade`, and a `Batch` that values many of them in one pass."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.state import PoolModel, State
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, Notice, PricingError
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.market.data import EVERY_CREDIT, Basket
from pricing.market.dates import MarketDates
from pricing.market.market import Market
from pricing.products.contracts import Tranche
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule

STANDARD_COUPON_BP = 100.0
Status = Literal["live", "not_yet_traded", "matured", "defaulted", "wiped_out", "expired"]


class HedgeTerms(NamedTuple):
    """Of the CDS and index contracts that hedge a trade."""

    maturity: date | str
    conventions: Conventions
    coupon_bp: float  # for a basket without quotes


@dataclass(frozen=True, kw_only=True)
class Trade(ABC):
    """The terms of any product. A subclass says how it is struck on a market, and which `Batch` values it."""

    notional: float = 1.0  # the original one, before any defaults, in money
    side: Literal["buy", "sell"] = "buy"  # of protection
    id: str | None = None
    currency: str | None = None  # of its money; left out, that of its index or name, or else the market's

    marking: ClassVar[tuple[str, ...]] = ()  # the fields that say how it is marked, and are no terms of the contract
    when_spent: ClassVar[Status] = "defaulted"  # once defaults have left none of its notional

    def __post_init__(self) -> None:
        if self.side not in ("buy", "sell"):
            raise PricingError("invalid_trade", f'The side is {self.side!r}; give "buy" or "sell"', "side")
        if not 0.0 < self.notional < np.inf:
            message = f"The notional is {self.notional}; give a positive one, and use `side` to sell"
            raise PricingError("invalid_trade", message, "notional")

    @property
    def size(self) -> float:
        """The notional, negative if sold."""
        return self.notional if self.side == "buy" else -self.notional

    @property
    def modelled_on(self) -> tuple[Basket, str] | None:
        """If it needs a loss model: its basket, and the model's name in the book."""
        return None

    def model_basket(self, market: Market) -> Basket:
        """The names that its loss model must know."""
        return self.modelled_on[0] if self.modelled_on else EVERY_CREDIT

    @property
    def on_basket(self) -> Basket | None:
        """The basket whose index would hedge it."""
        return self.modelled_on[0] if self.modelled_on else None

    def hedge_terms(self, schedule: Schedule) -> "HedgeTerms":
        """Given its own `schedule`."""
        return HedgeTerms(schedule.maturity_date, schedule.conventions, STANDARD_COUPON_BP)

    @abstractmethod
    def strike(self, market: Market, pool_model: PoolModel | None) -> "Position":
        """Fix its dates on this market, and check it against it. Errors blame fields within the trade."""

    # A trade that is kept from day to day.

    def currency_on(self, market: Market) -> str | None:
        """Its own, or else that of its index or name if the market still has it."""
        index = market.indices.get((self.on_basket or EVERY_CREDIT).index or "")
        place = market.credits.places.get(getattr(self, "name", ""))
        return self.currency or (
            index.index.currency if index else None if place is None else market.credits.listed[place].currency
        )

    def dates_on(self, market: Market, day: date) -> MarketDates:
        """By which its tenors would have been read on that day."""
        index = market.indices.get((self.on_basket or EVERY_CREDIT).index or "")
        return (market.home.of_index(index.index) if index else market.home).on(day)

    def as_traded(self, market: Market, day: date) -> Self:
        """Given its trade date: with dates in place of tenors, so that it never rolls."""
        return self

    def ending(self, today: date) -> Status | None:
        """Why time has ended it, if it has. It needs dates, not tenors."""
        return None

    def carried(self, market: Market, pool_model: PoolModel | None) -> "Position":
        """As `strike`, also when a date has come that a new trade would need to be ahead."""
        return self.strike(market, pool_model)

    @property
    def batch_key(self) -> Hashable:
        """Trades of one group and currency with the same key are valued in one pass."""
        return type(self)

    @abstractmethod
    def batch(self, market: Market, positions: "Sequence[Position]") -> "Batch":
        """Of these positions, which all have this trade's `batch_key`."""


class Position(NamedTuple):
    """A trade struck on a market. Its maturity no longer rolls."""

    trade: Trade
    schedule: Schedule
    pool_model: PoolModel | None = None
    notices: tuple[Notice, ...] = ()


class NameSlopes(NamedTuple):
    """One trade's risk to single names, in money. A figure is None, or NaN, where only repricing can tell."""

    places: IntArray  # among the market's credits
    cs01: FloatArray | None  # (shifts, places)
    jumps: FloatArray | None  # (places,): the change in value, plus the cash settled, if that name defaults now


class Batch(ABC):
    """Arrays have one entry a position. Values are dirty, in money, and seen from each trade's side."""

    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        self.positions, self.schedules = positions, [position.schedule for position in positions]
        self.market = self.seen(market)
        self.sizes = np.array([position.trade.size for position in positions])

    def seen(self, market: Market) -> Market:
        """In its positions' currency."""
        return market.seen_by(self.schedules[0].currency)

    @property
    @abstractmethod
    def today(self) -> FloatArray:
        """The values on the market on which it was struck."""

    @abstractmethod
    def prices(self) -> Sequence[Any]:
        """Those values with all their detail, in the product's own type."""

    @property
    def outstanding(self) -> FloatArray:
        """The fraction of each original notional that is left today."""
        return np.ones(len(self.positions))

    @property
    def errors(self) -> FloatArray:
        """Of `today`, from its model's numerical methods."""
        return np.zeros(len(self.positions))

    def total_error(self, multiples: FloatArray) -> float:
        """Of the sum of these multiples of `today`."""
        return float(np.abs(multiples) @ self.errors)

    @property
    def numerics(self) -> Numerics | None:
        """How a model found them."""
        return None

    @property
    def tranches(self) -> Sequence[Tranche]:
        """Those that the model should diagnose."""
        return ()

    @abstractmethod
    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        """The places of the market's credits that it needs, and the indices whose names it also needs."""

    @abstractmethod
    def values(self, state: State, model: LossModel | None) -> FloatArray:
        """(2, positions): the values in that state, and the cash received on the way to it."""

    def cash(self, state: State, model: LossModel | None) -> FloatArray:
        """That cash alone."""
        return np.asarray(self.values(state, model)[1])

    def cash_since(self, day: date) -> FloatArray:
        """Received from the end of that earlier day until today."""
        return np.zeros(len(self.positions))

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """Along `shifts` of the credits' curves, one name at a time, without repricing."""
        raise NoAdjointError("the product has no adjoint")

    @property
    def has_index_quotes(self) -> bool:
        """Whether its names are adjusted to an index's quotes."""
        return False
