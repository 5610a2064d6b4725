"""The chain without a market or a pool: term structures by rating, joint defaults and paths."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, optional
from pricing.errors import PricingError
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.ratings import ERROR, Migrations
from pricing.models.markov_chain.simulation import simulate_factors, simulate_ratings, stepped

MAX_PATH_VALUES = 2_000_000
_MAX_JOINT_WORK = 5e7  # transforms: under half a minute
_SMALLEST = 1e3 * ERROR  # a smaller price or probability has too few digits for a logarithm or a ratio


class RatingCurve(NamedTuple):
    """One entry a horizon. Bonds pay one; a spread is None where its bond is too small to have one."""

    rating: str
    default_probability: list[float]
    default_density: list[float]
    zero_recovery_bond: list[float]
    bond: list[float]
    bond_recovering_at_maturity: list[float]
    zero_recovery_spread_bp: list[float | None]
    credit_spread_bp: list[float | None]


class RatingCurves(NamedTuple):
    riskless_bond: list[float]
    transition_probabilities: list[list[list[float]]]  # by horizon, rating and later rating
    curves: list[RatingCurve]
    error_estimate: float = ERROR


class JointDefaults(NamedTuple):
    """Of two names, on a square grid of times."""

    ratings: list[str]
    default_probabilities: list[list[float]]
    joint_probability: list[list[float]]
    joint_density: list[list[float]]
    default_correlation: list[float | None]


class NamePath(NamedTuple):
    ratings: list[str]
    spreads_bp: list[float | None]


class ChainPath(NamedTuple):
    diffusion: list[float]
    cluster: list[float]
    shocks: list[int]
    clock: list[float]
    short_rate: list[float]
    discount_factor: list[float]
    spreads_bp: dict[str, list[float | None]]  # by rating
    names: list[NamePath]


def rating_curves(model: MarkovChainModel, years: FloatArray, recovery: float = 0.4) -> RatingCurves:
    """Each rating's default probabilities, bonds and spreads, at horizons of `years`."""
    migrations = Migrations.of(model.scale, model.factors, float(years.max()))
    transitions, riskless = migrations.transitions(years), model.discount_factors(years)
    defaulted, densities = migrations.defaults(years, years).T, migrations.densities(years).T
    surviving = np.maximum(riskless - defaulted, 0.0)
    bonds = surviving + recovery * migrations.default_payments(years).T
    curves = [
        RatingCurve(
            rating=rating,
            default_probability=transitions[:, state, 0].tolist(),
            default_density=densities[state].tolist(),
            zero_recovery_bond=surviving[state].tolist(),
            bond=bonds[state].tolist(),
            bond_recovering_at_maturity=(surviving[state] + recovery * defaulted[state]).tolist(),
            zero_recovery_spread_bp=_spreads_bp(surviving[state] / riskless, years),
            credit_spread_bp=_spreads_bp(bonds[state] / riskless, years),
        )
        for state, rating in enumerate(model.scale.ratings[1:], 1)
    ]
    return RatingCurves(riskless.tolist(), transitions.tolist(), curves)


def joint_defaults(
    model: MarkovChainModel, pairs: Sequence[Sequence[str]], horizon: float, steps: int = 20
) -> tuple[FloatArray, list[JointDefaults]]:
    """The grid's years, and an entry for each pair of ratings."""
    states = [[model.scale.state(rating, f"pairs[{place}]") for rating in pair] for place, pair in enumerate(pairs)]
    years, migrations = horizon * np.arange(1, steps + 1) / steps, Migrations.of(model.scale, model.factors, horizon)
    if (most := int(2.0 * math.sqrt(_MAX_JOINT_WORK) / migrations.exponents.size)) < steps:
        message = f"With so many migrations to the horizon, the limit is {most} steps; use fewer, or a shorter horizon"
        raise PricingError("limit_exceeded", message, "steps")
    own, joint = migrations.transitions(years)[:, :, 0].T, migrations.joint_defaults(years, *np.array(states).T)

    def of_pair(ratings: Sequence[str], pair: list[int], both: FloatArray) -> JointDefaults:
        variances = own[pair] * (1.0 - own[pair])
        correlations = (both.diagonal() - own[pair].prod(axis=0)) / np.sqrt(
            np.maximum(variances, _SMALLEST).prod(axis=0)
        )
        density = np.diff(np.diff(both, axis=0, prepend=0.0), axis=1, prepend=0.0).clip(0.0) / years[0] ** 2
        defined = list(map(optional, np.where(variances.min(axis=0) > _SMALLEST, correlations, np.nan)))
        return JointDefaults(list(ratings), own[pair].tolist(), both.tolist(), density.tolist(), defined)

    return years, list(map(of_pair, pairs, states, joint))


def chain_paths(
    model: MarkovChainModel,
    names: Sequence[str],
    horizon: float,
    *,
    steps_per_year: int = 12,
    paths: int = 1,
    seed: int = 0,
    spread_tenor: float = 5.0,
) -> tuple[FloatArray, list[ChainPath]]:
    """The years of the steps, and each path. `names` are the starting ratings of the names to follow."""
    scale, factors, ratings = model.scale, model.factors, model.scale.ratings
    starts = [scale.state(rating, f"names[{place}]") for place, rating in enumerate(names)]
    years = stepped(np.array([horizon]), 1.0 / steps_per_year)
    if (values := paths * years.size * (5 + len(ratings) + 2 * len(starts))) > MAX_PATH_VALUES:
        message = f"The answer would hold {values:,} values, and the limit is {MAX_PATH_VALUES:,}; ask for fewer paths"
        raise PricingError("limit_exceeded", message, "paths")
    Migrations.of(scale, factors, horizon)  # within its limits, the events of a path are few enough to simulate

    grid, stream = stepped(years), np.random.default_rng(seed)
    simulated = simulate_factors(factors, grid, stream.standard_normal((grid.size - 1, paths)), stream)
    diffusion, cluster, shocks, clock, discount = (
        each[grid.searchsorted(years)].T for each in vars(simulated).values()
    )
    visited = [simulate_ratings(scale, start, clock.T, stream).T for start in starts]
    stressed = factors.changed({"diffusion.initial": float(diffusion.max()), "cluster.initial": float(cluster.max())})
    ratios = Migrations.of(scale, stressed, spread_tenor).survival_ratios(spread_tenor, diffusion, cluster)

    def path(number: int) -> ChainPath:
        spreads = [_spreads_bp(each, spread_tenor) for each in ratios[number].T]
        followed = [
            NamePath(
                [ratings[state] for state in states[number]],
                [spreads[state][row] if state else None for row, state in enumerate(states[number])],
            )
            for states in visited
        ]
        rate = factors.short_rate(diffusion[number], cluster[number])
        columns = (
            diffusion[number],
            cluster[number],
            shocks[number].astype(int),
            clock[number],
            rate,
            discount[number],
        )
        return ChainPath._make(
            [*(each.tolist() for each in columns), dict(zip(ratings[1:], spreads[1:], strict=True)), followed]
        )

    return years, list(map(path, range(paths)))


def _spreads_bp(ratios: FloatArray, years: FloatArray | float) -> list[float | None]:
    """From risky prices over riskless ones."""
    spreads = -1e4 * np.log(np.maximum(ratios, _SMALLEST)) / years + 0.0
    return [spread if priced else None for spread, priced in zip(spreads.tolist(), ratios > _SMALLEST, strict=True)]
