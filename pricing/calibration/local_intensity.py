"""The local intensity that meets every quote of an index, and is otherwise as smooth as it can be.

The unknowns are the logs of the rates, one for each period and number of defaults. They far outnumber the quotes, so
the fit is the likeliest under a Gaussian process, and each step solves only one equation a quote.
The backward equation gives every quote's slope in every rate at once.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pricing.arrays import FloatArray
from pricing.calibration.bounds.index_bounds import IndexBounds
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.quotes import TrancheQuotes
from pricing.calibration.result import Calibration, repriced
from pricing.errors import Notice, PricingError
from pricing.models.local_intensity.chain import CountChain, levelled
from pricing.models.local_intensity.model import (
    MAX_NAMES,
    LocalIntensityModel,
    count_chain,
    layer_payoffs,
    pool_hazards,
    pool_rates,
)

_MOST_RATE, _LEAST_RATE = 30.0, 1e-7  # of one name, a year
_SLACK = 0.01  # how far the pool's expected loss may stray from its curves', between the index's quotes
_NOTABLE_DRIFT = 0.02
_ALLOWANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)  # of upfront: the quotes are drawn tight by stages
_MAX_STEPS, _MOST_DAMPING, _SETTLED = 25, 1e10, 0.98  # of one stage, which ends when a step keeps that much of its cost
_YEARS_APART, _COUNTS_APART = 4.0, 0.6  # at which rates move apart; the second is in the log of the count
_NEAR = 0.02  # years: period ends that are closer are one


class LocalIntensityReport(NamedTuple):
    steps: int
    periods: int
    largest_drift: float  # of the pool's expected loss from its curves', relative, at the end of any period


def calibrate_local_intensity(
    index: QuotedIndex, *, tolerance: float = 1e-5
) -> Calibration[LocalIntensityModel, LocalIntensityReport]:
    """To within `tolerance` of each quote's upfront. Quotes that no loss process gives raise `conflicting_quotes`.

    If only the index's own quotes stand in the way, they are given up, with a warning.
    """
    pool, last = index.pool.pool, float(index.quotes.layers.maturities.max())
    if (names := len(pool.names) + len(pool.defaulted_names)) > MAX_NAMES:
        message = f"{index.name} has {names:,} names, and the local intensity's limit is {MAX_NAMES}; use another model"
        raise PricingError("limit_exceeded", message, "index")
    own = index.index_quotes()
    own = own.select([at for at, each in enumerate(own.tranches) if each.schedule.maturity < last + _NEAR])
    point, model, worst = _Fit((index.quotes, own) if len(own) else (index.quotes,)).solve(tolerance)
    notices = [*index.pool.notices, *model.check(pool)]
    if worst > tolerance:
        IndexBounds.of(index)  # it names the quotes, if no process at all gives them
        if len(own):
            point, model, worst = _Fit((index.quotes,)).solve(tolerance)
        if worst > tolerance:
            raise _failure(index, worst, tolerance)
    of_index = repriced(model, index.name, own, "index")
    if (missed := max((abs(each.upfront_miss) for each in of_index), default=0.0)) > tolerance:
        message = (
            f"No smooth rates meet both the tranches' quotes and the index's, so the index is missed by up to "
            f"{100 * missed:.3g}% of upfront; `fit` has each miss. Check that all are of one time and convention."
        )
        notices.append(Notice("quotes_missed", message))
    if (drift := float(np.abs(point.misses[-model.period_ends.size :]).max())) > _NOTABLE_DRIFT:
        message = f"To meet the quotes, the pool's expected loss differs from its curves' by up to {drift:.1%}."
        notices.append(Notice("expected_loss_moved", message))
    report = LocalIntensityReport(point.steps, model.period_ends.size, drift)
    return Calibration(model, repriced(model, index.name, index.quotes) + of_index, report, tuple(notices))


def _failure(index: QuotedIndex, worst: float, tolerance: float) -> PricingError:
    most = float(index.pool.pool.losses.sum()) * index.pool.pool.factor + index.pool.pool.realised_loss
    message = (
        f"No local intensity was found that meets every quote: the best misses one by {worst:.3g} of upfront, and the "
        f"`tolerance` is {tolerance:g}. Each default loses the same, and the pool at most {most:.1%}. Check the "
        "quotes, choose fewer `maturities`, or raise `tolerance`"
    )
    return PricingError("conflicting_quotes", message, f"{index.path}.tranche_quotes")


class _Point(NamedTuple):
    weights: FloatArray  # (periods, survivors): smoothed, they give the logs' distance from the prior
    logs: FloatArray
    misses: FloatArray  # of the conditions
    probabilities: FloatArray  # (times, states)
    steps: int  # that led to it


@dataclass(frozen=True, eq=False)
class _Fit:
    """Its conditions are the quotes, and then the pool's expected defaults at the end of each period."""

    quoted: tuple[TrancheQuotes, ...]

    @cached_property
    def edges(self) -> FloatArray:
        """The premium dates of the longest tranche, a quarter or so apart."""
        longest = max((tranche.schedule for tranche in self.quoted[0].tranches), key=lambda each: each.maturity)
        bounds = [0.0, *(end for end in longest.bounds[1:-1] if _NEAR < end < longest.maturity - _NEAR)]
        pairs = pairwise([*bounds, longest.maturity])
        ends = np.concatenate([np.linspace(low, high, max(round(4 * (high - low)), 1) + 1) for low, high in pairs])
        last = max(float(each.plan.times[-1]) for each in self.quoted)
        return np.append(np.unique(ends)[:-1], last)

    @cached_property
    def times(self) -> FloatArray:
        middles = 0.5 * (self.edges[1:] + self.edges[:-1])
        return np.unique(np.concatenate([self.edges, middles, *(each.plan.times for each in self.quoted)]))

    @cached_property
    def defaults(self) -> FloatArray:
        """That the curves expect by the end of each period."""
        pool = self.quoted[0].pool
        return np.asarray(-len(pool.names) * np.expm1(-pool_hazards(pool, self.edges[1:])))

    @cached_property
    def prior(self) -> FloatArray:
        """(periods, survivors) logs of each name's rate, which grows faster than the share that has defaulted."""
        names = len(self.quoted[0].pool.names)
        odds = np.arange(names) / max(float(self.defaults[-1]), 1.0)
        shape = np.tile(1.0 + 0.5 * odds + 0.3 * odds**2, (self.defaults.size, 1))
        rates = levelled(pool_rates(shape), self.edges, self.defaults)[:, :-1] / np.arange(names, 0, -1)
        return np.asarray(np.log(rates.clip(_LEAST_RATE, _MOST_RATE)))

    @cached_property
    def conditions(self) -> tuple[FloatArray, FloatArray]:
        """Each is its constant, plus the sum over `times` of its expected (times, states, conditions) payoff."""
        chain, parts, constants = self.chain(self.prior), [], []
        for quotes in self.quoted:
            linear, (lost, written) = quotes.linear(), layer_payoffs(chain, quotes.layers)
            parts.append(np.zeros((self.times.size, *lost.shape)))
            rows = self.times.searchsorted(quotes.plan.times)
            parts[-1][rows] = linear.on_loss[:, None] * lost + linear.on_write_down[:, None] * written
            constants.append(linear.constant)
        scales = 1.0 / np.maximum(self.defaults, 1e-6)
        parts.append(np.zeros((self.times.size, chain.loss.size, scales.size)))
        rows = self.times.searchsorted(self.edges[1:])
        parts[-1][rows, :, np.arange(scales.size)] = np.outer(scales, np.arange(chain.loss.size))
        return np.concatenate([*constants, -self.defaults * scales]), np.concatenate(parts, axis=2)

    @cached_property
    def smoothers(self) -> tuple[FloatArray, FloatArray]:
        """Matérn correlations between periods, and between counts."""

        def matern(places: FloatArray) -> FloatArray:
            apart = np.abs(places[:, None] - places)
            return np.asarray((1.0 + apart) * np.exp(-apart))

        return matern(self.edges[1:] / _YEARS_APART), matern(np.log(np.arange(self.prior.shape[1]) + 3) / _COUNTS_APART)

    def chain(self, logs: FloatArray) -> CountChain:
        return count_chain(self.quoted[0].pool, self.edges, pool_rates(_rates(logs)))

    def at(self, weights: FloatArray, steps: int = 0) -> _Point:
        logs = self.prior + self.smoothers[0] @ weights @ self.smoothers[1]
        chain, (constants, payoffs) = self.chain(logs), self.conditions
        found = [np.eye(chain.loss.size, 1)]
        for start, end in pairwise(self.times.tolist()):
            found.append(chain.forward(found[-1], start, end))
        probabilities = np.array(found)[..., 0]
        return _Point(weights, logs, constants + np.tensordot(probabilities, payoffs), probabilities, steps)

    def slopes(self, logs: FloatArray, probabilities: FloatArray) -> FloatArray:
        """(conditions, periods, survivors): the flow out of a state times what the step changes, summed over time."""
        chain, payoffs = self.chain(logs), self.conditions[1]
        slopes, values = np.zeros((*logs.shape, payoffs.shape[2])), np.zeros(payoffs.shape[1:])
        for row in range(self.times.size - 1, 0, -1):
            start, end = self.times[row - 1 : row + 1].tolist()
            middle, period = 0.5 * (start + end), int(self.edges.searchsorted(end)) - 1
            late = values + payoffs[row]
            values = chain.backward(halfway := chain.backward(late, middle, end), start, middle)
            between = chain.forward(probabilities[row - 1, :, None], start, middle)[:, 0]
            for weight, chances, then in (
                (1, probabilities[row - 1], values),
                (4, between, halfway),
                (1, probabilities[row], late),
            ):
                flows = weight * (end - start) / 6.0 * chain.rates[period] * chances
                slopes[period] += flows[:-1, None] * np.diff(then, axis=0)
        return np.asarray(slopes.transpose(2, 0, 1) * expit(np.log(_MOST_RATE) - logs))

    def solve(self, tolerance: float) -> tuple[_Point, LocalIntensityModel, float]:
        """With the largest miss of a quote, when it is priced as any trade is."""
        point, offsets = self.at(np.zeros(self.prior.shape)), np.zeros(sum(map(len, self.quoted)))
        for allowances in (_ALLOWANCES, _ALLOWANCES[-2:]):  # the second time, for what a pricing's time panels change
            for allowance in allowances:
                point = self.improved(point, offsets, allowance)
            model = self.model(point)
            misses = np.concatenate([quotes.misses(quotes.legs(model)) for quotes in self.quoted])
            if np.abs(offsets := misses - point.misses[: misses.size]).max() < 0.01 * tolerance:
                break
        return point, model, float(np.abs(misses).max())

    def improved(self, point: _Point, offsets: FloatArray, allowance: float) -> _Point:
        """By Levenberg and Marquardt's steps on the roughness plus the squared misses, a quote's over `allowance`."""
        (by_time, by_count), damping = self.smoothers, 0.1
        variances = np.append(np.full(offsets.size, allowance**2), np.full(self.defaults.size, _SLACK**2))
        offsets = np.append(offsets, np.zeros(self.defaults.size))

        def cost(at: _Point) -> float:
            return float(np.vdot(at.weights, at.logs - self.prior) + ((at.misses + offsets) ** 2 / variances).sum())

        for _ in range(_MAX_STEPS):
            slopes, before = self.slopes(point.logs, point.probabilities), cost(point)
            gram = np.tensordot(slopes, by_time @ slopes @ by_count, ((1, 2), (1, 2)))
            made = np.tensordot(slopes, point.logs - self.prior)
            while True:
                kept = damping / (1.0 + damping)
                wanted = (1.0 - kept) * made - point.misses - offsets
                mix = np.linalg.solve(gram + np.diag((1.0 + damping) * variances + 1e-14 * gram.diagonal()), wanted)
                trial = self.at(kept * point.weights + np.tensordot(mix, slopes, 1), point.steps + 1)
                if cost(trial) < before:
                    break
                if (damping := 5.0 * damping) > _MOST_DAMPING:
                    return point
            point, damping = trial, damping / 4.0
            if cost(point) > _SETTLED * before:
                break
        return point

    def model(self, point: _Point) -> LocalIntensityModel:
        pool, probabilities = self.quoted[0].pool, point.probabilities[self.times.searchsorted(self.edges)]
        ours = np.diff(-np.log1p(-probabilities @ np.linspace(0.0, 1.0, len(pool.names) + 1)))
        theirs = np.diff(pool_hazards(pool, self.edges[1:]), prepend=0.0)
        ratios, rates = np.divide(ours, theirs, out=np.ones(ours.size), where=theirs > 1e-12), _rates(point.logs)
        contagion = np.pad(rates / rates[:, :1], ((0, 0), (len(pool.defaulted_names), 0)), constant_values=1.0)
        return LocalIntensityModel(self.edges[1:], contagion, ratios)


def _rates(logs: FloatArray) -> FloatArray:
    """They level off smoothly, which keeps the chain's steps few."""
    return np.asarray(_LEAST_RATE + _MOST_RATE * expit(logs - np.log(_MOST_RATE)))
