"""An index's quotes, and a credit's, from the wire into conditions on a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from app.market.built import BuiltMarket
from app.market.quotes import BASIS_POINT, quote_term
from pricing.calibration.quotes import Quote, TrancheQuotes, Unit
from pricing.errors import PricingError
from pricing.legs.restrike import restrike
from pricing.market.bootstrap.conversion import upfronts_from_quoted_spreads
from pricing.products.cds import pack_contracts
from pricing.products.contracts import Tranche
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule
from schemas import market as wire
from schemas.basket import Basket

_UNITS: tuple[Unit, ...] = ("par_spread_bp", "upfront", "price")


@dataclass(frozen=True, eq=False)
class QuotedIndex:
    """The chosen tranche quotes of one index, in the market's order, on its adjusted pool."""

    market: BuiltMarket
    name: str
    path: str  # of the index in a request
    positions: tuple[int, ...]  # of the quotes in its `tranche_quotes`
    quotes: TrancheQuotes

    @property
    def basket(self) -> Basket:
        return Basket(index=self.name)

    @property
    def documents(self) -> list[wire.TrancheQuote]:
        listed = self.market.index(self.name).document.tranche_quotes or []
        return [listed[position] for position in self.positions]

    def field(self, place: int) -> str:
        """The path to blame for one of `quotes`."""
        return f"{self.path}.tranche_quotes[{self.positions[place]}]"

    def index_quotes(self) -> TrancheQuotes:
        """Every quote of the index itself, perhaps none, as 0-100% tranches under the market's quote conventions."""
        document = self.market.index(self.name).document
        conventions = replace(self.market.quote_conventions, write_down=True)
        read = contract_quotes(self.market, document.quotes or (), document.recovery, conventions)
        tranches = tuple(Tranche(0.0, 1.0, schedule) for schedule, _ in read)
        return replace(self.quotes, tranches=tranches, quotes=tuple(quote for _, quote in read))


def index_name(market: BuiltMarket, name: str | None, field: str = "index") -> str:
    """The index named, or the market's only one."""
    if name is not None:
        return market.index(name, field).document.name
    if len(market.indices) != 1:
        known = f"one of {', '.join(market.indices)}" if market.indices else "and add it to the market's `indices`"
        raise PricingError("index_required", f"Name the index, {known}", field)
    return next(iter(market.indices))


def read_index(
    market: BuiltMarket,
    name: str,
    conventions: Conventions,
    maturities: Sequence[date | str] | None = None,
    *,
    required: bool = True,
    by_rating: bool = False,
) -> QuotedIndex:
    """Unless `required` is false, an index without tranche quotes is an error."""
    listed = market.index(name).document.tranche_quotes or []
    path = f"market.indices[{list(market.indices).index(name)}]"
    if required and not listed:
        raise PricingError("no_quotes", f"{name} has no `tranche_quotes`; add them", f"{path}.tranche_quotes")
    tranches: dict[int, Tranche] = {}
    for position, quote in enumerate(listed):
        try:
            schedule = market.schedule(quote.maturity, conventions)
            tranches[position] = Tranche(quote.attachment, quote.detachment, schedule)
        except PricingError as error:
            raise error.within(f"{path}.tranche_quotes[{position}]") from None
    if maturities is not None:
        wanted = _chosen_dates(market, name, conventions, maturities, list(tranches.values()))
        tranches = {position: each for position, each in tranches.items() if each.schedule.maturity_date in wanted}
    horizon = max((each.schedule.maturity for each in tranches.values()), default=0.0)
    pool = market.pool(Basket(index=name), horizon, by_rating=by_rating, field="index").pool
    quotes = tuple(read_quote(listed[position]) for position in tranches)
    chosen = TrancheQuotes(pool, market.discount, tuple(tranches.values()), quotes)
    index = QuotedIndex(market, name, path, tuple(tranches), chosen)
    if tranches and not (alive := restrike(pool, chosen.tranches).alive).all():
        place = int(alive.argmin())
        message = f"Past defaults have used up the tranche {chosen.label(place)}; remove its quote"
        raise PricingError("tranche_used_up", message, index.field(place))
    return index


def contract_quotes(
    market: BuiltMarket, quotes: Sequence[wire.Quote], recovery: float, conventions: Conventions | None = None
) -> list[tuple[Schedule, Quote]]:
    """A credit's or an index's quotes, with their contracts. A quoted spread becomes its upfront."""
    read = []
    for quote in quotes:
        schedule = market.schedule(quote_term(quote), conventions or market.quote_conventions)
        if quote.quoted_spread_bp is None:
            read.append((schedule, read_quote(quote)))
            continue
        coupon = (quote.coupon_bp or 0.0) * BASIS_POINT
        terms = np.array([[coupon], [quote.quoted_spread_bp * BASIS_POINT], [recovery]])
        contracts = pack_contracts([schedule], market.discount)
        upfront = upfronts_from_quoted_spreads(contracts, np.zeros(1, np.int64), *terms)
        if np.isnan(upfront[0]):
            message = f"No hazard rate gives the quoted spread of {quote.quoted_spread_bp:g}bp; correct it"
            raise PricingError("unfittable_quotes", message, "market")
        read.append((schedule, Quote("upfront", float(upfront[0]), coupon)))
    return read


def read_quote(quote: wire.Quote | wire.TrancheQuote) -> Quote:
    unit = next(unit for unit in _UNITS if getattr(quote, unit) is not None)
    coupon = (quote.coupon_bp or 0.0) * BASIS_POINT
    sides = (quote.bid, quote.ask) if isinstance(quote, wire.TrancheQuote) else ()
    return Quote(unit, getattr(quote, unit), coupon, *sides)


def _chosen_dates(
    market: BuiltMarket, name: str, conventions: Conventions, maturities: Sequence[date | str], quoted: list[Tranche]
) -> set[date]:
    known, chosen = {tranche.schedule.maturity_date for tranche in quoted}, set()
    for position, maturity in enumerate(maturities):
        try:
            day = market.schedule(maturity, conventions).maturity_date
        except PricingError as error:
            raise PricingError(error.code, error.message, f"maturities[{position}]") from None
        if day not in known:
            dates = ", ".join(map(str, sorted(known))) or "none"
            message = f"{name} has no tranche quote that matures on {day}; its maturities are {dates}"
            raise PricingError("no_quotes", message, f"maturities[{position}]")
        chosen.add(day)
    return chosen
