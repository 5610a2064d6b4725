"""What every product gives a book: its terms as a `Trade`, and a `Batch` that values many of them in one pass."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.ledger import Effects, Ledger
from pricing.book.state import PoolModel, State
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, Notice, PricingError
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule, schedule_later

_STANDARD_COUPON_BP = 100.0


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

    @property
    def on_basket(self) -> Basket | None:
        """The basket whose index would hedge it."""
        return self.modelled_on[0] if self.modelled_on else None

    def hedge_terms(self, schedule: Schedule) -> "HedgeTerms":
        """Given its own `schedule`."""
        return HedgeTerms(schedule.maturity_date, schedule.conventions, _STANDARD_COUPON_BP)

    @abstractmethod
    def strike(self, market: Market, pool_model: PoolModel | None) -> "Position":
        """Fix its dates on this market, and check it against it. Errors blame fields within the trade."""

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

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """Along `shifts` of the credits' curves, one name at a time, without repricing."""
        raise NoAdjointError("the product has no adjoint")

    @property
    def has_index_quotes(self) -> bool:
        """Whether its names are adjusted to an index's quotes."""
        return False


@dataclass(frozen=True, kw_only=True)
class SwapTrade(Trade):
    """Protection against a running coupon."""

    maturity: date | str  # a tenor follows the CDS roll under standard dates
    coupon_bp: float = 0.0
    conventions: Conventions = MARKET

    def hedge_terms(self, schedule: Schedule) -> HedgeTerms:
        return HedgeTerms(self.maturity, self.conventions, self.coupon_bp)


class SwapBatch(Batch):
    """Figures `per unit` are to the protection buyer, for an original notional of one."""

    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        super().__init__(market, positions)
        self.coupons = np.array([cast(SwapTrade, position.trade).coupon_bp for position in positions]) / 1e4

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.market.valuation_date, self.schedules, self.coupons, self._effects(self.market))

    @cached_property
    def unpaid(self) -> FloatArray:
        """The part of `today` that is losses awaiting their auctions."""
        ledger = self.ledger
        return np.asarray(self.sizes * ledger.unpaid(ledger.origin, ledger.known, self.market.discount) + 0.0)

    def values(self, state: State, model: LossModel | None) -> FloatArray:
        market, schedules = self.seen(state.market), list[Schedule | None](self.schedules)
        today, effects = market.valuation_date, self._effects(market)
        values = np.zeros((2, len(self.positions)))
        if state.days or effects.defaults:
            values[:] = self.ledger.unpaid(today, effects, market.discount), self.ledger.cash(today, effects)
        if state.days:
            schedules = self._aged(market)
        if live := [place for place, schedule in enumerate(schedules) if schedule]:
            values[0, live] += self._unit_values(market, model, np.array(live), [each for each in schedules if each])
        return np.asarray(self.sizes * values)

    @abstractmethod
    def _unit_values(
        self, market: Market, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        """Per unit, of the positions that have not matured, on what is left of their notionals and schedules."""

    @abstractmethod
    def _effects(self, market: Market) -> Effects:
        """Of the defaults in that market."""

    def _aged(self, market: Market) -> list[Schedule | None]:
        origin = self.market.valuation_date
        days, calendar = (market.valuation_date - origin).days, market.dates.calendar
        distinct = {id(schedule): schedule for schedule in self.schedules}  # hashing a schedule is slow
        later = {key: schedule_later(each, origin, days, calendar) for key, each in distinct.items()}
        return [later[id(each)] for each in self.schedules]
