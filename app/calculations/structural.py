"""The structural model's single names."""

from collections.abc import Mapping

import numpy as np

from app.examples.example import Example
from app.examples.markets import small_market
from app.models.structural import build_structural
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.dates.day_count import years_until
from pricing.errors import Notice, PricingError
from pricing.models.structural import names as single
from pricing.products.cds import cds_legs
from schemas.rules import given
from schemas.structural import StructuralIndexPoint, StructuralName, StructuralNamesAnswer, StructuralNamesRequest

_UNUSED = ("method", "scheme", "paths", "seed", "sequence", "importance_shift")


def describe_names(request: StructuralNamesRequest, context: Context) -> StructuralNamesAnswer:
    """Each name's distance to default, its monitored, first-passage and Merton probabilities, and index spreads."""
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)
    deal, spec = (
        Deal.of(context, market, context.basket(request.basket), conventions),
        with_calibration(request.model, context),
    )
    if not (pool := deal.pool).names:
        raise PricingError(
            "defaulted_credit", "Every name of the basket has defaulted; give one that has not", "basket"
        )
    if idle := given(request.model, *_UNUSED):
        context.warn(Notice("unused_setting", f"Nothing was simulated, so {' and '.join(idle)} had no effect."))
    model = build_structural(spec.model_copy(update={"correlation": 0.0}), deal)
    years = np.array([deal.horizon(when, f"horizons[{place}]") for place, when in enumerate(request.horizons)])
    schedules = []
    for place, maturity in enumerate(request.maturities):
        try:
            schedules.append(market.schedule(maturity, conventions))
        except PricingError as error:
            raise PricingError(error.code, error.message, f"maturities[{place}]") from None

    distances = model.distances(pool)
    kinds = (single.monitored_probabilities, single.first_passage_probabilities, single.merton_probabilities)
    monitored, first_passage, merton = (kind(model.dynamics, distances, years) for kind in kinds)
    spreads = 1e4 * cds_legs(model.matched, market.discount, pool.curves, pool.recoveries).par_spread()
    legs = single.pool_legs(model.dynamics, pool, distances, schedules).T.tolist() if schedules else []
    return StructuralNamesAnswer(
        years=years.tolist(),
        expected_loss=(monitored @ pool.losses).tolist(),
        index=[
            StructuralIndexPoint(
                maturity=schedule.maturity_date,
                protection_leg=protection,
                annuity=annuity,
                par_spread_bp=1e4 * protection / max(annuity, 1e-12),
            )
            for schedule, (protection, annuity, _) in zip(schedules, legs, strict=True)
        ],
        names=[
            StructuralName(
                name=name,
                par_spread_bp=spreads[place],
                distance_to_default=distances[place] if np.isfinite(distances[place]) else None,
                default_probability=monitored[:, place].tolist(),
                first_passage_probability=first_passage[:, place].tolist(),
                merton_probability=merton[:, place].tolist(),
            )
            for place, name in enumerate(pool.names)
        ],
        first_passage_exact=single.has_closed_first_passage(model.dynamics),
        index_adjustment=deal.resolved.adjustment,
    )


def _seconds(request: StructuralNamesRequest, context: Context) -> float:
    today = context.market(request.market).valuation_date
    years = min(max(5.0, *(years_until(today, when) for when in request.horizons + request.maturities)), 100.0)
    steps, columns = (
        years * max(request.model.monitoring_per_year or 4, 104),
        len(request.horizons + request.maturities),
    )
    return float(2e-6 * steps**1.5 * (3 + columns) * (5 if request.model.jumps else 1))


def _examples() -> Mapping[str, Example]:
    body = {"model": {"type": "structural", "volatility": 0.22}, "maturities": ["3Y", "5Y"], "market": small_market()}
    return {"five_names": Example("Distances to default and default probabilities of five names", body)}


STRUCTURAL_NAMES = Calculation(
    "structural_names",
    "/v1/structural/names",
    "Imply distances to default",
    StructuralNamesRequest,
    StructuralNamesAnswer,
    describe_names,
    _examples,
    _seconds,
)
