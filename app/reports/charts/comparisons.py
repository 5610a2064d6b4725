"""The models side by side."""

from functools import partial

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import any_priced
from app.reports.labels import labels_of
from app.reports.pictures import Axis, Bars, Picture
from app.reports.units import BASIS_POINTS, POINTS
from app.running.run import Subject
from schemas.comparisons import ComparedTranche, ComparisonAnswer, ModelResult

_FIGURES = {
    "models": ("par_spread_bp", Axis("Par spread", BASIS_POINTS), "Par spread under each model"),
    "upfronts": ("upfront", Axis("Upfront", POINTS), "Upfront under each model"),
    "index-deltas": ("index_delta", Axis("Index delta (times the index)"), "Index delta under each model"),
}


@charts_for("tranche_comparison")
def _comparison(subject: Subject) -> Offers:
    answer: ComparisonAnswer = subject.answer
    if not any_priced(answer.tranches):
        return
    for name, (field, axis, title) in _FIGURES.items():
        if any(getattr(tranche, field, None) for tranche in answer.tranches):
            yield name, partial(_side_by_side, answer, field, axis, title)
    if any(result.worst_upfront_miss is not None for result in answer.results):
        yield "misses", lambda: Picture("How well each model fits the quotes", [_misses(answer.results)])


def _side_by_side(answer: ComparisonAnswer, field: str, axis: Axis, title: str) -> Picture:
    places = {place: each for place, each in enumerate(answer.tranches) if isinstance(each, ComparedTranche)}
    panels = []
    for label, (place, tranche) in zip(labels_of(list(places.values())), places.items(), strict=True):
        values = [
            getattr(result.tranches[place], field, None) if result.tranches else None for result in answer.results
        ]
        ends = (
            [getattr(end, field, None) for end in (tranche.bounds.low, tranche.bounds.high)] if tranche.bounds else []
        )
        labels = "Least that the quotes allow", "Most that the quotes allow"
        marks = [(name, end) for name, end in zip(labels, ends, strict=False) if end is not None]
        panels.append(Bars(axis, labels_of(answer.results), [("", values)], "dots", marks, label))
    return Picture(title, panels)


def _misses(results: list[ModelResult]) -> Bars:
    misses = [None if each.worst_upfront_miss is None else round(each.worst_upfront_miss, 7) for each in results]
    return Bars(Axis("Largest miss, as an upfront", POINTS), labels_of(results), [("", misses)])
