"""A market's curves."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import any_priced, priced
from app.reports.pictures import TIME, Axis, Lines, Picture, Series
from app.reports.thinning import MAX_CROWD, MAX_LINES
from app.reports.units import PERCENT, Unit
from app.running.run import Subject
from pricing.errors import PricingError
from pricing.market.credits import no_such_credit
from pricing.market.market import Market

_SHORTEST_SPAN = 10.0  # years; curves that end sooner are shown extended, as they are priced
_RATE = Unit("% a year", 100)


def rates(market: Market, names: Sequence[str] = ()) -> Picture:
    if names:
        raise PricingError("invalid_request", "The chart of rates shows no credits; leave `name` out.", "name")
    curve = market.discount
    end = max(curve.times[-1], _SHORTEST_SPAN)
    knots, times = np.union1d(curve.times, [end]), np.linspace(end / 400, end, 400)
    # Rounded, so that a flat curve's axis is not scaled to its rounding errors.
    forwards = np.round(np.diff(curve.integrated_rates_at(knots)) / np.diff(knots), 9).tolist()
    zeros = np.round(curve.integrated_rates_at(times) / times, 9).tolist()
    series = [
        Series("Forward rate", knots.tolist(), forwards[:1] + forwards, "steps"),
        Series("Zero rate", times.tolist(), zeros, "dashed"),
    ]
    return Picture("Zero and forward rates", [Lines(TIME, Axis("Continuously compounded rate", _RATE), series)])


def _credit_curves(hazards: bool, market: Market, names: Sequence[str] = ()) -> Picture:
    credits = market.credits
    if unknown := sorted(set(names) - credits.places.keys()):
        raise PricingError("unknown_name", no_such_credit(*unknown), "name")
    places = [credits.places[name] for name in dict.fromkeys(names or credits.places)]
    places = [place for place in places if credits.horizons[place] > 0 and credits.listed[place].has_curve]
    note, named, count = "", len(places), len(places)
    if count > MAX_LINES:
        riskiness = credits.curves.cumulative_hazards_at(np.array([5.0])).ravel()
        places.sort(key=lambda place: -riskiness[place])
        named = 5
        places = places[:named] + places[named :: -(-(count - named) // MAX_CROWD)]
        note = f"The {named} riskiest of {count:,} names; in grey, {len(places) - named} others, evenly by risk."
    end = max([_SHORTEST_SPAN, *(credits.curves[place].times[-1] for place in places)])
    series = []
    for order, place in enumerate(places):
        curve, last = credits.curves[place], min(end, credits.horizons[place])
        if hazards:
            knots = curve.times[:-1][curve.times[:-1] < last]
            values = np.round(np.diff(curve.cumulative_hazards) / np.diff(curve.times), 9)[: knots.size].tolist()
            times, values = [*knots.tolist(), last], values[:1] + values
        else:
            times = np.linspace(1e-9, last, 41).tolist()
            values = curve.survival(times).tolist()
        name = credits.listed[place].name
        series.append(Series(name, times, values, "steps" if hazards else "line", background=order >= named))
    axis = Axis("Hazard rate", _RATE, logarithmic=True) if hazards else Axis("Survival probability", PERCENT)
    note = note if series else "None of these credits has a curve."
    return Picture("Hazard rates" if hazards else "Survival curves", [Lines(TIME, axis, series)], note)


CURVE_CHARTS: dict[str, Callable[[Market, Sequence[str]], Picture]] = {
    "rates": rates,
    "hazard-rates": partial(_credit_curves, True),
    "survival": partial(_credit_curves, False),
}


@charts_for("cds_price")
def _contracts_curves(subject: Subject) -> Offers:
    def describe(chart: str) -> Picture:
        return CURVE_CHARTS[chart](subject.market(), [each.name for each in priced(subject.answer.contracts)])

    if any_priced(subject.answer.contracts):
        yield "hazard-rates", partial(describe, "hazard-rates")
        yield "survival", partial(describe, "survival")


@charts_for("cds_price", "index_price")
def _discounting(subject: Subject) -> Offers:
    yield "rates", lambda: rates(subject.market())
