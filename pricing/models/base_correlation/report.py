"""The correlations that priced some tranches, and where they admit arbitrage."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.model import Diagnosis
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.models.base_correlation.arbitrage import Arbitrage, arbitrage_notices
from pricing.models.base_correlation.base_tranches import Observed
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity
from pricing.models.base_correlation.skew import SAME_STRIKE
from pricing.products.contracts import Tranche


class MappedPoint(NamedTuple):
    index_detachment: float
    index_correlation: float
    detachment: float
    correlation: float


class StrikeCorrelation(NamedTuple):
    strike: float  # of the original pool
    correlation: float | None  # None where the loss needs none
    extrapolated: bool


class SkewAtMaturity(NamedTuple):
    maturity: date
    points: list[MappedPoint]
    strikes: list[StrikeCorrelation]
    index_average_correlation: float | None  # these three under the concentration adjustment
    average_correlation: float | None
    correlation_ratio: float | None
    arbitrage: list[Arbitrage]


class SkewReport(NamedTuple):
    skews: list[SkewAtMaturity]  # by rising maturity


def diagnose_skew(skew: PoolSkew, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
    pool, schedules = skew.bases.pool, [tranche.schedule for tranche in tranches]
    layers = restrike(pool, tranches).layers
    times = LegPlan.of(schedules, pool, discount).times  # the pricing's, whose losses are remembered
    days = {schedule.maturity: schedule.maturity_date for schedule in schedules}
    skews = [
        _at_maturity(
            skew,
            maturity,
            days[maturity],
            strikes,
            skew.arbitrage(strikes, maturity, Observed.of(layers, times, maturity)),
        )
        for maturity, _, strikes in by_maturity(layers)
    ]
    notices = (notice for each in skews for notice in arbitrage_notices(each.arbitrage, str(each.maturity)))
    return Diagnosis(SkewReport(skews), tuple(notices))


def _at_maturity(
    skew: PoolSkew, maturity: float, day: date, strikes: FloatArray, found: list[Arbitrage]
) -> SkewAtMaturity:
    mapped = skew.curve(maturity)
    columns = mapped.index.strikes, mapped.index.correlations, mapped.bespoke.strikes, mapped.bespoke.correlations
    used = np.array([skew.bases.feels_correlation(strike) for strike in strikes])
    if skew.skew.interpolation == "expected_loss":
        used &= np.abs(strikes[:, None] - skew.knots(maturity)).min(axis=1) <= SAME_STRIKE
    originals, correlations = (
        skew.bases.original(strikes).round(14).tolist(),
        skew.correlations(strikes, maturity).tolist(),
    )
    traded = [
        StrikeCorrelation(originals[place], correlations[place] if used[place] else None, bool(outside))
        for place, outside in enumerate(skew.extrapolated(strikes, maturity))
    ]
    index, basket = mapped.averages or (None, None)
    ratio = basket / index if index and basket is not None else None
    return SkewAtMaturity(
        day, [MappedPoint(*row) for row in np.array(columns).T.tolist()], traded, index, basket, ratio, found
    )
