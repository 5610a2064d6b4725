"""A request's market, basket and conventions, resolved: what a model is built for."""

from dataclasses import dataclass
from datetime import date

from app.market.built import BuiltMarket, ResolvedPool
from app.resolve.context import Context
from pricing.dates.tenor import Tenor
from pricing.errors import PricingError
from pricing.pool import Pool
from pricing.products.conventions import CONTINUOUS, Conventions
from pricing.products.schedule import Schedule
from schemas.basket import Basket


@dataclass(frozen=True, eq=False)
class Deal:
    context: Context
    market: BuiltMarket
    basket: Basket | None
    conventions: Conventions
    resolved: ResolvedPool
    by_rating: bool = False  # the model prices from ratings, and the pool's curves mean nothing

    @classmethod
    def of(
        cls,
        context: Context,
        market: BuiltMarket,
        basket: Basket | None,
        conventions: Conventions,
        by_rating: bool = False,
    ) -> "Deal":
        resolved = market.pool(basket, 0.0, by_rating=by_rating)
        context.warn(*resolved.notices)
        return cls(context, market, basket, conventions, resolved, by_rating)

    @property
    def pool(self) -> Pool:
        return self.resolved.pool

    def require_curves(self, horizon: float) -> None:
        """Fail, naming every credit and tenor, if a quote needed for `horizon` years could not be fitted."""
        if horizon > self.resolved.horizon:
            self.market.pool(self.basket, horizon, by_rating=self.by_rating)

    def schedule(self, maturity: date | str, start: date | str | None = None) -> Schedule:
        """A trade's schedule, once the pool's curves are known to reach its maturity."""
        schedule = self.market.schedule(maturity, self.conventions, start)
        self.require_curves(schedule.maturity)
        return schedule

    def horizon(self, when: date | str, field: str) -> float:
        """Years to a date, or to a tenor counted from the valuation date, once the curves are known to reach it."""
        if isinstance(when, str) and self.conventions.payment_times == "standard":
            when = Tenor.parse(when, field).after(self.market.valuation_date)
        try:
            years = self.market.schedule(when, CONTINUOUS).maturity
        except PricingError as error:
            raise PricingError(error.code, error.message.replace("maturity", "horizon"), field) from None
        self.require_curves(years)
        return years
