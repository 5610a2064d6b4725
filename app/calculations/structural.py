"""The structural model's single names."""

from collections.abc import Mapping
from typing import cast

from app.examples.example import Example
from app.examples.markets import small_market
from app.families.setup import ModelSetup
from app.families.structural import tables_seconds
from app.resolve.answers import adjustment_of, to_wire
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from app.resolve.deal import Deal
from pricing.dates.day_count import years_until
from pricing.errors import Notice, PricingError
from pricing.models.structural.dynamics import Dynamics
from pricing.models.structural.model import StructuralModel
from pricing.models.structural.names import has_closed_first_passage
from pricing.models.structural.report import structural_names
from schemas.rules import given
from schemas.structural import StructuralNamesAnswer, StructuralNamesRequest

_UNUSED = ("method", "scheme", "paths", "seed", "sequence", "importance_shift")


def describe_names(request: StructuralNamesRequest, context: Context) -> StructuralNamesAnswer:
    """Give each name's distance to default in the structural model, and the index spreads that follow. Each name also
    gets three default probabilities: with the barrier monitored on set dates, at first passage, and by Merton's
    model."""
    deal, spec = Deal.of(request, context), with_calibration(request.model, context)
    setup = ModelSetup.on(deal, spec.model_copy(update={"correlation": 0.0, "sectors": None}), context)
    if idle := given(request.model, *_UNUSED):
        context.warn(Notice("unused_setting", f"Nothing was simulated, so {' and '.join(idle)} had no effect."))
    years, schedules = deal.horizons(request.horizons), []
    for place, maturity in enumerate(request.maturities):
        try:
            schedules.append(deal.market.schedule(maturity, deal.conventions))
        except PricingError as error:
            raise error.at(f"maturities[{place}]") from None
    found = structural_names(cast(StructuralModel, setup.model), deal.pool.pool, years, schedules)
    return to_wire(StructuralNamesAnswer, found, years=years.tolist(), index_adjustment=adjustment_of(deal.pool.index))


def _seconds(request: StructuralNamesRequest, context: Context) -> float:
    market = context.market(request.market)
    today = market.valuation_date
    years = min(max(5.0, *(years_until(today, when) for when in request.horizons + request.maturities)), 100.0)
    steps, columns = (
        years * max(request.model.monitoring_per_year or 4, 104),
        len(request.horizons + request.maturities),
    )
    closed = has_closed_first_passage(Dynamics(1.0, market.discount)) and not request.model.jumps
    per_year = max(request.model.monitoring_per_year or 4, 0 if closed else 104)
    by_name = tables_seconds(request.model, len(market.credits.listed), years, per_year)
    return float(2e-6 * steps**1.5 * (3 + columns) * (5 if request.model.jumps else 1) + by_name)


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
