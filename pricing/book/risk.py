"""Every sensitivity and hedge of a book's positions, and of their total."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from pricing.arrays import FloatArray, optional
from pricing.book.bumps import POINT, Bump, correlation_bumps, differences, market_bumps
from pricing.book.group import Group, gathered
from pricing.book.hedges import hedge_notional, index_delta, index_hedges, name_hedge_cs01, spot_schedule
from pricing.book.index_risk import IndexRisk, index_risks, netted_indices
from pricing.book.measures import BY_NAME, Measure, RiskOptions
from pricing.book.name_risk import (
    RiskByName,
    adjoint_slopes,
    completed_jumps,
    netted,
    repriced_cs01,
)
from pricing.book.risk_errors import PriceError, RiskErrors, scaled, summed
from pricing.book.risk_figures import SUMMED, Risk, as_asked, converted, errors_of
from pricing.book.trade import NameSlopes, Position
from pricing.book.valuation import Valuation
from pricing.errors import Notice, listed
from pricing.lazy import cached_property
from pricing.market.shifts import TimeShift
from pricing.numerics.checkpoints import checkpoint


class BookRisk(NamedTuple):
    """The risk of each position, and the net risk of all."""

    positions: list[Risk]
    total: Risk  # its hedges have the longest maturity; its skew points and index hedge need one modelled group
    notices: tuple[Notice, ...]


_OF_INDEX: tuple[Measure, ...] = ("index_cs01", "index_hedge_notional", "index_delta")


def book_risk(valuation: Valuation, options: RiskOptions | None = None) -> BookRisk:
    """The valuation needs at least one position."""
    options = (options or RiskOptions()).checked()
    groups = [_GroupRisk(valuation, group, options) for _, group in valuation.groups]
    risks = gathered((places, each.risks()) for (places, _), each in zip(valuation.groups, groups, strict=True))
    notices = dict.fromkeys(notice for each in groups for notice in each.notices())
    total = _total(
        valuation, groups, [converted(*pair) for pair in zip(risks, valuation.fx.tolist(), strict=True)], options
    )
    total = replace(total, indices=netted_indices([risk.indices for risk in risks], valuation.fx.tolist()))
    return BookRisk([as_asked(risk, options) for risk in risks], as_asked(total, options), tuple(notices))


def group_risk(valuation: Valuation, group: Group, options: RiskOptions) -> tuple[list[Risk], list[Notice]]:
    """Of one group's positions, with no total."""
    found = _GroupRisk(valuation, group, options)
    return [as_asked(risk, options) for risk in found.risks()], list(found.notices())


def index_deltas(valuation: Valuation) -> list[float | None]:
    """Each position's index delta, without the other sensitivities. It costs three pricings."""
    options = RiskOptions(measures=["index_delta"])
    return [risk.index_delta for risk in book_risk(valuation, options).positions] if valuation.positions else []


class _GroupRisk:
    """Its valuations hold the group's positions and then, for each that has one, a unit of its index hedge."""

    def __init__(self, valuation: Valuation, group: Group, options: RiskOptions) -> None:
        self.group, self.options, self.count = group, options, len(group.positions)
        self.model = group.pool_model.model if group.pool_model else None
        self.hedges = index_hedges(group, options.hedge_coupon_bp) if options.wants(*_OF_INDEX) else []
        self.valuation, self.pinned = valuation.of_group(group, self.hedges), group.pinned()
        self.small_moves = self.valuation.with_first_group(self.pinned)
        self.market = self.valuation.used
        self.quoted = group.in_order(lambda batch: [batch.has_index_quotes] * len(batch.positions))
        self.noisy = any(numerics.paths for numerics in group.numerics) and any(self.adjoint[1])
        wants_slopes = options.wants("cs01", *BY_NAME)
        self.reasons = self.adjoint[1] if wants_slopes else [None] * self.count
        self.differences = differences(self.small_moves, self._bumps())

    @cached_property
    def adjoint(self) -> tuple[list[NameSlopes], list[str | None]]:
        options = self.options
        by_tenor, with_jumps = (
            options.by_name and options.by_tenor is not False,
            options.wants_by_name("jump_to_default"),
        )
        return adjoint_slopes(self.pinned, self.market, by_tenor, with_jumps)

    def risks(self) -> list[Risk]:
        wants, theta = self.options.wants, None
        if wants("theta"):
            (theta,) = self.small_moves.profits([partial(self.small_moves.shifted, [TimeShift(1)])])
        by_name = self._by_name() if self.options.wants_by_name() else [None] * self.count
        outstanding = self.group.in_order(lambda batch: batch.outstanding.tolist())
        of_prices = self.group.in_order(lambda batch: batch.errors.tolist())
        by_index: Sequence[Sequence[IndexRisk]] = [()] * self.count
        if wants("indices"):
            by_index = index_risks(self.valuation, self.pinned, self.options.hedge_coupon_bp)
        spreads, risks = self.differences.get("spreads"), []
        gammas = spreads.second() if spreads and wants("gamma") else None
        for at, position in enumerate(self.group.positions):
            checkpoint()
            points = [self._first(name, at) for name in (self.model.skew_points if self.model else ())]
            correlation01 = self._first("correlation", at)
            if correlation01 is None and points:  # one point is at 0 and another at 1, so they cannot move together
                correlation01 = _sum(points)
            currency = position.schedule.currency
            hedge = hedge_notional(self._index_cs01(at), self.hedge_index_cs01(at, currency))
            in_own_money = None if hedge is None else hedge * self._hedge_fx(at, currency)
            risk = Risk(
                pv=float(self.valuation.pv[at]) + 0.0,
                cs01=self._cs01(at) if wants("cs01") else None,
                gamma=None if gammas is None else optional(gammas[at]),
                recovery01=self._first("recovery", at),
                ir01=self._first("rates", at),
                theta=None if theta is None else optional(theta[at]),
                correlation01=correlation01,
                index_cs01=self._index_cs01(at),
                skew_points=points,
                index_hedge_notional=hedge,
                index_delta=index_delta(position, outstanding[at], in_own_money),
                by_name=by_name[at],
                bumped_because=self.reasons[at],
                indices=by_index[at],
            )
            risks.append(replace(risk, errors=errors_of(risk, PriceError(of_prices[at], self.noisy))))
        return risks

    def notices(self) -> Iterator[Notice]:
        spreads, survivors = self.market.par_spreads, self.market.credits.survivors
        if self.model and self.model.needs == "rating":
            message = "The model prices from ratings at its own short rate, so it has no risk to spreads or zero rates."
            yield Notice("no_spread_risk", message)
        elif (bare := survivors[spreads.pillar_counts[survivors] == 0]).size:
            names = listed(spreads.credits.names(bare))
            reason = "as at a recovery of 1 or a certain default, so spreads move without it"
            yield Notice("no_spread_risk", f"No par spread describes {names}, {reason}.")
        if self.noisy:
            message = "Sensitivities are differences of simulated prices. Try another `seed` to see their noise."
            yield Notice("simulated_sensitivities", message)

    def hedge_index_cs01(self, at: int, currency: str | None) -> float | None:
        """Of the unit of index that hedges that position, in this currency."""
        cs01 = self._first("index" if self.quoted[at] else "spreads", self.count + at) if self.hedges else None
        return None if cs01 is None else cs01 * self._hedge_fx(at, currency)

    def _hedge_fx(self, at: int, currency: str | None) -> float:
        return self.market.fx(self.hedges[at].schedule.currency, currency)

    def _bumps(self) -> dict[str, Bump]:
        wants, of_index = self.options.wants, self.options.wants(*_OF_INDEX)
        bumps = market_bumps(self.model, quoted_index=any(self.quoted), noisy=self.noisy, on_grid=self.group.on_grid)
        bumps |= correlation_bumps(self.model, noisy=self.noisy)
        levels = self.model.correlation_levels() if self.model else ()
        at_both_limits = bool(levels) and min(levels) < POINT and max(levels) > 1.0 - POINT
        wanted = {
            "spreads": wants("gamma") or (wants("cs01") and any(self.reasons)) or (of_index and not all(self.quoted)),
            "recovery": wants("recovery01"),
            "rates": wants("ir01"),
            "index": of_index,
            "correlation": wants("correlation01"),
        }
        points = wants("skew_points") or (wants("correlation01") and at_both_limits)
        return {name: bump for name, bump in bumps.items() if wanted.get(name, points)}

    def _cs01(self, at: int) -> float | None:
        by_name = self.adjoint[0][at].cs01
        return self._first("spreads", at) if by_name is None else optional(by_name.sum())

    def _index_cs01(self, at: int) -> float | None:
        return self._first("index", at) if self.quoted[at] else self._first("spreads", at) if self.hedges else None

    def _first(self, bump: str, at: int) -> float | None:
        return optional(self.differences[bump].first[at]) if bump in self.differences else None

    def _by_name(self) -> list[RiskByName]:
        """Whatever the adjoint left is found by repricing. Positions that need it all have the same names."""
        options, slopes, spreads = self.options, self.adjoint[0], self.market.par_spreads
        named = [reason for reason, each in zip(self.reasons, slopes, strict=True) if each.places.size]
        by_tenor = not any(named) if options.by_tenor is None else options.by_tenor
        jumps: Sequence[FloatArray | None] = [None] * self.count
        if options.wants_by_name("jump_to_default"):
            jumps = completed_jumps(self.valuation, slopes)
        wants_cs01, cs01 = options.wants_by_name("cs01", "hedge_notional", "tenors"), None
        if wants_cs01 and any(self.reasons) and "spreads" in market_bumps(self.model, quoted_index=False):
            bumped = next(each for each in slopes if each.cs01 is None)
            cs01 = repriced_cs01(self.small_moves, bumped.places, by_tenor)
        hedge_cs01 = cache(lambda schedule: name_hedge_cs01(self.market, schedule, options.hedge_coupon_bp))
        rows = []
        for at, position in enumerate(self.group.positions):
            own = slopes[at].cs01 if slopes[at].cs01 is not None or cs01 is None else cs01[at]
            if own is not None:
                own = None if not wants_cs01 else own if by_tenor else own.sum(axis=0, keepdims=True)
            hedge = partial(hedge_cs01, spot_schedule(self.market, position))
            rows.append(RiskByName(spreads, slopes[at].places, own, jumps[at], by_tenor, hedge, options))
        return rows


def _total(valuation: Valuation, groups: Sequence[_GroupRisk], risks: Sequence[Risk], options: RiskOptions) -> Risk:
    modelled = [at for at, each in enumerate(groups) if each.model]
    pairs, currency = list(zip(risks, valuation.positions, strict=True)), valuation.currency
    sums: dict[str, Any] = {name: _sum([getattr(risk, name) for risk in risks]) for name in SUMMED}
    # A position without a correlation or an index must not spoil the total of those that have one.
    if own := [risk for risk, each in pairs if each.pool_model and each.pool_model.model.correlation_levels()]:
        sums["correlation01"] = _sum([risk.correlation01 for risk in own])
    by_basket = [(each.trade.on_basket, _basket_cs01(risk, each)) for risk, each in pairs if each.trade.on_basket]
    if by_basket:
        sums["index_cs01"] = _sum([cs01 for _, cs01 in by_basket])
    of_parts = [risk.errors for risk in risks if risk.errors]
    errors: dict[str, Any] = summed(of_parts, sums)
    points, hedge, hedge_error = [], None, None
    if len(modelled) == 1:
        group = groups[modelled[0]]
        points = [_sum(column) for column in zip(*(risk.skew_points for risk in own), strict=True)]
        to_hedge = _sum([cs01 for basket, cs01 in by_basket if basket == group.group.positions[0].trade.on_basket])
        hedge = hedge_notional(to_hedge, group.hedge_index_cs01(int(group.group.maturities.argmax()), currency))
        hedge_error = scaled(errors["index_cs01"], to_hedge, hedge)

    by_name = name_errors = None
    if parts := [risk.by_name for risk in risks if risk.by_name]:
        market = groups[0].market if len(groups) == 1 else valuation.used
        first = [name for at in modelled for name in groups[at].market.credits.names(groups[at].adjoint[0][0].places)]
        names = list(dict.fromkeys([*first, *market.credits.names(market.credits.survivors)]))
        longest = spot_schedule(market, max(valuation.positions, key=lambda position: position.schedule.maturity))
        hedge_cs01 = partial(name_hedge_cs01, market, replace(longest, currency=currency), options.hedge_coupon_bp)
        by_name = netted(parts, market, names, hedge_cs01)
        by_figure = zip(*(each.names[:2] for each in of_parts if each.names), strict=True)
        name_errors = by_name.errors(*map(_sum, by_figure))
    reason = next((risk.bumped_because for risk in risks if risk.bumped_because), None)
    return Risk(
        **sums,
        skew_points=points,
        index_hedge_notional=hedge,
        index_delta=None,
        by_name=by_name,
        bumped_because=reason,
        errors=RiskErrors(**errors, index_hedge_notional=hedge_error, index_delta=None, names=name_errors),
    )


def _basket_cs01(risk: Risk, position: Position) -> float | None:
    """An index without quotes moves with its names, as a tranche's basket does."""
    return risk.cs01 if risk.index_cs01 is None and position.pool_model is None else risk.index_cs01


def _sum(figures: Sequence[float | None]) -> float | None:
    return None if None in figures else sum(filter(None, figures)) + 0.0
