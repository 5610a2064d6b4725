"""From the documents of trades to the library's terms."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

from app.resolve.context import Context
from app.resolve.deal import resolve_basket
from pricing.book.trade import Trade
from pricing.market.market import Market
from pricing.pricers.cdo_squared import ChildTranche
from pricing.products.contracts import LossTrigger
from schemas import cdo_squared
from schemas import trade as wire

Terms = TypeVar("Terms", bound=Trade)


def trade_of(product: type[Terms], document: wire.Trade, **given: Any) -> Terms:
    """Each of the product's fields that is not `given` is the document's of that name, if it has one."""
    values = vars(document)
    if trigger := values.get("trigger"):
        given["trigger"] = LossTrigger(**vars(trigger))
    return product(**{name: values[name] for name in _fields(product) if name in values} | given)


def children_of(
    documents: Sequence[cdo_squared.ChildTranche], market: Market, context: Context
) -> tuple[ChildTranche, ...]:
    return tuple(
        ChildTranche(
            resolve_basket(each.basket, market, context, f"children[{place}].basket"),
            each.attachment,
            each.detachment,
            each.notional,
        )
        for place, each in enumerate(documents)
    )


@cache
def _fields(product: type[Trade]) -> tuple[str, ...]:
    return tuple(field.name for field in fields(product) if field.init)
