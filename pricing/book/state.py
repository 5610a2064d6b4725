"""A later or shifted market, seen from the one on which a book was struck."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from pricing.errors import Notice
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market

if TYPE_CHECKING:
    from pricing.book.trade import Position

_NEAR_THE_FIT = 31  # days: conventions move a maturity by less


@dataclass(frozen=True, eq=False)
class PoolModel:
    """A model on one basket of one market: what the trades of a group share."""

    basket: Basket
    pool: BasketPool
    model: LossModel
    notices: tuple[Notice, ...]
    name: str = "default"  # the model's, in its book
    fitted_until: date | None = None  # the last maturity that it was calibrated to

    @classmethod
    def of(
        cls, market: Market, basket: Basket, model: LossModel, name: str = "default", pool: BasketPool | None = None
    ) -> "PoolModel":
        pool = pool or market.pool(basket, needs=model.needs)
        notices = (*pool.notices, *model.check(pool.pool))
        return cls(basket, pool, model.on_market(market.seen_by(None, basket.index), pool), notices, name)

    def beyond_fit(self, days: Iterable[date]) -> tuple[Notice, ...]:
        """A warning if it is to price further out than it was fitted. A skew says that itself."""
        last, fitted = max(days, default=None), self.fitted_until
        if last is None or fitted is None or (last - fitted).days <= _NEAR_THE_FIT or self.model.skew_points:
            return ()
        message = f"The model was fitted to maturities up to {fitted}, so nothing that is quoted holds it to {last}."
        return (Notice("beyond_fitted_maturities", f"{message} Calibrate to longer quotes, if there are any."),)


@dataclass(frozen=True, eq=False)
class State:
    """The market that a batch is valued on, and the one from which its days and defaults count."""

    origin: Market
    market: Market
    change_model: Callable[[PoolModel], LossModel] | None = None  # gives each group another model
    change_volatility: "Callable[[Position, float], float] | None" = None  # gives each option another volatility

    @property
    def days(self) -> int:
        return (self.market.valuation_date - self.origin.valuation_date).days

    @cached_property
    def defaults(self) -> list[str]:
        """The names that have defaulted since the origin."""
        before = {credit.name for credit in self.origin.credits.listed if credit.default}
        return [credit.name for credit in self.market.credits.listed if credit.default and credit.name not in before]
