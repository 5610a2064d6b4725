"""A factor model's expected losses and write-downs at many dates: from a few anchors where that is safe."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice
from pricing.interfaces.losses import Accuracy, ExpectedLosses, Layers, Numerics, Slopes, finest
from pricing.interfaces.recovery import Recovery
from pricing.loss.method import LossMethod
from pricing.models.conditional.adjoint import conditional_slopes
from pricing.models.conditional.anchors import Anchors, anchors_to_try, room_between
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.integration import LayerLosses, integrand_of, integrate_layers
from pricing.models.conditional.refinement import SLACK, aim_of
from pricing.pool import Pool

_EVERY_DATE = 10**6
_FEWEST_NAMES = 32  # for anchors: in a smaller pool, the shape of one name's curve matters too much
_NEARLY_SURE = 0.95  # of a default: a jump is interpolated over the chance that the name would have survived
_PREMIUM = 0.05  # a year: about what a write-down is worth beside a loss


@dataclass(frozen=True, eq=False)
class LayerIntegral:
    factors: FactorModel
    method: LossMethod
    recovery: Recovery
    accuracy: Accuracy
    pool: Pool
    layers: Layers

    def expected_losses(self, times: FloatArray) -> ExpectedLosses:
        if not self._may_interpolate:
            return self._answer(*self._at(times), None)
        room, given = self._room(times), self.accuracy.resolution
        for anchors in anchors_to_try(self.pool, self.layers, times, given and given.dates, room):
            loss, written, errors = self._from_anchors(anchors)
            if errors.max() <= room * (SLACK if given else 1.0):
                return self._answer(loss, written, anchors.nodes.size)
        return self._answer(*self._at(times), _EVERY_DATE)

    def slopes(self, times: FloatArray, shifts: FloatArray, weights: FloatArray) -> Slopes:
        """As `LossModel.layer_slopes`."""
        layers, probabilities, anchors = self.layers, self.pool.curves.default_probabilities(times), None
        if self._may_interpolate and self.accuracy.tolerance is None and probabilities.max() < _NEARLY_SURE:
            anchors = next(anchors_to_try(self.pool, layers, times, None, self._room(times)), None)
        centre = self._conditioning(times, probabilities)
        return conditional_slopes(centre, self.method, self.accuracy, layers, shifts, weights, anchors)

    @property
    def _may_interpolate(self) -> bool:
        smooth = self.factors.static and self.factors.integration == "quadrature"
        return smooth and self.layers.for_legs and len(self.pool.names) >= _FEWEST_NAMES

    def _conditioning(self, times: FloatArray, probabilities: FloatArray | None) -> Conditioning:
        found = Conditioning.of(self.factors, self.recovery, self.pool, times, probabilities, self.layers.maturities)
        return found if self.layers.for_legs else replace(found, maturities=None)

    def _room(self, times: FloatArray) -> float:
        """For the error between anchors."""
        severities = self.recovery.severities(self.pool)
        largest = float(severities.largest.sum())
        strikes = self.layers.attachments.tolist() + self.layers.detachments.tolist()
        highest = max((strike for strike in strikes if strike < largest), default=0.0)
        dear = severities.by_scenario or (highest > 0 and self.method.prepare(severities, highest).on_grid)
        return room_between(aim_of(self.factors, self.method, dear, self.accuracy.tolerance), float(times[-1]))

    def _at(self, times: FloatArray, probabilities: FloatArray | None = None) -> tuple[LayerLosses, LayerLosses | None]:
        layers, low, high = self.layers, self.layers.attachments, self.layers.detachments
        conditioning = self._conditioning(times, probabilities)
        of_loss = integrand_of(conditioning, self.method, low, high, positive=layers.as_distribution)
        loss = integrate_layers(*of_loss, self.accuracy)
        if not layers.write_down:
            return loss, None
        of_recoveries = integrand_of(conditioning, self.method, 1.0 - high, 1.0 - low, recovered=True)
        return loss, integrate_layers(*of_recoveries, self.accuracy)

    def _from_anchors(self, anchors: Anchors) -> tuple[LayerLosses, LayerLosses | None, FloatArray]:
        """At all dates; and (dates, layers) what interpolation has added to their bounds."""
        loss, written = self._at(anchors.times, anchors.probabilities)
        uneven = anchors.unevenness(self.layers)

        def spread(found: LayerLosses, recovered: bool) -> tuple[LayerLosses, FloatArray]:
            sizes = self.recovery.severities(self.pool, recovered).means
            values, bounds, errors = anchors.spread(found.values, found.bounds, sizes, uneven * bool(found.resolution))
            return LayerLosses(values, bounds + errors, None, found.resolution), errors

        loss, errors = spread(loss, False)
        if written is not None:
            written, more = spread(written, True)
            errors += _PREMIUM * more
        return loss, written, errors

    def _answer(self, loss: LayerLosses, written: LayerLosses | None, dates: int | None) -> ExpectedLosses:
        resolution = finest([loss.resolution, written.resolution if written else None])
        points, seed = self.factors.sample or (None, None)
        numerics = Numerics(
            self.method.name,
            self.method.approximate,
            points,
            seed,
            self._notices(loss.bounds[-1]),
            resolution=resolution and resolution._replace(dates=dates),
            tolerance=self.accuracy.tolerance,
        )
        write_down, gone_bounds, gone_replicates = np.zeros(loss.values.shape), loss.bounds, None
        if written is not None:
            write_down, gone_bounds = written.values, loss.bounds + written.bounds
            if loss.replicates is not None and written.replicates is not None:
                gone_replicates = loss.replicates + written.replicates
        bounds = loss.bounds
        return ExpectedLosses(
            loss.values, write_down, bounds.max(axis=0), numerics, loss.replicates, bounds, gone_replicates, gone_bounds
        )

    def _notices(self, bound: FloatArray) -> tuple[Notice, ...]:
        tolerance, given = self.accuracy
        if tolerance is None or given is not None or (bound <= tolerance).all():
            return ()
        message = f"The `tolerance` of {tolerance:g} is beyond the model's tables or its limit on work; see each error."
        return (Notice("tolerance_not_met", message),)
