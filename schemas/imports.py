"""Reading credits from a file."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Date, Name, Schema
from schemas.basket import Basket
from schemas.calculation import AnswerWarning
from schemas.market import Credit
from schemas.units import InBasisPoints, InFractions

Unit = Literal["bp", "percent", "fraction"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first"]
SpreadKind = Literal["par", "quoted"]
Encoding = Literal[
    "utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp850", "cp932", "cp936", "cp949", "cp950", "mac-roman"
]


class ImportOptions(Schema):
    """Needed only where the file itself does not decide. A message names the one to give."""

    tier: Name | None = None
    """Keep the curves of this seniority, or of the first that a name has in a list such as `SNRFOR,SUBLT2`."""
    currency: Name | None = None
    """Keep the curves in this currency, or in the first that a name has in a list such as `USD,EUR`."""
    doc_clause: Name | None = None
    """Keep the curves of this restructuring clause, or of the first that a name has in a list such as `XR14,MM14`."""
    date: Date | None = None
    """Keep the rows of this day, in a file of several."""
    name_column: Name | None = None
    """The heading of the names. Left out: `Name`, else `Ticker`, else `RED code`."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""
    spread_unit: Unit | None = None
    """Of spreads and coupons written without a unit. Left out: basis points."""
    spread_kind: SpreadKind | None = None
    """What a plain spread is. Left out: a par spread. A `quoted` one needs a coupon."""
    coupon_bp: InBasisPoints[Annotated[float, Field(ge=0, le=1_000_000)] | None] = None
    """The coupon of quoted spreads, upfronts and prices that have none in the file, in basis points."""
    upfront_unit: Unit | None = None
    """Of upfronts written without a unit. Left out: percent if any is beyond 1, fractions if none is beyond 0.25."""
    recovery: InFractions[Annotated[float, Field(ge=0, lt=1)] | None] = None
    """For names with no recovery in the file, as a fraction. Left out: 0.4, with a warning."""
    recovery_unit: Literal["percent", "fraction"] | None = None
    """Of recoveries written without a unit. Left out: percent if they are above 1, else fractions."""
    decimal: DecimalMark | None = None
    """The decimal mark, where no number in the file shows whether 1,234 is above a thousand."""
    date_order: DateOrder | None = None
    """Where no date in the file shows whether 03/04/2025 is in March."""
    encoding: Encoding | None = None
    """Of a text file. Left out: UTF-8 or UTF-16 if it is one, else `cp1252`."""


class ImportedCredits(Schema):
    credits: list[Credit]
    """As in a market, in the file's order, with quotes by rising tenor."""
    basket: Basket | None = None
    """The names with their weights as notionals, if the file has weights."""
    valuation_date: datetime.date | None = None
    """The day of the quotes, if the file gives it."""
    warnings: list[AnswerWarning]
    """What was assumed or left out."""
