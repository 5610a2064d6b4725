"""The unit of numbers written without one: the option, else the heading, else what their size allows."""

from collections.abc import Sequence

from app.imports.table import Table
from schemas.imports import Unit

_SUSPECT_SPREAD_BP = 1
_SUSPECT_COUPON_BP = 11  # the standard coupons of 25 to 1,000bp, if they are written in percent


def basis_points(table: Table, roles: Sequence[str]) -> dict[str, list[float | None]]:
    """Columns of spreads or coupons. Plain numbers are basis points."""
    columns, largest_plain = {}, 0.0
    for role in roles:
        stated = table.options.spread_unit or table.heading(role).unit
        amounts = table.amounts(role)
        columns[role] = [amount and amount.to("bp", stated or "bp") for amount in amounts]
        if stated is None:
            largest_plain = max([largest_plain, *(float(each.value) for each in amounts if each and not each.unit)])
    coupons = list(roles) == ["coupon"]
    if 0 < largest_plain < (limit := _SUSPECT_COUPON_BP if coupons else _SUSPECT_SPREAD_BP):
        message = f"Plain {'coupons' if coupons else 'spreads'} were read as basis points, yet all are below {limit}"
        table.warn("unit_suspect", f"{message}; see the option `spread_unit`.")
    return columns


def fractions(
    table: Table, role: str, stated: Unit | None, option: str, *, surely_fraction: float
) -> list[float | None]:
    """Plain numbers are percent if any is beyond 1, and fractions if none is beyond `surely_fraction`."""
    stated = stated or table.heading(role).unit
    amounts = table.amounts(role)
    plain = {position: abs(float(each.value)) for position, each in enumerate(amounts) if each and not each.unit}
    if stated is None and plain:
        largest = max(plain, key=plain.__getitem__)
        if surely_fraction < plain[largest] <= 1:
            complaint = f"may be a fraction or percent; give the option `{option}`"
            raise table.error(table.rows[largest], role, complaint, ambiguous=True)
        stated = "percent" if plain[largest] > 1 else "fraction"
    return [amount and amount.to("fraction", stated or "fraction") for amount in amounts]


def recoveries(table: Table) -> list[float | None]:
    """As fractions. Among recoveries in percent, 0.4 is as likely a slip as a very low recovery."""
    stated = table.options.recovery_unit
    values = fractions(table, "recovery", stated, "recovery_unit", surely_fraction=1)
    for row, amount, value in zip(table.rows, table.amounts("recovery"), values, strict=True):
        if stated is None and amount and amount.unit is None and value and value < float(amount.value) < 1:
            complaint = "looks like a fraction in a column of percent; correct it, or give the option `recovery_unit`"
            raise table.error(row, "recovery", complaint, ambiguous=True)
    return values
