"""The weights that meet some quotes and are best by an objective.

Thresholds move with the weights, so quotes are not linear in them. Each round linearises the quotes, solves that
convex problem, and keeps the step if the true problem agrees. Entropy comes first, under a penalty that tightens;
other objectives then improve on its answer, from one exact fit to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.implied.entropy import tilt
from pricing.calibration.implied.payoffs import payoffs
from pricing.calibration.implied.programs import Criterion, Objective
from pricing.calibration.quotes import TrancheQuotes
from pricing.models.conditional.model import ConditionalModel
from pricing.models.implied.scenario_model import WeightedScenarios

AIM = 2e-8  # of upfront: closer than this is exact
_LOOSEST, _TIGHTEST = 1e-2, 1e-13  # softness, which is 1 / (2 x penalty)
_NEAR = 3e-4  # of upfront: from here the objective has settled, and only the quotes are pursued
_MAX_ROUNDS = 60
_STALLED_ROUNDS = 8  # rounds in which the misses must fall by a third
_CORRECTIONS = 8


@dataclass(frozen=True, eq=False)
class Conditions:
    quotes: TrancheQuotes
    penalty: float | None = None  # on each squared miss of upfront, beside the objective; None is exact
    within_bid_ask: bool = False  # a quote with a bid and an ask is met anywhere between them


@dataclass(frozen=True, eq=False)
class FittedWeights:
    """Arrays have one entry a quote, in the order of the conditions."""

    scenarios: WeightedScenarios
    misses: FloatArray  # of upfront, beyond any bid and ask, by the model's own prices
    exact: FloatArray  # the misses of exact conditions; zero for the others
    objective: float
    rounds: int

    @property
    def worst(self) -> float:
        return float(np.abs(self.exact).max())


@dataclass(frozen=True, eq=False)
class _Point:
    logs: FloatArray  # of the weights
    misses: FloatArray  # from the middle of each band
    middles: FloatArray  # the miss at the middle of each band
    half_widths: FloatArray
    gradient: FloatArray  # centred on the weights

    @property
    def weights(self) -> FloatArray:
        return np.exp(self.logs)

    @property
    def outside(self) -> FloatArray:
        return np.asarray(np.sign(self.misses) * np.maximum(np.abs(self.misses) - self.half_widths, 0.0))

    def predict(self, logs: FloatArray) -> "_Point":
        return replace(self, logs=logs, misses=self.misses + np.exp(logs) @ self.gradient)


def fit_weights(
    model: ConditionalModel,
    conditions: Sequence[Conditions],
    objective: Objective,
    enough: float = 3e-6,
    *,
    near: bool = False,
) -> FittedWeights:
    """`model` holds the scenarios, whose own weights play no part unless the fit is to stay `near` them. The caller
    judges the fit.

    A miss under `enough` is pursued only while it yields easily: it may be the quotes' own rounding.
    """
    search = _Search(model, conditions, enough)
    criterion = Criterion(objective, search.scenarios.positions)
    count = search.scenarios.weights.size
    point = search.evaluate(np.log(search.scenarios.weights) if near else np.full(count, -np.log(count)))
    point = search.restore(point if near else search.tighten(point))
    if objective != "entropy" and search.worst(point) < _NEAR:
        point = search.improve(point, criterion)
    point = search.correct(point, criterion)
    exact = np.where(search.exact, point.outside, 0.0)
    return FittedWeights(search.weighted(point.logs), point.outside, exact, criterion(point.weights), search.rounds)


class _Search:
    def __init__(self, model: ConditionalModel, conditions: Sequence[Conditions], enough: float) -> None:
        assert isinstance(model.factors, WeightedScenarios)
        self.model, self.scenarios, self.conditions, self.enough = model, model.factors, conditions, enough
        sizes = [len(each.quotes) for each in conditions]
        self.softness = np.repeat([0.0 if each.penalty is None else 0.5 / each.penalty for each in conditions], sizes)
        self.banded = np.repeat([each.within_bid_ask for each in conditions], sizes)
        self.exact = self.softness == 0.0
        self.corrections = np.zeros(self.exact.size)  # the model's own misses, less those by counting
        self.entropy = Criterion("entropy", self.scenarios.positions)
        self.rounds = 0

    def weighted(self, logs: FloatArray) -> WeightedScenarios:
        return replace(self.scenarios, weights=np.exp(logs))

    def evaluate(self, logs: FloatArray) -> _Point:
        self.rounds += 1
        scenarios = self.weighted(logs)
        method = self.model.method
        approximation = method if method and method.approximate else None
        parts = [payoffs(scenarios, self.model.recovery, each.quotes, approximation) for each in self.conditions]
        misses, cheap, dear = np.hstack([[part.misses, part.cheap, part.dear] for part in parts])
        gradient = np.hstack([part.gradient for part in parts])
        middles, half_widths = self.banded * 0.5 * (cheap + dear), self.banded * 0.5 * (dear - cheap)
        centred = gradient - scenarios.weights @ gradient
        return _Point(logs, misses + self.corrections - middles, middles, half_widths, centred)

    def worst(self, point: _Point) -> float:
        return float(np.abs(point.outside[self.exact]).max(initial=0.0))

    def tighten(self, point: _Point) -> _Point:
        """Least entropy, until the exact quotes are near and the penalised ones have settled."""
        level, damping, floor = _LOOSEST, 0.0, self.softness[~self.exact].min(initial=np.inf)
        for _ in range(_MAX_ROUNDS):
            softness = np.maximum(self.softness, level)
            pull = damping / (1.0 + damping)  # toward the present weights, from the prior's
            logs = tilt(pull * point.logs, point.gradient + point.misses, point.half_widths, softness * (1.0 + damping))
            before, promised = (_merit(each, self.entropy, softness) for each in (point, point.predict(logs)))
            settled = before - promised < (1e-2 if level > floor or self.exact.all() else 1e-5) * before + 1e-12
            agreement = 1.0
            if not settled:
                trial = self.evaluate(logs)
                agreement = (before - _merit(trial, self.entropy, softness)) / (before - promised)
                point = trial if agreement > 0.0 else point
                damping = damping / 3.0 if agreement > 0.7 else damping if agreement > 0.3 else 3.0 * damping + 0.5
            if level <= floor and self.worst(point) < _NEAR:
                if settled or (self.exact.all() and agreement > 0.3):
                    break
            elif level < 1e-9 and level <= floor:
                break
            elif agreement > 0.6:
                level /= 10.0
        return point

    def restore(self, point: _Point) -> _Point:
        """The least change that meets the exact quotes, by Levenberg and Marquardt's method.

        A whole capital structure is almost redundant: one sum of its quotes hardly answers to the weights. So, after
        Deuflhard, a step is judged by the change of weights that it leaves to be made, and not by the misses.
        """
        history: list[float] = []
        exact, best = self.exact, point
        damping = max(self.worst(point) ** 2, _TIGHTEST)
        while self.worst(best) > AIM and len(history) < _MAX_ROUNDS:
            history.append(self.worst(best))
            if len(history) > _STALLED_ROUNDS and history[-1] > history[-1 - _STALLED_ROUNDS] / 1.5:
                break
            if len(history) > 1 and self.enough > history[-1] > history[-2] / 2.0:
                break
            gradient, softness = point.gradient[:, exact], np.full(exact.sum(), damping)
            logs = tilt(point.logs, gradient + point.misses[exact], point.half_widths[exact], softness)
            metric = np.linalg.pinv((gradient.T * point.weights) @ gradient + np.diag(softness), 1e-16, hermitian=True)
            trial = self.evaluate(logs)
            before, promised, reached = (
                each.outside[exact] @ metric @ each.outside[exact] for each in (point, point.predict(logs), trial)
            )
            agreement = (before - reached) / (before - promised) if before > promised else 0.0
            point = trial if agreement > 0.0 else point
            best = min(best, point, key=self.worst)
            damping = max(damping * (0.1 if agreement > 0.7 else 0.7 if agreement > 0.25 else 8.0), _TIGHTEST)
        return best

    def improve(self, point: _Point, criterion: Criterion) -> _Point:
        """From a fit to a better one by `criterion`, for as long as that gains a thousandth."""
        damping = 0.0 if self.scenarios.keeps == "nothing" else 0.3
        softness = np.where(self.exact, np.inf, self.softness)
        allowed = max(2.0 * self.worst(point), AIM)
        for _ in range(_MAX_ROUNDS // 3):
            reach = np.where(
                self.exact, np.maximum(point.half_widths, np.abs(point.misses)) + 0.1 * AIM, point.half_widths
            )
            weights = criterion.minimise(
                point.weights, point.gradient + point.misses, (-reach, reach), self.softness, damping
            )
            if weights is None:
                break
            before = _merit(point, criterion, softness)
            if _merit(point.predict(np.log(weights)), criterion, softness) > before * (1.0 - 1e-3):
                break
            trial = self.restore(self.evaluate(np.log(weights)))
            if self.worst(trial) <= allowed and _merit(trial, criterion, softness) < before:
                point, damping = trial, damping / 3.0
            else:
                damping = 10.0 * damping + 0.1
        return point

    def correct(self, point: _Point, criterion: Criterion) -> _Point:
        """Meet the quotes by the model's own prices, under its loss method and the names' true amounts."""
        for remaining in range(_CORRECTIONS, -1, -1):
            model = replace(self.model, factors=self.weighted(point.logs))
            misses = np.concatenate([each.quotes.misses(each.quotes.legs(model)) for each in self.conditions])
            before = self.worst(point)
            change = misses - point.middles - point.misses
            self.corrections += change
            point = replace(point, misses=point.misses + change)
            largest = np.abs(change).max()
            close = self.worst(point) < self.enough / 2.0 and largest < self.enough
            if not remaining or close or largest < max(10.0 * AIM, 0.3 * before * (before > self.enough)):
                break
            if not self.exact.all() and largest > 1e-5:  # penalised quotes answer to the objective too
                point = self.tighten(point) if criterion.objective == "entropy" else self.improve(point, criterion)
            point = self.restore(point)
        return point


def _merit(point: _Point, criterion: Criterion, softness: FloatArray) -> float:
    return criterion(point.weights) + float(np.sum(point.outside**2 / (2.0 * softness)))
