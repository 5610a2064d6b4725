"""An index's option quotes: volatilities or premiums, by expiry and strike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from app.imports.cells import Cell, Row, text_of
from app.imports.choosing import days_of
from app.imports.option_terms import option_type, read_strikes
from app.imports.sides import read_levels, roles_of_kind
from app.imports.table import Table
from app.imports.terms import read_term_column, read_terms, term_role
from app.imports.units import Amounts, Numbers, converted, coupons, plain_numbers, volatilities
from schemas.imports import MarketOptions
from schemas.market import Quote
from schemas.volatilities import VolatilityPoint

_KINDS = ("volatility", "premium")


def read_volatilities(
    table: Table, options: MarketOptions, index_quotes: Mapping[date | None, Sequence[Quote]]
) -> dict[date | None, dict[str, Any]]:
    """A surface for each day. A row with both is read by its volatility."""
    types = table.read("option_type", option_type)
    kinds = _kinds(table, types)
    chosen = {kind: [each == kind for each in kinds] for kind in _KINDS}
    levels = {
        "volatility": read_levels(table, "volatility", chosen["volatility"], options.volatility_unit, volatilities),
        "premium": read_levels(table, "premium", chosen["premium"], options.premium_unit, _premiums),
    }
    _check_references(table, kinds, index_quotes)
    terms = zip(read_term_column(table, "expiry"), read_terms(table), read_strikes(table), coupons(table), strict=True)
    found: dict[date | None, dict[tuple[Any, ...], list[tuple[Row, VolatilityPoint]]]] = defaultdict(dict)
    for at, (row, day, kind, (expiry, maturity, strike, coupon)) in enumerate(
        zip(table.rows, days_of(table), kinds, terms, strict=True)
    ):
        if kind is None or (level := levels[kind][at]) is None:
            continue
        if not strike:
            raise table.error(row, "strike", "is missing")
        if kind == "premium" and types[at] is None:
            raise table.error(row, level.role, "is a premium, and needs its Type; `supply` one such as Type=payer")
        if kind == "volatility" and "strike_price" in strike and options.volatility_model is None:
            complaint = "may be of the price or of the spread; give the option `volatility_model`"
            raise table.error(row, level.role, complaint, ambiguous=True)
        if level.bid is not None:
            table.warn("mid_taken", "Each bid and ask was read as their mid.")
        coupon = options.coupon_bp if coupon is None else coupon
        fields = {"expiry": expiry, "maturity": maturity, **strike, kind: level.mid, "coupon_bp": coupon}
        fields["type"] = types[at] if kind == "premium" else None
        roles = {kind: level.role, "maturity": term_role(table), "coupon_bp": "coupon", "": "strike"}
        point = table.validated(VolatilityPoint, fields, row, roles)
        found[day].setdefault((expiry, maturity, *strike.values()), []).append((table.rows[at], point))
    table.keep([kind is not None for kind in kinds], "no_quotes", "having no quote")
    model = {"model": options.volatility_model} if options.volatility_model else {}
    return {
        day: {"points": [_one_of(table, each) for each in points.values()], **model} for day, points in found.items()
    }


def _kinds(table: Table, types: list[str | None]) -> list[str | None]:
    def named(cell: Cell) -> str:
        if (role := table.layout.vocabulary.read(text_of(cell)[:200]).role) not in _KINDS:
            raise ValueError("is neither volatility nor premium")
        return str(role)

    kinds: list[str | None] = []
    held = (table.filled(*roles_of_kind(kind)) for kind in (*_KINDS, "level"))
    remedy = "`supply` Quote type=volatility or premium"
    for row, kind, of_type, *has in zip(table.rows, table.read("quote_type", named), types, *held, strict=True):
        has_volatility, has_premium, has_level = has
        if has_volatility and has_premium:
            table.use(*roles_of_kind("premium"))
            table.warn("several_values", "Rows with a volatility and a premium were read by their volatility.")
        if has_level and not (kind or has_volatility or has_premium):
            if of_type:
                raise table.error(
                    row, "option_type", f"may be quoted in volatility or in premium; {remedy}", ambiguous=True
                )
            table.warn("kind_assumed", f"Quotes of no stated kind were read as volatilities; if not, {remedy}.")
        stated = "volatility" if has_volatility else "premium" if has_premium else None
        kinds.append(stated or (kind or "volatility" if has_level else None))
    return kinds


def _premiums(table: Table, amounts: Amounts) -> Numbers:
    """Dealers quote them in cents, and on high-yield indices in points, so their size tells nothing."""
    for plain in plain_numbers(table, amounts):
        complaint = "may be in cents, percent or a fraction; give the option `premium_unit`"
        raise table.error(plain.row, plain.role, complaint, ambiguous=True)
    return converted(amounts, "fraction", "fraction")


def _check_references(table: Table, kinds: list[str | None], quotes: Mapping[date | None, Sequence[Quote]]) -> None:
    """A surface has no reference. A volatility holds at a nearby level of the index, but a premium does not."""
    for role in ("reference", "reference_spread", "reference_price"):
        levels = table.numbers(role, *(("percent", "percent") if role == "reference_price" else ("bp", "bp")))
        for row, day, kind, level in zip(table.rows, days_of(table), kinds, levels, strict=True):
            own = quotes.get(day) or quotes.get(None, ())
            if kind and level and not any(level in (at.quoted_spread_bp, at.par_spread_bp, at.price) for at in own):
                if kind == "premium":
                    complaint = (
                        "is not the index's quote, so its premium does not hold; send volatilities, or `skip` it"
                    )
                    raise table.error(row, role, complaint)
                table.warn(
                    "other_reference", "The volatilities' reference is not the index's quote; each holds at its strike."
                )


def _one_of(table: Table, quotes: list[tuple[Row, VolatilityPoint]]) -> VolatilityPoint:
    """Of a payer's and a receiver's premium at one strike, the lower tells the volatility better."""
    points = list(dict.fromkeys(point for _, point in quotes))
    if len(points) == 1:
        return points[0]
    if len(points) == 2 and {point.type for point in points} == {"payer", "receiver"}:
        table.warn("several_values", "Of a payer and a receiver at one strike, the one out of the money was read.")
        return min(points, key=lambda point: point.premium or 0)
    complaint = f"has a second quote at this strike, after row {quotes[0][0].number}; remove one, or `skip` its column"
    raise table.error(quotes[-1][0], "expiry", complaint, ambiguous=True)
