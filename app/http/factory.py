"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import to_thread
from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from app import __version__
from app.discovery import modules_of
from app.http.access import Access
from app.http.addressing import HeadAsGet, Prefixed
from app.http.dependencies import refuse_unexpected_query
from app.http.errors import handle_errors
from app.http.guard import Guard
from app.http.intake import Intake
from app.http.lanes import Lanes
from app.http.observe import Metrics, Observe
from app.http.openapi import complete_openapi
from app.jobs.service import Service
from app.settings import Settings

_PROBES = 40
_GZIP_BYTES = 2**13
_DESCRIPTION = """Prices portfolio credit, and keeps every answer so that it can be fetched and replayed.

Rates, probabilities, recoveries, correlations, attachment points and upfronts are fractions: 0.03 is 3%.
Only fields that end in `_bp` are basis points. Every example works as it stands."""


def create_app(settings: Settings | None = None) -> FastAPI:
    service = Service(settings or Settings())

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.lanes = Lanes(service.limits, service.database)
        # A thread for every request, or those behind a stalled database would wait in turn.
        to_thread.current_default_thread_limiter().total_tokens = service.limits.max_open_requests + _PROBES
        service.start()
        try:
            yield
        finally:
            service.stop()

    app = FastAPIOffline(
        title="tranchery",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={
            "url": "explorer.json",
            "tryItOutEnabled": True,
            "defaultModelsExpandDepth": 0,
            "validatorUrl": None,
        },
    )
    app.state.service = service
    app.state.metrics = Metrics()
    for module in modules_of("app.http.routes"):
        if hasattr(module, "router"):
            app.include_router(module.router, dependencies=[Depends(refuse_unexpected_query)])
    handle_errors(app)
    complete_openapi(app)

    # The last one added sees a request first.
    app.add_middleware(GZipMiddleware, minimum_size=_GZIP_BYTES, compresslevel=1)
    app.add_middleware(HeadAsGet)
    app.add_middleware(Guard, limits=service.limits)
    app.add_middleware(Intake, limits=service.limits)
    app.add_middleware(Access, settings=service.settings)
    if origins := service.settings.cors_origins:
        exposed = ["Location", "Retry-After", "X-Request-Id", "Content-Disposition"]
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"], expose_headers=exposed
        )
    app.add_middleware(Observe, metrics=app.state.metrics)
    if root_path := service.settings.root_path:
        app.add_middleware(Prefixed, root_path=root_path)
    return app
