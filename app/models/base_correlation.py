"""Base correlation: a skew from its points, its mapping to the basket, and the check of every price on it."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import numpy as np

from app.examples.markets import Document
from app.market.tranche_quotes import index_name
from app.models.family import ModelFamily, required
from app.models.loss_settings import LOSS_METHODS, build_recovery, conditional_seconds
from app.resolve.calibrations import calibration_of
from app.resolve.deal import Deal
from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.models.base_correlation.arbitrage import Arbitrage, arbitrage_notices
from pricing.models.base_correlation.base_tranches import Engine
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.model import BaseCorrelationModel, PoolSkew, by_maturity
from pricing.models.base_correlation.skew import SAME_STRIKE, Skew, SkewPoint
from pricing.models.copulas.structure import Sectors
from pricing.products.contracts import Tranche
from schemas.basket import Basket
from schemas.fits.base_correlation import GaussianSettings
from schemas.models.base_correlation import (
    BaseCorrelation,
    MappedPoint,
    SkewArbitrage,
    SkewAtMaturity,
    SkewDiagnostics,
    StrikeCorrelation,
)
from schemas.numerics import LossSettings

_TYPICAL_STRIKES = 6


def build_engine(settings: GaussianSettings, deal: Deal) -> Engine:
    return Engine(LOSS_METHODS[settings.method or "exact"], build_recovery(settings.recovery, deal))


def gaussian_seconds(settings: GaussianSettings, names: int, years: float) -> float:
    """A rough cost of one base tranche."""
    return conditional_seconds(LossSettings(method=settings.method, recovery=settings.recovery), names, years)


def build_skew_model(spec: BaseCorrelation, deal: Deal) -> BaseCorrelationModel:
    points = []
    for place, point in enumerate(required(spec.points, "points")):
        try:
            years = point.maturity and deal.market.schedule(point.maturity, deal.conventions).maturity
        except PricingError as error:
            raise error.within(f"model.points[{place}]") from None
        points.append(SkewPoint(point.detachment, point.correlation, years or None))
    skew = Skew(tuple(points), spec.interpolation, spec.extrapolation)
    return BaseCorrelationModel(skew, build_engine(spec, deal), _mapping(spec, deal))


def _mapping(spec: BaseCorrelation, deal: Deal) -> SkewMapping | None:
    context, market = deal.context, deal.market
    if spec.sectors is not None and spec.mapping != "concentration_adjusted":
        context.warn(Notice("unused_setting", "`sectors` had no effect: it serves the concentration_adjusted mapping."))
    if spec.mapping == "none":
        if spec.index is not None and spec.calibration is None:
            market.index(spec.index, "model.index")
        index = market.indices.get(spec.index or "")
        if index and set(index.members.pool(market.credits)[0].names) != set(deal.pool.names):
            message = f"The skew of {spec.index} was used at the same strikes on other names; see `mapping`."
            context.warn(Notice("skew_not_mapped", message))
        return None
    if spec.calibration is not None and spec.index not in market.indices:
        market = context.market(calibration_of(spec, context)[0].market, "model.calibration.market")
    resolved = market.pool(Basket(index=index_name(market, spec.index, "model.index")), 0.0, field="model")
    context.warn(*resolved.notices)
    if spec.mapping == "expected_loss":
        return SkewMapping(resolved.pool, None, resolved.horizon)
    if spec.sectors is None:
        message = 'The concentration_adjusted mapping needs `sectors`, such as {"intra": 0.23, "cross": 0.16}'
        raise PricingError("missing_parameter", message, "model.sectors")
    return SkewMapping(resolved.pool, Sectors(spec.sectors.intra, spec.sectors.cross), resolved.horizon)


def diagnose_skew(
    _: BaseCorrelation, model: BaseCorrelationModel, deal: Deal, tranches: Sequence[Tranche]
) -> SkewDiagnostics | None:
    if not tranches:
        return None
    skew, layers, schedules = model.on(deal.pool), restrike(deal.pool, tranches).layers, [t.schedule for t in tranches]
    times = LegPlan.of(schedules, deal.pool, deal.market.discount).times  # the pricing's, whose losses are remembered
    dates = {schedule.maturity: schedule.maturity_date for schedule in schedules}
    skews = []
    for maturity, _places, strikes in by_maturity(layers):
        found = skew.arbitrage(strikes, maturity, times, layers.write_down)
        deal.context.warn(*arbitrage_notices(found, str(dates[maturity])))
        skews.append(_report(skew, maturity, dates[maturity], strikes, found))
    return SkewDiagnostics(skews=skews)


def _report(skew: PoolSkew, maturity: float, day: date, strikes: FloatArray, found: list[Arbitrage]) -> SkewAtMaturity:
    mapped = skew.curve(maturity)
    columns = mapped.index.strikes, mapped.index.correlations, mapped.bespoke.strikes, mapped.bespoke.correlations
    used = np.array([skew.bases.feels_correlation(strike) for strike in strikes])
    if skew.skew.interpolation == "expected_loss":
        used &= np.abs(strikes[:, None] - skew.knots(maturity)).min(axis=1) <= SAME_STRIKE
    originals, correlations = skew.bases.original(strikes).round(14), skew.correlations(strikes, maturity)
    index, basket = mapped.averages or (None, None)
    return SkewAtMaturity(
        maturity=day,
        points=[MappedPoint(**dict(zip(MappedPoint.model_fields, row, strict=True))) for row in np.array(columns).T],
        strikes=[
            StrikeCorrelation(
                strike=originals[place], correlation=correlations[place] if used[place] else None, extrapolated=outside
            )
            for place, outside in enumerate(skew.extrapolated(strikes, maturity))
        ],
        index_average_correlation=index,
        average_correlation=basket,
        correlation_ratio=basket / index if index and basket is not None else None,
        arbitrage=[SkewArbitrage(**asdict(each)) for each in found],
    )


def _example() -> Document:
    points = [{"detachment": at, "correlation": value} for at, value in ((0.03, 0.3), (0.07, 0.36), (0.15, 0.46))]
    return {"model": {"type": "base_correlation", "points": points}}


BASE_CORRELATION = ModelFamily(
    BaseCorrelation,
    BaseCorrelationModel,
    build_skew_model,
    _example,
    diagnose_skew,
    lambda spec, names, years: _TYPICAL_STRIKES * gaussian_seconds(spec, names, years),
    by_strike=True,
)
