"""A whole book under scenarios. A shift moves what it applies to, and one that applies to nothing is only a warning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.model_shifts import ModelShift, Shift, VolatilityShift
from pricing.book.scenarios import Scenario, market_shift_notices, nothing_shifted, run_scenarios
from pricing.desk.bookings import StruckBook
from pricing.desk.marks import Marks
from pricing.errors import Notice, PricingError, blaming, listed
from pricing.market.market import Market
from pricing.market.shifts import IndexSpreadShift, MarketShift, RateShift, SpreadShift, TimeShift


@dataclass(frozen=True)
class FxShift(MarketShift):
    """The price of a currency, in the market's, is multiplied by `scale`. It changes only a book's totals."""

    scale: float
    currency: str | None = None  # left out, every other one

    def check(self, market: Market, used: Market) -> None:
        if self.currency not in market.currencies:
            others = listed([code for code in market.currencies if code]) or "none"
            raise PricingError(
                "unknown_currency", f"{self.currency} is not among the market's other currencies: {others}", "currency"
            )

    def moves(self, currency: str | None) -> bool:
        return currency is not None and self.currency in (None, currency)


class Stress(NamedTuple):
    """(scenarios, contracts), for a unit bought, in the market's currency. `of_holdings` gives the trades'."""

    book: StruckBook
    pv: FloatArray
    cash: FloatArray
    pnl: FloatArray  # the change in `pv`, plus `cash`
    notices: list[Notice]
    errors: Mapping[int, PricingError]  # under `partial`, by place; their figures are NaN

    def of_holdings(self, figures: FloatArray) -> FloatArray:
        return np.asarray(self.book.of_holdings(figures) * self.book.sizes + 0.0)

    def total(self, figures: FloatArray, holdings: Sequence[int] | slice = slice(None)) -> FloatArray:
        contracts, sizes = self.book.contracts[holdings], self.book.sizes[holdings]
        return np.asarray(figures @ np.bincount(contracts + 1, sizes, figures.shape[-1] + 1)[1:] + 0.0)


def stress_book(
    marks: Marks, scenarios: Sequence[Scenario], *, readjust: bool = False, checked: bool = False, partial: bool = False
) -> Stress:
    """As `run_scenarios`. Each shift goes through `check_book_shift`, unless the caller has `checked` it already."""
    book, valuation = marks.book, marks.book.valuation
    notices = [
        notice
        for at, scenario in enumerate(() if checked else scenarios)
        for place, shift in enumerate(scenario.shifts)
        for notice in check_book_shift(book, shift, f"{scenario.field or f'scenarios[{at}]'}.shifts[{place}]")
    ]
    if not valuation.positions:
        nothing = np.empty((len(scenarios), 0))
        return Stress(book, nothing, nothing, nothing, notices, {})
    found = run_scenarios(valuation, scenarios, readjust=readjust, checked=True, partial=partial)
    if any(isinstance(shift, TimeShift) for scenario in scenarios for shift in scenario.shifts):
        notices += book.carry_notices()
    codes = [position.schedule.currency for position in valuation.positions]
    today = np.array([book.market.currencies[code].given.fx for code in codes])
    fx = np.tile(today, (len(scenarios), 1))
    for row, scenario in zip(fx, scenarios, strict=True):
        for shift in scenario.shifts:
            if isinstance(shift, FxShift):
                row *= np.where(list(map(shift.moves, codes)), shift.scale, 1.0)
    pnl = fx * found.pnl + (fx - today) * valuation.baseline
    return Stress(book, fx * found.pv, fx * found.cash, pnl, [*notices, *found.notices], found.errors)


def check_book_shift(book: StruckBook, shift: Shift, field: str) -> tuple[Notice, ...]:
    """Refuse a shift that names what the market lacks, and warn of one that moves nothing."""
    valuation, market = book.valuation, book.market
    models = [group.pool_model for _, group in valuation.groups if group.pool_model]
    if isinstance(shift, ModelShift):
        return () if any(map(shift.moves, models)) else (nothing_shifted(field),)
    if isinstance(shift, VolatilityShift):
        if unknown := [
            name for name in shift.names or () if name not in market.indices and name not in market.credits.places
        ]:
            raise PricingError(
                "unknown_name", f"the market has no index or credit named {listed(unknown)}", f"{field}.names"
            )
        return () if any(map(shift.moves, valuation.positions)) else (nothing_shifted(field),)
    try:
        with blaming(field):
            if isinstance(shift, IndexSpreadShift) and shift.index is not None:
                market.index(shift.index)
            shift.check(market, valuation.start_of([shift]))
    except PricingError as error:
        is_idle = isinstance(shift, IndexSpreadShift) and shift.index in (None, *market.indices)
        if error.code != "unknown_tenor" and not (is_idle and error.code == "unknown_name"):
            raise
        return (Notice("nothing_shifted", f"The shift {field} moved nothing, or less than it names: {error.message}."),)
    if not any(shift.moves(at.schedule.currency) if isinstance(shift, FxShift) else True for at in valuation.positions):
        return (nothing_shifted(field),)
    notices = market_shift_notices(valuation, shift, field)
    by_rating = [
        at
        for places, group in valuation.groups
        if group.pool_model and group.pool_model.model.needs == "rating"
        for at in places
    ]
    if by_rating and isinstance(shift, SpreadShift | IndexSpreadShift | RateShift):
        message = f"The shift {field} does not move {listed(book.ids_of(by_rating))}, whose model prices from ratings."
        notices += (Notice("no_spread_risk", message),)
    return notices
