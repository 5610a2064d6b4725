"""An option's type and strike, in a file of quotes or of trades."""

from app.imports.cells import Cell, text_of
from app.imports.quotes import USUAL_PRICES
from app.imports.table import Table
from app.imports.units import plain_numbers, prices, spreads

_WIDEST_PERCENT = 20  # a strike beyond 2,000bp that is written in percent is hardly a spread
_TYPES = {
    **dict.fromkeys(("payer", "pay", "payers"), "payer"),
    **dict.fromkeys(("receiver", "rec", "receivers"), "receiver"),
}


def option_type(cell: Cell) -> str:
    if (found := _TYPES.get(text_of(cell).lower())) is None:
        raise ValueError("is neither payer nor receiver; a payer is a call on the spread, and a put on the price")
    return found


def read_strikes(table: Table) -> list[dict[str, float]]:
    """Each row's `strike_bp` or `strike_price`. A plain Strike is a spread, unless all of them could be prices."""
    stated = table.options.spread_unit
    amounts = {role: table.measures(role, stated) for role in ("strike_bp", "strike")}
    plain = plain_numbers(table, {"strike": amounts["strike"]})
    pricelike = [each for each in plain if USUAL_PRICES[0] < each.value < USUAL_PRICES[1]]
    remedy = "`rename` the column to Strike spread or Strike price"
    if pricelike and len(pricelike) == len(plain):
        table.refuse(
            plain[0].row, table.error(plain[0].row, "strike", f"may be a spread or a price; {remedy}", ambiguous=True)
        )
    elif pricelike and table.layout.names_every_fault:  # a blotter may hold options on several indices
        table.warn("kind_assumed", f"Every strike was read as a spread, even {pricelike[0].value:g}; if not, {remedy}.")
    for row, each in zip(table.rows, amounts["strike"], strict=True):
        if each and each.unit in ("percent", "fraction") and each.to("percent", "percent") >= _WIDEST_PERCENT:
            complaint = f"may be a spread, a price, or a share of the forward, which is not read; {remedy}"
            table.refuse(row, table.error(row, "strike", complaint, ambiguous=True))
    in_bp = spreads(table, amounts)
    in_price = prices(table, {"strike_price": table.measures("strike_price", None)})["strike_price"]
    rows = zip(in_bp["strike_bp"], in_bp["strike"], in_price, strict=True)
    fields = ({"strike_bp": bare if named is None else named, "strike_price": price} for named, bare, price in rows)
    return [{name: value for name, value in each.items() if value is not None} for each in fields]
