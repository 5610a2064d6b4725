"""A book's profit and loss between two markets, split by cause."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.state import PoolModel, State
from pricing.book.valuation import Valuation
from pricing.errors import PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.market.market import Market
from pricing.numerics.shards import map_shards

_FIELD = "to_market"


class Causes(NamedTuple):
    """Profit in money, one entry a position. After `time`, each cause acts alone."""

    pnl: FloatArray  # the change in dirty value, plus cash: the sum of all the others
    time: FloatArray  # the days passing with all quotes held, coupons included
    spreads: FloatArray  # the names' new quotes and ratings, with each index's adjustment frozen
    index_basis: FloatArray  # the change in each index's adjustment
    recoveries: FloatArray
    rates: FloatArray
    defaults: FloatArray  # loss payments included
    model: FloatArray
    unexplained: FloatArray  # the causes acting on each other


class Attribution(NamedTuple):
    """Arrays are money, one entry a position. `defaulted` are the book's names that defaulted in between."""

    to_pv: FloatArray
    cash: FloatArray
    causes: Causes
    days: int
    defaulted: list[str]


def attribute(valuation: Valuation, to_market: Market, to_models: Mapping[str, LossModel] | None = None) -> Attribution:
    """Each cause by full repricing. `to_models` replace the book's of the same names on the later market."""

    for name in to_models or () if valuation.positions else ():
        valuation.require_model(name, "to_models")

    def change_model(pool_model: PoolModel) -> LossModel:
        return (to_models or {}).get(pool_model.name, pool_model.model)

    earlier, today = valuation.narrowed(change_model), valuation.baseline
    later = _matching_part(earlier, to_market)
    markets = list(_markets_by_cause(earlier, later).items())

    def work(number: int) -> FloatArray:
        cause, market = markets[number]
        try:
            return valuation.values(State(earlier, market(), change_model if cause in ("pnl", "model") else None))
        except PricingError as error:
            raise error.at(_FIELD, "On the later market" if cause == "pnl" else f"With only {cause} changed") from None

    end, aged, *alone = map_shards(work, len(markets))
    pnl, time = end.sum(axis=0) - today, aged.sum(axis=0) - today
    parts = [time, *(each.sum(axis=0) - aged.sum(axis=0) for each in alone)]
    state = State(earlier, later)
    return Attribution(end[0], end[1], Causes._make([pnl, *parts, pnl - sum(parts)]), state.days, list(state.defaults))


def _matching_part(earlier: Market, market: Market) -> Market:
    """The later market, narrowed to the earlier one's names and indices."""
    credits = market.credits
    if market.valuation_date < earlier.valuation_date:
        message = f"{market.valuation_date} is before {earlier.valuation_date}; give the earlier market as `market`"
        raise PricingError("invalid_dates", message, f"{_FIELD}.valuation_date")
    missing = [name for name in earlier.credits.places if name not in credits.places]
    if missing := missing + [name for name in earlier.indices if name not in market.indices]:
        raise PricingError("unknown_name", f"the later market lacks {listed(missing)}, which the trades need", _FIELD)
    places = [credits.places[name] for name in earlier.credits.places]
    pairs = zip(earlier.credits.listed, places, strict=True)
    if revived := [credit.name for credit, place in pairs if credit.default and not credits.listed[place].default]:
        message = f"{listed(revived)} had defaulted, and must keep its `default` in the later market"
        raise PricingError("defaulted_credit", message, f"{_FIELD}.credits")
    for name in earlier.indices:
        if _weights(earlier, name) != _weights(market, name):
            message = f"{name} has other names or weights in the later market; keep the defaulted ones in its basket"
            raise PricingError("invalid_basket", message, f"{_FIELD}.indices")
    return market.narrowed(np.array(places, dtype=np.int64), earlier.indices)


def _weights(market: Market, index: str) -> dict[str, float]:
    members = market.indices[index].members
    shares = (members.notionals / members.notionals.sum()).round(12)
    return dict(zip(market.credits.names(members.places), shares.tolist(), strict=True))


def _markets_by_cause(earlier: Market, later: Market) -> dict[str, Callable[[], Market]]:
    """In the order of `Causes`: the later market, and then the earlier one on the later date with each cause alone."""
    days = (later.valuation_date - earlier.valuation_date).days
    pairs = [(old, later.credits.listed[later.credits.places[old.name]]) for old in earlier.credits.listed]
    defaults = {place: new.default for place, (old, new) in enumerate(pairs) if new.default and not old.default}
    new_quotes = [old if new.default else new._replace(recovery=old.recovery) for old, new in pairs]
    new_recoveries = [old if new.default else old._replace(recovery=new.recovery) for old, new in pairs]
    adjusted = {name: replace(later.indices[name], members=index.members) for name, index in earlier.indices.items()}
    return {
        "pnl": lambda: later,
        "time": lambda: earlier.refitted(days),
        "spreads": lambda: earlier.refitted(days, credits=new_quotes),
        "index_basis": lambda: earlier.refitted(days).with_indices(adjusted),
        "recoveries": lambda: earlier.refitted(days, credits=new_recoveries),
        "rates": lambda: earlier.refitted(days, later.discount),
        "defaults": lambda: earlier.refitted(days).with_defaults(defaults),
        "model": lambda: earlier.refitted(days),
    }
