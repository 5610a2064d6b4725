"""Trades as a desk keeps them from day to day, and their meeting with one day's market."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.group import SkewRule
from pricing.book.index import IndexTrade
from pricing.book.outcomes import Failure, Outcomes
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.state import PoolModel
from pricing.book.swap import SwapTrade
from pricing.book.trade import Position, Status, Trade
from pricing.book.valuation import PoolModels, Valuation, named_models
from pricing.desk.settling import settling
from pricing.errors import Fault, Notice, PricingError, first_messages, listed
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.market import Market
from pricing.numerics.checkpoints import checkpoint

_MAX_FAULTS = 1000


class Booking(NamedTuple):
    """A trade with an `id` of its own. Any tenor counts from its `trade_date`, and before that it is worth nothing."""

    trade: Trade
    trade_date: date | None = None
    upfront_paid: float | None = None  # all that its side paid for it, in its own currency


@dataclass(frozen=True, eq=False)
class DeskBook:
    """Trades of any products, pools and currencies. A `Failure` holds the place of one that could not be read."""

    bookings: Sequence[Booking | Failure]
    models: Mapping[str, LossModel] | PoolModels = field(default_factory=dict)
    path: str = "book"  # for errors to blame

    def pool_models(self) -> PoolModels:
        return self.models if callable(self.models) else named_models(self.models)

    def strike(self, market: Market, skew: SkewRule = "remapped") -> "StruckBook":
        """Trades that differ only in id, side and notional become one contract, which is priced once."""
        pool_models = self.pool_models()
        positions: list[Position] = []
        by_terms: dict[Trade, _Struck] = {}
        by_booking: dict[tuple[Trade, date | None], tuple[float, _Struck] | PricingError] = {}

        def struck(unit: Trade, trade_date: date | None) -> tuple[float, _Struck] | PricingError:
            try:
                if trade_date and trade_date > market.valuation_date:
                    return 1.0, _Struck("not_yet_traded", _NO_CONTRACT, unit.currency, None)
                traded = _as_traded(unit, market, trade_date)
                if (terms := replace(traded, notional=1.0)) not in by_terms:
                    status, position = _carried(terms, market, pool_models)
                    currency = position.schedule.currency if position else _last_currency(terms, market)
                    place = len(positions) if position else _NO_CONTRACT
                    by_terms[terms] = _Struck(status, place, currency, getattr(terms, "maturity", None))
                    positions.extend([position] if position else [])
                return traded.notional, by_terms[terms]
            except PricingError as error:
                return error

        entries: list[Holding | Failure] = []
        ids = set[str | None]()
        for place, booking in enumerate(self.bookings):
            checkpoint()
            if isinstance(booking, Failure):
                entries.append(booking)
                continue
            trade, path = booking.trade, f"{self.path}.trades[{place}]"
            # An option keeps its id, by which another day's volatility is found.
            unit = replace(
                trade, notional=1.0, side="buy", id=trade.id if isinstance(trade, SpreadOptionTrade) else None
            )
            if (found := by_booking.get((unit, booking.trade_date))) is None:
                found = by_booking[unit, booking.trade_date] = struck(unit, booking.trade_date)
            if trade.id is None or trade.id in ids:
                found = PricingError("repeated_name", "each trade needs an id of its own; rename it", "id")
            ids.add(trade.id)
            if isinstance(found, PricingError):
                entries.append(failure(trade.id, found, path, trade))
            else:
                entries.append(Holding(booking, path, trade.size * found[0], *found[1]))
        return StruckBook(Outcomes(tuple(entries)), Valuation(market, Outcomes(tuple(positions)), skew))


_NO_CONTRACT = -1


class _Struck(NamedTuple):
    status: Status
    contract: int
    currency: str | None
    maturity: date | None


class Holding(NamedTuple):
    """A booking, as so much of one contract."""

    booking: Booking
    path: str
    size: float  # the notional, negative if sold
    status: Status  # as far as dates tell; defaults may yet have ended one that is `live`
    contract: int  # its place among the positions, or -1 if nothing is left of it
    currency: str | None  # None is the market's own
    maturity: date | None

    @property
    def id(self) -> str:
        return self.booking.trade.id or ""


@dataclass(frozen=True, eq=False)
class StruckBook:
    """Arrays run over the `holdings`, which are the trades that did not fail, or over the valuation's contracts."""

    outcomes: Outcomes[Holding]
    valuation: Valuation  # of a unit bought of each contract

    @property
    def market(self) -> Market:
        return self.valuation.market

    @property
    def holdings(self) -> list[Holding]:
        return self.outcomes.good

    @cached_property
    def contracts(self) -> IntArray:
        return np.array([each.contract for each in self.holdings], np.int64)

    @cached_property
    def sizes(self) -> FloatArray:
        return np.array([each.size for each in self.holdings])

    @cached_property
    def fx(self) -> FloatArray:
        return self.rates_in(self.market)

    def rates_in(self, market: Market) -> FloatArray:
        """From each holding's money to that market's. One that has ended may be in a currency that it lacks."""
        rates = {code: each.given.fx for code, each in market.currencies.items()}
        return np.array([rates.get(each.currency, 1.0) for each in self.holdings])

    @cached_property
    def net_sizes(self) -> FloatArray:
        """By contract, in the market's currency."""
        return np.bincount(self.contracts + 1, self.sizes * self.fx, len(self.valuation.positions) + 1)[1:].astype(
            float
        )

    def of_holdings(self, by_contract: FloatArray, absent: float = 0.0) -> FloatArray:
        """Along the last axis."""
        padding = np.full((*by_contract.shape[:-1], 1), absent)
        return np.concatenate([by_contract, padding], axis=-1)[..., self.contracts]

    def in_money(self, per_unit: FloatArray) -> FloatArray:
        """By holding, in the market's currency."""
        return np.asarray(self.of_holdings(per_unit) * self.sizes * self.fx + 0.0)

    def ids_of(self, contracts: Sequence[int]) -> list[str]:
        return [self.holdings[at].id for at in np.flatnonzero(np.isin(self.contracts, contracts)).tolist()]

    def carry_notices(self) -> list[Notice]:
        """For figures in which time passes. Without standard or past dates, a swap's periods begin anew each day."""
        contracts = [
            place
            for place, (trade, schedule, *_) in enumerate(self.valuation.positions)
            if isinstance(trade, SwapTrade)
            and trade.coupon_bp
            and trade.conventions.payment_times not in ("standard", "continuous")
            and not (schedule.coupon_dates or schedule.start)
        ]
        if not contracts:
            return []
        message = f"No premium accrues under the `conventions` of {listed(self.ids_of(contracts))}"
        return [Notice("carry_left_out", f"{message}, so the profit from time lacks it. Book them under `market`.")]

    def without(self, errors: Mapping[int, PricingError]) -> "StruckBook":
        """With the holdings of these contracts as failures."""
        entries = (
            failure(at.id, errors[at.contract], at.path, at.booking.trade)
            if isinstance(at, Holding) and at.contract in errors
            else at
            for at in self.outcomes.entries
        )
        return StruckBook(Outcomes(tuple(entries)), self.valuation).pruned()

    def pruned(self) -> "StruckBook":
        """Without the contracts that nothing holds."""
        positions, held = self.valuation.positions, np.unique(self.contracts[self.contracts >= 0]).tolist()
        if len(held) == len(positions):
            return self
        places = {old: new for new, old in enumerate(held)}
        entries = (
            at._replace(contract=places.get(at.contract, _NO_CONTRACT)) if isinstance(at, Holding) else at
            for at in self.outcomes.entries
        )
        kept = Valuation(self.market, Outcomes(tuple(positions[at] for at in held)), self.valuation.skew)
        return StruckBook(Outcomes(tuple(entries)), kept)


def failure(trade_id: str | None, error: PricingError, path: str, trade: Trade | None = None) -> Failure:
    """Each message names the trade. Its first fault is a field of the trade at `path`, or that trade itself."""
    model = trade.modelled_on[1] if trade and trade.modelled_on and error.code != "unknown_model" else None
    outside = {name: name for name in ("market", "models", "to_models")} | (
        {"model": f"models.{model}"} if model else {}
    )
    if isinstance(trade, IndexTrade):  # a book's documents call its index `name`
        error = error.relocated(index="name")
    placed = [
        (error.relocated(**outside) if fault.root in outside else error.within(path)).faults[at]
        for at, fault in enumerate(error.faults)
    ]
    if error.faults[0].root in outside:
        placed.insert(0, Fault(path, error.message))
    faults = [
        Fault(each.field, f"{trade_id}: {each.message}" if each.field.startswith(path) else each.message)
        for each in placed
    ]
    return Failure(trade_id, PricingError(error.code, f"{trade_id}: {error.message}", faults=faults))


def require_all(failures: Sequence[Failure]) -> None:
    """One error names every trade that failed."""
    if failures:
        message = first_messages([Fault("", each.error.message) for each in failures])
        count = f"{len(failures):,} trades cannot be priced. " if len(failures) > 1 else ""
        faults = list(dict.fromkeys(fault for each in failures[:_MAX_FAULTS] for fault in each.error.faults))
        raise PricingError(failures[0].error.code, count + message, faults=faults)


def left_out_notices(failures: Sequence[Failure]) -> list[Notice]:
    ids = listed([str(each.id) for each in failures])
    return [Notice("trades_left_out", f"The totals lack {ids}, which could not be priced.")] if failures else []


def _as_traded(trade: Trade, market: Market, day: date | None) -> Trade:
    if day is None and any(isinstance(getattr(trade, name, None), str) for name in ("maturity", "start", "expiry")):
        raise PricingError("trade_date_required", "it has a tenor; give a `trade_date`, or dates", "trade_date")
    return trade.as_traded(market, day) if day else trade


def _carried(
    trade: Trade, market: Market, pool_models: Callable[[Market, Trade], PoolModel]
) -> tuple[Status, Position | None]:
    if status := trade.ending(market.valuation_date):
        return status, settling(trade, market, pool_models)
    try:
        return "live", trade.carried(market, pool_models(market, trade) if trade.modelled_on else None)
    except PricingError as error:
        if error.code != "defaulted_credit" or (position := settling(trade, market, pool_models)) is None:
            raise
        return "defaulted", position


def _last_currency(trade: Trade, market: Market) -> str | None:
    code = trade.currency_on(market)
    return None if code == market.home.currency else code
