"""Reading credits, markets and books from files."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import CurrencyCode, Date, Name, Schema
from schemas.basket import Basket
from schemas.books import Book, BookSummary
from schemas.calculation import AnswerWarning
from schemas.listing import MarketSummary
from schemas.market import Credit, CurveMethod, Market, SwapDayCount, SwapFrequency
from schemas.units import InBasisPoints, InFractions
from schemas.volatilities import OptionModel

Unit = Literal["bp", "percent", "fraction"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first"]
SpreadKind = Literal["par", "quoted"]
Encoding = Literal[
    "utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp850", "cp932", "cp936", "cp949", "cp950", "mac-roman"
]
Entries = Annotated[list[Name], Field(max_length=200)]
Recovery = Annotated[float, Field(ge=0, lt=1)]

MARKET_FILES = {
    "credits": "CDS quotes: one row a name, one row a quote, names across the top, or Markit's composites.",
    "rates": "Deposit and swap rates, zero rates or discount factors, in one currency or several.",
    "index": "Quotes of the index of these credits.",
    "tranches": "Quotes of its tranches, or a dealer's run.",
    "volatilities": "Quotes of its options: volatilities or premiums, by expiry and strike.",
}
BOOK_FILES = {
    "trades": "A blotter: one row a trade.",
    "constituents": "The names of its bespoke baskets, unless they are a second table in the blotter's file.",
}


class ReadingOptions(Schema):
    """Options for reading any file. An entry in one of the lists applies to the first file (the credits or the trades),
    unless it starts with another file's name, such as `rates:`."""

    rename: Entries = Field(default_factory=list)
    """Reads a column under another heading: `Last=Spread (%)` reads the column Last as if it were headed Spread (%).
    `#3` stands for the third column."""
    skip: Entries = Field(default_factory=list)
    """Columns to ignore, each given by its heading or by its position, such as `#3`."""
    supply: Entries = Field(default_factory=list)
    """A value for every row that lacks one, such as `Tenor=5Y`."""
    headings: Entries = Field(default_factory=list)
    """The column headings of a file that has none, such as `Name,Recovery,5Y`."""
    hidden_rows: Literal["read", "skip"] | None = None
    """Whether to read or skip a workbook's hidden rows. Left out, they are read, with a warning."""
    spread_unit: Unit | None = None
    """The unit of spreads and coupons that are written without one. Left out, they are basis points."""
    recovery_unit: Literal["percent", "fraction"] | None = None
    """The unit of recoveries that are written without one. Left out, they are percent if they are above 1, and
    otherwise fractions."""
    decimal: DecimalMark | None = None
    """The decimal mark. It is needed only if no number in the file shows whether 1,234 is above a thousand."""
    date_order: DateOrder | None = None
    """The order of day and month. It is needed only if no date in the file shows whether 03/04/2025 is in March."""
    encoding: Encoding | None = None
    """The encoding of a text file. Left out, it is UTF-8 or UTF-16 if the file is in one of them, and otherwise
    `cp1252`."""


class QuoteOptions(ReadingOptions):
    tier: Name | None = None
    """Keep only the curves of this seniority. With a list such as `SNRFOR,SUBLT2`, each name keeps the first that it
    has."""
    currency: Name | None = None
    """Keep only the curves in this currency. With a list such as `USD,EUR`, each name keeps the first that it has."""
    doc_clause: Name | None = None
    """Keep only the curves with this restructuring clause. With a list such as `XR14,MM14`, each name keeps the first
    that it has."""
    name_column: Name | None = None
    """The heading of the column that holds the names. Left out, it is `Name`, or else `Ticker`, or else `RED code`."""
    spread_kind: SpreadKind | None = None
    """Whether a spread whose kind the file does not state is a `par` or a `quoted` spread. Left out, it is a par
    spread. A quoted spread needs a coupon."""
    coupon_bp: InBasisPoints[Annotated[float, Field(ge=0, le=1_000_000)] | None] = None
    """The coupon of quoted spreads, upfronts and prices that have none in the file, in basis points."""
    upfront_unit: Unit | None = None
    """The unit of upfronts that are written without one. Left out, they are percent if any is beyond 1 in size. If all
    are smaller, the import warns of what it assumed, or asks for this option."""
    recovery: InFractions[Recovery | None] = None
    """The recovery rate of names that have none in the file, as a fraction. Left out, it is 0.4, with a warning."""


class ImportOptions(QuoteOptions):
    """Options that are needed only where the file itself is ambiguous. A message then names the one to give."""

    date: Date | None = None
    """Keep only the rows of this day, in a file that has several days."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""


class MarketOptions(QuoteOptions):
    """What the files do not say of a market."""

    valuation_date: Date | None = None
    """The market's date. Only the rows of this day are kept, and files without dates take it. Left out, the files' own
    dates are used."""
    label: Name | None = None
    """Your own tag for the market, such as `eod`."""
    flat_rate: InFractions[float | None] = None
    """One continuously compounded interest rate, as a fraction, to use in place of a file of rates."""
    market_currency: CurrencyCode | None = None
    """The market's own currency. Left out, it is the currency of the rates."""
    fx: Entries = Field(default_factory=list)
    """The price of one unit of another currency in the market's currency, such as `EUR=1.04`. It is not needed if the
    rates have an FX column."""
    swap_frequency: SwapFrequency | None = None
    """How often the fixed leg pays, for swaps in the market's own currency. Left out, it is ISDA's convention for that
    currency, or else annual."""
    swap_day_count: SwapDayCount | None = None
    """The day count of the fixed leg, for swaps in the market's own currency. Left out, it is ISDA's convention for
    that currency, or else ACT/360."""
    discount_method: CurveMethod | None = None
    """How deposit and swap rates become a discount curve. Left out, it is `isda`."""
    survival_method: CurveMethod | None = None
    """How CDS quotes become survival curves. Left out, it is `isda`."""
    drop_unfittable_quotes: bool | None = None
    """Leave out the quotes that no hazard rate fits."""
    index_name: Name | None = None
    """The name to give the index. In a file of several indices, it also picks the one to read."""
    index_recovery: InFractions[Recovery | None] = None
    """The recovery rate that converts the index's quoted spreads, as a fraction. Left out, it is the one in the index's
    file, or else 0.4."""
    series: Name | None = None
    """The series of the index to read, in a file that has several."""
    index_version: Name | None = None
    """The version of the index to read, in a file that has several."""
    rate_currency: Name | None = None
    """Keep only the rates in this currency."""
    rate_unit: Unit | None = None
    """The unit of interest rates that are written without one. Left out, they are percent if any is beyond 1 in size.
    If all are smaller, the import warns of what it assumed, or asks for this option."""
    volatility_model: OptionModel | None = None
    """The model that the options are quoted in. Left out, it is `pedersen`."""
    volatility_unit: Literal["percent", "fraction"] | None = None
    """The unit of volatilities that are written without one. Left out, they are percent if any is above 3. If all are
    smaller, the import warns of what it assumed, or asks for this option."""
    premium_unit: Unit | None = None
    """The unit of option premiums that are written without one. For premiums in cents, give `bp`."""
    sheet: Entries = Field(default_factory=list)
    """The sheet to read, in a workbook with several tables, such as `Quotes` or `rates:SOFR`."""


class MarketForm(MarketOptions):
    store: bool = True
    """With `false`, nothing is stored, and the answer holds the `documents`."""


class BookOptions(ReadingOptions):
    """What a blotter does not say of a book."""

    name: Name
    """The book's name, which all its versions share."""
    volatility_unit: Literal["percent", "fraction"] | None = None
    """The unit of volatilities that are written without one. Left out, they are percent if any is above 3. If all are
    smaller, the import warns of what it assumed, or asks for this option."""
    long_means: Literal["protection", "risk"] | None = None
    """What it means when a swap's side is `long`, or its signed notional is positive: `protection` if protection was
    bought, and `risk` if it was sold."""
    sheet: Entries = Field(default_factory=list)
    """The sheet to read, in a workbook with several tables, such as `Blotter` or `constituents:Pools`."""


class BookForm(BookOptions):
    store: bool = True
    """With `false`, nothing is stored, and the answer holds the `document`."""


class ImportedCredits(Schema):
    credits: list[Credit]
    """The credits, in the form that a market takes. They are in the file's order, with each one's quotes shortest
    first."""
    basket: Basket | None = None
    """A basket of the names, with their weights as notionals. Null if the file has no weights."""
    valuation_date: datetime.date | None = None
    """The day of the quotes, if the file gives it."""
    currency: str | None = None
    """The currency to give the market, if the file names only one. If it names several, each credit has its own
    instead."""
    warnings: list[AnswerWarning]
    """What was assumed or left out."""


class ImportedMarkets(Schema):
    markets: list[MarketSummary]
    """The markets that were stored: one for each date, earliest first."""
    documents: list[Market] | None = None
    """The markets themselves, given in place of `markets` if `store` was false."""
    warnings: list[AnswerWarning]
    """What was assumed or left out, and quotes that no hazard rate fits."""


class ImportedBook(Schema):
    book: BookSummary | None = None
    """The book that was stored. Null if `store` was false."""
    document: Book | None = None
    """The book itself, given in place of `book` if `store` was false."""
    warnings: list[AnswerWarning]
    """What was assumed or left out."""
