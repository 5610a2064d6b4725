"""What the products that need a loss model share: their price, and their batch."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal, NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.book.index import basket_depends_on
from pricing.book.state import PoolModel
from pricing.book.swap import SwapBatch, SwapTrade
from pricing.book.trade import NameSlopes, Position
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.dates.day_count import date_after
from pricing.errors import Notice
from pricing.interfaces.losses import Numerics, Slopes
from pricing.interfaces.model import LossModel, discounting
from pricing.lazy import cached_property
from pricing.market.basket_pool import BasketPool
from pricing.market.data import EVERY_CREDIT, Basket
from pricing.market.market import Market
from pricing.pool import Pool
from pricing.pricers.tranche import TranchePrices
from pricing.products.schedule import Schedule

_FEW_PATHS = 1 / 3  # the relative standard error of about ten paths that lose
_RARELY_REACHED = Notice(
    "few_paths",
    "Few paths, or none, gave a loss on each trade whose `error_estimate` is a third of its `protection_leg` or more, "
    "so that estimate may be far too small. If the trade can lose at all, raise `paths` or any `importance_shift`.",
)


@dataclass(frozen=True, kw_only=True)
class PortfolioTrade(SwapTrade):
    basket: Basket = EVERY_CREDIT
    model: str = "default"  # its name among the book's models

    marking = ("model",)

    @property
    def modelled_on(self) -> tuple[Basket, str]:
        return self.basket, self.model

    def schedule(self, market: Market, pool: BasketPool, start: date | str | None = None) -> Schedule:
        """Once the pool's curves are known to reach the maturity."""
        schedule = market.seen_by(self.currency, self.basket.index).schedule(self.maturity, self.conventions, start)
        pool.require(schedule.maturity)
        return schedule


class Period(NamedTuple):
    """At the end of one period, per unit of the notional outstanding today."""

    date: date  # of payment
    years: float
    expected_loss: float
    outstanding: float
    discount_factor: float


class GapRisk(NamedTuple):
    """Of a tranche with a trigger: what the seller may owe at the unwind beyond the collateral, and so never pays."""

    value: float  # today's, per unit of the notional outstanding
    unwind_probability: float
    gap_probability: float
    error_estimate: float  # of `value`
    unwind_probability_error: float
    gap_probability_error: float
    pv: float  # its part in the trade's, in money


class PortfolioPrice(NamedTuple):
    """Fractions are of the notional outstanding today, and money is seen from the trade's side."""

    maturity: date
    protection_leg: float
    annuity: float  # clean, in years
    par_spread_bp: float | None  # None when nothing is outstanding
    upfront: float  # clean, at cash settlement; positive when the buyer pays
    price: float  # points
    outstanding: float  # the fraction of the original notional left today
    expected_loss: float
    pv: float  # dirty, in money
    accrued: float  # money; never negative
    cash_settlement: float  # money
    error_estimate: float  # of `protection_leg`
    error_kind: Literal["bound", "standard_error"]
    method: str
    notices: tuple[Notice, ...]
    periods: Callable[[], list[Period]]
    currency: str | None
    unpaid_loss: float | None = None  # the part of `pv` that awaits an auction
    # The errors of those figures, in their units and of the same kind.
    annuity_error: float = 0.0
    par_spread_error_bp: float | None = None
    upfront_error: float = 0.0
    pv_error: float = 0.0
    gap_risk: GapRisk | None = None


def unit_values(prices: TranchePrices, schedules: Sequence[Schedule], coupons: FloatArray) -> FloatArray:
    """Dirty, to the protection buyer, per unit of original notional."""
    accrued = coupons * [schedule.accrued for schedule in schedules] * prices.legs.settlement
    return np.asarray(prices.outstanding * (prices.legs.clean_values(coupons) - accrued))


def _on_legs(prices: TranchePrices, schedules: Sequence[Schedule], coupons: FloatArray) -> FloatArray:
    """(3, trades): `unit_values` as weights on the protection leg, the annuity and the settlement."""
    accrued = coupons * [schedule.accrued for schedule in schedules]
    return np.asarray(prices.outstanding * np.array([np.ones(coupons.size), -coupons, -accrued]))


def portfolio_prices(
    market: Market, model: LossModel, positions: Sequence[Position], prices: TranchePrices, unpaid: FloatArray
) -> list[PortfolioPrice]:
    """From the legs of positions that were priced together, and the money of their losses that are still `unpaid`."""
    legs, schedules = prices.legs, [position.schedule for position in positions]
    coupons = np.array([cast(SwapTrade, position.trade).coupon_bp for position in positions]) / 1e4
    sizes = np.array([position.trade.size for position in positions])
    upfronts, left = legs.upfronts(coupons), sizes * prices.outstanding
    accrued = left * coupons * [schedule.accrued for schedule in schedules]
    rare = legs.numerics.simulated & (left != 0) & (legs.error >= _FEW_PATHS * np.abs(legs.protection))
    quoted = (legs.protection, legs.annuity, 1e4 * legs.par_spreads(), upfronts, 100.0 * (1.0 - upfronts))
    money = (
        sizes * unit_values(prices, schedules, coupons) + unpaid,
        np.abs(accrued),
        left * legs.outstanding_at_start * upfronts - accrued,
    )
    rows = (np.array([*quoted, prices.outstanding, legs.expected_loss, *money, legs.error]).T + 0.0).tolist()

    of_values = legs.errors.of(*sizes * _on_legs(prices, schedules, coupons))
    errors = [legs.errors.of(0.0, 1.0), 1e4 * legs.par_spread_errors(), legs.upfront_errors(coupons), of_values]
    error_rows = np.array(errors).T.tolist()

    def periods(column: int) -> list[Period]:
        schedule = schedules[column]
        factors = discounting(model, market.discount)(np.array(schedule.payment_times)).tolist()
        ends = legs.times.searchsorted(schedule.bounds[1:])
        columns = (
            each.tolist() for each in (legs.times[ends], legs.loss[ends, column], legs.outstanding[ends, column])
        )
        days = (date_after(market.valuation_date, paid) for paid in schedule.payment_times)
        return [Period(*row) for row in zip(days, *columns, factors, strict=True)]

    kind = "standard_error" if legs.sampled else "bound"

    def price(at: int, row: list[float]) -> PortfolioPrice:
        row_with_none = (*row[:2], optional(row[2]), *row[3:])
        details = (kind, legs.numerics.method, (_RARELY_REACHED,) if rare[at] else (), partial(periods, at))
        owed, (of_annuity, of_spread, *others) = (market.dates.currency, float(unpaid[at]) + 0.0), error_rows[at]
        of_figures = (of_annuity, optional(of_spread), *others)
        return PortfolioPrice._make((schedules[at].maturity_date, *row_with_none, *details, *owed, *of_figures, None))

    return [price(at, row) for at, row in enumerate(rows)]


class PortfolioBatch(SwapBatch):
    """Of swaps that need a loss model."""

    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        super().__init__(market, positions)
        self.pool_model = cast(PoolModel, positions[0].pool_model)
        self._every = np.arange(len(positions))

    @abstractmethod
    def _legs(self, market: Market, model: LossModel, live: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        """Of the positions at `live`, on these schedules."""

    def _own_model(self, model: LossModel) -> LossModel:
        """The group's model, with whatever these trades change in it."""
        return model

    @cached_property
    def legs(self) -> TranchePrices:
        return self._legs(self.market, self._own_model(self.pool_model.model), self._every, self.schedules)

    @property
    def today(self) -> FloatArray:
        return np.asarray(self.sizes * unit_values(self.legs, self.schedules, self.coupons) + self.unpaid)

    @property
    def outstanding(self) -> FloatArray:
        return self.legs.outstanding

    @property
    def errors(self) -> FloatArray:
        return self.legs.legs.errors.of(*self.sizes * _on_legs(self.legs, self.schedules, self.coupons))

    def total_error(self, multiples: FloatArray) -> float:
        weights = multiples * self.sizes * _on_legs(self.legs, self.schedules, self.coupons)
        return self.legs.legs.errors.of_total(*weights)

    @property
    def numerics(self) -> Numerics:
        return self.legs.legs.numerics

    def prices(self) -> list[PortfolioPrice]:
        return portfolio_prices(self.market, self.pool_model.model, self.positions, self.legs, self.unpaid)

    def _unit_values(
        self, market: Market, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        legs = self._legs(market, self._own_model(cast(LossModel, model)), live, schedules)
        return unit_values(legs, schedules, self.coupons[live])


class OnePoolBatch(PortfolioBatch):
    """Of swaps on the losses of their model's own pool, which the adjoint can serve."""

    @property
    def basket(self) -> Basket:
        return self.pool_model.basket

    def _legs(self, market: Market, model: LossModel, live: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        found = self.pool_model.pool
        if market is not self.market:
            found = market.pool(self.basket, max(schedule.maturity for schedule in schedules), needs=model.needs)
        return self._price(model, found.pool, market.discount, live, schedules)

    @abstractmethod
    def _price(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, live: IntArray, schedules: Sequence[Schedule]
    ) -> TranchePrices:
        """The legs of the positions at `live`, on these schedules."""

    @abstractmethod
    def _slopes(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, shifts: Sequence[SurvivalCurves]
    ) -> Slopes:
        """Per unit, by the adjoint."""

    def _mapping_jumps(self, model: LossModel, market: Market, pool: BasketPool) -> FloatArray:
        """(positions, the market's credits), per unit. NaN where only repricing can tell."""
        return np.full((len(self.positions), len(market.credits.listed)), np.nan)

    def _defaulted(self, market: Market) -> BasketPool:
        """For its `defaults`, whatever becomes of its curves."""
        return market.pool(self.basket, -np.inf, needs=self.pool_model.model.needs)

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return basket_depends_on(self.market, self.basket)

    @property
    def has_index_quotes(self) -> bool:
        return self.pool_model.pool.is_adjusted

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """For all the market's survivors, since a mapped skew also depends on its index's names."""
        market, model = self.seen(market), self._own_model(cast(LossModel, model))
        found, maturities = (
            market.pool(self.basket, needs=model.needs),
            np.array([each.maturity for each in self.schedules]),
        )

        def values(under: LossModel) -> FloatArray:
            return unit_values(
                self._price(under, found.pool, market.discount, self._every, self.schedules),
                self.schedules,
                self.coupons,
            )

        shape = (len(shifts), maturities.size, len(market.credits.listed))
        cs01, jumps, gives_jumps = np.zeros(shape), np.zeros(shape[1:]), True
        if found.pool.names:
            slopes = self._slopes(
                model.held(found.pool, maturities), found.pool, market.discount, found.own_shifts(shifts)
            )
            cs01 += model.mapping_slopes(market, found, maturities, values, shifts)
            cs01[:, :, found.places] += slopes.shifts
            if gives_jumps := slopes.jumps is not None and with_jumps:
                jumps += self._mapping_jumps(model, market, found) if model.is_mapped else 0.0
                jumps[:, found.places] += slopes.jumps
        places = own_names_first(market, found)
        return [
            NameSlopes(places, size * cs01[:, at, places], size * jumps[at, places] if gives_jumps else None)
            for at, size in enumerate(self.sizes.tolist())
        ]


def own_names_first(market: Market, pool: BasketPool) -> IntArray:
    """The places of the pool's survivors, and then of the market's others."""
    return np.concatenate([pool.places, np.setdiff1d(market.credits.survivors, pool.places)])
