"""An index's forward to an expiry, and options on it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from pricing.arrays import FloatArray
from pricing.dates.tenor import Tenor
from pricing.errors import PricingError
from pricing.market.dates import MarketDates
from pricing.market.delivery import Delivery, ForwardLegs, strike_upfronts
from pricing.market.indices import AdjustedIndex
from pricing.pool import Pool
from pricing.products.conventions import MARKET
from pricing.products.spread_option import MODELS, OptionModel, OptionRows, implied_volatility


class Struck(Protocol):
    @property
    def type(self) -> str | None: ...
    @property
    def strike_bp(self) -> float | None: ...
    @property
    def strike_price(self) -> float | None: ...


class IndexForward(NamedTuple):
    delivery: Delivery
    coupon: float
    table: FloatArray
    pool: Pool  # on its adjusted curves
    legs: ForwardLegs
    upfront: float  # with front-end protection, per unit outstanding today
    annuity: float

    @classmethod
    def of(cls, delivery: Delivery, pool: Pool, coupon: float, recovery: float) -> "IndexForward":
        """`recovery` converts the index's quoted spreads."""
        legs = delivery.legs(pool.curves, pool.recoveries)
        means = float(delivery.forwards(legs, coupon) @ pool.weights), float(legs.annuity @ pool.weights)
        return cls(delivery, coupon, delivery.table(coupon, recovery), pool, legs, *means)

    def exercise_upfronts(self, options: Sequence[Struck]) -> FloatArray:
        return strike_upfronts(self.table, *np.array([(at.strike_bp, at.strike_price) for at in options], np.float64).T)

    def rows(
        self, options: Sequence[Struck], models: Sequence[OptionModel], factors: FloatArray, losses: FloatArray
    ) -> OptionRows:
        """The strike is paid on the `factors` of the trade dates. The `losses` since then, which are fractions of the
        original notional, are paid on exercise: they lower the strike, since cash has no volatility."""
        count, alive, discount = len(options), self.pool.factor, self.delivery.discount
        signs = np.array([-1.0 if each.type == "receiver" else 1.0 for each in options])
        to_pay = factors * self.exercise_upfronts(options) - losses
        columns = np.array([self.upfront, self.annuity / discount, self.coupon, self.delivery.years, alive * discount])
        forwards, annuities, coupons, years, scales = np.repeat(columns[:, None], count, axis=1)
        return OptionRows(
            self.table[None],
            np.zeros(count, np.int64),
            np.array([MODELS.index(model) for model in models], np.int64),
            signs,
            forwards,
            to_pay / (alive or 1.0),
            annuities,
            coupons,
            years,
            scales,
            np.zeros(count) if alive else discount * np.maximum(-signs * to_pay, 0.0),
        )

    def implied(self, option: Struck, model: OptionModel, premium: float, factor: float, loss: float = 0.0) -> float:
        row = self.rows([option], [model], np.array([factor]), np.array([loss]))
        return implied_volatility(lambda volatility: float(row.priced(np.array([volatility]))[0, 0]), premium)


def quoted_coupon_bp(index: AdjustedIndex, maturity: date) -> float:
    """That of the index's quote nearest in maturity. Errors blame "coupon_bp"."""
    pairs = zip(index.fitted_quotes, index.multipliers, strict=True)
    coupons = [(abs(day - maturity), quote.coupon_bp) for quote, day in pairs if quote.coupon_bp is not None]
    if not coupons:
        raise PricingError("missing_parameter", f"no quote of {index.name} has a coupon; give `coupon_bp`", "coupon_bp")
    return min(coupons)[1]


def option_dates(dates: MarketDates, expiry: date | str, maturity: date | str, today: date) -> tuple[date, date]:
    """Tenors count from the day of `dates`. Errors blame "expiry" or "maturity"."""
    if isinstance(expiry, str):
        expiry = Tenor.parse(expiry, "expiry").after(dates.valuation_date)
    if isinstance(maturity, str):
        maturity = dates.schedule(maturity, MARKET).maturity_date
    if expiry < today:
        message = f"it expired on {expiry}, before the valuation date {today}; give a later expiry"
        raise PricingError("invalid_expiry", message, "expiry")
    if (maturity - expiry).days < 2:
        message = f"the expiry {expiry} is not two days before the maturity {maturity}; correct either"
        raise PricingError("invalid_expiry", message, "expiry")
    return expiry, maturity
