"""A whole book's risk: each trade's, and the net by name, tenor, sector, index and skew point."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np

from pricing.arrays import FloatArray, optional
from pricing.book.bumps import Bump, differences
from pricing.book.group import Group, SkewRule
from pricing.book.hedges import hedge_coupon_bp, hedge_notional
from pricing.book.index import IndexTrade
from pricing.book.measures import Measure, RiskOptions
from pricing.book.model_shifts import VolatilityShift
from pricing.book.name_risk import NameRisk, TenorRisk
from pricing.book.option_risk import VEGA
from pricing.book.risk import group_risk
from pricing.book.risk_figures import Risk
from pricing.book.trade import STANDARD_COUPON_BP
from pricing.book.valuation import Book, Valuation
from pricing.desk.bookings import Booking, DeskBook, StruckBook
from pricing.desk.marks import Marks, by_contract, marks_of, read_notices, written_notices
from pricing.desk.name_netting import SectorRisk, group_names, net_names, net_sectors, net_tenors, splits_by_tenor
from pricing.errors import Notice, PricingError, listed
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.market.par_spreads import FLAT_TENOR
from pricing.market.shifts import IndexSpreadShift, SpreadShift

MAX_NAME_FIGURES = 500_000
SUMMED = ("cs01", "gamma", "recovery01", "ir01", "theta", "correlation01", "index_cs01", "vega")
_OF_EVERY_TRADE = SUMMED[:5]
_STEP_BP = 0.25
_LARGEST_JUMPS = 10


class DeskRiskOptions(NamedTuple):
    """What to give, and which contracts hedge it."""

    measures: Collection[str] | None = None  # any `Measure`, or "vega"; left out, all
    by_name: Collection[str] = ()  # the ids of the trades whose own risk by name is wanted
    by_tenor: bool | None = None  # left out: wherever that is quick
    hedge_maturity: date | str | None = None  # left out, the book's longest
    hedge_coupon_bp: float | None = None  # as in `RiskOptions`

    def wants(self, measure: str) -> bool:
        return self.measures is None or measure in self.measures

    def of_groups(self) -> RiskOptions:
        """Risk to an index is found for every group alike, so none is asked for its own."""
        if unknown := [repr(each) for each in self.measures or () if each not in (*get_args(Measure), "vega")]:
            raise PricingError("invalid_measures", f"No measure is called {listed(unknown)}", "measures")
        measures = [each for each in get_args(Measure) if self.wants(each) and each not in ("indices", "tenors")]
        if self.measures is not None and "tenors" in self.measures:
            measures.append("tenors")
        options = RiskOptions(True, self.by_tenor, self.hedge_coupon_bp, measures).checked()
        if self.by_name and not options.wants_by_name():
            raise PricingError("invalid_measures", "`by_name` needs `names` among the `measures`", "by_name")
        return options._replace(by_tenor=self.by_tenor) if options.by_tenor else options


class NetIndexRisk(NamedTuple):
    """To one of the market's indices, through every trade."""

    name: str
    cs01: float | None  # for a basis point on its quotes, with its names following
    hedge_notional: float | None  # its protection to buy so as to cancel that, in its own currency
    hedge: Booking | None  # that trade, done today at its mark


class SkewRisk(NamedTuple):
    """To one point of one model's skew."""

    model: str
    basket_index: str | None  # of the trades, if they are on an index
    parameter: str
    correlation01: float | None


@dataclass(frozen=True, eq=False)
class DeskRisk:
    """In the market's currency. `figures` and `errors` run over the holdings, with NaN where there is no figure."""

    marks: Marks
    figures: dict[str, FloatArray]  # `SUMMED`, `index_hedge_notional` (in the index's currency) and `index_delta`
    errors: dict[str, FloatArray]
    total_errors: dict[str, float]
    trade_names: dict[str, list[NameRisk]]  # by id, for those asked for
    names: list[NameRisk] | None
    hedge_maturity: date | None  # of the names' hedges
    indices: list[NetIndexRisk] | None
    skew_points: list[SkewRisk] | None
    notices: list[Notice]

    def total(self, figure: str, holdings: Sequence[int] | slice = slice(None)) -> float | None:
        """Over those that have the figure; None if none does."""
        own = self.figures[figure][holdings]
        return None if np.isnan(own).all() else float(np.nansum(own)) + 0.0

    @property
    def tenors(self) -> list[TenorRisk] | None:
        return net_tenors(self.names or ()) or None

    @property
    def sectors(self) -> list[SectorRisk] | None:
        return None if self.names is None else net_sectors(self.names, self.marks.book.market)

    @property
    def largest_jumps(self) -> list[NameRisk] | None:
        """In size, whether gains or losses."""
        jumps = [each for each in self.names or () if each.jump_to_default is not None]
        return sorted(jumps, key=lambda each: -abs(each.jump_to_default or 0.0))[:_LARGEST_JUMPS] or None


def desk_risk(
    book: DeskBook,
    market: Market,
    options: DeskRiskOptions | None = None,
    *,
    partial: bool = False,
    skew: SkewRule = "remapped",
) -> DeskRisk:
    """Each group is measured by itself, as its own route would measure it, and the results are netted."""
    options, struck = options or DeskRiskOptions(), book.strike(market, skew)
    of_groups, detailed = options.of_groups(), _detailed(struck, options.by_name)
    indices = list(struck.valuation.used.indices) if options.wants("indices") else []
    marks = marks_of(struck, partial, lambda *group: _measure(struck, options, detailed, indices, *group))
    kept, found = marks.book, marks.further
    table = by_contract(kept, [each["figures"] for each in found], 2 * len(SUMMED) + 2)
    units, errors = (dict(zip(SUMMED, rows, strict=True)) for rows in np.split(table[:-2], 2))

    def in_money(per_unit: FloatArray, name: str) -> FloatArray:
        """A trade with nothing left has no risk."""
        absent = 0.0 if options.wants(name) and name in _OF_EVERY_TRADE else np.nan
        return np.asarray(kept.of_holdings(per_unit, absent) * kept.sizes * kept.fx + 0.0)

    figures = {name: in_money(each, name) for name, each in units.items()}
    figures["index_hedge_notional"] = kept.of_holdings(table[-2], np.nan) * kept.sizes + 0.0
    figures["index_delta"] = kept.of_holdings(table[-1], np.nan)
    notices = [*marks.notices, *kept.valuation.idle_settings]
    notices += marks.with_trades([read_notices(each["notices"]) for each in found])
    notices += kept.carry_notices() if options.wants("theta") else []
    for name in _OF_EVERY_TRADE:
        if options.wants(name) and (ids := kept.ids_of(np.flatnonzero(np.isnan(units[name])).tolist())):
            notices.append(
                Notice("figures_left_out", f"No `{name}` could be found for {listed(ids)}, so its totals lack them.")
            )

    live = [each.schedule.maturity_date for each in kept.valuation.positions if each.schedule.maturity > 0]
    term, names, hedges = options.hedge_maturity or max(live, default=FLAT_TENOR), None, None
    if of_groups.wants_by_name():
        try:
            hedges = market.schedule(term)
        except PricingError as error:
            raise error.at("hedge_maturity") from None
        used = kept.valuation.used
        names = net_names((each["names"] for each in found), used, hedges, of_groups).rows() if found else []
    return DeskRisk(
        marks,
        figures,
        {name: np.abs(in_money(each, name)) for name, each in errors.items()},
        {name: float(np.nansum(np.abs(kept.net_sizes) * each)) for name, each in errors.items()},
        _trade_names(kept, found, set(options.by_name)),
        names,
        hedges.maturity_date if hedges else None,
        [_net_index(market, name, found, term, options.hedge_coupon_bp) for name in indices]
        if options.wants("indices")
        else None,
        _net_skews(kept, found) if options.wants("skew_points") else None,
        notices,
    )


def _detailed(book: StruckBook, ids: Collection[str]) -> set[int]:
    """The contracts of these trades, once their answer is known to be of a sensible size."""
    wanted, valuation = set(ids), book.valuation
    if unknown := sorted(wanted - {str(each.id) for each in book.outcomes.entries}):
        raise PricingError(
            "unknown_name", f"the book has no trade {listed(unknown)}; give the ids of its trades", "by_name"
        )
    contracts = [each.contract for each in book.holdings if each.id in wanted and each.contract >= 0]
    if contracts:
        pillars, figures = valuation.market.par_spreads.pillar_counts, np.ones(len(valuation.positions))
        for places, group in valuation.groups:
            for own, batch in group.batches:
                on_basket = batch.positions[0].trade.on_basket
                figures[np.array(places)[own]] = (
                    pillars[batch.depends_on()[0]].sum() if on_basket else pillars.max(initial=1)
                )
        if (count := int(figures[contracts].sum())) > MAX_NAME_FIGURES:
            message = f"the answer would have {count:,} figures by name and tenor; the limit is {MAX_NAME_FIGURES:,}"
            raise PricingError("limit_exceeded", f"{message}. List fewer trades", "by_name")
    return set(contracts)


def _measure(
    book: StruckBook,
    options: DeskRiskOptions,
    detailed: set[int],
    indices: Sequence[str],
    places: Sequence[int],
    group: Group,
) -> dict[str, Any]:
    """All that is wanted of one group, in a form that JSON can carry."""
    own = options.of_groups()
    own = own._replace(by_tenor=splits_by_tenor(group, own.by_tenor))
    risks, notices = group_risk(book.valuation, group, own)
    sizes, small_moves = book.net_sizes[places], book.valuation.of_group(group.pinned())
    bumps = {f"index {name}": bump for name in indices if (bump := _index_bump(small_moves, name))}
    if options.wants("vega") and any(map(VolatilityShift().moves, group.positions)):
        bumps["vega"] = VEGA
    bumped = {name: each.first for name, each in differences(small_moves, bumps).items()}
    vega = bumped.get("vega", np.full(len(risks), np.nan))
    columns = [[getattr(risk, name) for risk in risks] for name in SUMMED[:-1]] + [vega.tolist()]
    columns += [[getattr(risk.errors, name) for risk in risks] for name in SUMMED[:-1]] + [
        (1e-4 * np.abs(vega)).tolist()
    ]
    columns += [[risk.index_hedge_notional for risk in risks], [risk.index_delta for risk in risks]]
    by_name = [risk.by_name for risk in risks if risk.by_name]
    if own.by_tenor is None and any(
        each.cs01 is not None and each.places.size and not each.by_tenor for each in by_name
    ):
        message = (
            "Each name's `cs01` was put at the tenor nearest to the trade's maturity. `by_tenor` splits it, slowly."
        )
        notices.append(Notice("not_split_by_tenor", message))
    return {
        "figures": columns,
        "notices": written_notices(notices),
        "names": group_names(by_name, group.maturities, sizes) if by_name else None,
        "detail": [
            _written_names(risk) if place in detailed else None for place, risk in zip(places, risks, strict=True)
        ],
        "indices": {
            name: float(bumped.get(f"index {name}", np.nan * sizes) @ sizes)
            for name in indices
            if f"index {name}" in bumps
        },
        "skew": (sizes @ np.array([risk.skew_points for risk in risks], np.float64)).tolist(),
    }


def _index_bump(valuation: Valuation, name: str) -> Bump | None:
    """None if the valuation depends on neither that index nor any of its names."""
    market, used = valuation.market, valuation.used
    names = market.credits.names(market.indices[name].members.places)
    if name not in used.indices and used.credits.places.keys().isdisjoint(names):
        return None
    if market.indices[name].is_adjusted:
        return Bump(partial(IndexSpreadShift, index=name, names_follow=True), _STEP_BP)
    return Bump(partial(SpreadShift, names=names), _STEP_BP)


def _net_index(
    market: Market, name: str, found: Sequence[Any], term: date | str, coupon_bp: float | None
) -> NetIndexRisk:
    cs01, own = optional(sum(each["indices"].get(name, 0.0) for each in found)), market.seen_by(None, name)
    try:
        schedule = own.schedule(term)
        if coupon_bp is None:
            coupon_bp = hedge_coupon_bp(
                own, market.pool(Basket(index=name), unnamed=True), schedule, STANDARD_COUPON_BP
            )
        unit = IndexTrade(name, maturity=schedule.maturity_date, coupon_bp=coupon_bp)
        hedge = Book([unit]).value(market)
    except PricingError:  # its curves end before that maturity
        return NetIndexRisk(name, cs01, None, None)
    bump = _index_bump(hedge, name)
    slope = differences(hedge, {name: bump} if bump else {}).get(name)
    of_hedge = float(slope.first[0]) * market.fx(schedule.currency, None) if slope else None
    if not (size := hedge_notional(cs01, of_hedge)):
        return NetIndexRisk(name, cs01, size, None)
    trade = replace(unit, notional=abs(size), side="buy" if size > 0 else "sell")
    return NetIndexRisk(name, cs01, size, Booking(trade, market.valuation_date, size * float(hedge.pv[0])))


def _net_skews(book: StruckBook, found: Sequence[Any]) -> list[SkewRisk]:
    totals: dict[tuple[str, str | None, str], float] = defaultdict(float)
    for (_, group), each in zip(book.valuation.groups, found, strict=True):
        if own := group.pool_model:
            for parameter, figure in zip(own.model.skew_points, each["skew"], strict=True):
                totals[own.name, own.basket.index, parameter] += figure
    return [SkewRisk(*key, optional(figure)) for key, figure in totals.items()]


def _written_names(risk: Risk) -> list[Any]:
    return [
        (*row[:4], [(tenor, day.toordinal(), cs01) for tenor, day, cs01 in row.tenors or ()] or None)
        for row in risk.names or ()
    ]


def _trade_names(book: StruckBook, found: Sequence[Any], ids: set[str]) -> dict[str, list[NameRisk]]:
    pairs = zip(book.valuation.groups, found, strict=True)
    units = {place: rows for (places, _), each in pairs for place, rows in zip(places, each["detail"], strict=True)}

    def row(size: float, fx: float, name: str, *figures: Any) -> NameRisk:
        """A hedge is in its name's own currency."""
        cs01, jump, hedge = (
            None if at is None else at * scale + 0.0
            for at, scale in zip(figures, (size * fx, size * fx, size), strict=False)
        )
        tenors = figures[3] and [
            TenorRisk(tenor, date.fromordinal(day), size * fx * at + 0.0) for tenor, day, at in figures[3]
        ]
        return NameRisk(name, cs01, jump, hedge, tenors)

    return {
        holding.id: [row(holding.size, fx, *each) for each in units.get(holding.contract, ())]
        for holding, fx in zip(book.holdings, book.fx.tolist(), strict=True)
        if holding.id in ids
    }
