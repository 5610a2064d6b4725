"""From a scenario's shifts to a market. Sensitivities use the same shifts, in small sizes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.imports.table import listed
from app.market.built import BuiltMarket
from app.market.indices import BuiltIndex
from app.risk.markets import Markets, fitted_quotes, with_credits, with_defaults, with_indices, with_recoveries
from app.risk.spreads import MarketSpreads, at_tenors
from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.market.bootstrap.adjustment import fit_adjustment
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts, resolve_upfronts
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.spread_curves import BASIS_POINT
from pricing.products.cds import pack_contracts
from pricing.products.index import index_legs
from schemas.market import Default
from schemas.scenarios import Shift, ShiftTarget

_SELECTORS = {"names": "name", "sectors": "sector", "ratings": "rating"}


def shifted_market(markets: Markets, shifts: Sequence[Shift], horizon: float, *, solve: bool = False) -> BuiltMarket:
    """Curves must hold to `horizon` years. With `solve`, indices are adjusted to their quotes again."""

    def of_type(*types: str) -> list[Shift]:
        return [shift for shift in shifts if shift.type in types]

    market = markets.base
    days, rates = (sum(shift.value or 0.0 for shift in of_type(kind)) for kind in ("days", "rates_bp"))
    if days or rates or of_type("recovery"):
        curve, credits = markets.discount_later(int(days)), None
        if of_type("recovery"):
            moves = sum((shift.value or 0.0) * chosen(market, shift) for shift in of_type("recovery"))
            credits = with_recoveries(market.credits.documents, market.credits.recoveries + moves)
        discount = DiscountCurve(curve.times, curve.integrated_rates + BASIS_POINT * rates * curve.times)
        market = markets.rebuilt(int(days), discount, credits)
    if of_names := of_type("spread_bp", "spread_scale"):
        market = _with_spreads(
            markets.spreads if market is markets.base else MarketSpreads.of(market), of_names, horizon
        )
    for shift in of_type("defaults"):
        market = _with_defaults(market, shift, horizon)
    solved = {}
    for name, index in market.indices.items():
        own = [shift for shift in of_type("index_spread_bp", "index_spread_scale") if shift.index in (None, name)]
        if (own or solve) and index.adjustment.times.size:
            solved[name] = _solved(market, index, own, from_quotes=solve)
    return with_indices(market, solved) if solved else market


def chosen(market: BuiltMarket, target: ShiftTarget) -> BoolArray:
    """One a credit: the survivors that a shift applies to."""
    documents = market.credits.documents
    picked = np.array([credit.default is None for credit in documents], dtype=np.bool_)
    for selector, attribute in _SELECTORS.items():
        if (wanted := getattr(target, selector)) is not None:
            wanted = set(wanted)
            picked &= np.array([getattr(credit, attribute) in wanted for credit in documents], dtype=np.bool_)
    return picked


def check_target(markets: Markets, target: ShiftTarget) -> None:
    """Refuse a slip, which would otherwise be a scenario in which nothing moves. Errors blame the shift's fields."""
    base = markets.base
    for selector, attribute in _SELECTORS.items():
        if wanted := getattr(target, selector):
            known = {getattr(credit, attribute) for credit in base.document.credits}
            if unknown := [each for each in wanted if each not in known]:
                message = f"the market has no credit with the {attribute} {listed(unknown)}; it must match exactly"
                raise PricingError("unknown_name", message, selector)
    if target.type == "defaults" and target.names:
        named = set(target.names)
        if gone := [credit.name for credit in base.document.credits if credit.default and credit.name in named]:
            raise PricingError("defaulted_credit", f"{listed(gone)} cannot default again; remove it", "names")
    quotes = []
    if target.type.startswith("index_"):
        quoted = {name: index for name, index in base.indices.items() if index.adjustment.times.size}
        if not quoted or target.index not in (None, *quoted):
            known_indices = (
                f"use {listed(list(quoted))}" if quoted else "shift the names with spread_bp or spread_scale"
            )
            message = f"the trades use no index {f'named {target.index!r} ' if target.index else ''}with quotes"
            raise PricingError("unknown_name", f"{message}; {known_indices}", "index")
        quotes = [index.table.quotes for name, index in quoted.items() if target.index in (None, name)]
    for tenor in target.tenors or ():
        try:
            found = any(at_tenors(base, each, [tenor]).any() for each in quotes or [markets.spreads.curves.pillars])
        except PricingError as error:
            raise PricingError(error.code, error.message, "tenors") from None
        if not found:
            raise PricingError("unknown_tenor", f"the trades depend on no {tenor} quote; use a quoted tenor", "tenors")


def _moved(market: BuiltMarket, quotes: CdsQuotes, spreads: FloatArray, shift: Shift, among: BoolArray) -> FloatArray:
    value = shift.value or 0.0
    moved = spreads * value if shift.type.endswith("scale") else spreads + BASIS_POINT * value
    return np.where(among & at_tenors(market, quotes, shift.tenors), moved, spreads)


def _with_spreads(spreads: MarketSpreads, shifts: Sequence[Shift], horizon: float) -> BuiltMarket:
    market, pillars = spreads.market, spreads.curves.pillars
    levels = pillars.coupons
    for shift in shifts:
        levels = _moved(market, pillars, levels, shift, chosen(market, shift)[pillars.owners])
    curves, failed = spreads.curves.moved(levels, horizon)
    if failed.any():
        names = listed([market.credits.documents[place].name for place in np.flatnonzero(failed)])
        message = f"no hazard rate fits the shifted spreads of {names}; shift them less, or choose fewer names"
        raise PricingError("unfittable_quotes", message)
    return with_credits(market, replace(market.credits, curves=curves))


def _with_defaults(market: BuiltMarket, shift: Shift, horizon: float) -> BuiltMarket:
    credits, places = market.credits, np.flatnonzero(chosen(market, shift))
    if shift.value is not None:
        if shift.value > places.size:
            message = f"{shift.value:g} names cannot default: the trades depend on {places.size} such survivors"
            raise PricingError("too_many_defaults", message)
        hazards = credits.curves.cumulative_hazards_at(np.array([horizon]))[0, places]
        places = places[np.argsort(-hazards, kind="stable")[: int(shift.value)]]
    rates = credits.recoveries if shift.recovery is None else np.full(credits.recoveries.size, shift.recovery)
    today = market.valuation_date
    return with_defaults(market, {at: Default(date=today, recovery=float(rates[at])) for at in places.tolist()})


def _solved(market: BuiltMarket, index: BuiltIndex, shifts: Sequence[Shift], *, from_quotes: bool) -> BuiltIndex:
    """The index's spreads, as quoted or as its names now give them, moved and met by a new adjustment.

    A par spread moves as such, and any other quote as its quoted spread.
    """
    pool, documents = index.members.pool(market.credits)[0], fitted_quotes(index)
    if not pool.names:
        return index
    quotes, recovery = index.table.quotes.keep(np.arange(len(documents))), index.document.recovery
    contracts, recoveries = pack_contracts(quotes.schedules, market.discount), np.full(len(documents), recovery)
    if from_quotes:
        par_spreads, upfronts = quotes.coupons, resolve_upfronts(quotes, contracts, recoveries)
    else:
        legs = index_legs(contracts, quotes.contracts, replace(pool, curves=index.adjustment.apply(pool.curves)))
        par_spreads, upfronts = legs.par_spread(), legs.upfront(quotes.coupons)
    at_par = np.array([quote.par_spread_bp is not None for quote in documents])
    converted = quoted_spreads_from_upfronts(contracts, quotes.contracts, quotes.coupons, upfronts, recoveries)
    levels = np.where(at_par, par_spreads, converted)
    for shift in shifts:
        levels = _moved(market, quotes, levels, shift, np.ones(levels.size, np.bool_))
    coupons, spreads = np.where(at_par, levels, quotes.coupons), np.where(at_par, np.nan, levels)
    quotes = replace(quotes, coupons=coupons, upfronts=np.zeros(levels.size), quoted_spreads=spreads)
    adjustment, status = fit_adjustment(pool, quotes, recovery, market.discount)
    if status != QuoteStatus.FITTED or not (levels >= 0).all():
        message = f"no multiple of its names' hazard rates fits the shifted spreads of {index.document.name}"
        raise PricingError("unfittable_quotes", f"{message}; use a smaller shift")
    return replace(index, adjustment=adjustment)
