"""A book's profit and loss between two markets, split by cause."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.state import PoolModel, State
from pricing.book.valuation import Valuation
from pricing.errors import PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.market.data import EVERY_CREDIT, Credit
from pricing.market.market import Market
from pricing.market.members import Members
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
    defaults: FloatArray  # with the cash that they settle; also auctions, and successions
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
    later = matching_part(valuation, earlier, to_market)
    markets = list(markets_by_cause(earlier, later).items())

    def work(number: int) -> FloatArray:
        cause, market = markets[number]
        try:
            return valuation.values(State(earlier, market(), change_model if cause in ("pnl", "model") else None))
        except PricingError as error:
            raise error.at(_FIELD, "On the later market" if cause == "pnl" else f"With only {cause} changed") from None

    values = dict(zip((cause for cause, _ in markets), map_shards(work, len(markets)), strict=True))
    end, causes = values["pnl"], profits_by_cause({cause: each.sum(axis=0) for cause, each in values.items()}, today)
    rest = 2.0 * causes["pnl"] - sum(causes.values())
    state = State(earlier, later)
    return Attribution(end[0], end[1], Causes(**causes, unexplained=rest), state.days, state.defaults)


def profits_by_cause(totals: Mapping[str, FloatArray], today: FloatArray) -> dict[str, FloatArray]:
    """From the values, with their cash, on each of `markets_by_cause`."""
    succeeded = totals.get("successions", totals["time"])
    starts = {"pnl": today, "time": today, "defaults": totals["time"]}
    return {cause: total - starts.get(cause, succeeded) for cause, total in totals.items() if cause != "successions"}


def matching_part(valuation: Valuation, earlier: Market, to_market: Market) -> Market:
    """The later market, narrowed as `earlier` is. It is refused if the trades cannot be followed into it."""
    later = _matching_part(earlier, to_market)
    if any(position.trade.on_basket == EVERY_CREDIT for position in valuation.positions):
        _refuse_mergers(earlier, later)
    return later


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
    if undone := [
        old.name
        for old in earlier.credits.listed
        if old.succession and old.succession != credits.listed[credits.places[old.name]].succession
    ]:
        message = f"{listed(undone)} had been succeeded, and must keep that `succession` in the later market"
        raise PricingError("invalid_succession", message, f"{_FIELD}.credits")
    for name, index in earlier.indices.items():
        own = [credits.places[each] for each in earlier.credits.names(index.members.places)]
        theirs = market.indices[name]
        if bool(index.members.stand_in) != bool(theirs.members.stand_in):
            message = f"{name} has names in only one of the markets; give it the same basket in both"
            raise PricingError("invalid_basket", message, f"{_FIELD}.indices")
        if index.index.factor != theirs.index.factor:
            message = f"the factor of {name} has changed, and what that paid is unknown; give its names and defaults"
            raise PricingError("invalid_basket", message, f"{_FIELD}.indices")
        if _weights(replace(index.members, places=np.array(own, np.int64)).passed_on(credits)) != _weights(
            theirs.members
        ):
            remedy = "keep the defaulted ones in its basket, and give a name that has passed to others its `succession`"
            message = f"{name} has other names or weights in the later market; {remedy}"
            raise PricingError("invalid_basket", message, f"{_FIELD}.indices")
    own_currency = market.home.currency
    if own_currency and earlier.home.currency not in (None, own_currency):
        message = f"it is in {own_currency}, and the earlier market in {earlier.home.currency}; give both in one"
        raise PricingError("unknown_currency", message, f"{_FIELD}.currency")
    if lacking := [code for code in earlier.currencies if code and code not in market.currencies]:
        message = f"the later market lacks the discount curve in {listed(lacking)}; add it"
        raise PricingError("unknown_currency", message, f"{_FIELD}.currencies")
    return market.narrowed(np.array(places, dtype=np.int64), earlier.indices)


def _refuse_mergers(earlier: Market, later: Market) -> None:
    """A basket of every credit takes each successor for a new name, and so would lose a member's own notional."""
    held = set(earlier.credits.names(earlier.members(EVERY_CREDIT).places))
    for name in sorted(held):
        succession = later.credits.listed[later.credits.places[name]].succession
        if succession and (members := sorted(held & set(succession.successors))):
            message = f"{name} has merged into {listed(members)}, a member already; list the basket's `constituents`"
            raise PricingError("basket_required", message, "basket")


def _weights(members: Members) -> dict[int, float]:
    return dict(zip(members.places.tolist(), (members.notionals / members.notionals.sum()).round(12), strict=True))


def markets_by_cause(earlier: Market, later: Market) -> dict[str, Callable[[], Market]]:
    """The later market, and then the earlier one on the later date with each cause alone.

    Any successions come first, with each new name on its predecessor's curve. Causes that did not act share one market.
    """
    days, olds = (later.valuation_date - earlier.valuation_date).days, _succeeded(earlier, later)
    pairs = [(old, later.credits.listed[later.credits.places[old.name]]) for old in olds]
    defaults = {
        place: new.default for place, (_, new) in enumerate(pairs) if new.default != olds[place].default and new.default
    }
    new_quotes = [_dated(new, later)._replace(recovery=old.recovery) if new.is_alive else old for old, new in pairs]
    new_recoveries = [old._replace(recovery=new.recovery) if new.is_alive else old for old, new in pairs]

    @cache
    def aged() -> Market:
        return earlier.refitted(days, credits=olds)

    def with_new_adjustments() -> Market:
        return aged().with_indices(
            {name: replace(later.indices[name], members=index.members) for name, index in aged().indices.items()}
        )

    markets: dict[str, Callable[[], Market]] = {
        "pnl": lambda: later,
        "time": aged,
        "spreads": lambda: earlier.refitted(days, credits=new_quotes),
        "index_basis": with_new_adjustments,
        "recoveries": aged if new_recoveries == olds else lambda: earlier.refitted(days, credits=new_recoveries),
        "rates": lambda: earlier.refitted(days, later, olds),
        "defaults": (lambda: aged().with_defaults(defaults)) if defaults else aged,
        "model": lambda: aged().rolled(),
    }
    if olds != list(earlier.credits.listed):
        markets |= {"time": lambda: earlier.refitted(days), "successions": aged}
    return markets


def _succeeded(earlier: Market, later: Market) -> list[Credit]:
    """The earlier credits with the later market's successions, and then the new names."""
    credits = {credit.name: credit for credit in earlier.credits.listed}
    waiting = list(credits)
    while waiting:
        old = credits[waiting.pop()]
        if old.is_alive and (succession := later.credits.listed[later.credits.places[old.name]].succession):
            credits[old.name] = old._replace(succession=succession)
            new_names = [name for name in succession.successors if name not in credits]
            credits |= {name: old._replace(name=name) for name in new_names}
            waiting += new_names
    return list(credits.values())


def _dated(credit: Credit, market: Market) -> Credit:
    """With the maturities that its quotes have on that market."""
    conventions = market.rules.conventions
    days = [market.home.schedule(quote.term, conventions).maturity_date for quote in credit.quotes]
    return credit._replace(
        quotes=[quote._replace(tenor=None, maturity=day) for quote, day in zip(credit.quotes, days, strict=True)]
    )
