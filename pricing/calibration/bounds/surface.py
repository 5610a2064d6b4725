"""Every loss process that a pool could have, as the unknowns and constraints of a linear program.

The unknowns are the expected fraction lost of each slice between neighbouring strikes, at each date of the legs. They
belong to some loss process exactly when they lie between 0 and 1, fall with the strike and rise with time. Recoveries,
which write down the top, have slices of their own, and keep the ratio to losses that the names' curves give them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.pool import Pool
from pricing.products.contracts import Tranche

MAX_UNKNOWNS = 20_000
_SAME_STRIKE = 1e-10


@dataclass(frozen=True, eq=False)
class LossSurface:
    """A point is the unknowns followed by a 1, so that constraints and legs are all plain linear maps of it."""

    at_most_zero: sparse.csr_array
    zero: sparse.csr_array
    protection: FloatArray  # (tranches, unknowns + 1)
    annuity: FloatArray  # likewise; clean
    settlement: FloatArray  # (tranches,)

    @classmethod
    def of(cls, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche], maximum_loss: float) -> "LossSurface":
        """For spot tranches that are not used up. `maximum_loss` is a fraction of the pool's original notional."""
        plan = LegPlan.of([tranche.schedule for tranche in tranches], pool, discount)
        weights, dates = plan.weights(discount.discount), plan.times.size
        layers = [restrike(pool, [tranche]).layers for tranche in tranches]  # an index quote always has write-down
        low, high, written = np.array(
            [(each.attachments[0], each.detachments[0], each.write_down) for each in layers]
        ).T
        recoveries = pool.weights * pool.recoveries
        losses = _Slices(low, high, min((maximum_loss - pool.realised_loss) / pool.factor, 1.0))
        recovered = _Slices((1.0 - high) * written, (1.0 - low) * written, float(recoveries.sum()))
        if (size := dates * (losses.count + recovered.count)) > MAX_UNKNOWNS:
            message = f"The quotes' strikes and dates need {size:,} unknowns; the limit is {MAX_UNKNOWNS:,}"
            raise PricingError("limit_exceeded", f"{message}. Choose fewer `maturities`", "maturities")

        def rows(on_loss: FloatArray, on_write_down: FloatArray, constant: FloatArray) -> FloatArray:
            blocks = losses.rows(on_loss / (high - low)), recovered.rows(on_write_down / (high - low))
            return np.hstack([*blocks, constant[:, None]])

        probabilities = pool.curves.default_probabilities(plan.times)
        lost, each_date = probabilities @ pool.losses, sparse.eye_array(dates)
        overall = recoveries.sum() / pool.losses.sum() if pool.losses.any() else 0.0
        ratios = np.divide(probabilities @ recoveries, lost, out=np.full(dates, overall), where=lost > 0)
        total_loss, total_recovery = (sparse.kron(each_date, each.widths[None]) for each in (losses, recovered))
        ones = np.ones((dates, 1))
        (loss_order, loss_limits), (recovery_order, recovery_limits) = losses.order(dates), recovered.order(dates)
        at_most_zero = [
            [loss_order, None, loss_limits],
            [None, recovery_order, recovery_limits],
            [total_loss, total_recovery, -ones],
        ]
        zero = [[-sparse.diags_array(ratios) @ total_loss, total_recovery, 0.0 * ones]]
        if lost[0] == 0.0:  # nothing is lost today, unless a curve has an immediate default
            zero.append([total_loss.tocsr()[:1], None, np.zeros((1, 1))])
        return cls(
            sparse.block_array(at_most_zero, format="csr"),
            sparse.block_array(zero, format="csr"),
            rows(weights.protection, 0.0 * weights.protection, np.zeros(low.size)),
            rows(-weights.premium, -weights.premium, weights.riskless_annuity),
            weights.settlement_discount,
        )

    def upfront(self, tranche: int, coupon: float, less: float = 0.0) -> FloatArray:
        """The map from a point to this tranche's upfront, less a constant."""
        row: FloatArray = (self.protection[tranche] - coupon * self.annuity[tranche]) / self.settlement[tranche]
        row[-1] -= less
        return row

    def legs(self, tranche: int, point: FloatArray) -> tuple[float, float, float]:
        protection, annuity = self.protection[tranche] @ point, self.annuity[tranche] @ point
        return float(protection), float(annuity), float(self.settlement[tranche])


class _Slices:
    """Of a total that is at most `top`, cut at every tranche's two strikes. Unknowns run by date, then by slice."""

    def __init__(self, low: FloatArray, high: FloatArray, top: float) -> None:
        top = max(top, 2.0 * _SAME_STRIKE)
        edges = np.unique(np.clip(np.concatenate([[0.0, top], low, high]), 0.0, top))
        edges = edges[np.diff(edges, prepend=-1.0) > _SAME_STRIKE]
        middles = 0.5 * (edges[1:] + edges[:-1])
        self.widths, self.count = np.diff(edges), middles.size
        self._parts = self.widths * ((low[:, None] < middles) & (middles < high[:, None]))

    def rows(self, weights: FloatArray) -> FloatArray:
        """From (dates, tranches) weights on each tranche's amount, to (tranches, unknowns)."""
        return np.asarray((weights.T[:, :, None] * self._parts[:, None, :]).reshape(weights.shape[1], -1))

    def order(self, dates: int) -> tuple[sparse.csr_array, FloatArray]:
        """Rows and constants that are at most zero: falling in strike from 1, and rising in time."""
        slices = sparse.eye_array(self.count)
        by_strike = sparse.kron(sparse.eye_array(dates), slices - sparse.eye_array(self.count, k=-1))
        by_time = sparse.kron(sparse.eye_array(dates - 1, dates) - sparse.eye_array(dates - 1, dates, k=1), slices)
        constants = np.zeros((by_strike.shape[0] + by_time.shape[0], 1))
        constants[: by_strike.shape[0] : self.count] = -1.0
        return sparse.vstack([by_strike, by_time], format="csr"), constants
