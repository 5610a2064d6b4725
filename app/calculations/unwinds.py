"""From the schema of an unwind to the market moves and the model that price it."""

from typing import Any

import numpy as np

from app.calculations.costs import pool_of, trades_seconds
from app.families.family import ModelFamily
from app.families.registry import families
from app.resolve.context import Context
from pricing.interfaces.model import LossModel
from pricing.simulation.correlation_laws import CorrelationLaw, HistoricalCorrelation, NormalCorrelation
from pricing.simulation.unwind import CORRELATION_NODES, SPREAD_NODES, Unwind, unwind_pricer
from schemas import simulations as wire
from schemas.models.base import ModelSpec
from schemas.models.copulas import Gaussian
from schemas.numerics import DEFAULT_PATHS


def build_unwind(model: LossModel, spec: wire.Unwind) -> Unwind:
    law = _law(spec.correlation) if spec.correlation else None
    rolls = spec.credit_curves == "roll_down", spec.discount_curve == "roll_down"
    return Unwind(unwind_pricer(model, law), law, spec.spread_volatility, *rolls, spec.method)


def unwind_seconds(request: wire.SimulationRequest, context: Context) -> float:
    """Each method's surfaces, for as many defaults as the tranche survives and are likely; and any repricing."""
    assert request.unwind is not None
    spec: ModelSpec = Gaussian(type="gaussian", correlation=0.3)
    family = families()[request.model.kind]
    if family.needs == "rating" or (request.unwind.correlation is None and not _reprices(family)):
        return 0.0  # `build_unwind` refuses these, and says why
    if request.unwind.correlation is None:
        spec = request.model.model_copy(update={"method": None, "paths": DEFAULT_PATHS, "recovery": None})
    pricing = trades_seconds(request, spec, [request.tranche], context)
    pool = pool_of(request, spec, context)
    pricing *= 1 if not pool.names or np.ptp(pool.losses) < 1e-12 else 8
    surfaces = (2 + 2 * (request.unwind.method == "matched_pools")) * max(
        10.0, len(pool.names) * min(request.tranche.detachment / 0.6, 0.5)
    )
    nodes = SPREAD_NODES * (CORRELATION_NODES if request.unwind.correlation else 1)
    repriced = request.paths * 0.5 * (request.unwind.method == "full_repricing")
    return max(pricing, 5e-4) * (surfaces * nodes + repriced)


def _reprices(family: ModelFamily[Any]) -> bool:
    return family.specimens[0].for_repricing() is not None


def _law(spec: wire.CorrelationLaw) -> CorrelationLaw:
    if isinstance(spec, wire.FixedCorrelation):
        return NormalCorrelation(spec.value, 0.0, spec.value, spec.value)
    if isinstance(spec, wire.NormalCorrelation):
        return NormalCorrelation(spec.mean, spec.standard_deviation, spec.low, spec.high)
    return HistoricalCorrelation.of(np.array(spec.values), spec.symmetrise_about, spec.bandwidth, spec.low, spec.high)
