"""A later or shifted market, seen from the one on which a book was struck."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.dates.day_count import years_between
from pricing.errors import Notice
from pricing.interfaces.model import LossModel
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class PoolModel:
    """A model on one basket of one market: what the trades of a group share."""

    basket: Basket
    pool: BasketPool
    model: LossModel
    notices: tuple[Notice, ...]
    name: str = "default"  # the model's, in its book

    @classmethod
    def of(
        cls, market: Market, basket: Basket, model: LossModel, name: str = "default", pool: BasketPool | None = None
    ) -> "PoolModel":
        pool = pool or market.pool(basket, needs=model.needs)
        notices = (*pool.notices, *model.check(pool.pool))
        return cls(basket, pool, model.on_market(market, pool), notices, name)


class NewDefaults(NamedTuple):
    """Of one basket's names, one entry a default."""

    years: FloatArray  # from the origin
    loss_rates: FloatArray
    shares: FloatArray  # of the basket's original notional


@dataclass(frozen=True, eq=False)
class State:
    """The market that a batch is valued on, and the one from which its days and defaults count."""

    origin: Market
    market: Market
    change_model: Callable[[PoolModel], LossModel] | None = None  # gives each group another model

    @property
    def days(self) -> int:
        return (self.market.valuation_date - self.origin.valuation_date).days

    @cached_property
    def defaults(self) -> dict[str, tuple[float, float]]:
        """The names that have defaulted since the origin: years from it, and the rate of loss."""
        before, today = self.origin.credits, self.origin.valuation_date
        return {
            credit.name: (max(years_between(today, credit.default.date), 0.0), 1.0 - credit.default.recovery)
            for credit in self.market.credits.listed
            if credit.default and not before.listed[before.places[credit.name]].default
        }

    def defaults_in(self, pool: Pool) -> NewDefaults:
        """`pool` is as it was at the origin."""
        shares = zip(pool.names, (pool.factor * pool.weights).tolist(), strict=True)
        rows = [(*self.defaults[name], share) for name, share in shares if name in self.defaults]
        return NewDefaults(*np.array(rows).reshape(-1, 3).T)
