"""The affine Markov chain without a market: term structures by rating, joint defaults and paths."""

import numpy as np

from app.examples.example import Example
from app.examples.markov_chain import markov_chain
from app.families.markov_chain import build_chain, chain_diagnostics, chain_remarks
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from pricing.dates.tenor import Tenor
from pricing.errors import Notice, PricingError
from pricing.models.markov_chain import by_rating
from schemas import markov_chain as wire
from schemas.rules import given

_UNUSED = ("method", "recovery", "paths", "seed", "sequence")


class _Chain:
    def __init__(self, request: wire.ChainRequest, context: Context) -> None:
        spec, self._longest = with_calibration(request.model, context), context.limits.max_contract_years
        self.model, self.diagnostics = build_chain(spec), chain_diagnostics(spec)
        context.warn(*chain_remarks(spec))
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


def rating_curves(request: wire.RatingCurvesRequest, context: Context) -> wire.RatingCurvesAnswer:
    """For every rating in the affine Markov chain, give the transition probabilities, the probability and density of
    default, bond prices and credit spreads."""
    chain = _Chain(request, context)
    years = [chain.years(span, f"horizons[{place}]") for place, span in enumerate(request.horizons)]
    found = by_rating.rating_curves(chain.model, np.array(years), request.recovery)
    return to_wire(
        wire.RatingCurvesAnswer,
        found,
        diagnostics=chain.diagnostics,
        years=years,
        ratings=list(chain.model.scale.ratings),
    )


def joint_defaults(request: wire.JointDefaultsRequest, context: Context) -> wire.JointDefaultsAnswer:
    """Give the joint distribution and density of two names' default times in the affine Markov chain, and their default
    correlation."""
    chain = _Chain(request, context)
    years, pairs = by_rating.joint_defaults(
        chain.model, request.pairs, chain.years(request.horizon, "horizon"), request.steps
    )
    return to_wire(wire.JointDefaultsAnswer, diagnostics=chain.diagnostics, years=years.tolist(), pairs=pairs)


def simulate_paths(request: wire.ChainPathsRequest, context: Context) -> wire.ChainPathsAnswer:
    """Simulate paths of the affine Markov chain: its factors, the clock on which ratings migrate, each rating's spread,
    and the ratings and spreads of chosen names."""
    chain = _Chain(request, context)
    years, paths = by_rating.chain_paths(
        chain.model,
        chain.model.scale.ratings[1:] if request.names is None else request.names,
        chain.years(request.horizon, "horizon"),
        steps_per_year=request.steps_per_year,
        paths=request.paths,
        seed=request.seed,
        spread_tenor=chain.years(request.spread_tenor, "spread_tenor"),
    )
    return to_wire(wire.ChainPathsAnswer, diagnostics=chain.diagnostics, years=years.tolist(), paths=paths)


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
