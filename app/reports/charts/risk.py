"""Sensitivities: by trade, by name and along the skew."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import any_priced, bars_of, largest_of, priced
from app.reports.labels import point_label, with_bump, words
from app.reports.pictures import Axis, Bars, Picture
from app.reports.units import MONEY
from app.running.run import Subject
from schemas.risk import PointRisk

_BY_TRADE = ("cs01", "index_delta", "correlation01", "recovery01", "gamma", "theta")
_BY_NAME = {"deltas-by-name": "cs01", "jump-to-default": "jump_to_default", "hedges": "hedge_notional"}


@charts_for("tranche_risk", "nth_to_default_risk", "cds_risk", "index_risk")
def _risk(subject: Subject) -> Offers:
    trades, total = getattr(subject.answer, "tranches", None) or subject.answer.contracts, subject.answer.total
    if not any_priced(trades):
        return
    yield "sensitivities", partial(_by_trade, trades)
    for name, field in _BY_NAME.items():
        if any(getattr(each, field) is not None for each in total.names or ()):
            yield name, partial(largest_of, f"{words(field)} by name, for all the trades together", total.names, field)
    if points := getattr(total, "skew_points", None):
        yield "skew-risk", partial(_by_point, points)


def _by_trade(trades: Sequence[Any]) -> Picture:
    fields = [field for field in _BY_TRADE if any(getattr(each, field, None) is not None for each in priced(trades))]
    return Picture("Sensitivities by trade", [bars_of(trades, with_bump(field), field) for field in fields or ["pv"]])


def _by_point(points: Sequence[PointRisk]) -> Picture:
    labels = list(map(point_label, points))
    bars = Bars(Axis(with_bump("correlation01"), MONEY), labels, [("", [point.correlation01 for point in points])])
    return Picture("Correlation risk by point of the skew, for all the trades together", [bars])
