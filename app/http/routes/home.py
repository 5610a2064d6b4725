"""The first page: the books and results, and a way to the explorer."""

import base64
import hashlib
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse
from pydantic import BeforeValidator, ConfigDict, Field

from app import __version__
from app.http.dependencies import CurrentService
from app.jobs.service import Service
from app.reports.overview import Overview, overview_of
from app.reports.pages import POLICY, render, root_of, safe_headers
from app.store.outages import DatabaseUnavailableError
from schemas.base import Name, Schema

router = APIRouter()


def _trimmed(text: Any) -> Any:
    return text.strip() or None if isinstance(text, str) else text


class HomeQuery(Schema):
    model_config = ConfigDict(extra="ignore")  # a mail program may add its own to a link

    search: Annotated[Name | None, BeforeValidator(_trimmed)] = None
    books: Annotated[int, Field(ge=0, le=10**9)] = 0  # how many to pass over
    cursor: Name | None = None  # of the results


def _overview(query: HomeQuery, service: Service) -> Overview:
    return overview_of(service.database, service.repository, query.search or "", query.books, query.cursor)


@router.get("/", include_in_schema=False)
def show_home(query: Annotated[HomeQuery, Query()], service: CurrentService) -> HTMLResponse:
    """Anyone may fetch it, so with keys set it holds no data: its script asks for the lists, with the user's key."""
    needs_key, root = bool(service.settings.api_keys), root_of(service.settings)
    script = render("home.js", root=root)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = POLICY.replace("form-action 'none'", "form-action 'self'")
    policy += f"; script-src 'sha256-{digest}'; connect-src 'self'"
    overview, status = None, ""
    try:
        overview = None if needs_key else _overview(query, service)
    except DatabaseUnavailableError:
        status = "The database is down; try again shortly."
    page = render(
        "home.html",
        root=root,
        policy=policy,
        script=script,
        needs_key=needs_key,
        search=query.search or "",
        overview=overview,
        status=status,
        version=__version__,
    )
    # Back shows a stored page without asking again, so one that holds the lists must not be stored.
    return HTMLResponse(page, headers=safe_headers(policy) | ({} if needs_key else {"Cache-Control": "no-store"}))


@router.get("/v1/overview", include_in_schema=False)
def show_overview(query: Annotated[HomeQuery, Query()], service: CurrentService) -> HTMLResponse:
    """The home page's lists alone, for its script."""
    lists = render("overview.html", root=root_of(service.settings), overview=_overview(query, service))
    return HTMLResponse(lists, headers=safe_headers())
