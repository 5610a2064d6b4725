"""A request's market, basket and conventions, resolved: what a model is built for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.markets import basket_of, require_size
from pricing.arrays import FloatArray
from pricing.errors import PricingError, blaming
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.products.conventions import Conventions
from schemas import basket as wire
from schemas.portfolio import BasketRequest
from schemas.trade import Trade


@dataclass(frozen=True, eq=False)
class Deal:
    market: Market
    basket: Basket
    conventions: Conventions
    pool: BasketPool
    calibration_market: Callable[[], Market] | None = None  # fetches the one that its model was fitted on

    @classmethod
    def of(cls, request: BasketRequest, context: Context, needs: Needs = "curve") -> "Deal":
        market, conventions = (
            context.market(request.market),
            resolve_conventions(getattr(request, "conventions", "market")),
        )
        basket = resolve_basket(request.basket, market, context)
        return cls(market.seen_by(None, basket.index), basket, conventions, market.pool(basket, needs=needs))

    def in_one_currency(self, trades: Sequence[Trade], field: str) -> Market:
        """For a calculation that discounts all its trades on one curve."""
        views = []
        for place, trade in enumerate(trades):
            with blaming(f"{field}[{place}]" if field.endswith("s") else field):
                views.append(self.market.seen_by(trade.currency, self.basket.index))
                if (code := views[-1].dates.currency) != views[0].dates.currency:
                    message = f"these trades share one discount curve, and this one is in {code}; send it by itself"
                    raise PricingError("mixed_currencies", message, "currency")
        return views[0] if views else self.market

    def horizons(self, given: Sequence[date | str], field: str = "horizons") -> FloatArray:
        return np.array([self.horizon(when, f"{field}[{place}]") for place, when in enumerate(given)])

    def horizon(self, when: date | str, field: str) -> float:
        """Years to a date or a tenor, once the curves are known to reach it."""
        self.pool.require(years := self.market.dates.years_to(when, self.conventions, field))
        return years


def resolve_basket(
    reference: str | wire.Basket | None, market: Market, context: Context, field: str = "basket"
) -> Basket:
    require_size(
        basket := basket_of(context.basket(reference, field)), len(market.credits.listed), context.limits, field
    )
    return basket
