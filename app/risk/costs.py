"""Rough seconds of repricing, for the guard on long requests."""

from collections.abc import Sequence

from app.market.built import BuiltMarket
from app.models.registry import families
from app.resolve.context import Context
from schemas.basket import Basket
from schemas.models.base import ModelSpec
from schemas.portfolio import BasketRequest

_SECONDS_A_CURVE, _SECONDS_A_SAMPLED_CURVE = 4e-5, 4e-3  # by the ISDA model, and by Esposito's methods
_SECONDS_A_SHIFT = 1e-3


def curve_seconds(market: BuiltMarket, names: Sequence[str], indices: Sequence[str] = ()) -> float:
    """To build these credits' curves again, and those of the indices' names."""
    places = {market.credits.places[name] for name in names if name in market.credits.places}
    for index in set(indices).intersection(market.indices):
        places.update(market.indices[index].members.places.tolist())
    sampled = sum(market.credits.recipes[place].method != "isda" for place in places)
    return _SECONDS_A_SHIFT + _SECONDS_A_CURVE * len(places) + _SECONDS_A_SAMPLED_CURVE * sampled


def basket_names(request: BasketRequest, spec: ModelSpec, context: Context) -> Sequence[str]:
    basket: Basket | None = context.basket(request.basket)
    return context.market(request.market).pool(basket, 0.0, by_rating=families()[spec.kind].by_rating).pool.names
