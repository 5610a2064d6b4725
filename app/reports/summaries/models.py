"""How a model fits the market, and how models differ."""

from dataclasses import replace
from typing import Any

from app.reports.charts.trades import priced
from app.reports.labels import percent, point_label, quote_labels, words
from app.reports.summary import (
    MAX_ROWS,
    Figure,
    Listing,
    Parts,
    cell,
    cells,
    figure,
    row_of,
    some_of,
    summary_for,
    trade_cells,
)
from app.reports.tables import Cell, Row
from app.reports.units import POINTS
from app.running.run import Subject
from schemas.comparisons import ComparedPrice, ComparedTranche

_MAX_QUOTES = 20
_MAX_TRANCHES = 5  # side by side


@summary_for("calibration")
def _calibration(subject: Subject) -> Parts:
    answer = subject.answer
    model, fits, labels = answer.model, answer.fit, quote_labels(answer.fit)
    if readings := getattr(answer.report, "tranches", None) or getattr(answer.report, "implied_correlations", None):
        solved = sum(bool(each.correlations) for each in readings)
        yield Figure("Quotes with a correlation", Cell(f"{solved} of {len(readings)}"))
    if fits:
        worst, label = max(zip(fits, labels, strict=True), key=lambda pair: abs(pair[0].upfront_miss))
        exact = abs(worst.upfront_miss) < 1e-6
        note = "every quote is met" if exact else f"{label}, as an upfront"
        yield Figure("Largest miss", Cell(0.0 if exact else worst.upfront_miss, POINTS), note)
        yield Figure("Quotes fitted", Cell(len(fits)))
    for name, declared in type(model).model_fields.items() if model else ():
        if isinstance(value := getattr(model, name), float) and value != declared.default:
            yield figure(model, name, note="fitted" if getattr(subject.request.model, name, None) != value else "given")
    rows = [
        row_of({"Quote": label})
        | cells(fit, market_value="Market", model_value="Model", miss="Miss", within_bid_ask="Within bid and ask")
        for label, fit in zip(labels, fits, strict=True)
    ]
    yield Listing("Market and model", rows[:_MAX_QUOTES], some_of(_MAX_QUOTES, len(rows)))
    if readings:
        rows = [
            row_of(
                {
                    "Quote": f"{100 * each.attachment:g}–{percent(each.detachment)} {each.maturity}",
                    "Correlation": " or ".join(f"{100 * root:.2f}%" for root in each.correlations) or "none fits",
                }
            )
            for each in readings
        ]
        yield Listing("The correlation that each quote implies", rows[:_MAX_QUOTES], some_of(_MAX_QUOTES, len(rows)))
    if model and model.type == "base_correlation" and model.points:
        rows = [row_of({"Point": point_label(each)}) | cells(each, "correlation") for each in model.points]
        yield Listing("Base correlation", rows[:_MAX_QUOTES], some_of(_MAX_QUOTES, len(rows)), bar="Correlation")


@summary_for("tranche_comparison")
def _comparison(subject: Subject) -> Parts:
    answer = subject.answer
    tranches = {place: each for place, each in enumerate(answer.tranches) if isinstance(each, ComparedTranche)}
    for tranche in list(tranches.values())[:1]:
        name = "par_spread_bp" if tranche.par_spread_bp else "upfront"
        for end in ("high", "low") if (ends := getattr(tranche, name)) else ():
            if found := cell(ends, end, (name,)):
                label = f"{end.title()}est {words(name).lower()}"
                yield Figure(label, found, f"{getattr(ends, f'{end}_model')}, for {vars(tranche)['trade']}")
    worked = sum(result.error is None for result in answer.results)
    yield Figure("Models that priced", Cell(f"{worked} of {len(answer.results)}"))
    shown = dict(list(tranches.items())[:_MAX_TRANCHES])
    yield replace(_by_model(subject, shown), note=some_of(len(shown), len(tranches)).replace(".", " tranches."))
    rows = [trade_cells(each) | _range(each, "par_spread_bp") for each in priced(answer.tranches)]
    yield Listing("The range of par spreads", rows[:MAX_ROWS], some_of(MAX_ROWS, len(rows)))


def _by_model(subject: Subject, tranches: dict[int, Any]) -> Listing:
    """A column for each tranche, under the market's own bounds."""
    names = [trade_cells(each)["Trade"].value for each in tranches.values()]
    headings = [
        f"{name} (no. {at + 1})" if names.count(name) > 1 else name for at, name in zip(tranches, names, strict=True)
    ]
    rows = []
    for result in subject.answer.results:
        prices = [result.tranches[place] if result.tranches else None for place in tranches]
        spreads = [cell(each, "par_spread_bp") if isinstance(each, ComparedPrice) else "failed" for each in prices]
        row = row_of({"Model": result.name, **dict(zip(headings, spreads, strict=True))})
        rows.append(row | cells(result, worst_upfront_miss="Largest miss of a quote"))
    for end, label in (("low", "Least that the quotes allow"), ("high", "Most that the quotes allow")):
        bounds = [cell(getattr(each.bounds, end, None), "par_spread_bp") for each in tranches.values()]
        if any(bounds):
            rows.append(row_of({"Model": label, **dict(zip(headings, bounds, strict=True))}))
    return Listing("Par spread under each model", rows if tranches else [])


def _range(tranche: Any, name: str) -> Row:
    ends = getattr(tranche, name)
    return row_of(
        {
            "Lowest": cell(ends, "low", (name,)),
            "Lowest model": cell(ends, "low_model"),
            "Highest": cell(ends, "high", (name,)),
            "Highest model": cell(ends, "high_model"),
        }
    )
