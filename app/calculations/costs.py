"""Rough seconds of work on one core, from a request alone, for the guard on long requests."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from app.families.family import Adjoint
from app.families.products import LOSS_TRIGGER
from app.families.registry import families, offers
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.book.measures import BY_NAME, RiskOptions
from pricing.dates.day_count import years_until
from pricing.market.market import Market
from pricing.numerics.checkpoints import checkpoint
from pricing.pool import Pool
from pricing.pricers.loss_distribution import CELLS
from pricing.products.contracts import MAX_CHECKS
from schemas.cdo_squared import CdoSquaredRequest
from schemas.conventions import Conventions
from schemas.loss_distributions import LossDistributionRequest
from schemas.models.base import ModelSpec
from schemas.nth_to_default import NthToDefaultTrade
from schemas.portfolio import BasketRequest, PortfolioTrade
from schemas.risk import NthToDefaultRiskRequest, TrancheRiskRequest
from schemas.scenarios import BookRequest
from schemas.tranches import TrancheRequest, TrancheTrade

_SECONDS_A_CURVE, _SECONDS_A_SAMPLED_CURVE = 2e-5, 4e-3  # by the ISDA model, and by Esposito's methods
_SECONDS_A_SHIFT = 1e-3
_SECONDS_A_CDS, _SECONDS_AN_INDEX = 5e-6, 3e-4
_SECONDS_A_ROW, _BYTES_A_ROW = 1.2e-5, 2000  # of an answer, such as one name or one period of one trade
_SECONDS_A_SCHEDULE_YEAR, _SECONDS_A_PATH_LAYER_YEAR = 3e-4, 4e-9
_SECONDS_A_CELL, _SECONDS_A_STRIKE = 1.5e-5, 4e-4
_PERIODS_A_YEAR = {"monthly": 12, "semiannual": 2, "annual": 1}
_USUAL_ENDS, _USUAL_STRIKES, _CROWD = 4, 7, 8
_PRICINGS_A_SKEWED_DISTRIBUTION, _PRICINGS_A_STRIKE = 12, 5
_NTH_TO_DEFAULT_PRICINGS = 5
_BUMPS, _ADJOINT_PRICINGS = 13, 12
_TYPICAL_TENORS = 6


def pool_of(request: BasketRequest, spec: ModelSpec, context: Context) -> Pool:
    return Deal.of(request, context, families()[spec.kind].needs).pool.pool


def pricing_seconds(request: BasketRequest, spec: ModelSpec, context: Context, years: float = 5.0) -> float:
    return families()[spec.kind].seconds(spec, pool_of(request, spec, context), years)


def years_to_last(request: BasketRequest | CdoSquaredRequest, dates: Iterable[date | str], context: Context) -> float:
    """Within the limit on contracts, beyond which a request is refused for another reason."""
    today = context.market(request.market).valuation_date
    return min(max(0.0, *(years_until(today, each) for each in dates)), context.limits.max_contract_years)


def trades_seconds(
    request: BasketRequest, spec: ModelSpec, trades: Sequence[PortfolioTrade], context: Context
) -> float:
    """To price the trades in one pass: each further start or maturity adds a date or two."""
    ends = {end for trade in trades for end in (trade.maturity, getattr(trade, "start", None)) if end}
    longest = years_to_last(request, {trade.maturity for trade in trades}, context)
    family, years = families()[spec.kind], longest + len(ends) / 4
    seconds = _SECONDS_A_SCHEDULE_YEAR * longest * max(len(ends) - _USUAL_ENDS, 0)
    if family.cost_by_strike:
        return seconds + max(1.0, _strikes_priced(trades) / 6) * pricing_seconds(request, spec, context, longest)
    if any(getattr(trade, "reset_losses", False) for trade in trades) and "monte_carlo" in family.choices("method"):
        spec = spec.model_copy(update={"method": "monte_carlo"})
    if getattr(spec, "method", None) == "monte_carlo":
        seconds += _SECONDS_A_PATH_LAYER_YEAR * getattr(spec, "paths", 0) * len(trades) * years
    seconds += _SECONDS_A_STRIKE * max(_strikes(trades) - _USUAL_STRIKES * len(ends), 0)
    return seconds + pricing_seconds(request, spec, context, years)


def tranche_seconds(request: BasketRequest, spec: ModelSpec, trades: Sequence[TrancheTrade], context: Context) -> float:
    passes: dict[object, list[TrancheTrade]] = defaultdict(list)
    for trade in trades:
        passes[trade.reset_losses, trade.recovery, trade.trigger is None].append(trade)
    seconds = sum(trades_seconds(request, spec, each, context) for each in passes.values())
    if (triggered := [trade for trade in trades if trade.trigger]) and offers(spec.kind, LOSS_TRIGGER):
        years, names = (
            years_to_last(request, {each.maturity for each in triggered}, context),
            pool_of(request, spec, context).names,
        )
        seconds += trigger_seconds(spec, triggered, len(names), years, getattr(request, "conventions", "market"))
    return seconds


def trigger_seconds(
    spec: ModelSpec, trades: Sequence[TrancheTrade], names: int, years: float, conventions: Conventions
) -> float:
    """Beyond the plain tranches'."""
    rule = resolve_conventions(conventions).payment_times
    periods = len(rule) if isinstance(rule, tuple) else years * _PERIODS_A_YEAR.get(rule, 4)
    counts = {
        min(math.ceil(periods * trade.trigger.checks_per_period), MAX_CHECKS) for trade in trades if trade.trigger
    }
    return families()[spec.kind].decision_seconds(spec, names, years, sum(counts), len(trades), max(counts))


def tranche_price_seconds(request: TrancheRequest, context: Context) -> float:
    trades = request.tranches
    return tranche_seconds(request, request.model, trades, context) + answer_seconds(request, trades, context)


def answer_seconds(request: BasketRequest, trades: Sequence[PortfolioTrade], context: Context, rows: int = 0) -> float:
    """To write out each trade, with its schedule and so many `rows` more. Too large an answer is refused here."""
    figures = (1.0 + rows) * len(trades)
    if getattr(request, "include_schedule", False):
        rule = resolve_conventions(getattr(request, "conventions", "market")).payment_times
        years = sum(years_to_last(request, [trade.maturity], context) for trade in trades)
        figures += len(rule) * len(trades) if isinstance(rule, tuple) else years * _PERIODS_A_YEAR.get(rule, 4)
    checkpoint(_BYTES_A_ROW * figures)
    return _SECONDS_A_ROW * figures


def distribution_seconds(request: LossDistributionRequest, context: Context) -> float:
    """A model that is costed by the strike shares its distributions among each octave of cells."""
    pricings = _PRICINGS_A_SKEWED_DISTRIBUTION if families()[request.model.kind].cost_by_strike else 2
    one = pricings * pricing_seconds(request, request.model, context) + _SECONDS_A_CELL * (request.cells or CELLS)
    return len(request.horizons) * one


def _strikes(trades: Sequence[PortfolioTrade]) -> int:
    return len(_points(trades))


def _strikes_priced(trades: Sequence[PortfolioTrade]) -> float:
    """On a skew, a crowd of strikes within a factor of two shares a few correlations, and each costs a tenth more."""
    octaves = Counter((math.frexp(strike)[1], maturity) for strike, maturity in _points(trades))
    return sum(min(count, _CROWD + count / 10) for count in octaves.values())


def _points(trades: Sequence[PortfolioTrade]) -> set[tuple[float, date | str]]:
    slices = (trade for trade in trades if isinstance(trade, TrancheTrade))
    return {(strike, each.maturity) for each in slices for strike in (each.attachment, each.detachment)}


def _is_uneven(request: BasketRequest, spec: ModelSpec, context: Context) -> bool:
    """Whether the names lose different amounts, which need a grid."""
    losses = pool_of(request, spec, context).losses
    return bool(losses.size and np.ptp(losses) > 1e-12)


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
    adjoint = (
        "nothing"
        if any(trade.reset_losses or trade.trigger for trade in trades)
        else families()[spec.kind].adjoint(spec)
    )
    if adjoint == "spreads and jumps" and any(trade.recovery is not None for trade in trades):
        adjoint = "spreads"
    one_pricing = tranche_seconds(request, spec, trades, context)
    seconds = _risk_seconds(request, trades, one_pricing, adjoint, context)
    if adjoint != "nothing" and not families()[spec.kind].cost_by_strike and _is_uneven(request, spec, context):
        years = years_to_last(request, {trade.maturity for trade in trades}, context)
        more_strikes = max(_strikes(trades) - _USUAL_STRIKES, 0)  # on a grid, the reverse pass sums over each
        seconds += _PRICINGS_A_STRIKE * more_strikes * pricing_seconds(request, spec, context, years)
    return seconds


def nth_to_default_risk_seconds(request: NthToDefaultRiskRequest, context: Context) -> float:
    spec, trades = request.model, request.contracts
    alike = np.unique(pool_of(request, spec, context).recoveries).size <= 1
    adjoint: Adjoint = "spreads" if alike and families()[spec.kind].adjoint(spec) != "nothing" else "nothing"
    return _risk_seconds(request, trades, nth_to_default_seconds(request, spec, trades, context), adjoint, context)


def _risk_seconds(
    request: TrancheRiskRequest | NthToDefaultRiskRequest,
    trades: Sequence[PortfolioTrade],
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
    by_name = options.wants_by_name(*BY_NAME)
    curves = 2 * _BUMPS * curve_seconds(context.market(request.market), names)
    return pricings * one_pricing + curves + answer_seconds(request, trades, context, len(names) if by_name else 0)
