"""Fitting the Markov chain: every quote, of whatever kind, is priced on one rough expansion and one transform."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray
from pricing.calibration.quotes import Quote, TrancheQuotes
from pricing.interfaces.losses import ExpectedLosses, Numerics
from pricing.legs.panel_refinement import refined_legs
from pricing.legs.plan import LegPlan, Legs
from pricing.models.markov_chain.expansion import Basis, Payoff, expand
from pricing.models.markov_chain.factors import Factors
from pricing.models.markov_chain.model import MarkovChainModel, expectations
from pricing.models.markov_chain.ratings import ERROR, Migrations
from pricing.numerics.least_squares import Range
from pricing.products.schedule import Schedule

RANGES = {
    "diffusion.initial": (0.01, 10.0),
    "diffusion.mean_reversion": (0.01, 3.0),
    "diffusion.variance_scale": (0.001, 1.0),
    "diffusion.clock_loading": (0.001, 5.0),
    "cluster.initial": (0.01, 10.0),
    "cluster.jump_size": (0.1, 30.0),
    "cluster.intensity": (0.001, 2.0),
    "cluster.clock_loading": (0.001, 3.0),
    "shock.jump_size": (0.2, 300.0),
    "shock.clock_loading": (0.001, 1.0),
}
SPEED = Range(1.0, 0.05, 20.0)  # of a row of the generator
_TAIL, _TOLERANCE = 1e-6, 1e-4  # the search's; its result is then priced in full
_MIN_TERMS, _MAX_TERMS = 64, 128


@dataclass(frozen=True, eq=False)
class SwapQuote:
    """A CDS, or an index: `shares` of its notional are in each state, and lose `losses` of it on default."""

    schedule: Schedule
    quote: Quote
    shares: FloatArray
    losses: FloatArray


def with_market_rate(factors: Factors, years: float, discount_factor: float) -> Factors:
    """The diffusion's rate loading, within 0 to 1, whose riskless bond comes closest to this one."""

    def loaded(loading: float) -> Factors:
        return factors.changed({"diffusion.rate_loading": loading})

    def gap(loading: float) -> float:
        return float(loaded(loading).discount_factors(np.array([years]))[0]) - discount_factor

    return loaded(0.0 if gap(0.0) <= 0 else 1.0 if gap(1.0) >= 0 else brentq(gap, 0.0, 1.0, xtol=1e-13))


def swap_legs(model: MarkovChainModel, swaps: Sequence[SwapQuote]) -> Legs:
    """In full precision."""
    schedules = [swap.schedule for swap in swaps]
    migrations = Migrations.of(model.scale, model.factors, max(schedule.maturity for schedule in schedules))

    def expect(observed: FloatArray, paid: FloatArray) -> ExpectedLosses:
        return _split(migrations.defaults(observed, paid) @ _amounts(swaps))

    return refined_legs(schedules, model.discount_factors, expect)[1]


@dataclass(eq=False)
class Search:
    """The misses of the tranches' quotes, and then of the swaps', for any model on one rating scale."""

    tranches: TrancheQuotes | None
    swaps: Sequence[SwapQuote]
    _transform: tuple[Factors, Basis, FloatArray] | None = None  # the last, which a change of generator keeps

    @cached_property
    def quotes(self) -> list[Quote]:
        return [*(self.tranches.quotes if self.tranches else ()), *(swap.quote for swap in self.swaps)]

    @cached_property
    def schedules(self) -> list[Schedule]:
        tranches = self.tranches.tranches if self.tranches else ()
        return [*(tranche.schedule for tranche in tranches), *(swap.schedule for swap in self.swaps)]

    @cached_property
    def plan(self) -> LegPlan:
        return LegPlan.of(self.schedules, None, None)

    def misses(self, model: MarkovChainModel) -> FloatArray:
        """The model's upfront less the market's."""
        reach = model.factors.reach(float(self.plan.times[-1]), _TAIL)
        expansion = expand(self._payoff(model), min(reach, 1e6), _TOLERANCE, _MAX_TERMS, _MIN_TERMS)

        def expect(observed: FloatArray, paid: FloatArray) -> ExpectedLosses:
            if self._transform is None or self._transform[:2] != (model.factors, expansion.basis):
                exponents = expansion.basis.exponents
                transform = expectations(model.factors, observed, paid, exponents, np.eye(exponents.size))
                self._transform = (model.factors, expansion.basis, transform)
            return _split(self._transform[2] @ expansion.coefficients)

        legs = self.plan.discounted_legs(model.discount_factors, expect)
        coupons, upfronts = np.array([quote.terms() for quote in self.quotes]).T
        return np.asarray(legs.upfronts(coupons) - upfronts)

    def _payoff(self, model: MarkovChainModel) -> Payoff:
        parts = model.layers_given_clock(self.tranches.pool, self.tranches.layers) if self.tranches else []

        def payoff(clock: FloatArray) -> FloatArray:
            layers = [part(clock) for part in parts] or [np.empty((clock.size, 0))]
            amounts = _amounts(self.swaps).reshape(len(model.scale.ratings), -1)
            loss, recovered = np.hsplit(model.scale.default_probabilities(clock).T @ amounts, 2)
            return np.hstack([layers[0], loss, layers[1] if len(layers) > 1 else 0.0 * layers[0], recovered])

        return payoff


def _amounts(swaps: Sequence[SwapQuote]) -> FloatArray:
    """(states, 2 x swaps): what each state's defaults lose, and then what they recover."""
    return np.array([*(swap.losses for swap in swaps), *(swap.shares - swap.losses for swap in swaps)]).T


def _split(values: FloatArray) -> ExpectedLosses:
    loss, write_down = np.hsplit(values, 2)
    return ExpectedLosses(loss, write_down, np.full(loss.shape[1], ERROR), Numerics("exact"))
