"""Reports, workbooks, tables and charts. Their libraries are slow to load, so a route imports its own on first use."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from app.http.dependencies import CurrentService
from app.jobs.service import Service
from app.reports.charts.curves import CURVE_CHARTS
from app.reports.contents import contents_of
from app.reports.csv_files import csv_of, values_of
from app.reports.latest_marks import marks_csv
from app.reports.links import links_of
from app.reports.pages import Reader, safe_headers
from app.reports.pictures import Picture
from app.reports.tables import Table
from app.store import marks
from pricing.errors import PricingError
from schemas.curve_charts import CurveChart, CurveChartQuery
from schemas.desk.marks import LatestMarksQuery
from schemas.tables import TableValues

router = APIRouter()

_HTML, _SVG, _CSV = "text/html", "image/svg+xml", "text/csv"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _gives(media_type: str, tag: str = "Results") -> dict[str, Any]:
    """Generators of clients take text as text, and know bytes only as `application/octet-stream`."""
    content: dict[str, Any] = {media_type: {"schema": {"type": "string"}}}
    if not media_type.startswith("text/"):
        binary = {"schema": {"type": "string", "format": "binary"}}
        content = dict.fromkeys([media_type, "application/octet-stream"], binary)
    return {"response_class": Response, "responses": {200: {"content": content}}, "tags": [tag]}


def _file(content: str | bytes, media_type: str, name: str) -> Response:
    disposition = f'{"attachment" if media_type in (_XLSX, _CSV) else "inline"}; filename="{name}"'
    return Response(content, media_type=media_type, headers={**safe_headers(), "Content-Disposition": disposition})


def _no_such(what: str, name: str, names: Iterable[str]) -> PricingError:
    message = f"This result has no {what} named {name[:80]!r}; it has {', '.join(names) or 'none'}."
    return PricingError("not_found", message, "name")


def _reader(request: Request, service: Service) -> Reader:
    return Reader(bool(service.settings.api_keys), on_a_phone="Mobi" in request.headers.get("User-Agent", ""))


def _chart(picture: Picture, name: str, currency: str | None = None) -> Response:
    from app.reports.drawing import svg_of

    return _file(svg_of(picture, currency), _SVG, f"{name}.svg")


@router.get("/v1/results/{id}/report", summary="Get a result's report", **_gives(_HTML))
def get_result_report(id: str, request: Request, service: CurrentService) -> Response:
    """One printable page, in a trader's units: the answer and its warnings first, then charts, results and inputs.
    It needs no other file."""
    from app.reports.report import html_of

    contents = contents_of(service.repository, id)
    return _file(html_of(contents, _reader(request, service)), _HTML, f"{contents.name}.html")


@router.get("/v1/books/{id}/report", summary="Get a book's page", **_gives(_HTML, "Books"))
def get_book_report(id: str, request: Request, service: CurrentService) -> Response:
    """One printable page of the book's value, profit, risk, stresses, value at risk and history, from its latest stored
    results. The id of any version gives the same page."""
    from app.reports.book_page import book_html

    return _file(book_html(service.database, service.repository, id, _reader(request, service)), _HTML, f"{id}.html")


@router.get("/v1/results/{id}/export.xlsx", summary="Get a result's workbook", **_gives(_XLSX))
def get_result_workbook(id: str, service: CurrentService) -> Response:
    """Every figure of the answer, its request and its market, as numbers and dates that a spreadsheet can use."""
    from app.reports.workbook import xlsx_of

    contents = contents_of(service.repository, id)
    return _file(xlsx_of(contents), _XLSX, f"{contents.name}.xlsx")


@router.get("/v1/results/{id}/charts/{name}.svg", summary="Get a result's chart", **_gives(_SVG))
def get_result_chart(
    id: str, name: Annotated[str, Path(description="A key of the answer's `links.charts`.")], service: CurrentService
) -> Response:
    """One of the charts that the answer links to."""
    contents = contents_of(service.repository, id)
    if name not in contents.charts:
        raise _no_such("chart", name, contents.charts)
    return _chart(contents.charts[name](), f"{name}-{id}", contents.setting.writing.currency)


@router.get("/v1/results/{id}/tables", summary="List a result's tables", tags=["Results"])
def list_result_tables(id: str, service: CurrentService) -> dict[str, str]:
    """Each table's name and the address of its CSV file, as in `links.tables`. Older answers have them too."""
    contents = contents_of(service.repository, id)
    return links_of(id, contents.stored.kind, contents.subject, service.settings.root_path).tables


@router.get("/v1/results/{id}/tables/{name}.csv", summary="Get a result's table", **_gives(_CSV))
def get_result_table(
    id: str, name: Annotated[str, Path(description="A key of the answer's `links.tables`.")], service: CurrentService
) -> Response:
    """One table of the workbook, with the API's own field names and numbers.

    Text that a spreadsheet would take for a formula, such as `=1+2`, is written after an apostrophe.
    """
    return _file(csv_of(_table(id, name, service)), _CSV, f"{name}-{id}.csv")


@router.get(
    "/v1/results/{id}/tables/{name}.json", summary="Get a table's values", tags=["Results"], response_model=TableValues
)
def get_result_table_values(
    id: str, name: Annotated[str, Path(description="A key of the answer's `links.tables`.")], service: CurrentService
) -> Response:
    """The same table as JSON, in which each value keeps its type."""
    return Response(values_of(_table(id, name, service)).model_dump_json(), media_type="application/json")


def _table(id: str, name: str, service: CurrentService) -> Table:
    if (table := contents_of(service.repository, id).table(name)) is None:
        raise _no_such("table", name, list_result_tables(id, service))
    return table


@router.get("/v1/marks/latest.csv", summary="Get a book's latest marks", **_gives(_CSV, "Books"))
def get_latest_marks(query: Annotated[LatestMarksQuery, Query()], service: CurrentService) -> Response:
    """A row for each trade, from the book's latest mark. The address and the columns stay the same, so a spreadsheet
    can refresh it."""
    with service.database.read() as connection:
        mark = marks.latest(connection, query.book)
    if mark is None:
        raise PricingError("not_found", f"No book named {query.book!r} has a mark; POST /v1/books/price.", "book")
    return _file(marks_csv(contents_of(service.repository, mark.result_id)), _CSV, f"marks-{mark.valuation_date}.csv")


@router.get(
    "/v1/markets/{id}/charts/{chart}.svg", summary="Get a market's chart", **_gives(_SVG, "Markets and baskets")
)
def get_market_chart(
    id: str, chart: CurveChart, query: Annotated[CurveChartQuery, Query()], service: CurrentService
) -> Response:
    """Zero and forward rates, or the credits' hazard rates or survival probabilities."""
    return _chart(CURVE_CHARTS[chart](service.repository.market(id).market, query.name), chart)
