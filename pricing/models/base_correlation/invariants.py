"""What each mapping keeps the same for the index's base tranche and the bespoke's, at one correlation.

Baheti and Morgan compare the four. Strikes and amounts are fractions of the surviving pool.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.dates.day_count import date_after
from pricing.interfaces.losses import Resolution
from pricing.legs.plan import LegPlan
from pricing.market.dates import MarketDates
from pricing.models.base_correlation.base_tranches import BaseTranches, Observed
from pricing.numerics.roots import falling_root
from pricing.products.conventions import Conventions

MappingKind = Literal["expected_loss", "at_the_money", "probability", "equity_spread"]
_ROOM = 1.6  # from a guess of a mapped strike to the top of the loss grid on which it is sought
_STEP = 1e-3  # of a strike


class Figure(NamedTuple):
    """A figure of one base tranche, with its derivatives by some base losses."""

    value: float
    error: float
    strikes: FloatArray
    observed: Observed
    weights: FloatArray  # (times, strikes)
    resolution: Resolution | None = None


class MappedStrike(NamedTuple):
    strike: float
    error: float = 0.0
    resolution: Resolution | None = None


class Invariant(ABC):
    """Its figure rises with the strike."""

    name: ClassVar[MappingKind]

    @abstractmethod
    def of(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> Figure: ...

    def slope(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> float:
        """By the strike."""
        above, below = (self.of(bases, strike * (1.0 + side), correlation, maturity).value for side in (_STEP, -_STEP))
        return (above - below) / (2.0 * _STEP * strike)

    def strike_for(
        self, bases: BaseTranches, wanted: Figure, correlation: float, maturity: float, guess: float
    ) -> MappedStrike | None:
        """Where the pool has that figure; None if it has it nowhere."""

        def shortfall(strike: float) -> float:
            return wanted.value - self.of(bases, strike, correlation, maturity).value

        top, tolerance = bases.largest_loss, 1e-10 * abs(wanted.value)
        guess = min(guess, 0.9 * top)
        if (
            root := falling_root(shortfall, guess, 0.1 * min(guess, top - guess), (1e-6 * top, top), tolerance)
        ) is None:
            return None
        found = self.of(bases, root, correlation, maturity)
        error = (wanted.error + found.error) / max(self.slope(bases, root, correlation, maturity), 1e-12)
        return MappedStrike(root, error, found.resolution)


@dataclass(frozen=True)
class ExpectedLossShare(Invariant):
    """The base tranche's share of the pool's expected loss, undiscounted, at the maturity."""

    name = "expected_loss"

    def of(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> Figure:
        observed = Observed.once(maturity)
        base, whole = bases.at(strike, correlation, observed), float(bases.pool_loss(observed.times)[0])
        share, strikes = base.loss.item() / whole, np.array([strike, bases.largest_loss])
        return Figure(
            share, base.bound.item() / whole, strikes, observed, np.array([[1.0, -share]]) / whole, base.resolution
        )

    def strike_for(
        self, bases: BaseTranches, wanted: Figure, correlation: float, maturity: float, guess: float
    ) -> MappedStrike:
        """One distribution gives the share at every strike. Its range follows the `guess` without steps, so that small
        moves of a market give smooth moves of the strike."""
        whole, nearly_all = float(bases.pool_loss(np.array([maturity]))[0]), bases.largest_loss * (1.0 - 1e-9)
        loss = wanted.value * whole
        highest = _ROOM * max(guess, loss)
        while True:
            curve = bases.curve(correlation, maturity, min(highest, nearly_all))
            if curve.at(np.array([curve.highest]))[0] > loss:
                break
            if highest >= nearly_all:
                return MappedStrike(bases.largest_loss)
            highest *= 2.0
        root = brentq(lambda at: curve.at(np.array([at]))[0] - loss if at else -loss, 0.0, curve.highest, xtol=1e-13)
        chance_above = np.diff(curve.at(root * np.array([0.99, 1.0])))[0] / (0.01 * root)
        return MappedStrike(
            root, (wanted.error * whole + curve.bound * root) / max(chance_above, 1e-12), curve.resolution
        )


@dataclass(frozen=True)
class AtTheMoney(Invariant):
    """The strike over the pool's expected loss. It takes no account of how the names differ."""

    name = "at_the_money"

    def of(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> Figure:
        whole = float(bases.pool_loss(np.array([maturity]))[0])
        weights = np.array([[-strike / whole**2]])
        return Figure(strike / whole, 0.0, np.array([bases.largest_loss]), Observed.once(maturity), weights)

    def strike_for(
        self, bases: BaseTranches, wanted: Figure, correlation: float, maturity: float, guess: float
    ) -> MappedStrike:
        return MappedStrike(wanted.value * float(bases.pool_loss(np.array([maturity]))[0]))


@dataclass(frozen=True)
class Probability(Invariant):
    """The chance of losing no more than the strike, averaged over the next loss of a mean name.

    For equal names, that is a straight line between the losses that the pool can have.
    """

    name = "probability"

    def of(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> Figure:
        unit, observed = float(bases.pool.losses.mean()), Observed.once(maturity)
        strikes = np.array([strike, strike + unit])
        found, weights = bases.together(strikes, correlation, observed), np.array([[1.0, -1.0]]) / unit
        chance = 1.0 + float((weights * found.loss).sum())
        return Figure(chance, float(found.bound.sum()) / unit, strikes, observed, weights, found.resolution)


@dataclass(frozen=True)
class EquitySpread(Invariant):
    """The base tranche's par spread, with the other sign."""

    dates: MarketDates
    discount: DiscountCurve
    conventions: Conventions
    name = "equity_spread"

    def of(self, bases: BaseTranches, strike: float, correlation: float, maturity: float) -> Figure:
        schedule = self.dates.schedule(date_after(self.dates.valuation_date, maturity + 0.4 / 365), self.conventions)
        plan = LegPlan.of([schedule], bases.pool, self.discount)
        legs, observed = plan.weights(self.discount.discount), Observed(plan.times, False, True)
        base = bases.at(strike, correlation, observed)
        annuity = max(strike * float(legs.annuities(base.loss / strike)[0]), 1e-300)
        spread = float(legs.protection_legs(base.loss)[0]) / annuity
        weights = -(legs.protection + spread * legs.premium) / annuity
        error = float(np.abs(weights).sum() * base.bound[-1, 0])
        return Figure(-spread, error, np.array([strike]), observed, weights, base.resolution)
