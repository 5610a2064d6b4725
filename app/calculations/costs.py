"""Rough seconds of work on one core, from a request alone, for the guard on long requests."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from app.families.family import Adjoint
from app.families.registry import families
from app.resolve.context import Context
from app.resolve.deal import Deal
from pricing.book.measures import BY_NAME, RiskOptions
from pricing.dates.day_count import years_until
from pricing.market.market import Market
from pricing.pool import Pool
from schemas.cdo_squared import CdoSquaredRequest
from schemas.models.base import ModelSpec
from schemas.nth_to_default import NthToDefaultTrade
from schemas.portfolio import BasketRequest, PortfolioTrade
from schemas.risk import NthToDefaultRiskRequest, TrancheRiskRequest
from schemas.scenarios import BookRequest
from schemas.tranches import TrancheTrade

_SECONDS_A_CURVE, _SECONDS_A_SAMPLED_CURVE = 4e-5, 4e-3  # by the ISDA model, and by Esposito's methods
_SECONDS_A_SHIFT = 1e-3
_SECONDS_A_CDS, _SECONDS_AN_INDEX = 5e-6, 3e-4
_SECONDS_A_FIGURE = 2e-5  # of one name of one trade
_NTH_TO_DEFAULT_PRICINGS = 5
_BUMPS, _ADJOINT_PRICINGS = 13, 12
_TYPICAL_TENORS = 6


def pool_of(request: BasketRequest, spec: ModelSpec, context: Context) -> Pool:
    return Deal.of(request, context, families()[spec.kind].needs).pool.pool


def pricing_seconds(request: BasketRequest, spec: ModelSpec, context: Context, years: float = 5.0) -> float:
    return families()[spec.kind].cost(spec, len(pool_of(request, spec, context).names), years)


def years_to_last(request: BasketRequest | CdoSquaredRequest, dates: Iterable[date | str], context: Context) -> float:
    """Within the limit on contracts, beyond which a request is refused for another reason."""
    today = context.market(request.market).valuation_date
    return min(max(0.0, *(years_until(today, each) for each in dates)), context.limits.max_contract_years)


def trades_seconds(
    request: BasketRequest, spec: ModelSpec, trades: Sequence[PortfolioTrade], context: Context
) -> float:
    """To price the trades in one pass: each further maturity adds a date or two."""
    maturities = {trade.maturity for trade in trades}
    longest = years_to_last(request, maturities, context)
    if families()[spec.kind].cost_by_strike:
        slices = (trade for trade in trades if isinstance(trade, TrancheTrade))
        strikes = {(strike, each.maturity) for each in slices for strike in (each.attachment, each.detachment)}
        return max(1.0, len(strikes) / 6) * pricing_seconds(request, spec, context, longest)
    return pricing_seconds(request, spec, context, longest + len(maturities) / 4)


def tranche_seconds(request: BasketRequest, spec: ModelSpec, trades: Sequence[TrancheTrade], context: Context) -> float:
    passes = len({(trade.reset_losses, trade.recovery) for trade in trades})
    return passes * trades_seconds(request, spec, trades, context) if trades else 0.0


def nth_to_default_seconds(
    request: BasketRequest, spec: ModelSpec, trades: Sequence[NthToDefaultTrade], context: Context
) -> float:
    return _NTH_TO_DEFAULT_PRICINGS * trades_seconds(request, spec, trades, context) if trades else 0.0


def curve_seconds(market: Market, names: Sequence[str], indices: Sequence[str] = ()) -> float:
    """To build these credits' curves again, and those of the indices' names."""
    places = {market.credits.places[name] for name in names if name in market.credits.places}
    for index in set(indices).intersection(market.indices):
        places.update(market.indices[index].members.places.tolist())
    sampled = sum(market.credits.recipes[place].method != "isda" for place in places)
    return _SECONDS_A_SHIFT + _SECONDS_A_CURVE * len(places) + _SECONDS_A_SAMPLED_CURVE * sampled


def book_seconds(request: BookRequest, spec: ModelSpec | None, context: Context) -> float:
    """Of one repricing on a shifted market."""
    names, indices = [each.name for each in request.cds], [each.name for each in request.indices]
    seconds = _SECONDS_A_CDS * len(names) + _SECONDS_AN_INDEX * len(indices)
    if spec is not None:
        names += pool_of(request, spec, context).names
        seconds += tranche_seconds(request, spec, request.tranches, context)
        seconds += nth_to_default_seconds(request, spec, request.nth_to_default, context)
    return seconds + curve_seconds(context.market(request.market), names, indices)


def tranche_risk_seconds(request: TrancheRiskRequest, context: Context) -> float:
    spec, trades = request.model, request.tranches
    adjoint = "nothing" if any(trade.reset_losses for trade in trades) else families()[spec.kind].adjoint(spec)
    if adjoint == "spreads and jumps" and any(trade.recovery is not None for trade in trades):
        adjoint = "spreads"
    return _risk_seconds(request, len(trades), tranche_seconds(request, spec, trades, context), adjoint, context)


def nth_to_default_risk_seconds(request: NthToDefaultRiskRequest, context: Context) -> float:
    spec, trades = request.model, request.contracts
    alike = np.unique(pool_of(request, spec, context).recoveries).size <= 1
    adjoint: Adjoint = "spreads" if alike and families()[spec.kind].adjoint(spec) != "nothing" else "nothing"
    return _risk_seconds(request, len(trades), nth_to_default_seconds(request, spec, trades, context), adjoint, context)


def _risk_seconds(
    request: TrancheRiskRequest | NthToDefaultRiskRequest,
    trades: int,
    one_pricing: float,
    adjoint: Adjoint,
    context: Context,
) -> float:
    """Whatever the adjoint does not give of a name's risk costs pricings: one for its jump, and two for each bump."""
    family, names = families()[request.model.kind], pool_of(request, request.model, context).names
    options = RiskOptions(request.by_name, request.by_tenor, None, request.measures)
    pricings = _BUMPS + _ADJOINT_PRICINGS + 2 * family.skew_points(request.model)
    if request.measures is not None:
        pricings = min(pricings, 2 + 3 * len(request.measures) + _ADJOINT_PRICINGS * options.wants("cs01", *BY_NAME))
    if options.wants_by_name("jump_to_default") and adjoint != "spreads and jumps":
        pricings += len(names)
    if options.wants_by_name("cs01", "hedge_notional", "tenors") and adjoint == "nothing" and family.needs == "curve":
        pricings += (
            2 * len(names) * (_TYPICAL_TENORS if request.by_tenor or "tenors" in (request.measures or ()) else 1)
        )
    curves = 2 * _BUMPS * curve_seconds(context.market(request.market), names)
    return pricings * one_pricing + curves + _SECONDS_A_FIGURE * trades * len(names)
