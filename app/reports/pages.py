"""HTML from the templates, and the headers that keep a browser from running anything in it."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from app.settings import Settings

if TYPE_CHECKING:
    from jinja2 import Environment

# Styles are inline, and a heat map is an embedded image. Nothing else may load or run.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"


@dataclass(frozen=True)
class Reader:
    needs_key: bool = False  # a link cannot carry one, so links stay hidden until the home page's script serves them
    on_a_phone: bool = False


def safe_headers(policy: str = POLICY) -> dict[str, str]:
    return {
        "Content-Security-Policy": f"{policy}; frame-ancestors 'self'",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "private, no-cache",
    }


def root_of(settings: Settings) -> str:
    """What leads a top page's links. It is absolute behind a prefix, which may be opened without its slash."""
    return settings.root_path and f"{settings.root_path}/"


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("app.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
