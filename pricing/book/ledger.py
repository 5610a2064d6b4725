"""The cash that any swap pays between two dates: losses as they are settled, and premium on the notional outstanding.

A product says only what each default costs it and how much of its notional that ends. Amounts are to the protection
buyer, per unit of original notional, with one entry a position.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.dates.day_count import years_between
from pricing.market.data import Default
from pricing.market.members import DefaultedMember
from pricing.products.schedule import Schedule, coupons_paid, premium_until


class Effects(NamedTuple):
    """Of every default that a market knows of, on some positions."""

    names: Sequence[str]
    defaults: Sequence[Default]
    losses: FloatArray  # (positions, defaults): what it pays, if it falls within the time of protection
    ends: FloatArray  # (positions, defaults): the notional that it ends

    def until(self, day: date) -> "Effects":
        """Of the defaults up to that day."""
        kept = [place for place, default in enumerate(self.defaults) if default.date <= day]
        names, defaults = [self.names[at] for at in kept], [self.defaults[at] for at in kept]
        return Effects(names, defaults, self.losses[:, kept], self.ends[:, kept])

    def pending(self, today: date) -> BoolArray:
        return np.array([default.is_pending(today) for default in self.defaults], np.bool_)


class Ledger(NamedTuple):
    """Of positions that were struck on the day of `origin`."""

    origin: date
    schedules: Sequence[Schedule]
    coupons: FloatArray
    known: Effects  # on that day
    outstanding: float = 1.0  # before any of the defaults that a market lists

    def cash(self, today: date, effects: Effects) -> FloatArray:
        """Since the origin. A recovery that has changed is made good, whether or not it was settled."""
        losses = self._paid(effects, today) - self._paid(self.known, self.origin)
        days, distinct = (today - self.origin).days, self._distinct()
        paid = {key: coupons_paid(schedule, days) for key, schedule in distinct.items()}
        running = (self.outstanding - effects.ends.sum(axis=1)) * [paid[id(schedule)] for schedule in self.schedules]
        return np.asarray(losses - self.coupons * (running + self._ended(effects) - self._ended(self.known)))

    def unpaid(self, today: date, effects: Effects, discount: DiscountCurve) -> FloatArray:
        """The value of the losses that await their auctions."""
        waits = [years_between(today, default.auction_date or today) for default in effects.defaults]
        return np.asarray(self._covered(effects) @ (effects.pending(today) * discount.discount(np.maximum(waits, 0.0))))

    def _paid(self, effects: Effects, today: date) -> FloatArray:
        return np.asarray(self._covered(effects) @ (1.0 - effects.pending(today)))

    def _covered(self, effects: Effects) -> FloatArray:
        """A default before a forward's start erodes it, unpaid."""
        if not effects.defaults:
            return effects.losses
        years = np.array(self._years(effects))
        starts, ends = np.array([(each.start or each.began, each.maturity) for each in self.schedules]).T[:, :, None]
        return np.asarray(effects.losses * ((years > starts + 1e-9) & (years <= ends + 1e-9)))

    def _ended(self, effects: Effects) -> FloatArray:
        """The premium on each notional up to the default that ended it. That of a default settled before stands."""
        settled = {
            name for name, open_ in zip(self.known.names, self.known.pending(self.origin), strict=True) if not open_
        }
        live = [place for place, name in enumerate(effects.names) if name not in settled]
        if not live:
            return np.zeros(len(self.schedules))
        years = self._years(effects)
        until = {key: [premium_until(each, years[at]) for at in live] for key, each in self._distinct().items()}
        return np.asarray((effects.ends[:, live] * [until[id(each)] for each in self.schedules]).sum(axis=1))

    def _years(self, effects: Effects) -> list[float]:
        return [years_between(self.origin, default.date) for default in effects.defaults]

    def _distinct(self) -> dict[int, Schedule]:
        return {id(schedule): schedule for schedule in self.schedules}  # hashing a schedule is slow


def effects_of(members: Sequence[DefaultedMember], losses: FloatArray, ends: FloatArray) -> Effects:
    return Effects([each.name for each in members], [each.default for each in members], losses, ends)
