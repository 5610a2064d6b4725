"""The unit of numbers written without one: the option, else the heading, else their size, which may warn or ask."""

from collections.abc import Mapping, Sequence
from statistics import median_low
from typing import NamedTuple

from app.imports.cells import Row
from app.imports.numbers import Amount
from app.imports.table import Table
from schemas.imports import Unit

Amounts = Mapping[str, Sequence[Amount | None]]  # by role: columns that share a unit
Numbers = dict[str, list[float | None]]

_SUSPECT_MEDIAN_BP = 10  # in percent, most spreads are below this
_SUSPECT_SPREAD_BP = 0.5
_SUSPECT_COUPON_BP = 11  # the standard coupons of 25 to 1,000bp, if they are written in percent
_LARGEST_COUPON = 0.1


class Plain(NamedTuple):
    """A number without a unit."""

    value: float
    row: Row
    role: str


def plain_numbers(table: Table, amounts: Amounts) -> list[Plain]:
    return [
        Plain(float(each.value), row, role)
        for role, column in amounts.items()
        for row, each in zip(table.rows, column, strict=True)
        if each and not each.unit and each.value
    ]


def converted(amounts: Amounts, unit: Unit, assumed: Unit) -> Numbers:
    return {role: [each and each.to(unit, assumed) for each in column] for role, column in amounts.items()}


def spreads(table: Table, amounts: Amounts) -> Numbers:
    """In basis points, as plain ones are taken to be. Markit's `parspread` and `convspread` are known for fractions."""
    assumed: Unit = "bp"
    if sizes := [abs(each.value) for each in plain_numbers(table, amounts)]:
        is_markit = {"par_spread", "quoted_spread"} & amounts.keys()
        if is_markit and min(sizes) < 0.05 and max(sizes) < _SUSPECT_MEDIAN_BP:
            assumed = "fraction"
            message = f"Plain spreads were read as fractions, so {min(sizes):g} is {min(sizes) * 1e4:g}bp"
            table.warn("unit_assumed", f"{message}; see the option `spread_unit`.")
        elif median_low(sizes) < _SUSPECT_MEDIAN_BP or min(sizes) < _SUSPECT_SPREAD_BP:
            message = f"Plain spreads were read as basis points, yet {min(sizes):g} looks like percent or a fraction"
            table.warn("unit_suspect", f"{message}; see the option `spread_unit`.")
    return converted(amounts, "bp", assumed)


def coupons(table: Table) -> list[float | None]:
    """In basis points."""
    amounts = {"coupon": table.measures("coupon", table.options.spread_unit)}
    sizes = [each.value for each in plain_numbers(table, amounts)]
    is_fraction = bool(sizes) and 0 < max(sizes) <= _LARGEST_COUPON
    if is_fraction:
        message = f"Plain coupons were read as fractions, so {max(sizes):g} is {max(sizes) * 1e4:g}bp"
        table.warn("unit_assumed", f"{message}; see the option `spread_unit`.")
    elif sizes and (max(sizes) < _SUSPECT_COUPON_BP or min(sizes) <= 1):
        message = f"Plain coupons were read as basis points, yet {min(sizes):g} looks like percent or a fraction"
        table.warn("unit_suspect", f"{message}; see the option `spread_unit`.")
    return converted(amounts, "bp", "fraction" if is_fraction else "bp")["coupon"]


def fractions(
    table: Table, amounts: Amounts, option: str, *, doubt: tuple[float, float], unlikely: Plain | None = None
) -> Numbers:
    """Plain numbers are percent if the largest is beyond the range of `doubt`, and ask for the `option` within it.

    Below it they are fractions, with a warning, unless one of them is `unlikely` as a fraction.
    """
    plain = plain_numbers(table, amounts)
    largest = max(plain, key=lambda each: abs(each.value), default=None)
    if largest is None or abs(largest.value) > doubt[1]:
        return converted(amounts, "fraction", "percent")
    if asked := largest if abs(largest.value) > doubt[0] else unlikely:
        complaint = f"may be a fraction or percent; give the option `{option}`"
        raise table.error(asked.row, asked.role, complaint, ambiguous=True)
    noun = f"numbers under {table.source(largest.row, table.columns[largest.role]).title}"
    message = f"Plain {noun} were read as fractions, so {largest.value:g} is {largest.value * 100:g}%"
    table.warn("unit_assumed", f"{message}; see the option `{option}`.")
    return converted(amounts, "fraction", "fraction")


def warn_of_fractions(table: Table, amounts: Amounts, noun: str, *, below: float, above: float) -> None:
    """Plain numbers in two camps, with none between `below` and `above`, may be fractions among percent."""
    sizes = [each.value for each in plain_numbers(table, amounts)]
    small = [size for size in sizes if size <= above]
    if 0 < len(small) < len(sizes) and all(0 < size < below for size in small):
        message = (
            f"Plain {noun} were read as percent, yet {small[0]:g} looks like a fraction; if so, write it in percent."
        )
        table.warn("unit_suspect", message)


def volatilities(table: Table, amounts: Amounts) -> Numbers:
    """As fractions. A spread's can pass 100%, and a price's can be as low as 3%."""
    warn_of_fractions(table, amounts, "volatilities", below=1.5, above=3)
    return fractions(table, amounts, "volatility_unit", doubt=(1.5, 3))


def prices(table: Table, amounts: Amounts) -> Numbers:
    """In points."""
    if (sizes := [each.value for each in plain_numbers(table, amounts)]) and max(sizes) < 2:
        message = f"Plain prices were read as points, yet {max(sizes):g} looks like a fraction of par"
        table.warn("unit_suspect", f"{message}; if so, `rename` the column to Price (fraction).")
    return converted(amounts, "percent", "percent")


def strikes(table: Table) -> Numbers:
    """Attachments and detachments, as fractions. Plain ones are percent if any is beyond 1."""
    amounts = {role: table.measures(role, None) for role in ("detachment", "attachment")}
    if stated := table.heading("detachment").unit or table.heading("attachment").unit:
        return converted(amounts, "fraction", stated)
    sizes = {each.value for each in plain_numbers(table, amounts)}
    if sizes == {1}:
        table.warn(
            "unit_assumed", "A strike of 1 was read as 100%; if it is 1%, `rename` the column to Detachment (%)."
        )
    in_percent = max(sizes, default=0) > 1
    if in_percent and min(sizes) < 0.5:
        table.warn("unit_suspect", f"Plain strikes were read as percent, yet {min(sizes):g} looks like a fraction.")
    return converted(amounts, "fraction", "percent" if in_percent else "fraction")


def recoveries(table: Table, role: str = "recovery") -> list[float | None]:
    """As fractions. Among recoveries in percent, 0.4 is as likely a slip as a very low recovery."""
    stated = table.options.recovery_unit
    plain = plain_numbers(table, {role: table.amounts(role)})
    unit = stated or table.heading(role).unit or ("percent" if any(each.value > 1 for each in plain) else "fraction")
    for each in plain if stated is None and unit == "percent" else ():
        if 0 < each.value < 1:
            complaint = "looks like a fraction in a column of percent; correct it, or give the option `recovery_unit`"
            table.refuse(each.row, table.error(each.row, role, complaint, ambiguous=True))
    return converted({role: table.measures(role, stated)}, "fraction", unit)[role]
