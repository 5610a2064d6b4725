"""A blotter's rows as a book's trades. Every fault of every row is kept, to be named at once."""

from collections.abc import Callable
from datetime import date
from typing import Any, get_args

from pydantic import ValidationError

from app.imports.cells import Row, listed
from app.imports.constituents import Baskets
from app.imports.table import Table
from app.imports.terms import term_role
from app.imports.trade_columns import read_columns
from app.reading.faults import faults_of
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint
from schemas.base import Schema
from schemas.basket import Basket
from schemas.books import BookedTrade
from schemas.cdo_squared import ChildTranche
from schemas.imports import BookOptions

_SCHEMAS: dict[str, type[Schema]] = {
    get_args(schema.model_fields["product"].annotation)[0]: schema for schema in get_args(get_args(BookedTrade)[0])
}
_ROLES = {
    "coupon_bp": "coupon",
    "strike_bp": "strike",
    "type": "option_type",
    "upfront_paid": "upfront_amount",
    "children": "basket",
}
_STORED_BASKET = "bsk_"


class TradeReader:
    """`baskets` reads the table of constituents, when a trade first needs it."""

    def __init__(self, table: Table, options: BookOptions, baskets: Callable[[], Baskets], max_members: int) -> None:
        self._table, self._options, self._baskets = table, options, baskets
        self._max_members, self._members = max_members, 0
        self._first_rows: dict[str, int] = {}
        self._used: set[str] = set()  # of the baskets
        self._taken_as_indices: dict[str, None] = {}

    def read(self) -> list[Any]:
        table, columns = self._table, read_columns(self._table, self._options)
        columns = {field: column for field, column in columns.items() if any(each is not None for each in column)}
        if "id" not in table:
            table.warn("ids_assumed", "With no column Id, each trade is named by its row, as row 2 is.")
        trades = []
        for at, row in enumerate(table.rows):
            checkpoint()
            fields = {field: column[at] for field, column in columns.items() if column[at] is not None}
            trades.append(self._trade(row, fields if "id" in table else {"id": f"row {row.number}", **fields}))
        if self._taken_as_indices:
            table.warn(
                "kind_assumed", f"Having no constituents, these were read as indices: {listed(self._taken_as_indices)}."
            )
        if unused := [name for name in self._baskets() if name not in self._used] if self._used else ():
            table.warn("baskets_not_used", f"No trade is on these baskets: {listed(unused)}.")
        return [trade for trade in trades if trade]

    def _trade(self, row: Row, fields: dict[str, Any]) -> Schema | None:
        if "product" not in fields:
            if self._table.cell(row, "product"):
                return None  # its cell was refused, and the other faults depend on it
            fields["product"] = _product_of(fields)
            self._table.warn("kind_assumed", "Where no product is given, it follows from the trade's terms.")
        schema = _SCHEMAS[fields["product"]]
        self._check_terms(row, fields)
        self._settle_side(row, fields)
        self._settle_underlying(row, fields, schema)
        for field in [field for field in fields if field not in schema.model_fields]:
            self._refuse(row, field, f"does not apply to the product {fields['product']}; leave it blank")
            del fields[field]
        try:
            return schema.model_validate(fields)
        except ValidationError as error:
            for fault in faults_of(error, fields, schema):
                reason = fault.message.partition("; write fractions")[0]  # which is advice for JSON
                has_value = fault.root in fields or not fault.root
                self._refuse(row, fault.root or "id", f"is refused: it {reason}" if has_value else "is missing")
            return None

    def _refuse(self, row: Row, field: str, complaint: str, *, ambiguous: bool = False) -> None:
        table = self._table
        roles = (field, _ROLES.get(field, field), *((term_role(table),) if field == "maturity" else ()))
        role = next(
            (role for role in roles if table.cell(row, role)), next((at for at in roles if at in table), roles[1])
        )
        table.refuse(row, table.error(row, role, complaint, ambiguous=ambiguous))

    def _check_terms(self, row: Row, fields: dict[str, Any]) -> None:
        """What a book's schema would let pass, or give a default."""
        if "id" in fields and (first := self._first_rows.setdefault(fields["id"], row.number)) != row.number:
            self._refuse(row, "id", f"is the id of row {first} too; rename one")
        for field in ("notional", *(() if fields["product"].endswith("option") else ("coupon_bp",))):
            if field not in fields:
                self._refuse(row, field, "is missing; correct it, or `supply` one")
        traded = fields.get("trade_date")
        for field in ("maturity", "start", "expiry"):
            term = fields.get(field)
            if isinstance(term, str) and traded is None and not self._table.cell(row, "trade_date"):
                self._refuse(row, field, "is a tenor, which needs a Trade date to count from")
            elif field != "start" and isinstance(term, date) and traded and term < traded:
                self._refuse(row, field, f"is before the trade date, {traded}")
        if fields.get("attachment", 0) >= fields.get("detachment", 2):
            self._refuse(row, "attachment", "is not below the detachment")
        if "volatility" in fields and fields["product"] == "index_option":
            message = (
                "An index option with a volatility of its own is marked at it; for the market's, `skip` that column."
            )
            self._table.warn("volatility_fixed", message)

    def _settle_side(self, row: Row, fields: dict[str, Any]) -> None:
        """To be long a swap is to hold either its protection or its risk. To be long an option is to have bought it."""
        side, notional = fields.pop("side", None), fields.get("notional", 1)
        meaning = "protection" if fields["product"].endswith("option") else self._options.long_means
        if "notional" in fields:
            fields["notional"] = abs(notional)
        if side in ("buy", "sell") and notional >= 0:
            fields["side"] = side
        elif side is None and ("side" in self._table or self._options.long_means is None):
            self._refuse(
                row, "side", "is missing; `supply` one such as Side=buy, or for signed notionals give `long_means`"
            )
        elif meaning is None:
            field = "side" if side in ("long", "short") else "notional"
            self._refuse(row, field, "may mean protection or risk; give the option `long_means`", ambiguous=True)
        else:
            is_long = notional > 0 and side != "short"
            fields["side"] = "buy" if is_long == (meaning == "protection") else "sell"
            if notional < 0 and side not in (None, "short", fields["side"]):
                self._refuse(row, "notional", f"is negative, which disagrees with the side {side}")

    def _settle_underlying(self, row: Row, fields: dict[str, Any], schema: type[Schema]) -> None:
        """A name may stand under Name, Index or Basket, and a basket may bear its trade's id."""
        given = {role: fields.pop(role) for role in ("basket", "index", "name") if role in fields}
        order: tuple[str, ...] = ("basket", "index", "name")
        if "name" in schema.model_fields:
            order = ("index", "name") if fields["product"].startswith("index") else ("name",)
        role, name = next(((role, given[role]) for role in order if role in given), (order[0], None))
        if name and (others := [other for other in given if given[other] != name]):
            message = f"Where a {fields['product']} has both, its {role} was read, and not its {others[0]}."
            self._table.warn("several_values", message)
        if "name" in schema.model_fields:
            fields |= {"name": name} if name else {}
            return
        name = name or fields.get("id", "")
        members = self._baskets().get(name.upper()) if role != "index" else None
        if members is None and role == "basket" and not name.startswith(_STORED_BASKET):
            remedy = "list its constituents, or name an index under Index or Underlying"
            self._refuse(
                row, role, f"is not in the table of constituents; {remedy}" if given else f"is missing; {remedy}"
            )
        elif "children" not in schema.model_fields:
            fields["basket"] = {"index": name} if role == "index" else self._pool(row, name)
        elif members and all(isinstance(at, ChildTranche) for at in members):
            self._use(name, members)
            fields["children"] = [
                at.model_dump(exclude_unset=True) | {"basket": self._pool(row, at.basket)} for at in members
            ]
        else:
            self._refuse(row, role, "must list a CDO-squared's children, each with an Attachment and a Detachment")

    def _pool(self, row: Row, name: str) -> Basket | dict[str, str] | str:
        if (members := self._baskets().get(name.upper())) is not None:
            if any(isinstance(member, ChildTranche) for member in members):
                self._refuse(row, "basket", f"needs the names of {name}, which lists tranches as a CDO-squared does")
            self._use(name, members)
            return Basket.model_construct(constituents=members)
        if name.startswith(_STORED_BASKET):
            return name
        self._taken_as_indices[name] = None
        return {"index": name}

    def _use(self, name: str, members: list[Any]) -> None:
        """A basket is written once in the file, but in full in every trade on it."""
        self._used.add(name.upper())
        self._members += len(members)
        if self._members > self._max_members:
            message = f"the trades hold over {self._max_members:,} constituents in all (TRANCHERY_MAX_JSON_VALUES)"
            raise PricingError("limit_exceeded", f"{message}; store each basket, and give its id under Basket")


def _product_of(fields: dict[str, Any]) -> str:
    is_tranche = "attachment" in fields or "detachment" in fields
    if "expiry" in fields:
        return "tranche_option" if is_tranche else "index_option" if "index" in fields else "cds_option"
    return "tranche" if is_tranche else "nth_to_default" if "rank" in fields else "cds" if "name" in fields else "index"
