"""Every calculation that the service offers."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from app.calculations import (
    attribution,
    bounds,
    calibrations,
    cdo_squared,
    cds,
    comparisons,
    concentration,
    indices,
    loss_distributions,
    markov_chain,
    markov_chain_sensitivities,
    nth_to_default,
    options,
    risk,
    scenarios,
    simulations,
    spread_options,
    structural,
    swap_risk,
    tranches,
)
from app.calculations.desk.attribution import BOOK_ATTRIBUTION
from app.calculations.desk.marks import BOOK_PRICE
from app.calculations.desk.risk import BOOK_RISK
from app.calculations.desk.scenarios import BOOK_SCENARIOS
from app.calculations.desk.value_at_risk import BOOK_VAR
from app.examples.example import Example
from app.resolve.calculation import Calculation
from pricing.errors import PricingError

AnyCalculation = Calculation[Any, Any, Any]

BATCH, REPLAY = "batch", "replay"  # the kinds of the jobs, and so of the results, that are not one calculation
_EVERYDAY_PATHS = ("/v1/cds/price", "/v1/tranches/price")


CALCULATIONS: tuple[AnyCalculation, ...] = (
    attribution.ATTRIBUTION,
    BOOK_PRICE,
    BOOK_RISK,
    BOOK_SCENARIOS,
    BOOK_ATTRIBUTION,
    BOOK_VAR,
    bounds.TRANCHE_BOUNDS,
    calibrations.CALIBRATION,
    cdo_squared.CDO_SQUARED_PRICE,
    cds.CDS_PRICE,
    comparisons.TRANCHE_COMPARISON,
    concentration.CONCENTRATION,
    indices.INDEX_PRICE,
    loss_distributions.LOSS_DISTRIBUTIONS,
    markov_chain.RATING_CURVES,
    markov_chain.JOINT_DEFAULTS,
    markov_chain.CHAIN_PATHS,
    markov_chain_sensitivities.CHAIN_SENSITIVITIES,
    nth_to_default.NTH_TO_DEFAULT_PRICE,
    options.OPTION_PRICE,
    tranches.TRANCHE_PRICE,
    risk.TRANCHE_RISK,
    risk.NTH_TO_DEFAULT_RISK,
    scenarios.SCENARIOS,
    simulations.SIMULATIONS,
    spread_options.INDEX_OPTION_PRICE,
    spread_options.CDS_OPTION_PRICE,
    structural.STRUCTURAL_NAMES,
    swap_risk.CDS_RISK,
    swap_risk.INDEX_RISK,
)


@cache
def calculations() -> Mapping[str, AnyCalculation]:
    """By kind."""
    return {calculation.kind: calculation for calculation in CALCULATIONS}


def calculation_of(kind: str, field: str = "kind") -> AnyCalculation:
    if kind in (BATCH, REPLAY):
        raise PricingError("wrong_kind", f"A {kind} is not a calculation; use one of the results that it names.", field)
    if kind not in calculations():
        message = f"No calculation is of the kind {kind[:80]!r}; the kinds are {', '.join(sorted(calculations()))}."
        raise PricingError("unknown_kind", message, field)
    return calculations()[kind]


def check_listed_kind(kind: str | None) -> None:
    """A misspelt filter would otherwise pass for an empty list."""
    if kind is not None and kind not in (BATCH, REPLAY):
        calculation_of(kind)


def everyday_examples() -> list[tuple[AnyCalculation, Example]]:
    everyday = [calculation for calculation in calculations().values() if calculation.path in _EVERYDAY_PATHS]
    return [(calculation, example) for calculation in everyday for example in list(calculation.examples().values())[:1]]


def every_example() -> list[tuple[AnyCalculation, Example]]:
    return [(each, example) for each in calculations().values() for example in each.examples().values()]
