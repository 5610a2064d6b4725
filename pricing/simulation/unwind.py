"""What a tranche is worth at a horizon, on each path: simulation 2 of Esposito, "Credit Risk Tools".

Every hazard rate is scaled by one lognormal factor, and the correlation is drawn from a law. The paper saves time with
one price surface for each number of defaults, taking the defaulted names in a fixed order at their expected
recoveries. That suits equal names only. Full repricing takes the names that did default, at the recoveries that they
had, and matched pools come near it at about the cost of the paper's surfaces.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.interfaces.model import LossModel, unsupported
from pricing.interfaces.paths import LossPaths
from pricing.interfaces.recovery import Recovery
from pricing.legs.restrike import restrike
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pool import Pool
from pricing.pricers.tranche import TranchePrices, price_tranches
from pricing.products.contracts import THINNEST, Tranche
from pricing.simulation.correlation_laws import CorrelationLaw
from pricing.simulation.horizon import forward_discount, forward_survival, schedule_from
from pricing.simulation.matched_pools import MOST_SCALING, MatchedPools

Method = Literal["matched_pools", "safest_first", "riskiest_first", "full_repricing"]
REACH = 5.0  # standard deviations, at which the spread factor's law is cut
SPREAD_NODES, CORRELATION_NODES = 17, 9
_LOSS_NODES = 13
_LAST_SLICE = 0.02  # of a tranche: less than this is valued as this much is, in proportion
_CHECKED_PATHS = 32


@dataclass(frozen=True, eq=False)
class Unwind:
    """A curve that rolls down is today's, restarted at the horizon; otherwise it follows its forwards."""

    model_at: Callable[[float], LossModel]  # the model that prices at a drawn correlation
    correlation: CorrelationLaw | None  # None: `model_at` ignores its argument
    spread_volatility: float  # a year, of the log of the factor on every hazard rate
    credit_rolls_down: bool = False
    rates_roll_down: bool = False
    method: Method = "safest_first"  # the paper's; unequal names need "matched_pools"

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
        self,
        unwind: Unwind,
        pool: Pool,
        recovery: Recovery,
        discount: DiscountCurve,
        tranche: Tranche,
        coupon: float,
        horizon: float,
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
        self._matched = MatchedPools.of(pool, recovery, horizon, risks)
        self._surfaces: dict[bytes, FloatArray] = {}
        self._matched_surfaces: dict[int, tuple[FloatArray, FloatArray]] = {}

    def values(self, paths: LossPaths, alive: BoolArray, stream: np.random.Generator, reprice: bool) -> FloatArray:
        """(methods, paths), zero where the tranche is not `alive`. Unless `reprice`, a surface stands in for that."""
        ends, values = self._ends(paths, alive, stream), np.zeros((len(self._unwind.methods), alive.size))
        for row, method in enumerate(self._unwind.methods):
            values[row, alive] = self._values(
                "safest_first" if method == "full_repricing" and not reprice else method, ends
            )
        return values

    def repricing_gap(self, paths: LossPaths, alive: BoolArray, stream: np.random.Generator) -> float | None:
        """The root mean square of the chosen method less full repricing, on a few of these paths that have defaults.
        None if none has, or if that is the method."""
        ends = self._ends(paths, alive, stream)
        ends = ends.take(np.flatnonzero(ends.defaulted.any(axis=1))[:_CHECKED_PATHS])
        if not ends.moves.size or self._unwind.method == "full_repricing":
            return None
        gaps = self._values(self._unwind.method, ends) - self._values("full_repricing", ends)
        return float(np.sqrt(np.mean(gaps**2)))

    def surface(self, method: Method, defaults: int, moves: FloatArray, correlations: FloatArray) -> FloatArray:
        """At spread `moves`, in standard deviations, and `correlations`. Safest first, unless it is the other order."""
        coefficients = self._coefficients(method, defaults)
        return np.asarray(chebyshev.chebval2d(moves / REACH, self._places(correlations), coefficients))

    def surface_error(self, method: Method, defaults: int) -> float:
        """An estimate of the interpolation's largest error, from its last coefficients."""
        sizes = np.abs(self._coefficients(method, defaults))
        return float(
            sum(last.sum() for last, nodes in ((sizes[-1], len(sizes)), (sizes.T[-1], len(sizes.T))) if nodes > 1)
        )

    def spread_factor(self, move: float) -> float:
        return float(np.exp(self._deviation * (move - 0.5 * self._deviation)))

    def _ends(self, paths: LossPaths, alive: BoolArray, stream: np.random.Generator) -> "_Ends":
        assert paths.default_times is not None
        assert paths.recoveries is not None
        moves, law = np.clip(stream.standard_normal(alive.size), -REACH, REACH), self._unwind.correlation
        correlations = np.zeros(alive.size) if law is None else law.draw(stream, alive.size)
        return _Ends(np.isfinite(paths.default_times), paths.recoveries, moves, correlations).take(alive)

    def _values(self, method: Method, ends: "_Ends") -> FloatArray:
        """Paths without a default share one pool, so its surface serves them under every method."""
        defaults, values = ends.defaulted.sum(axis=1), np.zeros(ends.moves.size)
        by_count = (defaults == 0) | (method in ("safest_first", "riskiest_first"))
        for number in np.unique(defaults[by_count]).tolist():
            chosen = defaults == number
            values[chosen] = self.surface(method, number, ends.moves[chosen], ends.correlations[chosen])
        if method == "matched_pools":
            kinds = self._matched.kinds(ends.defaulted)
            for kind in np.unique(kinds[~by_count]).tolist():
                values[kinds == kind] = self._matched_values(kind, ends.take(kinds == kind))
        elif method == "full_repricing":
            for path in np.flatnonzero(~by_count).tolist():
                pool = _after_defaults(self._pool, ends.defaulted[path], ends.recoveries[path])
                values[path] = self._value(pool, ends.moves[path], ends.correlations[path])
        return values

    def _matched_values(self, kind: int, ends: "_Ends") -> FloatArray:
        pool, tranche, (nodes, coefficients) = self._pool, self._tranche, self._matched_surface(kind)
        sizes = pool.factor * pool.weights
        lost = pool.realised_loss + np.where(ends.defaulted, 1.0 - ends.recoveries, 0.0) @ sizes
        top = ~ends.defaulted @ sizes if tranche.schedule.conventions.write_down else 1.0
        left = np.clip(tranche.detachment - lost, 0.0, top) - np.clip(tranche.attachment - lost, 0.0, top)
        centre = -0.5 * self._deviation**2
        logs = self._matched.scalings(kind, ends.defaulted, centre + self._deviation * ends.moves)
        x = (logs - centre) / (REACH * self._deviation + MOST_SCALING)
        position = np.interp(lost, nodes, np.arange(nodes.size))
        hats = np.maximum(1.0 - np.abs(position - np.arange(nodes.size)[:, None]), 0.0)
        per_unit = (hats * chebyshev.chebval2d(x, self._places(ends.correlations), coefficients)).sum(axis=0)
        return np.asarray(per_unit * left / (tranche.detachment - tranche.attachment))

    def _matched_surface(self, kind: int) -> tuple[FloatArray, FloatArray]:
        """Rising realised losses, and at each the coefficients of the value of a unit outstanding."""
        if kind not in self._matched_surfaces:
            tranche, gone = self._tranche, self._matched.gone(kind)
            low, high = tranche.attachment, tranche.detachment
            ends = self._pool.realised_loss + self._pool.factor * np.array(self._matched.loss_range(kind))
            first, last = np.minimum(ends, max(high - max(_LAST_SLICE * (high - low), 2.0 * THINNEST), 0.0))
            nodes = np.linspace(first, last, _LOSS_NODES if last - first > 1e-12 else 1)
            nodes = np.union1d(nodes, np.clip(low, first, nodes[-1]))
            moved = [replace(tranche, attachment=max(low - at, 0.0), detachment=high - at) for at in nodes.tolist()]
            survivors = _after_defaults(self._pool, gone, self._pool.recoveries)
            pool = replace(survivors, realised_loss=0.0, realised_recovery=1.0 - survivors.factor)
            reach, centre = REACH * self._deviation + MOST_SCALING, -0.5 * self._deviation**2

            def per_unit(x: float, correlation: float) -> FloatArray:
                prices = self._prices(pool, float(np.exp(centre + reach * x)), correlation, moved)
                return prices.legs.clean_values(self._coupon)

            self._matched_surfaces[kind] = nodes, self._fitted(per_unit, SPREAD_NODES)
        return self._matched_surfaces[kind]

    def _coefficients(self, method: Method, defaults: int) -> FloatArray:
        rank = self._safety.size - 1 - self._safety if method == "riskiest_first" else self._safety
        gone = rank < defaults
        if (key := gone.tobytes()) not in self._surfaces:
            pool = _after_defaults(self._pool, gone, self._pool.recoveries)
            alive = restrike(pool, [self._tranche]).alive[0]
            self._surfaces[key] = self._fitted(
                lambda x, correlation: np.array([self._value(pool, REACH * x, correlation) if alive else 0.0]),
                SPREAD_NODES if self._deviation else 1,
            )[:, :, 0]
        return self._surfaces[key]

    def _fitted(self, values: Callable[[float, float], FloatArray], nodes: int) -> FloatArray:
        """Chebyshev coefficients of several `values`, which take a place from -1 to 1 and a correlation."""
        low, high = self._roots
        x, y = chebyshev.chebpts1(nodes), chebyshev.chebpts1(CORRELATION_NODES if high > low else 1)
        correlations = (1.0 - (0.5 * (low + high + (high - low) * y)) ** 2).tolist()
        known = np.array([[values(place, correlation) for correlation in correlations] for place in x.tolist()])
        in_x, in_y = (np.linalg.inv(chebyshev.chebvander(each, each.size - 1)) for each in (x, y))
        return np.asarray(np.einsum("ai,bj,ijk->abk", in_x, in_y, known))

    def _places(self, correlations: FloatArray) -> FloatArray:
        low, high = self._roots
        return (2.0 * np.sqrt(1.0 - correlations) - low - high) / (high - low) if high > low else 0.0 * correlations

    def _value(self, pool: Pool, move: float, correlation: float) -> float:
        prices = self._prices(pool, self.spread_factor(move), correlation, [self._tranche])
        return float(prices.outstanding[0] * prices.legs.clean_values(self._coupon)[0])

    def _prices(self, pool: Pool, factor: float, correlation: float, tranches: list[Tranche]) -> TranchePrices:
        curves = replace(pool.curves, cumulative_hazards=pool.curves.cumulative_hazards * factor)
        model = self._unwind.model_at(float(correlation))
        return price_tranches(model, replace(pool, curves=curves), self._discount, tranches)


class _Ends(NamedTuple):
    """Where some paths stand at the horizon."""

    defaulted: BoolArray  # (paths, names)
    recoveries: FloatArray  # (paths, names), of those that defaulted
    moves: FloatArray  # of spreads, in standard deviations
    correlations: FloatArray

    def take(self, chosen: BoolArray | IntArray) -> "_Ends":
        return _Ends._make(each[chosen] for each in self)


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
