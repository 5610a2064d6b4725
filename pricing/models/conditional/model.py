"""A factor model, a loss method and a recovery, combined into something that prices."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import NoAdjointError, Notice
from pricing.interfaces.losses import Accuracy, ExpectedLosses, Layers, Resolution, Slopes
from pricing.interfaces.model import Diagnosis, NthLossRates
from pricing.interfaces.paths import DefaultTimeModel, Sampler, simulate_expected_losses
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.conditional.conditioning import no_latents
from pricing.models.conditional.default_times import MonteCarlo, default_time_sampler
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.layer_losses import LayerIntegral
from pricing.models.conditional.nth_default import rates_of_the_nth
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool
from pricing.products.contracts import Tranche


@dataclass(frozen=True, eq=False)
class ConditionalModel(DefaultTimeModel):
    """`method` None simulates. `monte_carlo` also serves whatever needs paths, such as a resetting forward."""

    factors: FactorModel
    method: LossMethod | None = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)
    monte_carlo: MonteCarlo = field(default_factory=MonteCarlo)
    accuracy: Accuracy = field(default_factory=Accuracy)

    parts = ("factors",)

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        if self.method is None or layers.resets.any():
            return simulate_expected_losses(self, pool, layers, times)
        integral = LayerIntegral(self.factors, self.method, self.recovery, self.accuracy, pool, layers)
        return integral.expected_losses(times)

    def kinks(self, last: float) -> FloatArray | None:
        return self.factors.kinks(last)

    def at_resolution(self, resolution: Resolution) -> "ConditionalModel":
        return replace(self, accuracy=self.accuracy._replace(resolution=resolution))

    def counting(self) -> "ConditionalModel":
        return replace(self, recovery=FixedRecovery(), accuracy=Accuracy(self.accuracy.tolerance))

    @property
    def sampling(self) -> Sampling:
        return self.monte_carlo.sampling

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, *, by_name: bool = False) -> Sampler:
        monte_carlo = replace(self.monte_carlo, sampling=sampling)
        return default_time_sampler(self.factors, self.recovery, pool, times, monte_carlo, by_name=by_name)

    def default_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        return self.sampler(pool, times, sampling, by_name=True)

    def recovery_model(self) -> Recovery:
        return self.recovery

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        if self.recovery.needs_latents and not self.factors.has_latents:
            raise no_latents()
        notices = (*self.factors.check(pool, self.recovery), *super().check(pool))
        if plainer := self.factors.collapsed_to:
            message = f"With these parameters the model is the same as {plainer}. Give others, if you meant more."
            notices += (Notice("model_collapsed", message),)
        return notices

    def diagnose(self, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
        return Diagnosis(self.factors.report(pool, np.unique([tranche.schedule.maturity for tranche in tranches])))

    def nth_loss_rates(self) -> NthLossRates | None:
        return partial(rates_of_the_nth, self.factors, self.method) if self.method and self.factors.static else None

    def for_repricing(self) -> "ConditionalModel | None":
        if not self.factors.static or self.factors.sample is not None:
            return None
        return replace(self, method=self.method or ExactRecursion(), recovery=self.recovery.without_own_noise())

    @property
    def indices(self) -> tuple[str, ...]:
        return self.factors.indices

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        return replace(self, factors=self.factors.on_market(market, pool))

    def slope_times(self, times: FloatArray) -> FloatArray:
        return self.factors.slope_times(times)

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        if self.method is None or layers.resets.any():
            raise NoAdjointError("its losses are simulated")
        integral = LayerIntegral(self.factors, self.method, self.recovery, self.accuracy, pool, layers)
        return integral.slopes(times, shifts, weights)
