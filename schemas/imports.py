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
    """What any file may need. An entry of a list is for the first file, unless it starts with another, as `rates:`."""

    rename: Entries = Field(default_factory=list)
    """What a column holds: `Last=Spread (%)` reads the column Last as if it had that heading. `#3` is the third."""
    skip: Entries = Field(default_factory=list)
    """Columns to pass over, by heading or as `#3`."""
    supply: Entries = Field(default_factory=list)
    """A value for every row that lacks one, such as `Tenor=5Y`."""
    headings: Entries = Field(default_factory=list)
    """For a file that has none, such as `Name,Recovery,5Y`."""
    hidden_rows: Literal["read", "skip"] | None = None
    """Of a workbook. Left out: they are read, with a warning."""
    spread_unit: Unit | None = None
    """Of spreads and coupons written without a unit. Left out: basis points."""
    recovery_unit: Literal["percent", "fraction"] | None = None
    """Of recoveries written without a unit. Left out: percent if they are above 1, else fractions."""
    decimal: DecimalMark | None = None
    """The decimal mark, where no number in the file shows whether 1,234 is above a thousand."""
    date_order: DateOrder | None = None
    """Where no date in the file shows whether 03/04/2025 is in March."""
    encoding: Encoding | None = None
    """Of a text file. Left out: UTF-8 or UTF-16 if it is one, else `cp1252`."""


class QuoteOptions(ReadingOptions):
    tier: Name | None = None
    """Keep the curves of this seniority, or of the first that a name has in a list such as `SNRFOR,SUBLT2`."""
    currency: Name | None = None
    """Keep the curves in this currency, or in the first that a name has in a list such as `USD,EUR`."""
    doc_clause: Name | None = None
    """Keep the curves of this restructuring clause, or of the first that a name has in a list such as `XR14,MM14`."""
    name_column: Name | None = None
    """The heading of the names. Left out: `Name`, else `Ticker`, else `RED code`."""
    spread_kind: SpreadKind | None = None
    """What a plain spread is. Left out: a par spread. A `quoted` one needs a coupon."""
    coupon_bp: InBasisPoints[Annotated[float, Field(ge=0, le=1_000_000)] | None] = None
    """The coupon of quoted spreads, upfronts and prices that have none in the file, in basis points."""
    upfront_unit: Unit | None = None
    """Of upfronts written without a unit. Left out: percent if any is beyond 1; small ones warn or ask."""
    recovery: InFractions[Recovery | None] = None
    """For names with no recovery in the file, as a fraction. Left out: 0.4, with a warning."""


class ImportOptions(QuoteOptions):
    """Needed only where the file itself does not decide. A message names the one to give."""

    date: Date | None = None
    """Keep the rows of this day, in a file of several."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""


class MarketOptions(QuoteOptions):
    """What the files do not say of a market."""

    valuation_date: Date | None = None
    """Keep the rows of this day, or date files that have none. Left out: the files' own."""
    label: Name | None = None
    """Your own tag, such as `eod`."""
    flat_rate: InFractions[float | None] = None
    """In place of a file of rates: a continuous rate, as a fraction."""
    market_currency: CurrencyCode | None = None
    """The market's own currency. Left out: that of the rates."""
    fx: Entries = Field(default_factory=list)
    """The price of another currency in the market's, such as `EUR=1.04`, unless the rates have a column FX."""
    swap_frequency: SwapFrequency | None = None
    """Of the fixed leg, in the market's own currency. Left out: ISDA's for that currency, or annual."""
    swap_day_count: SwapDayCount | None = None
    """Of the fixed leg, in the market's own currency. Left out: ISDA's for that currency, or ACT/360."""
    discount_method: CurveMethod | None = None
    """Left out: `isda`."""
    survival_method: CurveMethod | None = None
    """Left out: `isda`."""
    drop_unfittable_quotes: bool | None = None
    """Leave out the quotes that no hazard rate fits."""
    index_name: Name | None = None
    """Names the index, and picks it in a file of several."""
    index_recovery: InFractions[Recovery | None] = None
    """For the index's quoted spreads, as a fraction. Left out: that of its file, or 0.4."""
    series: Name | None = None
    """The index's series, in a file of several."""
    index_version: Name | None = None
    """The index's version, in a file of several."""
    rate_currency: Name | None = None
    """Keep only the rates in this currency."""
    rate_unit: Unit | None = None
    """Of rates written without a unit. Left out: as for upfronts."""
    volatility_model: OptionModel | None = None
    """The model that the options are quoted in. Left out: `pedersen`."""
    volatility_unit: Literal["percent", "fraction"] | None = None
    """Of volatilities written without a unit. Left out: percent if any is beyond 3; small ones warn or ask."""
    premium_unit: Unit | None = None
    """Of options' premiums written without a unit. Cents are `bp`."""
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
    """Of volatilities written without a unit. Left out: percent if any is beyond 3; small ones warn or ask."""
    long_means: Literal["protection", "risk"] | None = None
    """What a swap holds if its side is `long`, or its notional is signed and positive."""
    sheet: Entries = Field(default_factory=list)
    """The sheet to read, in a workbook with several tables, such as `Blotter` or `constituents:Pools`."""


class BookForm(BookOptions):
    store: bool = True
    """With `false`, nothing is stored, and the answer holds the `document`."""


class ImportedCredits(Schema):
    credits: list[Credit]
    """As in a market, in the file's order, with quotes by rising tenor."""
    basket: Basket | None = None
    """The names with their weights as notionals, if the file has weights."""
    valuation_date: datetime.date | None = None
    """The day of the quotes, if the file gives it."""
    currency: str | None = None
    """For the market, if the file names only one. If it names several, each credit has its own."""
    warnings: list[AnswerWarning]
    """What was assumed or left out."""


class ImportedMarkets(Schema):
    markets: list[MarketSummary]
    """Those stored: one for each date, earliest first."""
    documents: list[Market] | None = None
    """In their place, if `store` was false."""
    warnings: list[AnswerWarning]
    """What was assumed or left out, and quotes that no hazard rate fits."""


class ImportedBook(Schema):
    book: BookSummary | None = None
    """The one stored."""
    document: Book | None = None
    """In its place, if `store` was false."""
    warnings: list[AnswerWarning]
    """What was assumed or left out."""
