"""A market's indices: their names, and the adjustment that makes their quotes reprice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pricing.arrays import IntArray
from pricing.curves.discount import Discounting
from pricing.errors import PricingError
from pricing.market.bootstrap.adjustment import HazardAdjustment, fit_adjustment
from pricing.market.bootstrap.quotes import QuoteStatus
from pricing.market.credits import CreditCurves, UnfittedQuote, unfittable
from pricing.market.data import EVERY_CREDIT, CdsQuote, Index, is_after
from pricing.market.dates import MarketDates
from pricing.market.members import Members
from pricing.market.quote_table import QuoteTable, read_quotes
from pricing.products.conventions import Conventions

_REASONS = {
    QuoteStatus.TOO_LOW: "it is so low that the names would need negative hazard rates",
    QuoteStatus.TOO_HIGH: "no multiple of the names' hazard rates reaches it",
}


@dataclass(frozen=True, eq=False)
class AdjustedIndex:
    index: Index
    members: Members
    table: QuoteTable  # of one name
    adjustment: HazardAdjustment  # to its first quotes: as many as the names' curves allow, and as can be met
    unfitted: UnfittedQuote | None  # the quote that ended the adjustment, if one did

    @property
    def horizon(self) -> float:
        """Years to which the adjustment may be used."""
        fitted = self.adjustment.times
        return np.inf if fitted.size == self.table.positions.size else float(fitted.max(initial=-1.0))

    def require(self, credits: CreditCurves, survivors: IntArray, horizon: float) -> None:
        """Fail unless the adjusted curves reach `horizon`. The names are needed to the end of its quoted period."""
        maturities = self.table.quotes.maturities
        credits.require(survivors, float(next(iter(maturities[maturities >= horizon]), horizon)))
        if self.unfitted is not None and horizon > self.horizon:
            raise unfittable([self.unfitted], "correct the index quote, or list the names as constituents")

    @property
    def name(self) -> str:
        return self.index.name

    @property
    def is_adjusted(self) -> bool:
        return bool(self.adjustment.times.size)

    @property
    def fitted_quotes(self) -> list[CdsQuote]:
        """Those that its adjustment meets, by rising maturity."""
        return [self.index.quotes[at] for at in self.table.positions[: self.adjustment.times.size].tolist()]

    @property
    def multipliers(self) -> dict[date, float]:
        """Of its names' hazard rates, each by the maturity up to which it holds."""
        quotes = self.table.quotes
        days = (quotes.schedules[contract].maturity_date for contract in quotes.contracts)
        return dict(zip(days, self.adjustment.multipliers.tolist(), strict=False))

    def on_date(self, dates: MarketDates, conventions: Conventions) -> "AdjustedIndex":
        """On a later day, each quote that has not matured keeps its multiplier."""
        if not (fitted := self.fitted_quotes):
            return self
        dates = dates.of_index(self.index)
        live = [
            place
            for place, quote in enumerate(fitted)
            if is_after(dates.quoted_term(quote.term, conventions), dates.valuation_date)
        ]
        quotes = [fitted[place] for place in live]
        table = read_quotes([quotes], [dates], conventions, "indices")
        times = table.quotes.maturities if quotes else np.empty(0)
        adjustment = HazardAdjustment(times, self.adjustment.multipliers[live][table.positions])
        return AdjustedIndex(self.index._replace(quotes=quotes), self.members, table, adjustment, None)


def adjust_indices(
    indices: Sequence[Index],
    credits: CreditCurves,
    dates: MarketDates,
    conventions: Conventions,
    discount: Discounting,
    known: Mapping[str, AdjustedIndex],
) -> dict[str, AdjustedIndex]:
    """`known` were adjusted before, on the same curves of their names."""
    own_dates, named = [dates.of_index(index) for index in indices], sum(index.factor is None for index in indices)
    all_quotes = read_quotes([index.quotes for index in indices], own_dates, conventions, "indices")
    adjusted = {}
    for place, index in enumerate(indices):
        field = f"indices[{place}]"
        if index.series_date and index.series_date > dates.valuation_date:
            message = f"the series begins on {index.series_date}, after the valuation date; correct it"
            raise PricingError("invalid_dates", message, f"{field}.series_date")
        members = _members(index, credits, named == 1, field)
        same = known.get(index.name)
        if same and same.index == index and not same.unfitted and np.array_equal(same.members.places, members.places):
            adjusted[index.name] = same
            continue
        table = QuoteTable(
            all_quotes.quotes.take(np.array([place])), all_quotes.positions[all_quotes.quotes.owners == place]
        )
        adjusted[index.name] = _adjust(index, members, table, credits, discount, field)
    return adjusted


def _members(index: Index, credits: CreditCurves, alone: bool, field: str) -> Members:
    if index.factor is not None:
        if index.basket != EVERY_CREDIT or index.tranche_quotes or not index.quotes:
            message = (
                f"{index.name} has a `factor`, so it has no names; give it `quotes`, and no basket or tranche quotes"
            )
            raise PricingError("invalid_basket", message, f"{field}.factor")
        return Members.unnamed(index.name, index.recovery, index.factor)
    if index.basket.index is not None:
        message = f"the basket of {index.name} must list its constituents"
        raise PricingError("invalid_basket", message, f"{field}.basket")
    if index.basket.constituents is None and not alone:
        message = f"{index.name} needs a basket, since the market has other indices; or a `factor`, to have no names"
        raise PricingError("basket_required", message, f"{field}.basket")
    return Members.find(credits, index.basket, f"{field}.basket")


def adjusted_again(index: AdjustedIndex, credits: CreditCurves, discount: Discounting) -> AdjustedIndex:
    """To the same quotes."""
    return _adjust(index.index, index.members, index.table, credits, discount, "indices")


def _adjust(
    index: Index, members: Members, table: QuoteTable, credits: CreditCurves, discount: Discounting, field: str
) -> AdjustedIndex:
    pool, survivors = members.pool(credits)
    if index.quotes and not pool.names:
        message = f"every name of {index.name} has defaulted; remove its quotes"
        raise PricingError("defaulted_credit", message, f"{field}.quotes")
    covered = np.flatnonzero(table.quotes.maturities <= credits.horizons[survivors].min(initial=np.inf))
    adjustment, status = fit_adjustment(pool, table.quotes.keep(covered), index.recovery, discount)
    unfitted = None
    if status != QuoteStatus.FITTED:
        position = table.positions[adjustment.times.size]
        unfitted = UnfittedQuote(
            field=f"market.{field}.quotes[{position}]",
            label=f"{index.name} {index.quotes[position].term}",
            reason=_REASONS[status],
            needed_after=float(adjustment.times.max(initial=-1.0)),
        )
    return AdjustedIndex(index, members, table, adjustment, unfitted)
