"""Quotes as conditions on a model. Each is a contract worth nothing, and that worth is linear in expected losses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import Layers
from pricing.interfaces.model import LossModel
from pricing.legs.plan import LegPlan, Legs, LegWeights
from pricing.legs.restrike import restrike
from pricing.pool import Pool
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche

Unit = Literal["par_spread_bp", "upfront", "price"]
Level = Literal[
    "mid", "cheap", "dear"
]  # the quote, or the end of its bid and ask at which protection costs less or more


@dataclass(frozen=True)
class Quote:
    """`value`, `bid` and `ask` are in `unit`."""

    unit: Unit
    value: float
    coupon: float = 0.0  # of an upfront or a price, as a fraction a year
    bid: float | None = None
    ask: float | None = None

    def at(self, level: Level) -> float:
        if level == "mid" or self.bid is None or self.ask is None:
            return self.value
        return self.bid if (level == "cheap") != (self.unit == "price") else self.ask

    def terms(self, level: Level = "mid") -> tuple[float, float]:
        """The coupon and the upfront, as fractions, of the contract that the quote says is fair."""
        value = self.at(level)
        if self.unit == "par_spread_bp":
            return value / 1e4, 0.0
        return self.coupon, value if self.unit == "upfront" else 1.0 - value / 100

    def read(self, protection: float, annuity: float, settlement: float) -> float:
        """What these legs would be quoted at, in `unit`. `annuity` is clean."""
        if self.unit == "par_spread_bp":
            return 1e4 * protection / max(annuity, 1e-12)
        upfront = (protection - self.coupon * annuity) / settlement
        return upfront if self.unit == "upfront" else 100.0 * (1.0 - upfront)

    def miss(self, protection: float, annuity: float, settlement: float, level: Level = "mid") -> float:
        """The upfront of these legs less the market's, at the quote's coupon or spread."""
        coupon, upfront = self.terms(level)
        return (protection - coupon * annuity) / settlement - upfront

    def show(self, value: float) -> str:
        """A value in `unit`, for a message."""
        if self.unit == "upfront":
            return f"{100 * value:.6g}% upfront"
        return f"{value:.6g}bp" if self.unit == "par_spread_bp" else f"a price of {value:.6g}"


@dataclass(frozen=True, eq=False)
class LinearMisses:
    """The model's upfront less the market's, one a quote, from fractions of each layer shaped (..., times, quotes)."""

    constant: FloatArray  # (quotes,)
    on_loss: FloatArray  # (times, quotes)
    on_write_down: FloatArray  # (times, quotes)

    def __call__(self, loss: FloatArray, write_down: FloatArray | float = 0.0) -> FloatArray:
        return np.asarray(self.constant + (self.on_loss * loss + self.on_write_down * write_down).sum(axis=-2))


@dataclass(frozen=True, eq=False)
class TrancheQuotes:
    """Quoted spot tranches of one pool, none of them used up. An index quote is a 0-100% tranche with write-down."""

    pool: Pool
    discount: DiscountCurve
    tranches: tuple[Tranche, ...]
    quotes: tuple[Quote, ...]
    kinks: FloatArray | None = None  # the model's, where `plan` must match its pricing

    def __len__(self) -> int:
        return len(self.quotes)

    def select(self, places: Sequence[int]) -> "TrancheQuotes":
        tranches = tuple(self.tranches[place] for place in places)
        return replace(self, tranches=tranches, quotes=tuple(self.quotes[place] for place in places))

    @cached_property
    def layers(self) -> Layers:
        """Re-struck for past defaults, one a quote."""
        return restrike(self.pool, self.tranches).layers

    @cached_property
    def plan(self) -> LegPlan:
        """Its `times` are those at which `price_tranches` asks a model for expected losses."""
        return LegPlan.of([tranche.schedule for tranche in self.tranches], self.pool, self.discount, (), self.kinks)

    @cached_property
    def weights(self) -> LegWeights:
        return self.plan.weights(self.discount.discount)

    def terms(self, level: Level = "mid") -> tuple[FloatArray, FloatArray]:
        """The coupons and the upfronts."""
        coupons, upfronts = np.array([quote.terms(level) for quote in self.quotes]).T
        return coupons, upfronts

    def linear(self, level: Level = "mid") -> LinearMisses:
        """A model lies within the bids and asks when its misses are >= 0 at "cheap" and <= 0 at "dear"."""
        (coupons, upfronts), weights = self.terms(level), self.weights
        settlement = weights.settlement_discount
        premium = coupons * weights.premium / settlement
        constant = -coupons * weights.riskless_annuity / settlement - upfronts
        return LinearMisses(constant, weights.protection / settlement + premium, premium)

    def legs(self, model: LossModel) -> Legs:
        return price_tranches(model, self.pool, self.discount, self.tranches).legs

    def misses(self, legs: Legs) -> FloatArray:
        """The model's upfront less the market's, at each quote's coupon or spread."""
        coupons, upfronts = self.terms()
        return legs.upfronts(coupons) - upfronts

    def label(self, place: int) -> str:
        """Such as "3-7% to 2011-06-20"."""
        tranche = self.tranches[place]
        return f"{100 * tranche.attachment:g}-{100 * tranche.detachment:g}% to {tranche.schedule.maturity_date}"
