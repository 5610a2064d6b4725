"""The base correlations that priced a basket, beside the index's."""

from app.reports.catalogue import Offers, charts_for
from app.reports.pictures import Axis, Lines, Picture, Series
from app.reports.units import PERCENT
from app.running.run import Subject
from schemas.models.base_correlation import SkewAtMaturity, SkewDiagnostics

DETACHMENT = Axis("Detachment", PERCENT)
BASE_CORRELATION = Axis("Base correlation", PERCENT)


@charts_for("tranche_price", "loss_distribution", "tranche_risk")
def _skew(subject: Subject) -> Offers:
    diagnostics = getattr(subject.answer, "diagnostics", None)
    if isinstance(diagnostics, SkewDiagnostics) and diagnostics.skews:
        yield "base-correlation", lambda: Picture("Base correlation", [_panel(skew) for skew in diagnostics.skews])


def _panel(skew: SkewAtMaturity) -> Lines:
    points, strikes = skew.points, [strike for strike in skew.strikes if strike.correlation is not None]
    index = Series("Index", [p.index_detachment for p in points], [p.index_correlation for p in points], "marked")
    basket = Series("Basket, mapped", [p.detachment for p in points], [p.correlation for p in points], "marked")
    traded = Series("Strikes traded", [s.strike for s in strikes], [s.correlation for s in strikes], "points")
    series = [index, traded] if (index.x, index.y) == (basket.x, basket.y) else [index, basket, traded]
    return Lines(DETACHMENT, BASE_CORRELATION, series, title=f"Maturity {skew.maturity}")
