"""Trades that can be valued on any later or shifted market, with the cash that they have paid on the way."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.calculations.tranches import PreparedTranche, pricing_groups
from app.market.built import BuiltMarket
from app.market.members import Members
from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.dates.day_count import years_between
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.legs.restrike import restrike
from pricing.market.spread_curves import BASIS_POINT
from pricing.models.conditional.adjoint import Slopes
from pricing.pool import Pool
from pricing.pricers.nth_to_default import price_nth_to_default
from pricing.pricers.tranche import TranchePrices, price_tranches
from pricing.products.cds import pack_contracts, paired_legs
from pricing.products.contracts import NthToDefault, Tranche
from pricing.products.index import index_legs
from pricing.products.schedule import Schedule, coupons_paid, schedule_later
from pricing.risk.adjoint import nth_to_default_slopes, tranche_slopes
from schemas.basket import Basket
from schemas.cds import CdsContract
from schemas.nth_to_default import NthToDefaultTrade
from schemas.portfolio import PortfolioTrade


@dataclass(frozen=True, eq=False)
class State:
    """A market and a model, reached from the market `origin` on which the trades were struck."""

    origin: BuiltMarket
    market: BuiltMarket
    model: LossModel | None
    by_rating: bool = False

    @property
    def days(self) -> int:
        return (self.market.valuation_date - self.origin.valuation_date).days

    def pool(self, basket: Basket | None, horizon: float = 0.0) -> Pool:
        return self.market.pool(basket, horizon, by_rating=self.by_rating).pool

    @cached_property
    def defaults(self) -> dict[str, tuple[float, float]]:
        """The names that defaulted since: years from the origin, and the rate of loss."""
        before, today = self.origin.credits, self.origin.valuation_date
        return {
            credit.name: (max(years_between(today, credit.default.date), 0.0), 1.0 - credit.default.recovery)
            for credit in self.market.credits.documents
            if credit.default
            and credit.name in before.places
            and not before.documents[before.places[credit.name]].default
        }

    def losses(self, basket: Basket | None) -> tuple[Pool, FloatArray]:
        """The basket at the origin, and a row for each new default: years, rate of loss, share of original notional."""
        index = basket and basket.index and self.origin.indices[basket.index]
        members = (
            index.members
            if index
            else Members.find(self.origin.credits, basket.constituents if basket else None, 2**31, "")
        )
        pool = members.pool(self.origin.credits)[0]
        shares = zip(pool.names, (pool.factor * pool.weights).tolist(), strict=True)
        return pool, np.array(
            [(*self.defaults[name], share) for name, share in shares if name in self.defaults]
        ).reshape(-1, 3)


class Positions(ABC):
    """Some trades of one product. Figures `per unit` are to the protection buyer, for an original notional of one."""

    def __init__(self, trades: Sequence[PortfolioTrade | CdsContract], schedules: Sequence[Schedule]) -> None:
        self.trades, self.schedules = trades, schedules
        self.numerics: list[Numerics] = []  # of the first valuation, if it took a model
        self.coupons = BASIS_POINT * np.array([trade.coupon_bp for trade in trades])
        self.sizes = np.array([trade.sign * trade.notional for trade in trades])

    def __len__(self) -> int:
        return len(self.trades)

    def values(self, state: State) -> FloatArray:
        """(2, trades) in money: the dirty value, and the cash received. Coupons run on the notional at the origin."""
        later: Sequence[Schedule | None] = self.schedules
        values = np.zeros((2, len(self)))
        if state.days or state.defaults:
            outstanding, values[1] = self._settled(state)
        if state.days:
            today, calendar = state.origin.valuation_date, state.market.calendar
            distinct = {id(schedule): schedule for schedule in self.schedules}
            aged = {
                key: (schedule_later(each, today, state.days, calendar), coupons_paid(each, state.days))
                for key, each in distinct.items()
            }
            later = [aged[id(schedule)][0] for schedule in self.schedules]
            values[1] -= outstanding * self.coupons * [aged[id(schedule)][1] for schedule in self.schedules]
        if live := [place for place, schedule in enumerate(later) if schedule]:
            values[0, live] = self._values(state, np.array(live), [schedule for schedule in later if schedule])
        return np.asarray(self.sizes * values)

    @abstractmethod
    def _values(self, state: State, live: IntArray, schedules: Sequence[Schedule]) -> FloatArray:
        """Per unit, of the trades that have not matured."""

    @abstractmethod
    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        """Per unit: what was outstanding at the origin, and the losses paid since."""

    def _periods(self, years: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(trades, defaults): 1 where a default came before the trade's start, and where it came by its maturity."""
        starts, ends = np.array([(schedule.start, schedule.maturity) for schedule in self.schedules]).T[:, :, None]
        return 1.0 * (years < starts), 1.0 * (years <= ends + 1e-9)


class PortfolioPositions(Positions):
    """Trades on one basket, which need a model."""

    trades: Sequence[PortfolioTrade]

    def __init__(self, trades: Sequence[PortfolioTrade], schedules: Sequence[Schedule], basket: Basket | None) -> None:
        super().__init__(trades, schedules)
        self.basket = basket

    @abstractmethod
    def groups(self, model: LossModel) -> list[tuple[LossModel, list[int]]]:
        """The places of the trades that share one pass, and its model."""

    @abstractmethod
    def prices(self, state: State, model: LossModel, places: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        """Of trades of one group."""

    @abstractmethod
    def slopes(self, state: State, model: LossModel, places: IntArray, tangents: Sequence[SurvivalCurves]) -> Slopes:
        """Per unit, of trades of one group, by the adjoint."""

    def _values(self, state: State, live: IntArray, schedules: Sequence[Schedule]) -> FloatArray:
        assert state.model is not None
        values, used = np.zeros(live.size), []
        for model, group in self.groups(state.model):
            if (rows := np.flatnonzero(np.isin(live, group))).size:
                own = [schedules[row] for row in rows.tolist()]
                prices, coupons = self.prices(state, model, live[rows], own), self.coupons[live[rows]]
                accrued = coupons * [schedule.accrued for schedule in own] * prices.legs.settlement
                values[rows] = prices.outstanding * (prices.legs.clean_values(coupons) - accrued)
                used.append(prices.legs.numerics)
        self.numerics = self.numerics or used
        return values


class TranchePositions(PortfolioPositions):
    def __init__(self, prepared: Sequence[PreparedTranche], basket: Basket | None) -> None:
        super().__init__([item.trade for item in prepared], [item.tranche.schedule for item in prepared], basket)
        self.prepared, self.tranches = prepared, [item.tranche for item in prepared]

    def groups(self, model: LossModel) -> list[tuple[LossModel, list[int]]]:
        return pricing_groups(model, self.prepared)

    def prices(self, state: State, model: LossModel, places: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        tranches = self._tranches(places)
        if state.days:
            tranches = [replace(each, schedule=schedule) for each, schedule in zip(tranches, schedules, strict=True)]
        pool = state.pool(self.basket, max(schedule.maturity for schedule in schedules))
        return price_tranches(model, pool, state.market.discount, tranches)

    def slopes(self, state: State, model: LossModel, places: IntArray, tangents: Sequence[SurvivalCurves]) -> Slopes:
        pool, discount = state.pool(self.basket), state.market.discount
        return tranche_slopes(model, pool, discount, self._tranches(places), self.coupons[places], tangents)

    def _tranches(self, places: IntArray) -> list[Tranche]:
        return [self.tranches[place] for place in places.tolist()]

    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        pool, defaults = state.losses(self.basket)
        low, high = np.array([(each.attachment, each.detachment) for each in self.tranches]).T
        amounts = defaults[:, 1] * defaults[:, 2]
        before, after = (np.clip(pool.realised_loss + by @ amounts, low, high) for by in self._periods(defaults[:, 0]))
        return restrike(pool, self.tranches).outstanding, (after - before) / (high - low)


class NthToDefaultPositions(PortfolioPositions):
    def __init__(self, prepared: Sequence[tuple[NthToDefaultTrade, NthToDefault]], basket: Basket | None) -> None:
        super().__init__([trade for trade, _ in prepared], [contract.schedule for _, contract in prepared], basket)
        self.ranks = np.array([trade.rank for trade, _ in prepared])

    def groups(self, model: LossModel) -> list[tuple[LossModel, list[int]]]:
        return [(model, list(range(len(self))))]

    def prices(self, state: State, model: LossModel, places: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        pool = state.pool(self.basket, max(schedule.maturity for schedule in schedules))
        contracts = list(map(NthToDefault, self.ranks[places].tolist(), schedules))
        return price_nth_to_default(model, pool, state.market.discount, contracts)

    def slopes(self, state: State, model: LossModel, places: IntArray, tangents: Sequence[SurvivalCurves]) -> Slopes:
        contracts = [NthToDefault(int(self.ranks[place]), self.schedules[place]) for place in places.tolist()]
        pool, discount = state.pool(self.basket), state.market.discount
        return nth_to_default_slopes(model, pool, discount, contracts, self.coupons[places], tangents)

    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        """Of names that default on one day, each is as likely to be the nth."""
        pool, defaults = state.losses(self.basket)
        ranks, paid = self.ranks - len(pool.defaulted_names), np.zeros(len(self))
        for place, rank in enumerate(ranks.tolist()):
            if (
                0 < rank <= len(defaults)
                and (when := np.sort(defaults[:, 0])[rank - 1]) <= self.schedules[place].maturity
            ):
                paid[place] = defaults[defaults[:, 0] == when, 1].mean()
        return 1.0 * (ranks > 0), paid


class SwapPositions(Positions):
    def __init__(self, prepared: Sequence[tuple[CdsContract, Schedule]]) -> None:
        super().__init__([trade for trade, _ in prepared], [schedule for _, schedule in prepared])
        self.names = [trade.name for trade, _ in prepared]


class CdsPositions(SwapPositions):
    def on_curves(
        self, market: BuiltMarket, live: IntArray, schedules: Sequence[Schedule], curves: SurvivalCurves
    ) -> FloatArray:
        """Per unit, with these curves for the market's credits."""
        places = np.array([market.credits.places[self.names[at]] for at in live.tolist()], dtype=np.int64)
        contracts, which = _distinct(schedules)
        legs = paired_legs(pack_contracts(contracts, market.discount), which, curves, market.credits.recoveries, places)
        return legs.value(self.coupons[live])

    def _values(self, state: State, live: IntArray, schedules: Sequence[Schedule]) -> FloatArray:
        credits, alive = state.market.credits, np.array([self.names[at] not in state.defaults for at in live.tolist()])
        for row in np.flatnonzero(alive).tolist():
            credits.find(self.names[live[row]], schedules[row].maturity)
        return np.where(alive, self.on_curves(state.market, live, schedules, credits.curves), 0.0)

    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        years, rates = np.array([state.defaults.get(name, (0.0, 0.0)) for name in self.names]).T
        return np.ones(len(self)), rates * (
            years <= np.array([schedule.maturity for schedule in self.schedules]) + 1e-9
        )


class IndexPositions(SwapPositions):
    """One CDS on each survivor of a basket: by default, of the index that the contract names."""

    def __init__(self, prepared: Sequence[tuple[CdsContract, Schedule]]) -> None:
        super().__init__(prepared)
        self.baskets: dict[str, Basket | None] = {name: Basket(index=name) for name in self.names}

    def _values(self, state: State, live: IntArray, schedules: Sequence[Schedule]) -> FloatArray:
        values, (distinct, which) = np.zeros(live.size), _distinct(schedules)
        contracts = pack_contracts(distinct, state.market.discount)
        for name, basket in self.baskets.items():
            if (rows := np.flatnonzero([self.names[at] == name for at in live.tolist()])).size:
                pool = state.market.pool(basket, float(contracts.maturities[which[rows]].max())).pool
                used, repeated = np.unique(which[rows], return_inverse=True)
                legs = index_legs(contracts, used, pool)
                at_zero, at_one = legs.value(0.0)[repeated], legs.value(1.0)[repeated]
                values[rows] = pool.factor * (at_zero + self.coupons[live[rows]] * (at_one - at_zero))
        return values

    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        settled = np.zeros((2, len(self)))
        for name, basket in self.baskets.items():
            (pool, defaults), rows = state.losses(basket), [each == name for each in self.names]
            settled[0, rows] = pool.factor
            settled[1, rows] = self._periods(defaults[:, 0])[1][rows] @ (defaults[:, 1] * defaults[:, 2])
        return settled[0], settled[1]


def _distinct(schedules: Sequence[Schedule]) -> tuple[list[Schedule], IntArray]:
    by_maturity = {schedule.maturity: schedule for schedule in schedules}
    places = {maturity: place for place, maturity in enumerate(by_maturity)}
    return list(by_maturity.values()), np.array([places[schedule.maturity] for schedule in schedules], dtype=np.int64)
