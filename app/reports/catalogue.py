"""The charts that an answer has. Naming them is cheap: nothing is described or drawn until it is asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache

from app.discovery import modules_of
from app.reports.pictures import Picture
from app.running.run import Subject
from schemas.calculation import Links

Offers = Iterator[tuple[str, Callable[[], Picture]]]  # each chart's name, and how to describe it
Offerer = Callable[[Subject], Offers]

_OFFERERS: dict[str, list[Offerer]] = defaultdict(list)


def charts_for(*kinds: str) -> Callable[[Offerer], Offerer]:
    """Marks a function in `app.reports.charts` that yields charts for results of these kinds."""

    def register(offerer: Offerer) -> Offerer:
        for kind in kinds:
            _OFFERERS[kind].append(offerer)
        return offerer

    return register


@cache
def _offerers() -> dict[str, list[Offerer]]:
    list(modules_of("app.reports.charts"))
    # By module, so that the order does not depend on which was imported first. Curves are context, and come last.
    return {
        kind: sorted(found, key=lambda offerer: (offerer.__module__.endswith(("curves", "skew")), offerer.__module__))
        for kind, found in _OFFERERS.items()
    }


def charts_of(kind: str, subject: Subject) -> dict[str, Callable[[], Picture]]:
    return {name: describe for offerer in _offerers().get(kind, ()) for name, describe in offerer(subject)}


def links_of(result_id: str, kind: str, subject: Subject, root_path: str = "") -> Links:
    result = f"{root_path}/v1/results/{result_id}"
    charts = {name: f"{result}/charts/{name}.svg" for name in charts_of(kind, subject)}
    return Links(report=f"{result}/report", workbook=f"{result}/export.xlsx", charts=charts)
