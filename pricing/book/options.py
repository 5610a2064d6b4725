"""What every option in a book shares: it ends at its expiry, and is then worth what exercise gives."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, Self

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.state import State
from pricing.book.swap import day_after
from pricing.book.trade import Batch, Status, Trade
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.products.conventions import MARKET, Conventions


@dataclass(frozen=True, kw_only=True)
class OptionTrade(Trade):
    """A European option. `side` says whether the option itself is bought."""

    type: Literal["payer", "receiver"]  # a payer may buy protection, and a receiver may sell it
    expiry: date | str
    maturity: date | str  # of the underlying
    trade_date: date | None = None  # front-end protection counts from it; left out, from the valuation date

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.type not in ("payer", "receiver"):
            raise PricingError("invalid_trade", f'The type is {self.type!r}; give "payer" or "receiver"', "type")

    @property
    def underlying_conventions(self) -> Conventions:
        return MARKET

    def as_traded(self, market: Market, day: date) -> Self:
        maturity, conventions = self.maturity, self.underlying_conventions
        if isinstance(maturity, str):
            maturity = self.dates_on(market, day).schedule(maturity, conventions).maturity_date
        return replace(self, expiry=day_after(day, self.expiry, conventions), maturity=maturity, trade_date=day)

    def ending(self, today: date) -> Status | None:
        return "expired" if isinstance(self.expiry, date) and self.expiry < today else None


class OptionBatch(Batch):
    """On its expiry day an option is worth its exercise. After it, that value has been received as cash."""

    @property
    @abstractmethod
    def expiries(self) -> Sequence[date]: ...

    @abstractmethod
    def _unit_values(self, state: State, model: LossModel | None, chosen: IntArray) -> FloatArray:
        """To the holder, per unit of original notional. An option that has expired is exercised in that state."""

    def values(self, state: State, model: LossModel | None) -> FloatArray:
        origin, today = self.market.valuation_date, state.market.valuation_date
        if not state.days:
            every = np.arange(self.sizes.size)
            return np.array([self.sizes * self._unit_values(state, model, every), np.zeros(every.size)])
        expired = np.array([expiry < today for expiry in self.expiries])
        # The state can tell nothing more of one that expired at the origin, or whose underlying has ended.
        known = np.array(
            [
                at == origin or each.maturity_date <= today
                for at, each in zip(self.expiries, self.schedules, strict=True)
            ]
        )
        values = self.today.copy() if known.any() else np.zeros(known.size)
        if (chosen := np.flatnonzero(~known)).size:
            values[chosen] = self.sizes[chosen] * self._unit_values(state, model, chosen)
        return np.array([values * ~expired, values * expired])

    def cash(self, state: State, model: LossModel | None) -> FloatArray:
        if min(self.expiries) >= state.market.valuation_date:
            return np.zeros(self.sizes.size)
        return super().cash(state, model)

    def _before_trade(self, basket: Basket, trade_date: date | None) -> frozenset[str]:
        """The names that had left the basket by the trade date, which their auctions decide."""
        day, gone = trade_date or self.market.valuation_date, self.market.members(basket).defaults(self.market.credits)
        return frozenset(each.name for each in gone if (each.default.auction_date or each.default.date) <= day)
