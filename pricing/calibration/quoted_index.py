"""An index's quotes, as conditions on a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import cast

import numpy as np

from pricing.calibration.quotes import Quote, TrancheQuotes, Unit
from pricing.calibration.references import at_references
from pricing.errors import Notice, PricingError, blaming
from pricing.interfaces.model import LossModel
from pricing.legs.restrike import restrike
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.bootstrap.conversion import upfronts_from_quoted_spreads
from pricing.market.data import BASIS_POINT, Basket, CdsQuote, Index, TrancheQuote, unit_given
from pricing.market.market import Market
from pricing.products.cds import pack_contracts
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule


@dataclass(frozen=True, eq=False)
class QuotedIndex:
    """The chosen tranche quotes of one index, in the market's order, on its adjusted pool.

    Its `market` is in the index's currency, with the index at any `reference` of those quotes.
    """

    market: Market
    index: Index
    conventions: Conventions  # of the tranches
    pool: BasketPool
    positions: tuple[int, ...]  # of the quotes in its `tranche_quotes`
    quotes: TrancheQuotes

    @classmethod
    def of(
        cls,
        market: Market,
        name: str | None = None,
        conventions: Conventions = MARKET,
        maturities: Sequence[date | str] | None = None,
        *,
        required: bool = True,
        needs: Needs = "curve",
    ) -> "QuotedIndex":
        """The index named, or the only one. Unless `required` is false, it must have tranche quotes."""
        index = market.index(name).index
        market, path = market.seen_by(None, index.name), _path(market, index)
        if required and not index.tranche_quotes:
            raise PricingError("no_quotes", f"{index.name} has no `tranche_quotes`; add them", f"{path}.tranche_quotes")
        tranches: dict[int, Tranche] = {}
        for position, quote in enumerate(index.tranche_quotes):
            with blaming(f"{path}.tranche_quotes[{position}]"):
                tranches[position] = Tranche(
                    quote.attachment, quote.detachment, market.schedule(quote.maturity, conventions)
                )
        if maturities is not None:
            wanted = _chosen_dates(market, index.name, conventions, maturities, list(tranches.values()))
            tranches = {position: each for position, each in tranches.items() if each.schedule.maturity_date in wanted}

        horizon = max((each.schedule.maturity for each in tranches.values()), default=0.0)
        market, notices = at_references(market, index, {at: index.tranche_quotes[at] for at in tranches}, path)
        index, found = (
            market.indices[index.name].index,
            market.pool(Basket(index=index.name), horizon, needs=needs, field="index"),
        )
        found = replace(found, notices=(*found.notices, *notices))
        quotes = tuple(read_quote(index.tranche_quotes[position]) for position in tranches)
        chosen = TrancheQuotes(found.pool, market.discount, tuple(tranches.values()), quotes)
        quoted = cls(market, index, conventions, found, tuple(tranches), chosen)
        if tranches and not (alive := restrike(found.pool, chosen.tranches).alive).all():
            place = int(alive.argmin())
            message = f"Past defaults have used up the tranche {chosen.label(place)}; remove its quote"
            raise PricingError("tranche_used_up", message, quoted.field(place))
        return quoted

    @property
    def name(self) -> str:
        return self.index.name

    @property
    def path(self) -> str:
        return _path(self.market, self.index)

    def field(self, place: int) -> str:
        """The path to blame for one of `quotes`."""
        return f"{self.path}.tranche_quotes[{self.positions[place]}]"

    def check(self, model: LossModel) -> tuple[Notice, ...]:
        """The caveats of the pool, and of the model on it."""
        return (*self.pool.notices, *model.check(self.pool.pool))

    def index_quotes(self) -> TrancheQuotes:
        """Every quote of the index itself, perhaps none, as 0-100% tranches under the market's quote conventions."""
        conventions = replace(self.market.rules.conventions, write_down=True)
        schedules = [self.market.schedule(quote.term, conventions) for quote in self.index.quotes]
        tranches = tuple(Tranche(0.0, 1.0, schedule) for schedule in schedules)
        return replace(self.quotes, tranches=tranches, quotes=tuple(map(self._converted, self.index.quotes, schedules)))

    def _converted(self, quote: CdsQuote, schedule: Schedule) -> Quote:
        """A quoted spread becomes its upfront."""
        if quote.quoted_spread_bp is None:
            return read_quote(quote)
        coupon = (quote.coupon_bp or 0.0) * BASIS_POINT
        terms = np.array([[coupon], [quote.quoted_spread_bp * BASIS_POINT], [self.index.recovery]])
        upfront = upfronts_from_quoted_spreads(
            pack_contracts([schedule], self.market.discount), np.zeros(1, np.int64), *terms
        )
        if np.isnan(upfront[0]):
            message = f"No hazard rate gives the quoted spread of {quote.quoted_spread_bp:g}bp; correct it"
            raise PricingError("unfittable_quotes", message, "market")
        return Quote("upfront", float(upfront[0]), coupon)


def read_quote(quote: CdsQuote | TrancheQuote) -> Quote:
    """Of any kind but a quoted spread."""
    unit, sides = cast(Unit, unit_given(quote)), (quote.bid, quote.ask) if isinstance(quote, TrancheQuote) else ()
    return Quote(unit, getattr(quote, unit), (quote.coupon_bp or 0.0) * BASIS_POINT, *sides)


def _path(market: Market, index: Index) -> str:
    return f"market.indices[{list(market.indices).index(index.name)}]"


def _chosen_dates(
    market: Market, name: str, conventions: Conventions, maturities: Sequence[date | str], quoted: list[Tranche]
) -> set[date]:
    known, chosen = {tranche.schedule.maturity_date for tranche in quoted}, set()
    for position, maturity in enumerate(maturities):
        try:
            day = market.schedule(maturity, conventions).maturity_date
        except PricingError as error:
            raise error.at(f"maturities[{position}]") from None
        if day not in known:
            dates = ", ".join(map(str, sorted(known))) or "none"
            message = f"{name} has no tranche quote that matures on {day}; its maturities are {dates}"
            raise PricingError("no_quotes", message, f"maturities[{position}]")
        chosen.add(day)
    return chosen
