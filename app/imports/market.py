"""Market documents, one a day, from files of credits, rates, index quotes, tranche quotes and option quotes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, TypeVar

from app.imports.cells import listed
from app.imports.choosing import agreed, choose, choose_days, currency_codes
from app.imports.credits import Credits, read_credits
from app.imports.currencies import currency_fields
from app.imports.files import File, Files
from app.imports.indices import choose_index, read_index_quotes, read_index_recovery
from app.imports.layouts import CREDITS, INDEX, RATES, TRANCHES, VOLATILITIES, Layout
from app.imports.rates import Curve, Curves, read_curves
from app.imports.table import Table
from app.imports.tranches import read_tranche_quotes
from app.imports.volatilities import read_volatilities
from app.reading.documents import validate
from app.settings import Limits
from pricing.errors import Fault, Notice, PricingError
from pricing.market.credits import MAX_SAMPLED_CREDITS
from pricing.market.market import Market as BuiltMarket
from schemas.basket import Basket
from schemas.imports import MarketOptions, QuoteOptions, Unit
from schemas.market import Market

Value = TypeVar("Value")
ByDay = Mapping[date | None, Value]  # None stands for every day

MAX_DAYS = 2_000
MAX_HISTORY_QUOTES = 500_000  # each takes about a kilobyte until all are stored
_MAX_NOTICES = 100  # of a history's curves
_UNNAMED_INDEX = "INDEX"


def import_markets(
    files: Mapping[str, File], options: MarketOptions, limits: Limits, *, history: bool
) -> tuple[list[Market], list[Notice]]:
    """`files` are by the name of their layout. With `history`, files of several days give a market for each."""
    if ("rates" in files) == (options.flat_rate is not None):
        raise PricingError("invalid_request", "give either this file or the option `flat_rate`", "rates")
    reader = MarketImport(options, limits, options.valuation_date, options.index_name, history=history)
    reader.files.require_files(files)
    reader.read_credits(files["credits"])
    rates: ByDay[Curves] = {None: {None: Curve({"type": "flat", "rate": options.flat_rate})}}
    if "rates" in files:
        rates = reader.read_rates(files["rates"], options.rate_unit, options.rate_currency)
    readers = {"index": reader.read_index, "tranches": reader.read_tranches, "volatilities": reader.read_volatilities}
    for name, read in readers.items():
        if name in files:
            read(files[name])
    reader.check_size()
    markets = [validate(reader.document(options.index_recovery, rates, day), Market, limits) for day in reader.days]
    if len(codes := {str(market.currency) for market in markets}) > 1:
        message = f"the market's currency is not the same on every day: {listed(sorted(codes))}; give this option"
        raise PricingError("ambiguous_file", message, "market_currency")
    return markets, list(dict.fromkeys(reader.files.notices))


def check_markets(markets: list[Market], build: Callable[[Market], BuiltMarket]) -> list[Notice]:
    """Build every curve. In a history, errors and warnings say which day."""
    notices = []
    for market in markets:
        day = f"{market.valuation_date}: " if len(markets) > 1 else ""
        try:
            notices += [Notice(each.code, day + each.message) for each in build(market).notices]
        except PricingError as error:
            faults = [Fault(fault.field, day + fault.message) for fault in error.faults]
            raise PricingError(error.code, day + error.message, faults=faults) from None
    if len(markets) > 1 and (more := notices[_MAX_NOTICES:]):
        notices[_MAX_NOTICES:] = [Notice("more_warnings", f"The curves have {len(more):,} more warnings.")]
    return notices


class MarketImport:
    """Read the credits first, then the other files. Errors and warnings name the file."""

    def __init__(
        self,
        options: QuoteOptions,
        limits: Limits,
        day: date | None,
        index_name: str | None = None,
        *,
        history: bool = False,
    ) -> None:
        self.files = Files(options, limits, CREDITS)
        self.days = [day] if day else []  # those that every dated file has
        self._options = options if isinstance(options, MarketOptions) else MarketOptions()
        self._index_name, self._history = index_name, history
        self._credits: ByDay[Credits] = {}
        self._index: dict[date | None, dict[str, Any]] = defaultdict(dict)
        self._index_currency: str | None = None
        self._undated: list[str] = []

    def read_credits(self, file: File) -> None:
        with self._table(file, CREDITS) as table:
            self._credits = self._dated(table, read_credits(table, self.files.limits))

    def read_rates(self, file: File, unit: Unit | None, currency: str | None) -> ByDay[Curves]:
        with self._table(file, RATES) as table:
            if currency and "currency" in table:
                choose(table, "currency", currency, "rate_currency")
            return self._dated(table, read_curves(table, unit))

    def read_index(self, file: File) -> None:
        with self._table(file, INDEX) as table:
            self._choose_index(table)
            if (recovery := read_index_recovery(table)) is not None:
                self._index[None]["recovery"] = recovery
            self._add_to_index(table, "quotes", read_index_quotes(table))

    def read_tranches(self, file: File) -> None:
        with self._table(file, TRANCHES) as table:
            self._choose_index(table)
            self._add_to_index(table, "tranche_quotes", read_tranche_quotes(table))

    def read_volatilities(self, file: File) -> None:
        with self._table(file, VOLATILITIES) as table:
            self._choose_index(table)
            quotes = {day: fields.get("quotes", ()) for day, fields in self._index.items()}
            self._add_to_index(table, "volatilities", read_volatilities(table, self._options, quotes))

    def check_size(self) -> None:
        """Of a history. One market has the limits of any other."""
        if not self.days:
            raise PricingError("invalid_request", "no file gives the day; give it", "valuation_date")
        if len(self.days) == 1:
            return
        credits = [_on(self._credits, day).credits for day in self.days]
        sizes = [
            ("quotes", sum(len(each.quotes or "-") for listing in credits for each in listing), MAX_HISTORY_QUOTES)
        ]
        if self._options.survival_method not in (None, "isda"):
            sizes.append((f"curves by {self._options.survival_method}", sum(map(len, credits)), MAX_SAMPLED_CREDITS))
        for noun, count, limit in sizes:
            if count > limit:
                message = f"the history has {count:,} {noun}, and the limit is {limit:,}; send fewer days at a time"
                raise PricingError("limit_exceeded", message, "credits")
        if self._undated:
            message = f"Having no dates, these files hold for every day, and never move: {listed(self._undated)}."
            self.files.notices.append(Notice("file_undated", message))

    def document(
        self, index_recovery: float | None, discount: ByDay[Curves], day: date | None = None
    ) -> dict[str, Any]:
        """The market, yet to be validated. It has an index if any file or option speaks of one, or weights differ."""
        day, options = day or self.days[0], self._options
        credits = _on(self._credits, day)
        quoted = {*credits.currencies.values(), *filter(None, [self._index_currency])}
        fields = currency_fields(_on(discount, day), quoted, day, options, self.files.notices)
        own = fields.get("currency")
        index = self._index[None] | self._index[day] | ({} if index_recovery is None else {"recovery": index_recovery})
        weights = [constituent.notional for constituent in credits.constituents]
        if weights and (len(set(weights)) > 1 or len(weights) < len(credits.credits)):
            index["basket"] = Basket(constituents=credits.constituents)
        if index or self._index_name:
            codes = {credits.currencies.get(each.name, own) for each in credits.constituents or credits.credits}
            currency = self._index_currency or (codes.pop() if len(codes) == 1 else own)
            index |= {"currency": currency} if own and currency != own else {}
            fields["indices"] = [{"name": self._index_name or _UNNAMED_INDEX, **index}]
        settings = options.model_dump(include={"label", "survival_method", "drop_unfittable_quotes"}, exclude_none=True)
        return {
            "valuation_date": day,
            "credits": credits.outside(own) if own else credits.credits,
            **fields,
            **settings,
        }

    def _choose_index(self, table: Table) -> None:
        name = choose_index(table, self._index_name, self._options.series, self._options.index_version)
        self._index_name = self._index_name or name
        currency = agreed(table, "currency", currency_codes(table), range(len(table.rows)))
        if currency and self._index_currency not in (None, currency):
            complaint = f"differs from the index's {self._index_currency} in another file; make them agree"
            raise table.error(table.rows[0], "currency", complaint, ambiguous=True)
        self._index_currency = self._index_currency or currency

    def _add_to_index(self, table: Table, field: str, quotes: ByDay[Any]) -> None:
        for day, own in self._dated(table, quotes).items():
            self._index[day][field] = own

    def _dated(self, table: Table, found: ByDay[Value]) -> ByDay[Value]:
        """A day whose rows are all blank has no market."""
        if table.is_history:
            self._keep_days(table, [day for day in self.days if day in found])
        return found

    def _keep_days(self, table: Table, days: list[date]) -> None:
        if gone := sorted(set(self.days) - set(days)):
            table.warn(
                "days_left_out", f"No market was made for the days that this file lacks: {listed(map(str, gone))}."
            )
        self.days = days

    @contextmanager
    def _table(self, file: File, layout: Layout) -> Iterator[Table]:
        with self.files.table(file, layout) as table:
            if days := choose_days(table, self.days, several=self._history):
                self._keep_days(table, days)
            else:
                self._undated.append(file.name)
            if len(days) > MAX_DAYS:
                message = f"the file has {len(days):,} days, and the limit is {MAX_DAYS:,}; send fewer at a time"
                raise PricingError("limit_exceeded", message)
            yield table


def _on(found: ByDay[Value], day: date) -> Value:
    return found[day] if day in found else found[None]
