"""Reports, workbooks and charts. Their libraries are slow to load, so each route imports its own on first use."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from app.http.dependencies import CurrentService
from app.reports.charts.curves import CURVE_CHARTS
from app.reports.contents import contents_of, stored_charts
from app.reports.pages import safe_headers
from app.reports.pictures import Picture
from pricing.errors import PricingError
from schemas.curve_charts import CurveChart, CurveChartQuery

router = APIRouter()

_HTML, _SVG = "text/html", "image/svg+xml"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _gives(media_type: str, tag: str = "Results") -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}, "tags": [tag]}


def _file(content: str | bytes, media_type: str, name: str) -> Response:
    disposition = f'{"attachment" if media_type == _XLSX else "inline"}; filename="{name}"'
    return Response(content, media_type=media_type, headers={**safe_headers(), "Content-Disposition": disposition})


def _chart(picture: Picture, name: str) -> Response:
    from app.reports.drawing import svg_of

    return _file(svg_of(picture), _SVG, f"{name}.svg")


@router.get("/v1/results/{id}/report", summary="Get a result's report", **_gives(_HTML))
def get_result_report(id: str, service: CurrentService) -> Response:
    """One printable page of inputs, results, charts and warnings, in a trader's units. It needs no other file."""
    from app.reports.report import html_of

    contents = contents_of(service.repository, service.repository.result(id))
    # A link cannot carry a key.
    return _file(html_of(contents, link_workbook=not service.settings.api_keys), _HTML, f"{contents.name}.html")


@router.get("/v1/results/{id}/export.xlsx", summary="Get a result's workbook", **_gives(_XLSX))
def get_result_workbook(id: str, service: CurrentService) -> Response:
    """Every figure of the answer, its request and its market, as numbers and dates that a spreadsheet can use."""
    from app.reports.workbook import xlsx_of

    contents = contents_of(service.repository, service.repository.result(id))
    return _file(xlsx_of(contents), _XLSX, f"{contents.name}.xlsx")


@router.get("/v1/results/{id}/charts/{name}.svg", summary="Get a result's chart", **_gives(_SVG))
def get_result_chart(
    id: str, name: Annotated[str, Path(description="A key of the answer's `links.charts`.")], service: CurrentService
) -> Response:
    """One of the charts that the answer links to."""
    stored = service.repository.result(id)
    charts = stored_charts(service.repository, stored)
    if name not in charts:
        message = f"This result has no chart named {name[:80]!r}; it has {', '.join(charts) or 'none'}."
        raise PricingError("not_found", message, "name")
    return _chart(charts[name](), f"{name}-{stored.id}")


@router.get(
    "/v1/markets/{id}/charts/{chart}.svg", summary="Get a market's chart", **_gives(_SVG, "Markets and baskets")
)
def get_market_chart(
    id: str, chart: CurveChart, query: Annotated[CurveChartQuery, Query()], service: CurrentService
) -> Response:
    """Zero and forward rates, or the credits' hazard rates or survival probabilities."""
    return _chart(CURVE_CHARTS[chart](service.repository.market(id).market, query.name), chart)
