"""How tranches' legs respond to the factors, the parameters and migrations.

The legs are a product of two things: the transform, which holds the factors, and the expansion, which holds the pool.
Each change touches one of them, and the grids stay as they are, so differences carry no noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.legs.panel_refinement import refined_legs
from pricing.legs.plan import Discount
from pricing.models.markov_chain.factors import ZERO
from pricing.models.markov_chain.model import LayerPayoff, MarkovChainModel, expectations
from pricing.models.markov_chain.scale import balanced
from pricing.pool import Pool
from pricing.products.schedule import Schedule

_STEP = 1e-4  # of a parameter, or of 0.01 if it is smaller
_MAX_CELLS = 2**23  # times x terms


class Sensitivities:
    """Every result is (3, layers): the protection leg, the clean annuity and the discount factor to settlement."""

    def __init__(self, model: MarkovChainModel, pool: Pool, layers: Layers, schedules: Sequence[Schedule]) -> None:
        self._model, self._layers = model, layers

        def expect(observed: FloatArray, paid: FloatArray) -> ExpectedLosses:
            self._pairs, self._losses = (observed, paid), model.discounted_losses(pool, layers, observed, paid)
            return self._losses

        self._plan, legs = refined_legs(schedules, model.discount_factors, expect)
        self.numerics, self.value = legs.numerics, np.array([legs.protection, legs.annuity, legs.settlement])
        self._payoff, self._expansion, _ = model.expand(pool, layers, float(self._plan.times[-1]))
        self._exponents = self._expansion.basis.exponents
        if self._pairs[0].size * self._exponents.size > _MAX_CELLS:
            message = "These tranches need too many dates for one request; ask for fewer maturities at a time"
            raise PricingError("limit_exceeded", message, "tranches")
        self._affine = model.factors.transform(*self._pairs, self._exponents)
        self._transform = model.factors.today(self._affine)
        self._real = np.ascontiguousarray(self._transform.real)

    def delta(self, factor: str) -> FloatArray:
        """By the initial level of "diffusion" or "cluster", which only multiplies a term of the exponent."""
        factors = self._model.factors

        def discount(times: FloatArray) -> FloatArray:
            bond = factors.over(times, ZERO, True)
            return np.asarray((-getattr(bond, factor) * factors.today(bond)).real)

        slopes = (-getattr(self._affine, factor) * self._transform).real @ self._expansion.coefficients
        return self._legs(discount, slopes) - self._legs(np.zeros_like, np.zeros_like(slopes))

    def to_parameter(self, path: str) -> FloatArray:
        def legs(value: float) -> FloatArray:
            factors = self._model.factors.changed({path: value})
            values = expectations(factors, *self._pairs, self._exponents, self._expansion.coefficients)
            return self._legs(factors.discount_factors, values)

        return _derivative(legs, self._model.factors.parameters[path])

    def to_rate(self, row: int, column: int) -> FloatArray:
        """By one entry of the generator, off its diagonal."""
        scale = self._model.scale

        def legs(value: float) -> FloatArray:
            rates = scale.generator.copy()
            rates[row, column] = value
            changed = replace(scale, generator=balanced(rates))
            return self._with(LayerPayoff(tuple(replace(part, scale=changed) for part in self._payoff.parts)))

        return _derivative(legs, float(scale.generator[row, column]))

    def after_migration(self, name: int, state: int) -> FloatArray:
        """The legs themselves, once the pool's name at that place has moved."""
        states = self._payoff.parts[0].states.copy()
        states[name] = state
        return self._with(LayerPayoff(tuple(replace(part, states=states) for part in self._payoff.parts)))

    def _with(self, payoff: LayerPayoff) -> FloatArray:
        return self._legs(self._model.discount_factors, self._real @ self._expansion.basis.fit(payoff).coefficients)

    def _legs(self, discount: Discount, values: FloatArray) -> FloatArray:
        loss, rest = np.hsplit(values, [len(self._layers)])
        losses = replace(self._losses, loss=loss, write_down=rest if rest.size else np.zeros_like(loss))
        legs = self._plan.discounted_legs(discount, lambda *_: losses)
        return np.array([legs.protection, legs.annuity, legs.settlement])


def _derivative(function: Callable[[float], FloatArray], value: float) -> FloatArray:
    """Of second order, and one-sided at zero, below which no parameter goes."""
    step = _STEP * max(value, 0.01)
    if value > step:
        return (function(value + step) - function(value - step)) / (2.0 * step)
    return (4.0 * function(value + step) - function(value + 2.0 * step) - 3.0 * function(value)) / (2.0 * step)
