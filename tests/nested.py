"""The dynamic models simulated from their definitions, a quarter at a time, and nested simulation on those steps.

Nothing here uses the product's transforms, paths or legs. Each world is a market and a model document, with a `start`
of so many paths, and a `step` that gives the next state, the number of defaults and that quarter's discount factor.
Contracts run for three years under `period_end` conventions.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from pricing.models.structural.kernel_step import KernelStep
from tests.pools import TODAY, post

QUARTERS, RATE, SIZES = 12, 0.04, np.array([24, 16])
NAMES, DISCOUNT = int(SIZES.sum()), np.exp(-RATE / 4)
FLAT = np.tile([0.02, 0.045], (QUARTERS, 1))  # (quarters, groups) hazard rates
STEPPED = np.repeat([[0.012, 0.09], [0.05, 0.03], [0.025, 0.06]], 4, axis=0)


def market_of(hazards):
    survival, knots = np.exp(-hazards.cumsum(axis=0) / 4), np.append(np.diff(hazards, axis=0).any(axis=1), True)
    curves = [
        [{"years": (at + 1) / 4, "probability": group[at]} for at in np.flatnonzero(knots).tolist()]
        + [{"years": 10, "probability": group[-1] * np.exp(-7 * last)}]
        for group, last in zip(survival.T, hazards[-1], strict=True)
    ]
    groups = np.repeat([0, 1], SIZES)
    credits = [{"name": f"N{at}", "survival": curves[each], "rating": "AB"[each]} for at, each in enumerate(groups)]
    return {"valuation_date": TODAY.isoformat(), "discount": {"type": "flat", "rate": RATE}, "credits": credits}


def square_root(levels, speed, mean, variance, stream):
    """A quarter later, exactly: a noncentral chi-squared variable."""
    scale = variance * -np.expm1(-speed / 4) / (4 * speed)
    return scale * stream.noncentral_chisquare(4 * speed * mean / variance, levels * np.exp(-speed / 4) / scale)


def decaying_jumps(rate, speed, sizes, paths, stream):
    """What a quarter's jumps add to a level, and to its integral."""
    owners = np.repeat(np.arange(paths), stream.poisson(rate / 4, paths))
    kept, size = np.exp(-speed * stream.random(owners.size) / 4), sizes(owners.size)
    return np.bincount(owners, size * kept, paths), np.bincount(owners, size * (1 - kept) / speed, paths)


class Gamma:
    """The state is each group's survivors."""

    def __init__(self, hazards=FLAT):
        self.market, self.gammas = market_of(hazards), ((0.02, 0.05), (0.5, 0.8))
        gammas = [{"shape": shape, "rate": rate} for shape, rate in self.gammas]
        self.model = {"type": "intensity_gamma", "drift": 0.5, "gammas": gammas}
        self.rates = np.vectorize(self.rate)(hazards)

    def rate(self, hazard):
        return brentq(lambda c: 0.5 * c + sum(a * np.log1p(c / b) for a, b in self.gammas) - hazard, 0, 1)

    def start(self, paths):
        return np.tile(SIZES, (paths, 1))

    def step(self, alive, quarter, stream):
        clock = 0.5 / 4 + sum(stream.gamma(shape / 4, 1 / rate, len(alive)) for shape, rate in self.gammas)
        alive = alive - stream.binomial(alive, -np.expm1(-np.outer(clock, self.rates[quarter])))
        return alive, NAMES - alive.sum(axis=1), DISCOUNT


class Affine:
    """The state is each group's survivors, and the common intensity."""

    def __init__(self, hazards=FLAT):
        self.market, self.loadings = market_of(hazards), np.array([0.6, 1.4])
        self.model = {"type": "affine_intensity", "initial": 0.008, "mean_reversion": 0.4, "level": 0.008}
        self.model |= {"volatility": 0.1, "jump_intensity": 0.06, "jump_mean": 0.12}
        self.model["loadings"] = {f"N{at}": each for at, each in enumerate(np.repeat(self.loadings, SIZES))}

        def riccati(_, y):
            b = y[:2]
            return [*(self.loadings - 0.4 * b - 0.005 * b**2), *(0.4 * 0.008 * b + 0.06 * 0.12 * b / (1 + 0.12 * b))]

        y = solve_ivp(riccati, (0, 3), np.zeros(4), t_eval=np.arange(QUARTERS + 1) / 4, rtol=1e-10, atol=1e-13).y
        self.own = hazards / 4 - np.diff(y[2:] + 0.008 * y[:2]).T

    def start(self, paths):
        return np.tile([*SIZES, 0.008], (paths, 1))

    def step(self, state, quarter, stream):
        alive, level = state[:, :2].astype(int), state[:, 2]
        later = square_root(level, 0.4, 0.008, 0.01, stream)
        jumped, area = decaying_jumps(0.06, 0.4, lambda count: stream.exponential(0.12, count), level.size, stream)
        alive -= stream.binomial(
            alive, -np.expm1(-self.own[quarter] - np.outer((level + later) / 8 + area, self.loadings))
        )
        return np.column_stack([alive, later + jumped]), NAMES - alive.sum(axis=1), DISCOUNT


class RatingChain:
    """The state is the names rated B and A, and the two factors."""

    def __init__(self):
        generator = [[0, 0, 0], [0.04, -0.14, 0.1], [0.003, 0.15, -0.153]]
        self.market, (self.speeds, self.axes) = market_of(FLAT), np.linalg.eig(generator)
        self.model = {"type": "affine_markov_chain", "ratings": ["D", "B", "A"], "generator": generator}
        factor = {"initial": 1, "rate_loading": 0.05, "clock_loading": 0.6}
        self.model["diffusion"] = factor | {"mean_reversion": 0.3, "variance_scale": 0.25}
        self.model["cluster"] = factor | {"jump_size": 3, "intensity": 0.15, "rate_loading": 0.02}
        self.model["shock"] = {"jump_size": 3, "clock_loading": 0.3}

    def start(self, paths):
        return np.tile([*SIZES[::-1], 1.0, 1.0], (paths, 1))

    def step(self, state, quarter, stream):
        first, second, paths = state[:, 2], state[:, 3], len(state)
        later = square_root(first, 0.3, 1.0, 0.5, stream)
        jumped, area = decaying_jumps(0.15, 0.45, lambda count: np.full(count, 3.0), paths, stream)
        areas = (first + later) / 8, area + second * -np.expm1(-0.45 / 4) / 0.45
        clock = 0.6 * sum(areas) + 0.9 * stream.poisson(1 / 12, paths)
        parts = np.einsum("ik,kj->kij", self.axes[1:], np.linalg.inv(self.axes))
        moves = np.tensordot(np.exp(np.outer(clock, self.speeds)), parts, 1).clip(0, 1)
        alive = stream.multinomial(state[:, :2].astype(int), moves).sum(axis=1)[:, 1:]
        state = np.column_stack([alive, later, second * np.exp(-0.45 / 4) + jumped])
        return state, NAMES - alive.sum(axis=1), np.exp(-0.05 * areas[0] - 0.02 * areas[1])


class Contagion:
    """The state is the count. The curves are those that constant rates give, so the model's levels must return them."""

    def __init__(self):
        contagion = 1 + 1.2 * np.arange(NAMES)
        rates = np.append(0.012 * contagion * np.arange(NAMES, 0, -1), 0)
        self.quarter = expm((np.diag(rates[:-1], 1) - np.diag(rates)) / 4)
        counts = [np.linalg.matrix_power(self.quarter, at)[0] @ np.arange(NAMES + 1) for at in range(QUARTERS + 1)]
        self.market = market_of(np.tile(-4 * np.diff(np.log1p(-np.array(counts) / NAMES))[:, None], 2))
        self.model = {"type": "local_intensity", "period_ends": [0.25], "contagion": [contagion.tolist()]}

    def start(self, paths):
        return np.zeros(paths, int)

    def step(self, counts, quarter, stream):
        ladder = (self.quarter.clip(0).cumsum(axis=1).clip(0, 1) + np.arange(NAMES + 1)[:, None]).ravel()
        counts = ladder.searchsorted(counts + stream.random(counts.size)) - (NAMES + 1) * counts
        return counts, counts, DISCOUNT


class FiniteBasket:
    """The structural model. The state is each name's distance to default, which starts where the service puts it."""

    drift, method = (RATE / 0.25 - 0.25 / 2) / 4, "monte_carlo"

    def __init__(self, client):
        self.market = market_of(FLAT)
        self.model = {"type": "structural", "volatility": 0.25, "correlation": 0.4, "method": self.method}
        names = post(client, "/v1/structural/names", market=self.market, model=self.model, conventions="period_end")
        self.distances = np.array([each["distance_to_default"] for each in names["names"]])

    def moves(self, paths, stream):
        return self.drift + np.sqrt(0.4 / 4) * stream.standard_normal((paths, 1))

    def start(self, paths):
        return np.tile(self.distances, (paths, 1))

    def step(self, state, quarter, stream):
        state = state + self.moves(len(state), stream) + np.sqrt(0.6 / 4) * stream.standard_normal(state.shape)
        state[state <= 0] = -np.inf
        return state, np.isinf(state).sum(axis=1), DISCOUNT


class LargePool(FiniteBasket):
    """The state is the market's moves so far. The density's step is the product's, which other tests check."""

    method = "large_pool"

    def start(self, paths):
        self.solve = KernelStep().solver(self.distances, np.ones(NAMES), np.sqrt(0.6 / 4), 0.0)
        return np.empty((paths, 0))

    def step(self, state, quarter, stream):
        state = np.hstack([state, self.moves(len(state), stream)])
        return state, self.solve(state)[:, -1], DISCOUNT


class Estimate(NamedTuple):
    mean: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, samples):
        """With paths on the last axis."""
        return cls(np.mean(samples, axis=-1), np.std(samples, axis=-1) / np.sqrt(np.shape(samples)[-1]))

    def scores(self, values, errors):
        return (values - self.mean) / np.hypot(errors, self.error)


def lost(defaults, terms):
    return np.clip((0.6 * defaults / NAMES - terms["attachment"]) / (terms["detachment"] - terms["attachment"]), 0, 1)


def values_from(world, state, defaults, quarter, contracts, stream):
    """(contracts, paths): one draw of each contract's later cash flows, valued at that quarter's start."""
    values, discount, first = np.zeros((len(contracts), len(state))), 1.0, defaults
    for later in range(quarter, QUARTERS):
        state, after, factor = world.step(state, later, stream)
        discount = discount * factor
        for value, terms in zip(values, contracts, strict=True):
            old, new = (lost(each - first * terms.get("reset_losses", 0), terms) for each in (defaults, after))
            value += discount * (new - old - terms.get("coupon_bp", terms.get("strike_bp")) / 4e4 * (1 - new))
        defaults = after
    return values


def expected_from(world, state, defaults, quarter, contracts, inner, stream):
    """(2, contracts, paths): the means of two halves of each path's inner paths."""
    halves = np.empty((2, len(contracts), len(state)))
    for rows in np.array_split(np.arange(len(state)), 1 + len(state) * inner // 2**16):
        values = values_from(
            world, state[rows].repeat(inner, 0), defaults[rows].repeat(inner), quarter, contracts, stream
        )
        halves[..., rows] = values.reshape(len(contracts), rows.size, 2, inner // 2).mean(axis=3).transpose(2, 0, 1)
    return halves


def positive_part(halves):
    """Of their mean. The jackknife removes the bias that inner noise gives it."""
    return 2 * halves.mean(axis=0).clip(0) - halves.clip(0).mean(axis=0)


def direct_values(world, contracts, paths, seed=1):
    stream = np.random.default_rng(seed)
    return Estimate.of(values_from(world, world.start(paths), np.zeros(paths), 0, contracts, stream))


def nested_options(world, contracts, quarters, outer, inner, seed=2):
    """The payers, and then the receivers."""
    stream, state, discount = np.random.default_rng(seed), world.start(outer), 1.0
    for quarter in range(quarters):
        state, defaults, factor = world.step(state, quarter, stream)
        discount = discount * factor
    halves = expected_from(world, state, defaults, quarters, contracts, inner, stream)
    for place, terms in enumerate(contracts):
        before = lost(defaults, terms) * (not terms.get("reset_losses"))
        halves[:, place] += terms.get("front_end_protection", 0) * before - terms.get("strike_upfront", 0) * (
            1 - before
        )
    found = Estimate.of(discount * np.vstack([positive_part(halves), positive_part(-halves)]))
    return found._replace(mean=found.mean.clip(0))  # the jackknife overshoots on an option that is never exercised


def nested_gap(world, terms, outer, inner, seed=3):
    """The gap's value, and the probability of an unwind."""
    stream, state, discount = np.random.default_rng(seed), world.start(outer), np.ones(outer)
    trigger, running, found = terms["trigger"], np.arange(outer), np.zeros((2, outer))
    for quarter in range(QUARTERS):
        state, defaults, factor = world.step(state, quarter, stream)
        discount, owed = discount * factor, lost(defaults, terms) - trigger["collateral"]
        hit = (0.6 * defaults / NAMES > trigger["loss"]) | (owed > 0)
        if hit.any():
            halves = expected_from(world, state[hit], defaults[hit], quarter + 1, [terms], inner, stream)[:, 0]
            found[:, running[hit]] = discount[hit] * positive_part(halves + owed[hit]), np.ones(hit.sum())
        state, discount, running = state[~hit], discount[~hit], running[~hit]
    return Estimate.of(found)


WORLDS = {
    "gamma": lambda client: Gamma(),
    "gamma on stepped curves": lambda client: Gamma(STEPPED),
    "affine": lambda client: Affine(),
    "affine on stepped curves": lambda client: Affine(STEPPED),
    "local intensity": lambda client: Contagion(),
    "Markov chain": lambda client: RatingChain(),
    "structural, finite basket": FiniteBasket,
    "structural, large pool": LargePool,
}


def priced(client, world, route, settings=None, **trades):
    body = {"market": world.market, "model": world.model | (settings or {}), "conventions": "period_end"}
    return post(client, f"/v1/{route}/price", **body, **trades)
