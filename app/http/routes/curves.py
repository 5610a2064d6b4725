"""A stored market's built curves."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.http.dependencies import CurrentService
from app.reports.market_curves import report_curves
from schemas.curves import CurvesQuery, MarketCurves

router = APIRouter(tags=["Markets and baskets"])


@router.get("/v1/markets/{id}/curves", summary="Get a market's curves")
def get_market_curves(id: str, query: Annotated[CurvesQuery, Query()], service: CurrentService) -> MarketCurves:
    """Discount factors, zero and forward rates, survival and hazard rates, and how each quote reprices."""
    return report_curves(id, service.repository.market(id).market, query)
