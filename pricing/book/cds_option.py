"""Options on single-name CDS in a book, by Black's formula on the forward spread."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.cds import CdsTrade
from pricing.book.group import places_by
from pricing.book.spread_option import SpreadOptionBatch, SpreadOptionPrice, SpreadOptionTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Batch, NameSlopes, Position
from pricing.curves.survival import SurvivalCurves
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.credits import no_such_credit
from pricing.market.data import BASIS_POINT
from pricing.market.delivery import Delivery
from pricing.market.events import heirs
from pricing.market.market import Market
from pricing.market.par_spreads import EXACT_BUMP
from pricing.products.cds import cds_legs
from pricing.products.conventions import MARKET
from pricing.products.spread_option import MODELS, OptionModel, OptionRows, implied_volatility, upfronts_at


@dataclass(frozen=True)
class CdsOptionTrade(SpreadOptionTrade):
    """With a `coupon_bp` it delivers the standard contract, and its strike is an upfront that only a survivor pays.
    Without one it delivers a forward CDS that pays the strike. A name's successors each take a part of it."""

    _: KW_ONLY
    model: OptionModel = "black_spread"
    knock_out: bool = True  # otherwise a payer is paid a loss that comes before the expiry

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model != "black_spread":
            raise PricingError("invalid_trade", "An option on one name has the model black_spread", "model")
        if self.strike_price is not None and self.coupon_bp is None:
            raise PricingError("invalid_trade", "A strike price needs the contract's coupon", "coupon_bp")

    @property
    def running_bp(self) -> float:
        return (self.strike_bp or 0.0) if self.coupon_bp is None else self.coupon_bp

    def underlying(self, notional: float = 1.0) -> CdsTrade:
        return CdsTrade(
            self.name, maturity=self.maturity, coupon_bp=self.running_bp, currency=self.currency, notional=notional
        )

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        credits = market.credits
        if (place := credits.places.get(self.name)) is None:
            raise PricingError("unknown_name", no_such_credit(self.name), "name")
        market = market.seen_by(self.currency or credits.listed[place].currency)
        trade = self._dated(market)
        alive = [at for at in heirs(credits.listed, credits.places, place) if credits.listed[at].default is None]
        position = Position(trade, market.schedule(trade.maturity), None, credits.dropped(alive))
        credits.require(np.array(alive, np.int64), position.schedule.maturity)
        if trade.volatility is not None or not alive:
            return position
        if trade.premium is None:
            raise PricingError("volatility_required", "give a `volatility` or a `premium`", "volatility")
        volatility = _CdsOptionBatch(market, [position]).implied(trade.premium)
        return position._replace(trade=replace(trade, volatility=volatility, premium=None))

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _CdsOptionBatch(market, positions)


class _Holdings(NamedTuple):
    """One row for each name that holds a part of an option."""

    owners: IntArray  # among the options chosen
    places: IntArray  # among the market's credits
    alive: FloatArray  # its share, or 0 once it has defaulted
    upfronts: FloatArray  # the strikes
    on_default: FloatArray  # the value if the name defaulted now
    rows: OptionRows

    def total(self, by_row: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.owners, by_row), np.float64)


class _CdsOptionBatch(SpreadOptionBatch):
    def implied(self, premium: float) -> float:
        """Of its one position."""
        rows = self._held.rows
        return implied_volatility(lambda at: float(rows.priced(np.full(rows.signs.size, at))[0].sum()), premium)

    @property
    def outstanding(self) -> FloatArray:
        return self._held.total(self._held.alive)

    def prices(self) -> list[SpreadOptionPrice]:
        held, rows = self._held, self._held.rows
        payers = self._holdings(self.market, self._every, as_payers=True).rows
        annuities, shares = held.total(rows.scales * rows.annuities), np.maximum(self.outstanding, 1e-300)
        protection = held.total(rows.scales * (rows.forwards + rows.coupons * rows.annuities))
        columns = (
            held.total(held.alive * rows.forwards) / shares,
            annuities / shares,
            held.total(rows.scales * (rows.forwards - rows.strikes) + payers.certain),
            held.total(held.upfronts) / np.bincount(held.owners),
            np.ones(shares.size),
            np.zeros(shares.size),
        )
        spreads = [
            leg / years / BASIS_POINT if years > 0 else None for leg, years in zip(protection, annuities, strict=True)
        ]
        return self._prices([(*row, spread) for row, spread in zip(np.array(columns).T.tolist(), spreads, strict=True)])

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return self._held.places, ()

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """Each row depends on one name, so all can be bumped at once."""
        market = self.seen(market)
        held = self._holdings(market, self._every)

        def values(shift: SurvivalCurves, size: float) -> FloatArray:
            bumped = market.with_curves(market.credits.curves.plus(shift, np.full(len(shift), size)))
            return np.asarray(self._holdings(bumped, self._every).rows.priced(self.volatilities[held.owners])[0])

        sizes = self.sizes[held.owners]
        cs01 = (
            sizes
            * np.array([values(each, EXACT_BUMP) - values(each, -EXACT_BUMP) for each in shifts])
            / (2 * EXACT_BUMP)
        )
        jumps, alive = sizes * (held.on_default - values(shifts[0], 0.0)), np.flatnonzero(held.alive)
        parts = np.split(alive, held.owners[alive].searchsorted(np.arange(1, self.sizes.size)))
        return [NameSlopes(held.places[part], cs01[:, part], jumps[part]) for part in parts]

    def _priced(self, market: Market, chosen: IntArray, volatilities: FloatArray) -> FloatArray:
        held = self._holdings(market, chosen)
        values, errors, chances = held.rows.priced(volatilities[held.owners])
        return np.array([held.total(values), held.total(errors), held.total(held.alive * chances)])

    @cached_property
    def _held(self) -> _Holdings:
        return self._holdings(self.market, self._every)

    def _holdings(self, market: Market, chosen: IntArray, *, as_payers: bool = False) -> _Holdings:
        credits = market.credits
        shares = [
            (column, *heir)
            for column, at in enumerate(chosen.tolist())
            for heir in heirs(credits.listed, credits.places, credits.places[self.trades[at].name]).items()
        ]
        owners, places, share = map(np.array, zip(*shares, strict=True))
        trades = [cast(CdsOptionTrade, self.trades[at]) for at in chosen[owners].tolist()]
        forwards, upfronts, annuities, years, discounts, at_expiry, survival = np.empty((7, owners.size))
        coupons, gone = BASIS_POINT * np.array([trade.running_bp for trade in trades]), credits.has_defaulted[places]
        for same in places_by((trade.expiry, trade.maturity, trade.coupon_bp is None) for trade in trades):
            delivery, curves = self._delivery(market, int(chosen[owners[same[0]]])), credits.curves.take(places[same])
            credits.require(places[same][~gone[same]], delivery.years + delivery.schedule.maturity)
            legs = delivery.legs(curves, credits.recoveries[places[same]])
            protection, annuity = legs.protection, legs.annuity
            if trades[same[0]].coupon_bp is None and delivery.years:
                forward = market.schedule(trades[same[0]].maturity, MARKET, trades[same[0]].expiry)
                own = cds_legs(forward, market.discount, curves, credits.recoveries[places[same]])
                protection, annuity = own.protection, own.annuity
            forwards[same], annuities[same] = (
                np.array([protection - coupons[same] * annuity, annuity]) / delivery.discount
            )
            upfronts[same] = [
                _exercise_upfront(trades[at], delivery, credits.quote_recoveries[places[at]]) for at in same
            ]
            years[same], discounts[same], survival[same] = delivery.years, delivery.discount, legs.survival
            at_expiry[same] = market.discount.discount(delivery.years)
        signs = np.array([1.0 if as_payers or trade.type == "payer" else -1.0 for trade in trades])
        covered = (signs > 0) * np.array([not trade.knock_out for trade in trades])
        recoveries = [(credits.listed[at].default or credits.listed[at]).recovery for at in places.tolist()]
        on_default = share * covered * at_expiry * (1.0 - np.array(recoveries))
        terms = signs, forwards, upfronts * survival, annuities, coupons, years, share * ~gone * discounts
        models = np.full(owners.size, MODELS.index("black_spread"))
        rows = OptionRows(
            np.empty((0, 0)), 0 * models, models, *terms, on_default * np.where(gone, 1.0, 1.0 - survival)
        )
        return _Holdings(owners, places, share * ~gone, upfronts, on_default, rows)


def _exercise_upfront(trade: CdsOptionTrade, delivery: Delivery, recovery: float) -> float:
    if trade.strike_price is not None:
        return 1.0 - trade.strike_price / 100
    if trade.coupon_bp is None:
        return 0.0
    table = delivery.table(BASIS_POINT * trade.coupon_bp, min(float(recovery), 0.9999))
    return float(upfronts_at(table, np.array([BASIS_POINT * (trade.strike_bp or 0.0)]))[0])
