"""An intensity model as something that prices: a factor model that also says what is known at each date."""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice
from pricing.interfaces.losses import ExpectedLosses, Layers, Slopes
from pricing.interfaces.model import unsupported
from pricing.interfaces.paths import Sampler, StateModel
from pricing.models.conditional.default_times import default_time_sampler
from pricing.models.conditional.model import ConditionalModel
from pricing.models.intensity.clock import ClockFactors
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

_STILL_SPREADS = Notice(
    "no_spread_volatility",
    "The clock has no memory, so the survivors' spreads never move. Options and triggers have only the volatility of "
    "defaults, which understates them. For more, use affine_intensity or structural.",
)


@dataclass(frozen=True, eq=False)
class IntensityModel(ConditionalModel, StateModel):
    """Its `factors` are a `GammaClock` or an `AffineIntensity`.

    Where the curves call for sampled scenarios, those give only the difference from the quadrature. That leaves far
    less noise, and none as the curves become flat.
    """

    @property
    def clock(self) -> ClockFactors:
        return cast(ClockFactors, self.factors)

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        exact = self._for_curves(pool, times)
        if exact is self.clock or self.method is None or layers.resets.any():
            return super().expected_losses(pool, layers, times)
        sampled = self._with(exact).expected_losses(pool, layers, times)
        if layers.as_distribution:  # a difference could leave a probability below zero
            return sampled
        plain, same = (self._with(each).expected_losses(pool, layers, times) for each in (self.clock, exact.averaged()))
        loss = (plain.loss + sampled.loss - same.loss).clip(0.0, 1.0)
        write_down = (plain.write_down + sampled.write_down - same.write_down).clip(0.0, 1.0)
        numerics = replace(plain.numerics, paths=sampled.numerics.paths, seed=sampled.numerics.seed)
        found = replace(plain, loss=loss, write_down=write_down, numerics=numerics)
        if (ours := sampled.all_replicates()) and (theirs := same.all_replicates()):
            of_loss, of_gone = (
                one - other - (one - other).mean(axis=0) for one, other in zip(ours, theirs, strict=True)
            )
            return replace(found, replicates=loss + of_loss, gone_replicates=loss + write_down + of_gone)
        return found

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        """On flat curves a stepped shift needs no sample: given its total, the clock is expected to rise evenly."""
        exact = self.clock.for_curves(pool, float(times[-1]))
        plain = super().layer_slopes(pool, layers, times, shifts, weights)
        if exact is self.clock:
            return plain
        sampled, same = (
            self._with(each).layer_slopes(pool, layers, times, shifts, weights) for each in (exact, exact.averaged())
        )
        jumps = None
        if plain.jumps is not None and sampled.jumps is not None and same.jumps is not None:
            jumps = plain.jumps + sampled.jumps - same.jumps
        return Slopes(plain.shifts + sampled.shifts - same.shifts, jumps)

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, *, by_name: bool = False) -> Sampler:
        return self._with(self._for_curves(pool, times)).sampler(pool, times, sampling, by_name=by_name)

    def as_states(self) -> Self:
        if not self.recovery.is_per_default:
            message = (
                "A linked recovery revises past losses at every date, so nothing is known on which to exercise or "
                "unwind; use a fixed or random recovery"
            )
            raise unsupported(message, "model.recovery")
        return self

    def state_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, expiries: FloatArray) -> Sampler:
        """The outlook is the survivors' expected loss by the last time."""
        factors, settings = self._for_curves(pool, times), replace(self.monte_carlo, sampling=sampling)
        return default_time_sampler(factors, self.recovery, pool, times, settings, by_name=False, expiries=expiries)

    @property
    def state_notices(self) -> tuple[Notice, ...]:
        return () if self.clock.has_memory else (_STILL_SPREADS,)

    def _for_curves(self, pool: Pool, times: FloatArray) -> ClockFactors:
        self.clock.require_curves(pool, years := float(np.max(times)))
        return self.clock.for_curves(pool, years)

    def _with(self, factors: ClockFactors) -> ConditionalModel:
        return ConditionalModel(factors, self.method, self.recovery, self.monte_carlo, self.accuracy)
