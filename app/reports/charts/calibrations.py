"""How well a model fits, and what the quotes imply."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.skew import BASE_CORRELATION, DETACHMENT
from app.reports.labels import labels_of, quote_labels, words
from app.reports.pictures import Axis, Bars, Lines, Picture, Series
from app.reports.units import PERCENT, Unit, unit_of
from app.running.run import Subject
from schemas.calibrations import CalibrationAnswer, QuoteFit
from schemas.fits.implied import ImpliedFactor, LadderStep
from schemas.models.base_correlation import BaseCorrelation

MISS = Axis("Model less market, as an upfront", Unit("bp of notional", 10_000))
_FACTOR, _PROBABILITY = Axis("Value of the factor"), Axis("Probability of the bin", PERCENT)


@charts_for("calibration")
def _calibration(subject: Subject) -> Offers:
    answer: CalibrationAnswer = subject.answer
    model, report = answer.model, answer.report
    if isinstance(model, BaseCorrelation) and model.points:
        yield "base-correlation", lambda: _base_correlations(model)
    if readings := getattr(report, "tranches", None) or getattr(report, "implied_correlations", None):
        yield "compound-correlation", lambda: _compound_correlations(readings)
    if factors := getattr(report, "factors", None):
        yield "implied-factors", lambda: _factors(factors)
    if ladder := getattr(report, "ladder", None):
        yield "ladder", lambda: _ladder(ladder, answer.fit)
    if answer.fit:
        yield "misses", lambda: _misses(answer.fit)


def _quote_axis(fit: QuoteFit) -> Axis:
    return Axis(words(fit.unit), unit_of(fit, "model_value"))


def _misses(fits: Sequence[QuoteFit]) -> Picture:
    """The market beside the model, a panel for each unit of quote, and then the misses."""
    labels, panels = quote_labels(fits), []
    for unit in dict.fromkeys(fit.unit for fit in fits):
        own = {place: fit for place, fit in enumerate(fits) if fit.unit == unit}
        series = [
            (side, [getattr(fit, f"{side.lower()}_value") for fit in own.values()]) for side in ("Market", "Model")
        ]
        panels.append(Bars(_quote_axis(fits[min(own)]), [labels[place] for place in own], series))
    # An exact fit leaves rounding errors, which would fill the chart as if they mattered.
    if not any(misses := [round(fit.upfront_miss, 6) for fit in fits]):
        return Picture("Market and model", panels, "Every quote is met to within 0.005 bp.")
    return Picture("Market and model, and the misses", [*panels, Bars(MISS, labels, [("", misses)])])


def _base_correlations(model: BaseCorrelation) -> Picture:
    by_maturity = defaultdict(list)
    for point in model.points or ():
        by_maturity[f"Maturity {point.maturity}" if point.maturity else ""].append(point)
    series = [
        Series(label, [point.detachment for point in points], [point.correlation for point in points], "marked")
        for label, points in by_maturity.items()
    ]
    return Picture("Base correlation", [Lines(DETACHMENT, BASE_CORRELATION, series)])


def _compound_correlations(readings: Sequence[Any]) -> Picture:
    labels = [
        label if reading.correlations else f"{label} (none)"
        for label, reading in zip(labels_of(readings), readings, strict=True)
    ]
    series = [
        (name, [reading.correlations[root] if len(reading.correlations) > root else None for reading in readings])
        for root, name in enumerate(["Lowest solution", "Second solution"])
        if not root or any(len(reading.correlations) > root for reading in readings)
    ]
    return Picture(
        "The correlation that each quote implies", [Bars(Axis("Correlation", PERCENT), labels, series, "dots")]
    )


def _outline(label: str, edges: list[float], probabilities: list[float]) -> Series:
    return Series(label, edges, probabilities[:1] + probabilities, "steps")


def _factors(factors: Sequence[ImpliedFactor]) -> Picture:
    panels = []
    for factor in factors:
        bins = factor.histogram
        series = [Series("Implied", bins.edges, bins.implied, "histogram"), _outline("Prior", bins.edges, bins.prior)]
        panels.append(
            Lines(
                _FACTOR,
                _PROBABILITY,
                series,
                title=f"{factor.name[:1].upper()}{factor.name[1:]}, period {factor.period}",
            )
        )
    return Picture("Implied factor distributions", panels)


def _ladder(steps: Sequence[LadderStep], fits: Sequence[QuoteFit]) -> Picture:
    labels = [f"Penalty {step.penalty:,.10g}" if step.penalty else "Prior" for step in steps]
    outlines = [
        _outline(label, step.global_factor.histogram.edges, step.global_factor.histogram.implied)
        for label, step in zip(labels, steps, strict=True)
    ]
    panels: list[Lines | Bars] = [Lines(_FACTOR, _PROBABILITY, outlines, title="Global factor, first period")]
    quotes = [fit for fit in fits if fit.instrument == "tranche"]
    for place, (title, fit) in enumerate(zip(quote_labels(quotes), quotes, strict=True)):
        values = [("", [step.model_values[place] for step in steps])]
        panels.append(Bars(_quote_axis(fit), labels, values, marks=[("Quote", fit.market_value)], title=title))
    return Picture("From the prior to the fit, as the penalty on misses rises", panels)
