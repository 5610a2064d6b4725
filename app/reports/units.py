"""How a trader writes a number in each of the units that the schemas declare."""

import math
from dataclasses import dataclass
from functools import cache

from pydantic import BaseModel

from schemas.comparisons import ComparedTranche
from schemas.units import Unit as Declared


@dataclass(frozen=True)
class Unit:
    label: str
    scale: float = 1.0  # from the API's number to the one shown; a workbook keeps the API's
    decimals: int = 2
    digits: int = 3  # a small number gets more decimals, until it has this many significant digits, if any
    cell_format: str = "#,##0.00"

    def text(self, value: float) -> str:
        shown = value * self.scale
        if shown == 0:
            return "0"
        if abs(shown) >= 1e19 or (abs(shown) < 1e-4 and self.digits):
            return f"{shown:.1e}"
        decimals = max(self.decimals, self.digits and self.digits - 1 - math.floor(math.log10(abs(shown))))
        text = f"{shown:z,.{decimals}f}"
        spare = min(decimals - self.decimals, len(text) - len(text.rstrip("0")))
        return text[: len(text) - spare].removesuffix(".")


PLAIN = Unit("", decimals=0, digits=5, cell_format="General")
BASIS_POINTS = Unit("bp")
PERCENT = Unit("%", 100, cell_format="0.000%")
PRICE = Unit("points", decimals=3, cell_format="0.000")
POINTS = Unit("points", 100, decimals=3, cell_format="0.000%")  # a fraction of notional that is paid
ERROR = Unit("bp of notional", 10_000, digits=2, cell_format="0.0E+00")
MONEY = Unit("money", decimals=0, digits=4, cell_format="#,##0.00####")
WHOLE_MONEY = Unit("money", decimals=0, digits=0)
DATES = Unit("", cell_format="yyyy-mm-dd")  # days, counted as `date.toordinal` does
YEARS = Unit("years", decimals=3, cell_format="0.000")
NAMES = Unit("names", decimals=0, digits=4, cell_format="General")
PER_YEAR = Unit("a year", decimals=0, digits=4, cell_format="General")

_SHOWN = {
    Declared.MONEY: MONEY,
    Declared.FRACTION: PERCENT,
    Declared.UPFRONT: POINTS,
    Declared.LEG_ERROR: ERROR,
    Declared.BASIS_POINTS: BASIS_POINTS,
    Declared.PRICE: PRICE,
    Declared.YEARS: YEARS,
    Declared.PER_YEAR: PER_YEAR,
}
TERMS_ADDED = {"notional": Declared.MONEY, "coupon_bp": Declared.BASIS_POINTS}  # to an answer's trades, by `naming`
_QUOTED = {"par_spread_bp": BASIS_POINTS, "upfront": POINTS, "price": PRICE}
_VARIABLES = {"loss": PERCENT, "defaults": NAMES}
_SHIFTS = {"correlation": PERCENT, "recovery": PERCENT, "volatility": PERCENT, "defaults": NAMES}
_SHIFTS |= dict.fromkeys(("spread_bp", "index_spread_bp", "rates_bp"), BASIS_POINTS)


def unit_of(record: BaseModel, field: str, path: tuple[str, ...] = ()) -> Unit:
    """`path` holds the names of the fields that lead to the record."""
    declared, values = _declared(type(record), field), vars(record)
    if declared is Declared.OF_QUOTE:
        return _QUOTED[values.get("unit") or next(name for name in _QUOTED if values.get(name) is not None)]
    if declared is Declared.OF_VARIABLE:
        return next((_VARIABLES[name] for name in path if name in _VARIABLES), PLAIN)
    if declared is Declared.OF_SHIFT:
        return _SHIFTS.get(values["type"], PLAIN)
    if declared is Declared.OF_PARENT:
        declared = _declared(ComparedTranche, path[-1])
    return _SHOWN[declared] if declared else PLAIN


@cache
def _declared(schema: type[BaseModel], field: str) -> Declared | None:
    if field not in schema.model_fields:
        return TERMS_ADDED.get(field)
    return next((each for each in schema.model_fields[field].metadata if isinstance(each, Declared)), None)
