"""Quotes as functions of the weights, and their gradient.

A quote's miss is the weighted sum of its payoffs in the scenarios. Moving weight also moves the thresholds that keep
default probabilities, so the gradient is the payoff less that of its hedge in the names.

Losses are counted: exact for a pool whose names lose equal amounts. Any other pool is given each scenario's mean
amount, and the fit corrects the small difference with the model's own prices.
"""

from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.quotes import TrancheQuotes
from pricing.interfaces.recovery import Recovery
from pricing.loss.equal_recursion import add_default_counts
from pricing.loss.method import ConditionalDefaults, LossMethod
from pricing.models.conditional.conditioning import no_latents
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.models.implied.thresholds import advance, padded
from pricing.numerics.compilation import kernel
from pricing.pool import Pool

_CUTOFF = 1e-13  # a count less likely than this, in its scenario, is dropped
_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Payoffs:
    """Upfronts, one a quote."""

    misses: FloatArray
    cheap: FloatArray  # the miss at which the model is on the cheap end of the bid and ask
    dear: FloatArray
    gradient: FloatArray  # (scenarios, quotes), up to a constant


def payoffs(
    model: WeightedScenarios, recovery: Recovery, quotes: TrancheQuotes, approximation: LossMethod | None = None
) -> Payoffs:
    """An `approximation` of each scenario's losses takes the place of counting, except in the hedge."""
    quotes = replace(quotes, kinks=model.period_ends) if model.period_ends.size else quotes
    pool, layers, linear, weights = quotes.pool, quotes.layers, quotes.linear(), padded(model.weights)
    times = np.union1d(quotes.plan.times, model.period_ends[model.period_ends < quotes.plan.times[-1]])
    rows = times.searchsorted(quotes.plan.times)
    on_loss, on_write_down, loss, write_down = np.zeros((4, times.size, len(quotes)))
    on_loss[rows], on_write_down[rows] = linear.on_loss, linear.on_write_down * layers.write_down

    probabilities = pool.curves.default_probabilities(times)
    own = losing = _Defaults(model, pool, times, probabilities)
    severities = recovery.severities(pool)
    amounts = severities.means
    if recovery.needs_latents:
        raise no_latents()
    if linked := recovery.linked_probabilities(pool, probabilities):
        # Losses follow the marked-down names, and the count the real ones.
        losing, amounts = _Defaults(model, pool, times, linked[0]), severities.largest
    totals = np.vstack([amounts, np.ones(amounts.size), pool.weights])
    strikes, places = np.unique([layers.attachments, layers.detachments], return_inverse=True)
    identity = np.eye(strikes.size)[:, places.reshape(2, -1)]
    to_layers = (identity[:, 1] - identity[:, 0]) / layers.widths
    inner = strikes[strikes < amounts.sum()].max(initial=0.0)
    within = (strikes > 0.0) & (strikes <= inner)
    pricer = approximation.prepare(severities, inner) if approximation and within.any() else None

    gradient = np.zeros((weights.size, len(quotes)))
    for date in range(times.size - 1, -1, -1):
        means, counts, notionals = totals @ own.move_to(date)
        if losing is not own:
            means = amounts @ losing.move_to(date)
        bases, slopes = _base_losses(own.probabilities, means, counts, strikes, inner)
        if pricer is not None:
            sizes, _ = recovery.conditional_law(pool, own.probabilities, [losing.probabilities], False)
            apart = ConditionalDefaults(
                own.probabilities, np.ones(means.size), np.arange(means.size), means.size, sizes
            )
            bases[:, within] = strikes[within] - pricer.puts(apart, strikes[within])
        fractions = bases @ to_layers
        loss[date] = weights @ fractions
        gradient += fractions * on_loss[date]
        if layers.write_down:  # a small part of a premium: each scenario's mean recovery serves
            fractions = np.clip(((notionals - means)[:, None] - 1.0 + layers.detachments) / layers.widths, 0.0, 1.0)
            write_down[date] = weights @ fractions
            gradient += fractions * on_write_down[date]
        if model.keeps != "nothing":
            deltas = slopes @ (to_layers * on_loss[date])
            if layers.write_down:
                ratios = (notionals - means) / np.maximum(means, _TINY)
                deltas += ((fractions > 0) & (fractions < 1)) * ratios[:, None] * (on_write_down[date] / layers.widths)
            gradient -= losing.hedge(date, amounts, weights, deltas)

    mid, cheap, dear = (quotes.linear(level)(loss[rows], write_down[rows]) for level in ("mid", "cheap", "dear"))
    return Payoffs(mid, mid - cheap, mid - dear, gradient[: model.weights.size])


class _Defaults:
    """(names, scenarios) default probabilities, at one date after another from the last."""

    def __init__(self, model: WeightedScenarios, pool: Pool, times: FloatArray, probabilities: FloatArray) -> None:
        self.model, self.shifts, self.group_of = model, model.shifts(pool), model.groups(pool)[0]
        self.thresholds = model.thresholds(pool, times, probabilities)
        self.periods = model.period_ends.searchsorted(times)
        self.probabilities, self.rises = np.zeros((2, len(pool.names), self.shifts.values.shape[2]))
        self.openings = [self.probabilities.copy()]
        self.rates: list[FloatArray] = []  # of each closed period: the survivors that its threshold removes
        self.carried: dict[int, FloatArray] = {}  # what later dates' payoffs gain from each closed period's threshold
        for period in range(self.periods[-1]):
            self._advance(-1, period)
            self.openings.append(self.probabilities.copy())
            self.rates.append(self.rises / np.maximum(1.0 - self.probabilities, 1e-12))

    def move_to(self, date: int) -> FloatArray:
        self._advance(date, self.periods[date])
        return self.probabilities

    def hedge(self, date: int, amounts: FloatArray, weights: FloatArray, deltas: FloatArray) -> FloatArray:
        """The (scenarios, quotes) payoff of this date's hedge. `deltas` are by each scenario's mean loss."""
        period, weighted = self.periods[date], np.column_stack([deltas * weights[:, None], weights])
        sums = self.rises @ weighted
        gains = sums[:, :-1] + self.carried.pop(period, 0.0)  # the first date met in a closed period is its end
        by_group = np.zeros(sums.shape)
        np.add.at(by_group, self.group_of, amounts[:, None] * np.column_stack([gains, sums[:, -1]]))
        ratios = (by_group[:, :-1] / np.maximum(by_group[:, -1:], _TINY))[self.group_of]
        alive = 1.0 - self.probabilities if period else self.probabilities
        for earlier in range(period):
            sums = np.multiply(alive, self.rates[earlier], out=self.rises) @ weighted
            self.carried[earlier] = self.carried.get(earlier, 0.0) + sums[:, :-1] - ratios * sums[:, -1:]
        return np.asarray(((amounts[:, None] * ratios).T @ self.probabilities).T)

    def _advance(self, date: int, period: int) -> None:
        thresholds, shifts = np.ascontiguousarray(self.thresholds[date, :, period]), self.shifts
        arrays = (self.openings[period], self.probabilities, self.rises)
        advance(*self.model.own.tables, thresholds, shifts.values[period], shifts.row_of, *arrays)


def _base_losses(
    probabilities: FloatArray, means: FloatArray, counts: FloatArray, strikes: FloatArray, inner: float
) -> tuple[FloatArray, FloatArray]:
    """(scenarios, strikes): E[min(loss, strike)], and its derivative by the mean loss. No loss passes a strike above
    `inner`."""
    names, scenarios = probabilities.shape
    live = (counts > _CUTOFF) & (means > 0.0)
    units = np.where(live, means / np.maximum(counts, _TINY), 1.0)
    distributions = np.zeros((scenarios, int(min(inner / units.min(), names)) + 2))
    add_default_counts(probabilities, np.ones(scenarios), np.arange(scenarios), _CUTOFF, distributions)
    bases, slopes = _capped(distributions, units, strikes[strikes <= inner], names)
    beyond = strikes.size - bases.shape[1]
    return np.column_stack([bases, *[means] * beyond]), np.column_stack([slopes, np.ones((scenarios, beyond))])


@kernel
def _capped(
    distributions: FloatArray, units: FloatArray, strikes: FloatArray, names: int
) -> tuple[FloatArray, FloatArray]:
    """One more default adds to a base loss when the other names' count is under the strike. Over the names, that count
    is k with mean probability P(k) (n - k) / n + P(k + 1) (k + 1) / n."""
    scenarios, states = distributions.shape
    bases, slopes = np.empty((scenarios, strikes.size)), np.empty((scenarios, strikes.size))
    for s in range(scenarios):
        mass = moment = 0.0
        k = 0
        for j in range(strikes.size):
            reach = strikes[j] / units[s]
            whole = min(int(reach), states - 2)
            while k < whole:
                mass, moment = mass + distributions[s, k], moment + k * distributions[s, k]
                k += 1
            here, above = distributions[s, k], distributions[s, k + 1]
            bases[s, j] = strikes[j] * (1.0 - mass - here) + units[s] * (moment + k * here)
            slopes[s, j] = mass + (k * here + min(reach - k, 1.0) * (here * (names - k) + above * (k + 1))) / names
    return bases, slopes
