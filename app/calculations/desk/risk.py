"""A book's risk and hedges."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.calculations.desk.costs import book_cost
from app.calculations.desk.groups import Grouping
from app.calculations.desk.models import BookModels
from app.calculations.desk.resolved import ResolvedBook
from app.examples.books import book_request
from app.examples.example import Example
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import BookContext
from app.resolve.parameters import path_of, value_at
from pricing.arrays import FloatArray, optional
from pricing.desk.risk import SUMMED, DeskRiskOptions, NetIndexRisk, SkewRisk, desk_risk
from pricing.market.market import Market
from schemas.desk.risk import (
    BookRiskAnswer,
    BookRiskRequest,
    BookTotalRisk,
    BookTradeRisk,
    GroupRisk,
    IndexHedge,
    NetIndex,
    NetPoint,
)


def measure(request: BookRiskRequest, context: BookContext) -> BookRiskAnswer:
    """Give each trade's sensitivities, and the book's net risk by name, tenor, sector, index and skew point, with the
    hedges that cancel it and the largest jumps to default."""
    resolved = ResolvedBook.of(request, context)
    grouping = Grouping(request.group_by, resolved.document.trades, context)
    by_name = list(resolved.by_id) if request.by_name is True else request.by_name or ()
    options = DeskRiskOptions(
        request.measures, by_name, request.by_tenor, request.hedge_maturity, request.hedge_coupon_bp
    )
    found = desk_risk(resolved.book, resolved.market, options, partial=request.partial, skew=request.skew)
    context.warn(*found.notices, *resolved.models.unused())
    marks, totals = found.marks, {name: found.total(name) for name in SUMMED}
    errors = {name: None if totals[name] is None else found.total_errors[name] for name in SUMMED}
    rows = zip(marks.trades, _rows(found.figures), _rows(found.errors), strict=True)
    more = [{**own, "errors": of_own, "names": found.trade_names.get(mark.id)} for mark, own, of_own in rows]
    return to_wire(
        BookRiskAnswer,
        resolved.heading,
        found,
        total=to_wire(BookTotalRisk, pv=marks.total, errors=errors, **totals),
        groups=[
            GroupRisk(**part.fields(marks.pv), **{name: found.total(name, part.places) for name in SUMMED})
            for part in resolved.parts(grouping, marks)
        ],
        indices=None if found.indices is None else list(map(_index, found.indices)),
        skew_points=None if found.skew_points is None else _points(found.skew_points, resolved.models, resolved.market),
        trades=resolved.entries(BookTradeRisk, marks, more),
    )


def _rows(columns: dict[str, FloatArray]) -> list[dict[str, float | None]]:
    rows = zip(*(each.tolist() for each in columns.values()), strict=True)
    return [dict(zip(columns, map(optional, row), strict=True)) for row in rows]


def _index(risk: NetIndexRisk) -> NetIndex:
    hedge = to_wire(IndexHedge, risk.hedge, risk.hedge.trade, name=risk.name) if risk.hedge else None
    return to_wire(NetIndex, risk, hedge=hedge)


def _points(risks: Sequence[SkewRisk], models: BookModels, market: Market) -> list[NetPoint]:
    """The same point of one index's skew is netted, whichever models hold it."""
    netted: dict[tuple[Any, ...], list[SkewRisk]] = {}
    for risk in risks:
        spec, path = models.fitted[risk.model], path_of(risk.parameter)
        point, skew = value_at(spec, path[:-1]), value_at(spec, path[:-3])
        index = skew.index or (market.index().name if skew.mapping != "none" else risk.basket_index)
        index = index or (risk.model if risk.model in market.indices else None)
        netted.setdefault((index, None if index else risk.model, point.maturity, point.detachment), []).append(risk)
    return [
        NetPoint(
            index=index,
            models=list(dict.fromkeys(each.model for each in own)),
            maturity=maturity,
            detachment=detachment,
            correlation01=optional(np.array([each.correlation01 for each in own], np.float64).sum()),
        )
        for (index, _, maturity, detachment), own in netted.items()
    ]


BOOK_RISK = Calculation(
    "book_risk",
    "/v1/books/risk",
    "A book's net risk and hedges",
    BookRiskRequest,
    BookRiskAnswer,
    measure,
    lambda: {"hedged_equity": Example("Two tranches and their hedges, netted", book_request())},
    lambda request, context: book_cost(request, context).risk,
)
