"""Sensitivities of single-name CDS and of indices."""

from typing import Any

import numpy as np

from app.calculations.cds import CDS_PRICE, cds_outcomes
from app.calculations.indices import INDEX_PRICE, index_outcomes
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.risk.answers import figure, figures, name_rows, require_room, tenor_rows, unmovable
from app.risk.book import Book
from app.risk.costs import curve_seconds
from app.risk.differences import differences, market_bumps, sensitivities
from app.risk.name_slopes import cds_slopes, index_slopes
from app.risk.positions import CdsPositions, IndexPositions, SwapPositions
from pricing.arrays import FloatArray
from schemas.cds import CdsPriceRequest
from schemas.risk import CdsRisk, CdsRiskAnswer, IndexRisk, IndexRiskAnswer, IndexRiskRequest, Sensitivities, SwapTotal

_REBUILDS = 25
_SECONDS_A_CONTRACT, _SECONDS_AN_INDEX = 2e-4, 0.02
_NOTHING = SwapTotal(**dict.fromkeys(Sensitivities.model_fields, 0.0), names=[])


def cds_risk(request: CdsPriceRequest, context: Context) -> CdsRiskAnswer:
    """Give each CDS's sensitivities, by quoted tenor too, and each name's net risk."""
    outcomes = cds_outcomes(request.contracts, "contracts", request, context)
    if not outcomes.prepared:
        return CdsRiskAnswer(contracts=outcomes.merge([]), total=_NOTHING)
    positions = CdsPositions(outcomes.prepared)
    book, columns, _ = _measured(request, context, positions)
    spreads, credits = book.markets.spreads, book.markets.base.credits
    places, by_slot = np.array([credits.places[name] for name in positions.names]), cds_slopes(spreads, positions)
    columns["cs01"] = by_slot.sum(axis=0)
    jumps = positions.sizes * (1.0 - credits.recoveries[places]) - columns["pv"]
    entries = (
        CdsRisk(
            **_fields(positions, columns, row),
            jump_to_default=jumps[row],
            tenors=tenor_rows(spreads, place, by_slot[:, row].tolist()),
        )
        for row, place in enumerate(places.tolist())
    )
    net = np.array([np.bincount(places, row) for row in (*by_slot, jumps)], dtype=np.float64)
    return CdsRiskAnswer(contracts=outcomes.merge(entries), total=_total(book, columns, net[:-1], net[-1], None))


def index_risk(request: IndexRiskRequest, context: Context) -> IndexRiskAnswer:
    """Give each index contract's sensitivities: to its names with the adjustment frozen, and to its own quotes."""
    outcomes = index_outcomes(request.contracts, "contracts", request, context)
    if not outcomes.prepared:
        return IndexRiskAnswer(contracts=outcomes.merge([]), total=_NOTHING)
    positions = IndexPositions(outcomes.prepared)
    book, columns, by_index = _measured(request, context, positions)
    spreads, market = book.markets.spreads, book.markets.base
    require_room(len(positions) * spreads.curves.rows.size, "send fewer contracts at a time", "contracts")
    slopes = index_slopes(spreads, positions)
    columns["cs01"] = slopes.cs01.sum(axis=(0, 2))

    def entry(row: int, name: str) -> IndexRisk:
        places = market.pool(positions.baskets[name], 0.0).places
        hedge_cs01 = spreads.hedge_cs01(positions.schedules[row], request.hedge_coupon_bp)
        names: Any = name_rows(spreads, places, slopes.cs01[:, row], slopes.jumps[row], hedge_cs01)
        index_cs01 = figure(by_index[row]) if market.indices[name].adjustment.times.size else None
        return IndexRisk(**_fields(positions, columns, row), index_cs01=index_cs01, names=names)

    total = _total(book, columns, slopes.cs01.sum(axis=1), slopes.jumps.sum(axis=0), request.hedge_coupon_bp)
    return IndexRiskAnswer(contracts=outcomes.merge(map(entry, range(len(positions)), positions.names)), total=total)


def _measured(
    request: CdsPriceRequest, context: Context, positions: SwapPositions
) -> tuple[Book, dict[str, FloatArray], FloatArray]:
    """The book, the fields of `Sensitivities`, and the risk to index quotes."""
    book = Book(context, context.market(request.market), [positions])
    today = book.values(book.today)[0]
    found = differences(book, today, market_bumps(book))
    context.warn(*unmovable(book.markets.spreads, _survivors(book)))
    return book, sensitivities(book, today, found), found["index"].first if "index" in found else np.empty(0)


def _survivors(book: Book) -> Any:
    return np.flatnonzero([credit.default is None for credit in book.markets.base.credits.documents])


def _fields(positions: SwapPositions, columns: dict[str, FloatArray], row: int) -> dict[str, Any]:
    maturity = positions.schedules[row].maturity_date
    return {"id": positions.trades[row].id, "name": positions.names[row], "maturity": maturity, **figures(columns, row)}


def _total(
    book: Book, columns: dict[str, FloatArray], cs01: FloatArray, jumps: FloatArray, coupon_bp: float | None
) -> SwapTotal:
    spreads, longest = book.markets.spreads, book.positions[0].schedules[int(book.maturities.argmax())]
    names: Any = name_rows(spreads, _survivors(book), cs01, jumps, spreads.hedge_cs01(longest, coupon_bp))
    return SwapTotal(**figures(columns), names=names)


def _cds_seconds(request: CdsPriceRequest, context: Context) -> float:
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
    CdsPriceRequest,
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
