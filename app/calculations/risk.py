"""Sensitivities of tranches and nth-to-default swaps."""

from collections.abc import Mapping
from itertools import repeat

import numpy as np

from app.calculations.nth_to_default import NTH_TO_DEFAULT, NTH_TO_DEFAULT_PRICE, prepare_contract
from app.calculations.portfolio_answers import answer_fields
from app.calculations.tranches import TRANCHE_PRICE, prepare_tranche
from app.examples.example import Example
from app.examples.markets import index_market, small_market
from app.examples.tranches import index_tranches, tranche_request
from app.models.family import Product
from app.models.registry import Modelled, families
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.outcomes import Outcomes
from app.risk.book import is_stretched
from app.risk.costs import basket_names, curve_seconds
from app.risk.index_hedge import tranche_index_deltas
from app.risk.portfolio import PortfolioMeasures, RiskRequest
from app.risk.positions import NthToDefaultPositions, TranchePositions
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.conditional.model import ConditionalModel
from schemas.risk import (
    NthToDefaultRisk,
    NthToDefaultRiskAnswer,
    NthToDefaultRiskRequest,
    TrancheRisk,
    TrancheRiskAnswer,
    TrancheRiskRequest,
)
from schemas.tranches import TrancheRequest

RISK = Product("risk", lambda model: True)
ADJOINT_RISK = Product("adjoint_risk", lambda model: issubclass(model, ConditionalModel | BaseCorrelationModel))

_BUMPS, _ADJOINT = 13, 12  # in pricings
_TYPICAL_SKEW_POINTS, _TYPICAL_TENORS = 5, 6
_SECONDS_A_FIGURE = 2e-5


def tranche_risk(request: TrancheRiskRequest, context: Context) -> TrancheRiskAnswer:
    """Price tranches and give their sensitivities and hedges: by name and tenor, by tranche, and net for the request.
    Copulas and base correlation use the adjoint; other models are bumped on common random numbers."""
    modelled = Modelled.of(request, request.model, context)
    outcomes = Outcomes(
        request.tranches, "tranches", lambda trade: prepare_tranche(modelled, trade), partial=request.partial
    )
    positions = TranchePositions(outcomes.prepared, modelled.deal.basket)
    measures = PortfolioMeasures(request, modelled, positions)
    entries = (
        TrancheRisk(attachment=each.attachment, detachment=each.detachment, **measures.trade(place))
        for place, each in enumerate(positions.tranches)
    )
    fields = answer_fields(modelled, measures.used, positions.tranches)
    return TrancheRiskAnswer(tranches=outcomes.merge(entries), **measures.summary(), **fields)


def index_deltas(request: TrancheRequest, context: Context) -> list[float | None]:
    """Each tranche's `index_delta` alone; None where it failed or is used up, or the model has no spreads."""
    modelled = Modelled.of(request, request.model, context)
    outcomes = Outcomes(request.tranches, "tranches", lambda trade: prepare_tranche(modelled, trade), partial=True)
    deltas = iter(tranche_index_deltas(modelled, TranchePositions(outcomes.prepared, modelled.deal.basket)))
    return [next(deltas) if entry is True else None for entry in outcomes.merge(repeat(True))]


def nth_to_default_risk(request: NthToDefaultRiskRequest, context: Context) -> NthToDefaultRiskAnswer:
    """Price nth-to-default swaps and give their sensitivities and hedges, as for tranches."""
    modelled = Modelled.of(request, request.model, context, NTH_TO_DEFAULT)
    outcomes = Outcomes(
        request.contracts, "contracts", lambda trade: prepare_contract(modelled, trade), partial=request.partial
    )
    measures = PortfolioMeasures(request, modelled, NthToDefaultPositions(outcomes.prepared, modelled.deal.basket))
    entries = (
        NthToDefaultRisk(rank=trade.rank, **measures.trade(at)) for at, (trade, _) in enumerate(outcomes.prepared)
    )
    fields = answer_fields(modelled, measures.used)
    return NthToDefaultRiskAnswer(contracts=outcomes.merge(entries), **measures.summary(), **fields)


def _seconds(request: RiskRequest, context: Context) -> float:
    spec, market = request.model, context.market(request.market)
    names, settings = basket_names(request, spec, context), dict(spec)
    family, method = families()[spec.kind], settings.get("method")
    whole_matrix = settings.get("correlation_matrix") and not (method or settings.get("factors"))
    bumped = not ADJOINT_RISK.supports(family.implementation) or method == "monte_carlo" or whole_matrix
    bumped = bumped or is_stretched(spec) or settings.get("homogeneous") or settings.get("thresholds") == "fixed"
    if isinstance(request, TrancheRiskRequest):
        pricing, trades = TRANCHE_PRICE.cost, len(request.tranches)
        bumped = bumped or any(trade.reset_losses for trade in request.tranches)
        remapped = settings.get("mapping", "none") != "none" and request.skew == "remapped"
        by_pass = method in (None, "exact", "fft") and settings.get("interpolation") != "expected_loss" and not remapped
        by_pass = (
            by_pass and spec.kind != "implied_copula" and all(trade.recovery is None for trade in request.tranches)
        )
    else:
        pricing, trades, by_pass = NTH_TO_DEFAULT_PRICE.cost, len(request.contracts), False  # type: ignore[assignment]
        recoveries = market.credits.recoveries[[market.credits.places[name] for name in names]]
        bumped = bumped or np.unique(recoveries).size > 1
    points = len(settings.get("points") or range(_TYPICAL_SKEW_POINTS)) if "points" in settings else 0
    pricings = _BUMPS + _ADJOINT + 2 * points
    if request.by_name:
        moves = 0 if family.by_rating or not bumped else 2 * (_TYPICAL_TENORS if request.by_tenor else 1)
        pricings += len(names) * (moves + (bumped or not by_pass))
    assert pricing is not None
    figures = _SECONDS_A_FIGURE * trades * len(names)
    return pricings * pricing(request, context) + 2 * _BUMPS * curve_seconds(market, names) + figures  # type: ignore[arg-type]


def _tranche_examples() -> Mapping[str, Example]:
    equity, mezzanine = index_tranches()[:2]
    book = {"market": index_market(12), "tranches": [{**equity, "side": "sell"}, mezzanine]}
    skew = families()["base_correlation"].example()
    return {
        "gaussian": Example(
            "Sold equity protection against bought mezzanine, and their net hedges", tranche_request(**book)
        ),
        "bespoke": Example(
            "Five names with unequal recoveries, and every kind of curve",
            tranche_request(market=small_market(), basket=None, tranches=index_tranches((0.0, 0.2))),
        ),
        "base_correlation": Example("The same on a skew, with the risk to each point", tranche_request(**book, **skew)),
    }


TRANCHE_RISK = Calculation(
    "tranche_risk",
    "/v1/tranches/risk",
    "Tranches' sensitivities and hedges",
    TrancheRiskRequest,
    TrancheRiskAnswer,
    tranche_risk,
    _tranche_examples,
    _seconds,
)
NTH_TO_DEFAULT_RISK = Calculation(
    "nth_to_default_risk",
    "/v1/nth-to-default/risk",
    "Nth-to-default swaps' sensitivities and hedges",
    NthToDefaultRiskRequest,
    NthToDefaultRiskAnswer,
    nth_to_default_risk,
    NTH_TO_DEFAULT_PRICE.examples,
    _seconds,
)
