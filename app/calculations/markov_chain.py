"""The affine Markov chain without a market: term structures by rating, joint defaults and paths."""

import math

import numpy as np

from app.examples.example import Example
from app.examples.markov_chain import markov_chain
from app.models.markov_chain import build_factors, build_scale, chain_diagnostics
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from pricing.arrays import FloatArray
from pricing.dates.tenor import Tenor
from pricing.errors import Notice, PricingError
from pricing.models.markov_chain.ratings import ERROR, Migrations
from pricing.models.markov_chain.simulation import simulate_factors, simulate_ratings, stepped
from schemas import markov_chain as wire
from schemas.rules import given

MAX_PATH_VALUES = 2_000_000
_MAX_JOINT_WORK = 5e7  # transforms: under half a minute
_UNUSED = ("method", "recovery", "paths", "seed", "sequence")
_SMALLEST = 1e3 * ERROR  # a smaller price or probability has too few digits for a logarithm or a ratio


class _Chain:
    def __init__(self, request: wire.ChainRequest, context: Context) -> None:
        spec, self._longest = with_calibration(request.model, context), context.limits.max_contract_years
        self.scale, self.factors = build_scale(spec, context)[0], build_factors(spec)
        self.diagnostics = chain_diagnostics(spec, context)
        if idle := given(request.model, *_UNUSED):
            message = f"The model's {' and '.join(idle)} had no effect: they apply to portfolio products only."
            context.warn(Notice("unused_setting", message))

    def years(self, span: str | float, field: str) -> float:
        years = Tenor.parse(span, field).years if isinstance(span, str) else span
        if years <= 0:
            raise PricingError("past_maturity", f"{span} is no time at all; give a longer one", field)
        if years > self._longest:
            message = f"{span} is beyond the limit of {self._longest} years (TRANCHERY_MAX_CONTRACT_YEARS)"
            raise PricingError("limit_exceeded", message, field)
        return years


def _spreads_bp(ratios: FloatArray, years: FloatArray | float) -> list[float | None]:
    """From risky prices over riskless ones."""
    spreads = -1e4 * np.log(np.maximum(ratios, _SMALLEST)) / years + 0.0
    return [spread if priced else None for spread, priced in zip(spreads.tolist(), ratios > _SMALLEST, strict=True)]


def rating_curves(request: wire.RatingCurvesRequest, context: Context) -> wire.RatingCurvesAnswer:
    """Transition probabilities, default probabilities and densities, bonds and credit spreads, for every rating."""
    chain = _Chain(request, context)
    years = np.array([chain.years(span, f"horizons[{place}]") for place, span in enumerate(request.horizons)])
    migrations = Migrations.of(chain.scale, chain.factors, float(years.max()))
    transitions, riskless = migrations.transitions(years), chain.factors.discount_factors(years)
    defaulted, densities = migrations.defaults(years, years).T, migrations.densities(years).T
    surviving = np.maximum(riskless - defaulted, 0.0)
    bonds = surviving + request.recovery * migrations.default_payments(years).T
    curves = [
        wire.RatingCurve(
            rating=rating,
            default_probability=transitions[:, state, 0].tolist(),
            default_density=densities[state].tolist(),
            zero_recovery_bond=surviving[state].tolist(),
            bond=bonds[state].tolist(),
            bond_recovering_at_maturity=(surviving[state] + request.recovery * defaulted[state]).tolist(),
            zero_recovery_spread_bp=_spreads_bp(surviving[state] / riskless, years),
            credit_spread_bp=_spreads_bp(bonds[state] / riskless, years),
        )
        for state, rating in enumerate(chain.scale.ratings[1:], 1)
    ]
    return wire.RatingCurvesAnswer(
        diagnostics=chain.diagnostics,
        years=years.tolist(),
        ratings=list(chain.scale.ratings),
        riskless_bond=riskless.tolist(),
        transition_probabilities=transitions.tolist(),
        curves=curves,
        error_estimate=ERROR,
    )


def joint_defaults(request: wire.JointDefaultsRequest, context: Context) -> wire.JointDefaultsAnswer:
    """The joint distribution and density of two names' default times, and their default correlation."""
    chain = _Chain(request, context)
    states = [
        [chain.scale.state(rating, f"pairs[{place}]") for rating in pair] for place, pair in enumerate(request.pairs)
    ]
    horizon = chain.years(request.horizon, "horizon")
    years = horizon * np.arange(1, request.steps + 1) / request.steps
    migrations = Migrations.of(chain.scale, chain.factors, horizon)
    if (most := int(2.0 * math.sqrt(_MAX_JOINT_WORK) / migrations.exponents.size)) < request.steps:
        message = f"With so many migrations to the horizon, the limit is {most} steps; use fewer, or a shorter horizon"
        raise PricingError("limit_exceeded", message, "steps")
    own, joint = migrations.transitions(years)[:, :, 0].T, migrations.joint_defaults(years, *np.array(states).T)
    pairs = []
    for ratings, pair, both in zip(request.pairs, states, joint, strict=True):
        first, second = own[pair]
        variances = own[pair] * (1.0 - own[pair])
        correlations = (both.diagonal() - first * second) / np.sqrt(np.maximum(variances, _SMALLEST).prod(axis=0))
        cells = np.diff(np.diff(both, axis=0, prepend=0.0), axis=1, prepend=0.0)
        defined = variances.min(axis=0) > _SMALLEST
        entry = wire.JointDefaults(
            ratings=ratings,
            default_probabilities=own[pair].tolist(),
            joint_probability=both.tolist(),
            joint_density=(cells.clip(0.0) / years[0] ** 2).tolist(),
            default_correlation=[value if good else None for value, good in zip(correlations, defined, strict=True)],
        )
        pairs.append(entry)
    return wire.JointDefaultsAnswer(diagnostics=chain.diagnostics, years=years.tolist(), pairs=pairs)


def simulate_paths(request: wire.ChainPathsRequest, context: Context) -> wire.ChainPathsAnswer:
    """Simulate the factors, the clock, each rating's spread, and the ratings and spreads of some names."""
    chain = _Chain(request, context)
    scale, factors, ratings = chain.scale, chain.factors, chain.scale.ratings
    names = ratings[1:] if request.names is None else request.names
    starts = [scale.state(rating, f"names[{place}]") for place, rating in enumerate(names)]
    horizon, tenor = chain.years(request.horizon, "horizon"), chain.years(request.spread_tenor, "spread_tenor")
    years = stepped(np.array([horizon]), 1.0 / request.steps_per_year)
    if (values := request.paths * years.size * (5 + len(ratings) + 2 * len(starts))) > MAX_PATH_VALUES:
        message = f"The answer would hold {values:,} values, and the limit is {MAX_PATH_VALUES:,}; ask for fewer paths"
        raise PricingError("limit_exceeded", message, "paths")
    Migrations.of(scale, factors, horizon)  # within its limits, the events of a path are few enough to simulate
    grid, stream = stepped(years), np.random.default_rng(request.seed)
    path, rows = (
        simulate_factors(factors, grid, stream.standard_normal((grid.size - 1, request.paths)), stream),
        grid.searchsorted(years),
    )
    diffusion, cluster, shocks, clock, discount = (values[rows].T for values in vars(path).values())
    visited = [simulate_ratings(scale, start, clock.T, stream).T for start in starts]
    stressed = factors.changed({"diffusion.initial": float(diffusion.max()), "cluster.initial": float(cluster.max())})
    ratios = Migrations.of(scale, stressed, tenor).survival_ratios(tenor, diffusion, cluster)
    paths = []
    for number in range(request.paths):
        spreads = [_spreads_bp(each, tenor) for each in ratios[number].T]
        followed = [
            wire.NamePath(
                ratings=[ratings[state] for state in states[number]],
                spreads_bp=[spreads[state][row] if state else None for row, state in enumerate(states[number])],
            )
            for states in visited
        ]
        entry = wire.ChainPath(
            diffusion=diffusion[number].tolist(),
            cluster=cluster[number].tolist(),
            shocks=shocks[number].astype(int).tolist(),
            clock=clock[number].tolist(),
            short_rate=factors.short_rate(diffusion[number], cluster[number]).tolist(),
            discount_factor=discount[number].tolist(),
            spreads_bp=dict(zip(ratings[1:], spreads[1:], strict=True)),
            names=followed,
        )
        paths.append(entry)
    return wire.ChainPathsAnswer(diagnostics=chain.diagnostics, years=years.tolist(), paths=paths)


RATING_CURVES = Calculation(
    "markov_chain_curves",
    "/v1/markov-chain/curves",
    "Find each rating's probabilities, bonds and spreads",
    wire.RatingCurvesRequest,
    wire.RatingCurvesAnswer,
    rating_curves,
    lambda: {"ten_years": Example("Every rating's term structure", {"model": markov_chain()})},
)
JOINT_DEFAULTS = Calculation(
    "markov_chain_joint_defaults",
    "/v1/markov-chain/joint-defaults",
    "Find two names' joint defaults",
    wire.JointDefaultsRequest,
    wire.JointDefaultsAnswer,
    joint_defaults,
    lambda: {"two_names": Example("Two BB names", {"pairs": [["BB", "BB"]], "steps": 10, "model": markov_chain()})},
    lambda request, context: 1e-3 * request.steps**2,
)
CHAIN_PATHS = Calculation(
    "markov_chain_paths",
    "/v1/markov-chain/paths",
    "Simulate the clock, ratings and spreads",
    wire.ChainPathsRequest,
    wire.ChainPathsAnswer,
    simulate_paths,
    lambda: {"one_path": Example("One scenario, with a BB name", {"names": ["BB"], "model": markov_chain()})},
)
