"""Sensitivities of single-name CDS and of indices."""

from typing import cast

from app.calculations.books import currency_of, value_swaps
from app.calculations.cds import CDS_PRICE
from app.calculations.costs import curve_seconds
from app.calculations.indices import INDEX_PRICE
from app.calculations.risk import no_trades, require_room
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.cds import CdsTrade
from pricing.book.index import IndexTrade
from pricing.book.measures import RiskOptions
from pricing.book.risk import book_risk
from pricing.book.risk_figures import Risk
from pricing.book.trade import Position
from pricing.book.valuation import Valuation
from schemas.risk import (
    CdsRisk,
    CdsRiskAnswer,
    CdsRiskRequest,
    IndexRisk,
    IndexRiskAnswer,
    IndexRiskRequest,
    SwapTotal,
)

_REBUILDS = 25
_SECONDS_A_CONTRACT, _SECONDS_AN_INDEX = 2e-4, 0.02


def cds_risk(request: CdsRiskRequest, context: Context) -> CdsRiskAnswer:
    """Give each CDS's sensitivities, with its spread risk split by quoted tenor, and the net risk to each name."""
    valuation = value_swaps(CdsTrade, request, context)
    rows, total = _measure(valuation, RiskOptions(measures=request.measures), context)
    contracts = (
        to_wire(
            CdsRisk,
            risk,
            each.trade,
            maturity=each.schedule.maturity_date,
            jump_to_default=None if not risk.by_name or risk.by_name.jumps is None else risk.by_name.jumps.sum(),
            tenors=risk.by_name.tenors(0) if risk.by_name and risk.by_name.places.size == 1 else None,
            currency=currency_of(valuation, each),
        )
        for each, risk in rows
    )
    return CdsRiskAnswer(contracts=entries(valuation.outcomes, contracts), total=total)


def index_risk(request: IndexRiskRequest, context: Context) -> IndexRiskAnswer:
    """Give each index contract's sensitivities, both to its own quotes and to its names. When a name moves, the scaling
    that fits the names to the index's quotes is kept fixed."""
    valuation = value_swaps(IndexTrade, request, context)
    options = RiskOptions(hedge_coupon_bp=request.hedge_coupon_bp, measures=request.measures)
    if options.wants_by_name() and (count := len(valuation.positions)):
        require_room(count * valuation.used.par_spreads.curves.rows.size, "send fewer contracts at a time", "contracts")
    rows, total = _measure(valuation, options, context)
    contracts = (
        to_wire(
            IndexRisk,
            risk,
            id=each.trade.id,
            name=cast(IndexTrade, each.trade).index,
            currency=currency_of(valuation, each),
            maturity=each.schedule.maturity_date,
        )
        for each, risk in rows
    )
    return IndexRiskAnswer(contracts=entries(valuation.outcomes, contracts), total=total)


def _measure(
    valuation: Valuation, options: RiskOptions, context: Context
) -> tuple[list[tuple[Position, Risk]], SwapTotal]:
    if not valuation.positions:
        return [], no_trades(SwapTotal, options).model_copy(update={"names": [] if options.wants_by_name() else None})
    found = book_risk(valuation, options)
    context.warn(*found.notices)
    return list(zip(valuation.positions, found.positions, strict=True)), to_wire(
        SwapTotal, found.total, currency=valuation.currency
    )


def _cds_seconds(request: CdsRiskRequest, context: Context) -> float:
    names = [contract.name for contract in request.contracts]
    return _REBUILDS * curve_seconds(context.market(request.market), names) + _SECONDS_A_CONTRACT * len(names)


def _index_seconds(request: IndexRiskRequest, context: Context) -> float:
    names = [contract.name for contract in request.contracts]
    curves = curve_seconds(context.market(request.market), [], names)
    return _REBUILDS * curves + _SECONDS_AN_INDEX * len(names)


CDS_RISK = Calculation(
    "cds_risk",
    "/v1/cds/risk",
    "Single-name CDS sensitivities",
    CdsRiskRequest,
    CdsRiskAnswer,
    cds_risk,
    CDS_PRICE.examples,
    _cds_seconds,
)

INDEX_RISK = Calculation(
    "index_risk",
    "/v1/indices/risk",
    "Index sensitivities",
    IndexRiskRequest,
    IndexRiskAnswer,
    index_risk,
    INDEX_PRICE.examples,
    _index_seconds,
)
