"""From the schema of an unwind to the market moves and the model that price it."""

from dataclasses import replace

import numpy as np

from app.calculations.tranches import trades_seconds
from app.models.registry import Modelled, families
from app.resolve.context import Context
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.loss.exact import ExactRecursion
from pricing.models.conditional.model import ConditionalModel
from pricing.models.conditional.recovery import FactorRecovery, FixedRecovery
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.simulation.correlation_laws import CorrelationLaw, HistoricalCorrelation, NormalCorrelation
from pricing.simulation.unwind import CORRELATION_NODES, SPREAD_NODES, Unwind
from schemas import simulations as wire
from schemas.models.base import ModelSpec
from schemas.models.copulas import Gaussian
from schemas.numerics import DEFAULT_PATHS


def build_unwind(modelled: Modelled, spec: wire.Unwind) -> Unwind:
    """Unwind prices take each name's expected recovery, as the paper's do, unless recovery is linked to the factor."""
    model, law = modelled.model, _law(spec.correlation) if spec.correlation else None
    if modelled.deal.by_rating:
        message = f"The {modelled.spec.kind} model prices from ratings, so it has no spreads to move; remove the unwind"
        raise PricingError("unsupported_by_model", message, "unwind")
    linked = model.recovery if isinstance(model, ConditionalModel) else None
    recovery = linked if isinstance(linked, FactorRecovery) else FixedRecovery()
    own: LossModel | None = None
    if law is None:
        if not (isinstance(model, ConditionalModel) and model.factors.static and model.factors.sample is None):
            message = (
                "Only a one-factor copula is quick enough to price its own unwind; "
                "give the law of the Gaussian `correlation` that prices it"
            )
            raise PricingError("unsupported_by_model", message, "unwind.correlation")
        own = replace(model, method=model.method or ExactRecursion(), recovery=recovery)
    return Unwind(
        lambda correlation: own or ConditionalModel(GaussianCopula.uniform(correlation), recovery=recovery),
        law,
        spec.spread_volatility,
        spec.credit_curves == "roll_down",
        spec.discount_curve == "roll_down",
        spec.method,
    )


def unwind_seconds(request: wire.SimulationRequest, context: Context) -> float:
    """Two orders of surfaces, for as many defaults as the tranche survives and are likely; and any repricing."""
    assert request.unwind is not None
    spec: ModelSpec = Gaussian(type="gaussian", correlation=0.3)
    family = families()[request.model.kind]
    if family.by_rating or (request.unwind.correlation is None and family.implementation is not ConditionalModel):
        return 0.0  # `build_unwind` refuses these, and says why
    if request.unwind.correlation is None:
        spec = request.model.model_copy(update={"method": None, "paths": DEFAULT_PATHS, "recovery": None})
    pricing = trades_seconds(request, spec, [request.tranche], context)
    pool = context.market(request.market).pool(context.basket(request.basket), 0.0).pool
    pricing *= 1 if not pool.names or np.ptp(pool.losses) < 1e-12 else 8
    surfaces = 2 * max(10.0, len(pool.names) * min(request.tranche.detachment / 0.6, 0.5))
    nodes = SPREAD_NODES * (CORRELATION_NODES if request.unwind.correlation else 1)
    repriced = request.paths * 0.5 * (request.unwind.method == "full_repricing")
    return max(pricing, 5e-4) * (surfaces * nodes + repriced)


def _law(spec: wire.CorrelationLaw) -> CorrelationLaw:
    if isinstance(spec, wire.FixedCorrelation):
        return NormalCorrelation(spec.value, 0.0, spec.value, spec.value)
    if isinstance(spec, wire.NormalCorrelation):
        return NormalCorrelation(spec.mean, spec.standard_deviation, spec.low, spec.high)
    return HistoricalCorrelation.of(np.array(spec.values), spec.symmetrise_about, spec.bandwidth, spec.low, spec.high)
