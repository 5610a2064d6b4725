"""A blotter's columns, each read into the field of a trade."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from app.imports.cells import Cell, is_error, listed, text_of
from app.imports.choosing import currency_codes
from app.imports.headings import Heading
from app.imports.option_terms import option_type, read_strikes
from app.imports.table import Table
from app.imports.terms import read_term_column, read_terms
from app.imports.units import coupons, fractions, recoveries, strikes, volatilities
from schemas.books import Product
from schemas.imports import BookOptions

_FIRST_TO_DEFAULT = ("ftd", "firsttodefault")
_PRODUCTS = {
    **{product.replace("_", ""): product for product in get_args(Product)},
    **dict.fromkeys(("singlename", "singlenamecds", "creditdefaultswap"), "cds"),
    **dict.fromkeys(("cdsindex", "indexcds", "cdx", "itraxx"), "index"),
    **dict.fromkeys(("indextranche", "bespoke", "bespoketranche", "cdo"), "tranche"),
    **dict.fromkeys(("ntd", *_FIRST_TO_DEFAULT), "nth_to_default"),
    "cdo2": "cdo_squared",
    "indexswaption": "index_option",
}
_SIDES = {
    **dict.fromkeys(
        ("buy", "b", "bought", "buyer", "buyprotection", "protectionbuyer", "longprotection", "shortrisk"), "buy"
    ),
    **dict.fromkeys(
        ("sell", "s", "sold", "seller", "sellprotection", "protectionseller", "shortprotection", "longrisk"), "sell"
    ),
    **{side: side for side in ("long", "short")},
}
_FLAGS = {**dict.fromkeys(("true", "yes", "y", "1"), True), **dict.fromkeys(("false", "no", "n", "0"), False)}
_SMALL_MONEY = 1000  # below this, a notional may be in millions, and an upfront in points


def read_columns(table: Table, options: BookOptions) -> dict[str, Sequence[Any]]:
    """By field. `side` may be long or short, `notional` is signed, and the three that name a pool are as written."""
    for role, column in table.columns.items():
        for row in table.rows if not role.startswith("tag:") else ():
            if is_error(row.at(column)):
                table.refuse(row, table.error(row, role, "is a spreadsheet's error; correct it"))
    kinds = table.read("type", lambda cell: _PRODUCTS.get(_key(cell)) or option_type(cell))
    products = table.read("product", lambda cell: _one_of(cell, _PRODUCTS, listed(get_args(Product))))
    types, option_strikes = table.read("option_type", option_type), read_strikes(table)
    notionals, currencies = _notionals(table)
    rates = {"volatility": table.measures("volatility", options.volatility_unit)}
    upfronts = {"strike_upfront": table.measures("strike_upfront", None)}
    return {
        **{role: table.texts(role) for role in ("id", "name", "index", "basket", "model")},
        "product": [
            given or (kind if kind in get_args(Product) else None) for given, kind in zip(products, kinds, strict=True)
        ],
        "type": [
            given or (None if kind in get_args(Product) else kind) for given, kind in zip(types, kinds, strict=True)
        ],
        "side": table.read("side", lambda cell: _one_of(cell, _SIDES, "buy, sell")),
        "notional": notionals,
        "currency": currencies,
        "upfront_paid": _upfronts_paid(table),
        "maturity": read_terms(table),
        **{role: read_term_column(table, role) for role in ("start", "expiry")},
        **{role: table.read(role, table.date_reader(role)) for role in ("trade_date", "accrual_start")},
        "coupon_bp": coupons(table),
        **strikes(table),
        "rank": _ranks(table),
        "recovery": recoveries(table),
        **{field: [each.get(field) for each in option_strikes] for field in ("strike_bp", "strike_price")},
        **volatilities(table, rates),
        **fractions(table, upfronts, "rename", doubt=(0.25, 1)),
        "conventions": [text and text.lower() for text in table.texts("conventions")],
        **{
            role: table.read(role, lambda cell: _one_of(cell, _FLAGS, "yes, no"))
            for role in ("knock_out", "reset_losses", "front_end_protection")
        },
        "tags": _tags(table),
    }


def _key(cell: Cell) -> str:
    return re.sub(r"[\W_]", "", text_of(cell)[:60].lower())


def _one_of(cell: Cell, spellings: Mapping[str, Any], choices: str) -> Any:
    if _key(cell) not in spellings:
        raise ValueError(f"is none of {choices}")
    return spellings[_key(cell)]


def _ranks(table: Table) -> list[float | None]:
    """A first-to-default's product says its rank."""
    ranks = []
    for row, rank in zip(table.rows, table.numbers("rank", "bp", "bp"), strict=True):
        is_first = any(_key(table.cell(row, role)) in _FIRST_TO_DEFAULT for role in ("product", "type"))
        if is_first and rank not in (None, 1):
            table.refuse(row, table.error(row, "rank", "is not 1, as a first-to-default's is; call the product NTD"))
        ranks.append(1 if is_first else int(rank) if rank and rank.is_integer() else rank)
    return list(ranks)


def _notionals(table: Table) -> tuple[list[float | None], list[str | None]]:
    """With each trade's currency: that of its column, or else the one that its notional shows."""
    amounts, codes = table.money("notional"), currency_codes(table)
    for role in ("notional", "upfront_paid", "upfront_amount"):
        for at, (row, amount) in enumerate(zip(table.rows, table.money(role), strict=True)):
            if amount and amount[1] and codes[at] not in (None, amount[1]):
                table.refuse(row, table.error(row, role, f"is in {amount[1]}, but the trade is in {codes[at]}"))
            codes[at] = codes[at] or (amount[1] if amount else None)
    if 0 < max((abs(amount[0]) for amount in amounts if amount), default=0) < _SMALL_MONEY:
        table.warn("unit_suspect", "Every notional is below 1,000; if they are millions, `rename` it to Notional (mm).")
    return [amount[0] if amount else None for amount in amounts], codes


def _upfronts_paid(table: Table) -> list[float | None]:
    """A plain Upfront is read as money paid. In points it would lack the accrued premium, and its sign would differ."""
    role = "upfront_paid" if "upfront_paid" in table else "upfront_amount"
    amounts = [amount[0] if amount else None for amount in table.money(role)]
    largest = max(range(len(amounts)), key=lambda at: abs(amounts[at] or 0))
    is_small = role == "upfront_amount" and 0 < abs(amounts[largest] or 0) < _SMALL_MONEY
    if is_small or table.heading(role).unit:
        row, remedy = table.rows[largest], "`rename` the column to Upfront paid if it is money, or else `skip` it"
        table.refuse(row, table.error(row, role, f"may be points, where money is needed; {remedy}", ambiguous=True))
    elif role == "upfront_amount" and any(amounts):
        message = "Each upfront was read as the money that the trade's side paid; one received must be negative."
        table.warn("kind_assumed", message)
    return amounts


def _tags(table: Table) -> list[dict[str, str] | None]:
    """Any column that is not a term is a tag, named by its heading in lower case."""
    headings, unknown = list(table.headings), []
    filled = {column for row in table.rows for column, cell in enumerate(row.cells) if cell}
    for column, (title, heading) in enumerate(zip(table.titles, table.headings, strict=True)):
        name = "_".join(re.findall(r"[^\W_]+", title.lower()))
        is_term = heading.role not in (None, "commentary") and not str(heading.role).startswith("level")
        if name and not is_term and not table.is_vital(title) and column in filled:
            headings[column] = Heading(f"tag:{name}")
            unknown.append(title)
    if unknown:
        table.set_columns(table.titles, headings)
        table.warn("columns_as_tags", f"These columns became tags, and change no value: {listed(unknown)}.")
    columns = {role[4:]: _tag_values(table, role) for role in sorted(table.columns) if role.startswith("tag:")}
    rows = ({name: text for name, texts in columns.items() if (text := texts[at])} for at in range(len(table.rows)))
    return [tags or None for tags in rows]


def _tag_values(table: Table, role: str) -> list[str | None]:
    """A workbook stores a date as a number, so dates are spelled alike."""
    if "date" not in role[4:].split("_"):
        return table.texts(role)
    read_date = table.date_reader(role)

    def read(cell: Cell) -> str:
        try:
            return read_date(cell).isoformat()
        except ValueError:
            return text_of(cell)

    return table.read(role, read)
