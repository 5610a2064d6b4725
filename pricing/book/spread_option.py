"""What options on an index and on a name share: both are priced from a quoted volatility."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from typing import NamedTuple, Self, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.options import OptionBatch, OptionTrade
from pricing.book.state import State
from pricing.book.swap import SwapTrade
from pricing.book.trade import Position
from pricing.errors import PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.delivery import Delivery
from pricing.market.index_forward import option_dates
from pricing.market.market import Market
from pricing.products.spread_option import MAX_VOLATILITY, MODELS, OptionModel


@dataclass(frozen=True)
class SpreadOptionTrade(OptionTrade):
    """It has one strike. Once struck, its position's trade has dates, and the volatility that prices it."""

    name: str
    _: KW_ONLY
    strike_bp: float | None = None  # a quoted spread
    strike_price: float | None = None
    coupon_bp: float | None = None
    model: OptionModel = "pedersen"
    volatility: float | None = None  # a year
    premium: float | None = None  # in place of it: today's value per unit of original notional

    marking = ("volatility", "premium")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.strike_bp is None) == (self.strike_price is None):
            raise PricingError("invalid_trade", "Give one of `strike_bp` and `strike_price`", "strike_bp")
        if self.model not in MODELS:
            raise PricingError("invalid_trade", f"The model is {self.model!r}; give one of {listed(MODELS)}", "model")
        if self.volatility is not None and (self.premium is not None or not 0 <= self.volatility <= MAX_VOLATILITY):
            message = f"Give a volatility from 0 to {MAX_VOLATILITY:g}, or else a premium"
            raise PricingError("invalid_trade", message, "volatility")

    @abstractmethod
    def underlying(self, notional: float = 1.0) -> SwapTrade:
        """Of a struck option: protection bought from today, at its coupon and to its maturity."""

    def _dated(self, market: Market) -> Self:
        today = market.valuation_date
        if self.trade_date and self.trade_date > today:
            message = f"the trade date {self.trade_date} is after the valuation date {today}; correct it"
            raise PricingError("invalid_dates", message, "trade_date")
        dates = market.dates.on(self.trade_date) if self.trade_date else market.dates
        expiry, maturity = option_dates(dates, self.expiry, self.maturity, today)
        if expiry is self.expiry and maturity is self.maturity:
            return self
        return replace(self, expiry=expiry, maturity=maturity)


class SpreadOptionPrice(NamedTuple):
    """Upfronts are clean, at exercise. Money is seen from the trade's side."""

    pv: float
    premium: float  # to the holder, per unit of original notional
    error_estimate: float  # of `premium`
    exercise_probability: float
    forward_upfront: float  # per unit outstanding today; an index's includes front-end protection
    forward_annuity: float
    forward_value: float  # a payer less a receiver, per unit of original notional
    exercise_upfront: float  # the strike, paid on the notional of the trade date
    factor: float  # of the original notional, on the trade date
    realised_loss: float  # since then, as a fraction of that notional
    forward_spread_bp: float | None
    volatility: float | None  # None where the value depends on none

    @property
    def forward_price(self) -> float:
        return 100.0 * (1.0 - self.forward_upfront)


class SpreadOptionBatch(OptionBatch):
    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        super().__init__(market, positions)
        self.trades = [cast(SpreadOptionTrade, position.trade) for position in positions]
        self._every = np.arange(len(positions))

    @abstractmethod
    def _priced(self, market: Market, chosen: IntArray, volatilities: FloatArray) -> FloatArray:
        """(3, chosen), as `OptionRows.priced`."""

    @cached_property
    def expiries(self) -> list[date]:
        return [cast(date, trade.expiry) for trade in self.trades]

    @cached_property
    def volatilities(self) -> FloatArray:
        return np.array([trade.volatility or 0.0 for trade in self.trades])

    @cached_property
    def _today(self) -> FloatArray:
        return self._priced(self.market, self._every, self.volatilities)

    @property
    def today(self) -> FloatArray:
        return np.asarray(self.sizes * self._today[0] + 0.0)

    @property
    def errors(self) -> FloatArray:
        return np.asarray(np.abs(self.sizes) * self._today[1])

    def _prices(self, details: Sequence[Sequence[float | None]]) -> list[SpreadOptionPrice]:
        """Given each one's fields from `forward_upfront` to `forward_spread_bp`."""
        rows = zip(self.today.tolist(), self._today.T.tolist(), details, self.trades, strict=True)
        return [SpreadOptionPrice._make((pv, *priced, *own, trade.volatility)) for pv, priced, own, trade in rows]

    def _unit_values(self, state: State, model: LossModel | None, chosen: IntArray) -> FloatArray:
        volatilities = self.volatilities[chosen]
        if change := state.change_volatility:
            volatilities = np.array([change(self.positions[at], self.volatilities[at]) for at in chosen.tolist()])
            if (lowest := volatilities.min()) < 0:
                raise PricingError("bad_parameter", f"a shifted volatility would be {lowest:.6g}; shift it less")
        return np.asarray(self._priced(self.seen(state.market), chosen, volatilities)[0])

    def _delivery(self, market: Market, at: int) -> Delivery:
        expiry, maturity = max(self.expiries[at], market.valuation_date), self.schedules[at].maturity_date
        return Delivery.of(market.dates, market.discount, expiry, maturity)
