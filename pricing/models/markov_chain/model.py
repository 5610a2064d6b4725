"""The affine Markov chain as a model of tranche losses, with its own rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics
from pricing.interfaces.model import StochasticRatesModel, unsupported
from pricing.interfaces.paths import DefaultTimeModel, Sampler, StateModel, simulate_expected_losses
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.conditional.refinement import APPROXIMATE_TOLERANCE
from pricing.models.markov_chain.clock_losses import ClockLosses
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.models.markov_chain.expansion import Expansion, expand
from pricing.models.markov_chain.factors import TAIL, Factors
from pricing.models.markov_chain.ratings import Migrations
from pricing.models.markov_chain.scale import RatingScale
from pricing.models.markov_chain.simulation import default_sampler
from pricing.models.markov_chain.states import rating_sampler
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

TOLERANCE = 2e-8  # of a layer's width
FARTHEST = 1e5  # the clock's reach; by then any sensible scale has long since defaulted
_MAX_TERMS, _MAX_APPROXIMATE_TERMS = 8192, 2048  # some approximations have kinks, which no expansion resolves
_SAFETY = 2.0  # from the residual at the checked points to that everywhere
_CELLS = 2**17  # times x terms held at once


@dataclass(frozen=True, eq=False)
class LayerPayoff:
    """Given the clock: each layer's loss and then, if it is wanted, each one's write-down."""

    parts: tuple[ClockLosses, ...]

    def __call__(self, clock: FloatArray) -> FloatArray:
        return np.hstack([part(clock) for part in self.parts])


@dataclass(frozen=True, eq=False)
class MarkovChainModel(StochasticRatesModel, DefaultTimeModel, StateModel):
    """`method` None simulates. The pool's curves are not used: its ratings are."""

    scale: RatingScale
    factors: Factors
    method: LossMethod | None = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)
    own_sampling: Sampling = field(default_factory=Sampling)

    needs = "rating"

    def discount_factors(self, times: FloatArray) -> FloatArray:
        return self.factors.discount_factors(times)

    def discounted_losses(
        self, pool: Pool, layers: Layers, observation_times: FloatArray, payment_times: FloatArray
    ) -> ExpectedLosses:
        notices = self.recovery.notices(pool)
        if self.method is None or layers.resets.any():
            losses = simulate_expected_losses(self, pool, layers, observation_times, payment_times)
            return replace(losses, numerics=replace(losses.numerics, notices=notices))
        _, expansion, bound = self.expand(pool, layers, float(observation_times.max()))
        exponents = expansion.basis.exponents
        values = expectations(self.factors, observation_times, payment_times, exponents, expansion.coefficients)
        values = values.clip(0.0, 1.0)  # only the residual can take a loss outside
        loss, write_down = values[:, : len(layers)], values[:, len(layers) :]
        numerics = Numerics(self.method.name, self.method.approximate, notices=notices)
        return ExpectedLosses(loss, write_down if layers.write_down else np.zeros_like(loss), bound, numerics)

    def expand(self, pool: Pool, layers: Layers, years: float) -> tuple[LayerPayoff, Expansion, FloatArray]:
        """The layers given the clock, their expansion, and a bound on each one's expected loss up to `years`."""
        assert self.method is not None
        reach = clock_reach(self.factors, years)
        parts, grid_errors = zip(*(part.refined(reach) for part in self.layers_given_clock(pool, layers)), strict=True)
        payoff, rounding = LayerPayoff(parts), 1e-13 / np.tile(layers.widths, len(parts))
        if self.method.approximate:
            expansion = expand(payoff, reach, APPROXIMATE_TOLERANCE + rounding, _MAX_APPROXIMATE_TERMS)
        else:
            expansion = expand(payoff, reach, TOLERANCE + rounding, _MAX_TERMS)
        bound = (_SAFETY * expansion.residual + rounding)[: len(layers)] + grid_errors[0] + 10.0 * TAIL
        return payoff, expansion, bound

    def layers_given_clock(self, pool: Pool, layers: Layers) -> list[ClockLosses]:
        """Their losses and then, if it is wanted, their write-down. A simulated model has the exact ones."""
        method, states = self.method or ExactRecursion(), self.scale.states(pool)
        strikes = [(layers.attachments, layers.detachments), (1.0 - layers.detachments, 1.0 - layers.attachments)]
        return [
            ClockLosses(
                self.scale,
                states,
                self.recovery.severities(pool, recovered),
                method,
                *strikes[recovered],
                layers.as_distribution,
            )
            for recovered in (False, True)[: 1 + layers.write_down]
        ]

    def counting(self) -> "MarkovChainModel":
        return replace(self, recovery=FixedRecovery())

    @property
    def sampling(self) -> Sampling:
        return self.own_sampling

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, *, by_name: bool = False) -> Sampler:
        """The state is (paths, times, 3): the two factors and the clock."""
        clock_reach(self.factors, float(times[-1]))
        return default_sampler(self.scale, self.factors, self.recovery, pool, times, sampling, by_name)

    def default_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        return self.sampler(pool, times, sampling, by_name=True)

    def state_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, expiries: FloatArray) -> Sampler:
        clock_reach(self.factors, float(times[-1]))
        Migrations.of(self.scale, self.factors, float(times[-1]))  # within its limits, a path's are few enough
        return rating_sampler(self.scale, self.factors, self.recovery, pool, times, sampling, expiries)

    def recovery_model(self) -> Recovery:
        return self.recovery

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        if not self.recovery.is_per_default:
            message = "A factor_linked or default_linked recovery needs a copula; use a fixed or random recovery"
            raise unsupported(message, "model.recovery")
        self._require_living_ratings(pool)
        message = "The model discounts at its own short rate and prices from ratings: the market's curves are not used."
        return (*super().check(pool), Notice("own_rates", message))

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        self._require_living_ratings(pool.pool)
        return self

    def _require_living_ratings(self, pool: Pool) -> None:
        if pool.names and not (states := self.scale.states(pool)).all():
            name, rating = pool.names[int(states.argmin())], self.scale.ratings[0]
            message = f"{name} is rated {rating}, the default state; give it a `default`, or another rating"
            raise PricingError("unknown_rating", message, "model.ratings")

    def _own_parameters(self) -> dict[str, float]:
        return self.factors.parameters

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        return replace(self, factors=self.factors.changed(dict(values)))


def clock_reach(factors: Factors, years: float) -> float:
    if not (reach := factors.reach(years)) < FARTHEST:
        message = (
            f"The clock can pass {FARTHEST:,.0f} within {years:.3g} years, which is the limit; "
            "lower the clock loadings, the variance scale or the jump sizes"
        )
        raise PricingError("limit_exceeded", message, "model")
    return reach


def expectations(
    factors: Factors, observed: FloatArray, paid: FloatArray, exponents: ComplexArray, coefficients: FloatArray
) -> FloatArray:
    """(pairs of times, columns): one transform serves every column."""
    step = max(1, _CELLS // exponents.size)
    rows = (slice(first, first + step) for first in range(0, observed.size, step))
    return np.vstack(
        [factors.today(factors.transform(observed[r], paid[r], exponents)).real @ coefficients for r in rows]
    )
