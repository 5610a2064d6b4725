"""The baskets that a blotter's trades name: one row a constituent, or a CDO-squared's child tranche."""

from collections import defaultdict
from typing import Any

from app.imports.table import Table
from app.imports.units import recoveries, strikes
from pricing.errors import PricingError
from schemas.basket import Constituent
from schemas.cdo_squared import ChildTranche

Baskets = dict[str, list[Any]]  # by name in upper case: constituents, or child tranches yet to be looked up


def read_baskets(table: Table, baskets: Baskets) -> None:
    """Fill `baskets`. One with a bad row is still there, so that its trades are not blamed too."""
    bounds, weights = strikes(table), table.weights("weight")
    columns = (
        [name and name.upper() for name in table.texts("basket")],
        table.texts("name"),
        weights,
        recoveries(table),
        bounds["attachment"],
        bounds["detachment"],
    )
    weighted = {basket for basket, weight in zip(columns[0], weights, strict=True) if weight is not None}
    first_rows: dict[str, dict[tuple[Any, ...], int]] = defaultdict(dict)
    for row, basket, name, weight, recovery, low, high in zip(table.rows, *columns, strict=True):
        for role in ("basket",) * (basket is None) + ("weight",) * (weight is None and basket in weighted):
            table.refuse(row, table.error(row, role, "is missing"))
        members = baskets.setdefault(basket or "", [])
        if (first := first_rows[basket or ""].setdefault((name, low, high), row.number)) != row.number:
            table.refuse(row, table.error(row, "name", f"is in this basket already, in row {first}; keep one"))
        roles = {"notional": "weight"}
        try:
            if low is None and high is None:
                fields = {"name": name, "notional": weight, "recovery": recovery}
                members.append(table.validated(Constituent, fields, row, roles))
            else:
                fields = {"basket": name or "", "notional": weight, "attachment": low, "detachment": high}
                members.append(
                    table.validated(ChildTranche, fields | {"recovery": recovery}, row, roles | {"basket": "name"})
                )
        except PricingError as error:
            table.refuse(row, error)
    if any(recovery is not None for recovery in columns[3]):
        message = "Each constituent's recovery is fixed, whatever an auction gives; for the market's own, `skip` it."
        table.warn("recovery_fixed", message)
