"""A pool's concentration by name, sector and rating, alone or beside another's."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.examples.cdx_2006 import INDEX, bespoke, cdx_market
from app.examples.example import Example
from app.imports.table import listed
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.deal import Deal
from pricing.arrays import FloatArray
from pricing.dates.day_count import date_after
from pricing.errors import Notice, PricingError
from pricing.models.concentration import (
    average_correlation,
    default_probabilities,
    grouped,
    herfindahl,
    loss_weights,
    summed,
    unsectored,
)
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool
from pricing.products.conventions import MARKET
from pricing.risk.concentration import diversification, tail_loss
from schemas.concentration import (
    Breakdown,
    ConcentrationAnswer,
    ConcentrationRequest,
    Herfindahl,
    PoolComparison,
    PoolConcentration,
    Share,
)


def measure(request: ConcentrationRequest, context: Context) -> ConcentrationAnswer:
    """Weights, Herfindahl indices, average correlation, granularity and diversification, of one pool or two."""
    market = context.market(request.market)
    deal = Deal.of(context, market, context.basket(request.basket), MARKET)
    years = deal.horizon(request.horizon, "horizon")
    ours = _describe(deal.pool, years, request, context, "basket")
    theirs = comparison = None
    if request.reference is not None:
        other = market.pool(context.basket(request.reference, "reference"), years, field="reference")
        context.warn(*other.notices)
        theirs = _describe(other.pool, years, request, context, "reference")
        comparison = _compare(ours, theirs)
    day = date_after(market.valuation_date, years)
    return ConcentrationAnswer(horizon=day, basket=ours, reference=theirs, comparison=comparison)


def _describe(
    pool: Pool, years: float, request: ConcentrationRequest, context: Context, field: str
) -> PoolConcentration:
    if not pool.names:
        raise PricingError("no_survivors", f"Every name of the {field} has defaulted; choose another", field)
    sectors, by_loss = Sectors(request.sectors.intra, request.sectors.cross), loss_weights(pool, years)
    correlation = tail = spread = None
    if missing := unsectored(pool, sectors):
        message = (
            f"The {field} has no sector for {listed(missing)}, so the measures that need correlations are null. "
            "Give them sectors, or set `intra` and `cross` equal."
        )
        context.warn(Notice("missing_sector", message))
    else:
        correlation = average_correlation(pool, years, sectors)
        tail = tail_loss(pool, years, correlation, request.confidence)
        spread = diversification(pool, years, sectors, request.confidence)
    if tail and tail.large_pool + (tail.granularity_adjustment or 0.0) > pool.losses.sum():
        message = (
            f"The {field} has too few names for a first-order granularity adjustment, which takes its quantile past "
            "its largest loss. /v1/loss-distributions gives the exact quantile."
        )
        context.warn(Notice("too_few_names", message))
    return PoolConcentration(
        expected_loss=float(pool.losses @ default_probabilities(pool, years)),
        names=_breakdown(pool.names, pool.weights, by_loss),
        sectors=_breakdown(pool.sectors, pool.weights, by_loss),
        ratings=_breakdown(pool.ratings, pool.weights, by_loss),
        average_correlation=correlation,
        large_pool_quantile=tail.large_pool if tail else None,
        granularity_adjustment=tail.granularity_adjustment if tail else None,
        diversification_factor=spread.volatility if spread else None,
        capital_diversification_factor=spread.capital if spread else None,
        capital_herfindahl=spread.capital_herfindahl if spread else None,
    )


def _breakdown(labels: Sequence[str | None], by_notional: FloatArray, by_loss: FloatArray | None) -> Breakdown:
    distinct, groups = grouped(labels)
    notionals = summed(groups, by_notional)
    losses = None if by_loss is None else summed(groups, by_loss)
    weights = [
        Share(
            label=label,
            names=count,
            notional_weight=notionals[place],
            expected_loss_weight=None if losses is None else losses[place],
        )
        for place, (label, count) in enumerate(zip(distinct, np.bincount(groups).tolist(), strict=True))
    ]
    by_expected_loss = None if losses is None else _herfindahl(losses)
    return Breakdown(weights=weights, by_notional=_herfindahl(notionals), by_expected_loss=by_expected_loss)


def _herfindahl(weights: FloatArray) -> Herfindahl:
    index = herfindahl(weights)
    return Herfindahl(herfindahl=index, effective_number=1.0 / index)


def _compare(ours: PoolConcentration, theirs: PoolConcentration) -> PoolComparison:
    def ratio(above: float | None, below: float | None) -> float | None:
        return above / below if below and above is not None else None

    held = {share.label: share.notional_weight for share in theirs.names.weights}
    shared = [min(share.notional_weight, held[share.label]) for share in ours.names.weights if share.label in held]
    return PoolComparison(
        correlation_ratio=ratio(ours.average_correlation, theirs.average_correlation),
        expected_loss_ratio=ratio(ours.expected_loss, theirs.expected_loss),
        shared_names=len(shared),
        overlap=sum(shared),
    )


def _examples() -> Mapping[str, Example]:
    body = {"basket": bespoke(20), "reference": {"index": INDEX}, "market": cdx_market(sectors=True)}
    return {"bespoke": Example("Twenty names in two sectors, beside their index", body)}


CONCENTRATION = Calculation(
    "concentration",
    "/v1/concentration",
    "Measure concentration",
    ConcentrationRequest,
    ConcentrationAnswer,
    measure,
    _examples,
)
