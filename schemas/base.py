"""The base of every wire model, and the scalar types that refuse what JSON would let through."""

import re
from datetime import date
from typing import Annotated

from pydantic import (
    AfterValidator,
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    StringConstraints,
)

FIRST_YEAR, LAST_YEAR = 1970, 2199
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TENOR_PATTERN = r"^(?:[0-9]{1,5}[DdWwMmYy]|[0-9]{1,2}[Yy][0-9]{1,2}[Mm])$"
_UNSAFE_TEXT = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Schema(BaseModel):
    """Unknown fields are errors, and NaN is neither accepted nor sent. A field's docstring is its description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _plain_text(text: str) -> str:
    if _UNSAFE_TEXT.search(text):
        raise ValueError("holds a control character or a lone surrogate; remove it")
    return text


def _iso_date(value: object) -> date:
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        value = date.fromisoformat(value)
    if not isinstance(value, date):
        raise ValueError("must be a date such as 2029-12-20")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
    return value


def _date_or_tenor(value: object) -> date | str:
    if isinstance(value, str) and re.fullmatch(_TENOR_PATTERN, value):
        return value
    if isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.fullmatch(value)):
        return _iso_date(value)
    raise ValueError('must be a date such as "2029-12-20" or a tenor such as "5Y" or "57M"')


Number = Annotated[float, Strict(), AllowInfNan(False)]
Integer = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Notional = Annotated[Number, Field(gt=0, le=1e18)]
Seed = Annotated[Integer, Field(ge=0, lt=2**53)]
Name = Annotated[str, Strict(), StringConstraints(min_length=1, max_length=200), AfterValidator(_plain_text)]
CurrencyCode = Annotated[str, Strict(), StringConstraints(pattern=r"^[A-Z]{3}$")]
Date = Annotated[date, BeforeValidator(_iso_date)]
Tenor = Annotated[str, Strict(), StringConstraints(pattern=_TENOR_PATTERN)]
DateOrTenor = Annotated[date | Tenor, BeforeValidator(_date_or_tenor)]
