"""Options from quoted volatilities, and an index's surface."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import bars_of, priced
from app.reports.pictures import Axis, Lines, Picture, Series
from app.reports.units import BASIS_POINTS, PERCENT, PRICE
from app.running.run import Subject
from schemas.spread_options import PricedSpreadOption, Surface


@charts_for("index_option_price", "cds_option_price")
def _options(subject: Subject) -> Offers:
    if options := priced(subject.answer.options):
        yield "prices", lambda: Picture("Premiums", [bars_of(options, "Premium", "premium")])
    if surfaces := getattr(subject.answer, "surfaces", None):
        yield (
            "volatilities",
            lambda: Picture("Volatility by strike and expiry", list(map(partial(_surface, options), surfaces))),
        )


def _surface(options: Sequence[PricedSpreadOption], surface: Surface) -> Lines:
    field, axis = ("strike_bp", BASIS_POINTS) if surface.points[0].strike_price is None else ("strike_price", PRICE)
    several, series = len({point.maturity for point in surface.points}) > 1, []
    for (maturity, expiry), group in groupby(surface.points, lambda point: (point.maturity, point.expiry)):
        points, label = list(group), f"{expiry} on {maturity}" if several else f"Expiry {expiry}"
        series.append(Series(label, [getattr(at, field) for at in points], [at.volatility for at in points], "marked"))
    if own := [
        at for at in options if (at.name, at.model) == (surface.name, surface.model) and getattr(at, field) is not None
    ]:
        series.append(
            Series("The options priced", [getattr(at, field) for at in own], [at.volatility for at in own], "points")
        )
    return Lines(
        Axis("Strike", axis), Axis("Volatility", PERCENT), series, title=f"{surface.name}, under {surface.model}"
    )
