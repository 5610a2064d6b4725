"""What a tranche is worth at a horizon, on each path: simulation 2 of Esposito, "Credit Risk Tools".

Every hazard rate is scaled by one lognormal factor, and the correlation is drawn from a law. The paper saves time with
one price surface for each number of defaults, taking the defaulted names in a fixed order at their expected
recoveries. Full repricing takes the names that did default, at the recoveries that they had.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.interfaces.model import LossModel, unsupported
from pricing.interfaces.paths import LossPaths
from pricing.legs.restrike import restrike
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pool import Pool
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.simulation.correlation_laws import CorrelationLaw
from pricing.simulation.horizon import forward_discount, forward_survival, schedule_from

Method = Literal["safest_first", "riskiest_first", "full_repricing"]
REACH = 5.0  # standard deviations, at which the spread factor's law is cut
SPREAD_NODES, CORRELATION_NODES = 17, 9


@dataclass(frozen=True, eq=False)
class Unwind:
    """A curve that rolls down is today's, restarted at the horizon; otherwise it follows its forwards."""

    model_at: Callable[[float], LossModel]  # the model that prices at a drawn correlation
    correlation: CorrelationLaw | None  # None: `model_at` ignores its argument
    spread_volatility: float  # a year, of the log of the factor on every hazard rate
    credit_rolls_down: bool = False
    rates_roll_down: bool = False
    method: Method = "safest_first"

    @property
    def methods(self) -> tuple[Method, ...]:
        """The chosen one first. The two orders always come together, since they are meant as a bracket."""
        return tuple(dict.fromkeys((self.method, "safest_first", "riskiest_first")))


def unwind_pricer(model: LossModel, correlation: CorrelationLaw | None) -> Callable[[float], LossModel]:
    """An unwind's `model_at`: the Gaussian copula at a drawn correlation or, without a law, the model itself.

    Prices take each name's expected recovery, as the paper's do, unless recovery is linked to the factor.
    """
    if model.needs == "rating":
        raise unsupported("The model prices from ratings, so it has no spreads to move; remove the unwind", "unwind")
    if correlation is not None:
        recovery = model.recovery_model().without_own_noise()
        return lambda drawn: ConditionalModel(GaussianCopula.uniform(drawn), recovery=recovery)
    if (own := model.for_repricing()) is None:
        message = (
            "Only a one-factor copula is quick enough to price its own unwind; "
            "give the law of the Gaussian `correlation` that prices it"
        )
        raise unsupported(message, "unwind.correlation")
    return lambda _: own


class Unwinder:
    """Clean values to the protection buyer, at the horizon, per unit of the tranche's original notional."""

    def __init__(
        self, unwind: Unwind, pool: Pool, discount: DiscountCurve, tranche: Tranche, coupon: float, horizon: float
    ) -> None:
        self._unwind, self._coupon = unwind, coupon
        self._tranche = replace(tranche, schedule=schedule_from(tranche.schedule, horizon))
        self._discount = discount if unwind.rates_roll_down else forward_discount(discount, horizon)
        self._pool = pool if unwind.credit_rolls_down else replace(pool, curves=forward_survival(pool.curves, horizon))
        self._deviation = unwind.spread_volatility * horizon**0.5
        law = unwind.correlation
        # Prices are smooth in the root of 1 - correlation, right up to a correlation of 1.
        self._roots = (0.0, 0.0) if law is None else ((1.0 - law.high) ** 0.5, (1.0 - law.low) ** 0.5)
        risks = self._pool.curves.cumulative_hazards_at(np.array([self._tranche.schedule.maturity]))[0]
        self._safety = risks.argsort(kind="stable").argsort()
        self._surfaces: dict[bytes, FloatArray] = {}

    def values(self, paths: LossPaths, alive: BoolArray, stream: np.random.Generator, reprice: bool) -> FloatArray:
        """(methods, paths), zero where the tranche is not `alive`. Unless `reprice`, a surface stands in for that."""
        assert paths.default_times is not None
        assert paths.recoveries is not None
        defaulted, count, law = np.isfinite(paths.default_times), alive.size, self._unwind.correlation
        moves = np.clip(stream.standard_normal(count), -REACH, REACH)
        correlations = np.zeros(count) if law is None else law.draw(stream, count)
        defaults, values = defaulted.sum(axis=1), np.zeros((len(self._unwind.methods), count))
        for row, method in enumerate(self._unwind.methods):
            # Paths without a default share one pool, so its surface serves them under every method.
            alone = alive & (defaults > 0) & (reprice and method == "full_repricing")
            for number in np.unique(defaults[alive & ~alone]).tolist():
                chosen = alive & ~alone & (defaults == number)
                values[row, chosen] = self.surface(method, number, moves[chosen], correlations[chosen])
            for path in alone.nonzero()[0].tolist():
                pool = _after_defaults(self._pool, defaulted[path], paths.recoveries[path])
                values[row, path] = self._value(pool, moves[path], correlations[path])
        return values

    def surface(self, method: Method, defaults: int, moves: FloatArray, correlations: FloatArray) -> FloatArray:
        """At spread `moves`, in standard deviations, and `correlations`."""
        low, high = self._roots
        y = (2.0 * np.sqrt(1.0 - correlations) - low - high) / (high - low) if high > low else 0.0 * correlations
        return np.asarray(chebyshev.chebval2d(moves / REACH, y, self._coefficients(method, defaults)))

    def surface_error(self, method: Method, defaults: int) -> float:
        """An estimate of the interpolation's largest error, from its last coefficients."""
        sizes = np.abs(self._coefficients(method, defaults))
        return float(
            sum(last.sum() for last, nodes in ((sizes[-1], len(sizes)), (sizes.T[-1], len(sizes.T))) if nodes > 1)
        )

    def spread_factor(self, move: float) -> float:
        return float(np.exp(self._deviation * (move - 0.5 * self._deviation)))

    def _coefficients(self, method: Method, defaults: int) -> FloatArray:
        rank = self._safety.size - 1 - self._safety if method == "riskiest_first" else self._safety
        gone = rank < defaults
        if (key := gone.tobytes()) not in self._surfaces:
            pool, (low, high) = _after_defaults(self._pool, gone, self._pool.recoveries), self._roots
            x = chebyshev.chebpts1(SPREAD_NODES if self._deviation else 1)
            y = chebyshev.chebpts1(CORRELATION_NODES if high > low else 1)
            correlations = 1.0 - (0.5 * (low + high + (high - low) * y)) ** 2
            values = np.zeros((x.size, y.size))
            if restrike(pool, [self._tranche]).alive[0]:
                values = np.array([[self._value(pool, REACH * move, rho) for rho in correlations] for move in x])
            in_x = chebyshev.chebfit(x, values, x.size - 1)
            self._surfaces[key] = chebyshev.chebfit(y, in_x.T, y.size - 1).T.astype(np.float64)
        return self._surfaces[key]

    def _value(self, pool: Pool, move: float, correlation: float) -> float:
        curves = replace(pool.curves, cumulative_hazards=pool.curves.cumulative_hazards * self.spread_factor(move))
        model = self._unwind.model_at(float(correlation))
        prices = price_tranches(model, replace(pool, curves=curves), self._discount, [self._tranche])
        return float(prices.outstanding[0] * prices.legs.clean_values(self._coupon)[0])


def _after_defaults(pool: Pool, gone: BoolArray, recoveries: FloatArray) -> Pool:
    left = (~gone).nonzero()[0].tolist()
    notionals = pool.factor * pool.weights[gone]
    recovered = float(notionals @ recoveries[gone])
    knots = np.diff(pool.curves.offsets)
    kept = np.repeat(~gone, knots)
    return Pool(
        tuple(pool.names[name] for name in left),
        pool.weights[left] / (pool.weights[left].sum() or 1.0),
        pool.recoveries[left],
        SurvivalCurves(
            np.append(0, knots[left].cumsum()), pool.curves.times[kept], pool.curves.cumulative_hazards[kept]
        ),
        tuple(pool.sectors[name] for name in left) if pool.sectors else (),
        realised_loss=pool.realised_loss + float(notionals.sum()) - recovered,
        realised_recovery=pool.realised_recovery + recovered,
        fixed_recoveries=tuple(pool.fixed_recoveries[name] for name in left) if pool.fixed_recoveries else (),
    )
