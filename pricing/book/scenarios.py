"""A book repriced in full on shifted markets and models."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.model_shifts import ModelShift, Shift, VolatilityShift
from pricing.book.valuation import Valuation
from pricing.errors import Notice, PricingError, blaming, listed
from pricing.interfaces.model import unsupported
from pricing.market.shifts import IndexSpreadShift, MarketShift, RateShift, SpreadShift
from pricing.numerics.shards import map_shards


class Scenario(NamedTuple):
    """Shifts that apply together, in the order that `shift_market` gives."""

    name: str
    shifts: Sequence[Shift]
    field: str = ""  # to blame if it cannot be priced; left out, its place among the scenarios


class ScenarioValues(NamedTuple):
    """(scenarios, positions), in money, seen from each trade's side."""

    pv: FloatArray  # dirty, afterwards
    cash: FloatArray  # loss payments and coupons received on the way; they earn no interest
    pnl: FloatArray  # the change in `pv`, plus `cash`
    notices: tuple[Notice, ...] = ()
    errors: Mapping[int, PricingError] = MappingProxyType({})  # under `partial`, by place; their figures are NaN


def run_scenarios(
    valuation: Valuation,
    scenarios: Sequence[Scenario],
    *,
    readjust: bool = False,
    checked: bool = False,
    partial: bool = False,
) -> ScenarioValues:
    """An index moves with its names, unless `readjust` keeps it at its quotes.

    Each shift goes through `check_shift`, unless the caller has `checked` it already. With `partial`, a scenario
    that cannot be priced spoils no other.
    """
    fields = [scenario.field or f"scenarios[{place}]" for place, scenario in enumerate(scenarios)]
    notices = [
        notice
        for field, scenario in zip(fields, () if checked else scenarios, strict=False)
        for place, shift in enumerate(scenario.shifts)
        for notice in check_shift(valuation, shift, f"{field}.shifts[{place}]")
    ]

    def values(number: int) -> FloatArray:
        try:
            return valuation.values(valuation.shifted(scenarios[number].shifts, readjust=readjust))
        except PricingError as error:
            raise error.at(fields[number], f"In {scenarios[number].name}") from None

    def work(number: int) -> FloatArray:
        try:
            return values(number)
        except PricingError:
            if partial:
                return np.full((2, today.size), np.nan)
            raise

    today = valuation.baseline
    pv, cash = np.array(list(map_shards(work, len(scenarios)))).reshape(len(scenarios), 2, today.size).swapaxes(0, 1)
    errors = {}
    for number in np.flatnonzero(np.isnan(pv).any(axis=1)).tolist():  # a shard can carry only numbers
        try:
            values(number)
        except PricingError as error:
            errors[number] = error
    if errors:
        first = next(iter(errors.values()))
        message = f"{len(errors):,} of {len(scenarios):,} repricings failed, and have no figures. {first.message}."
        notices.append(Notice("scenarios_left_out", message))
    return ScenarioValues(pv, cash, pv + cash - today + 0.0, tuple(notices), errors)


def check_shift(valuation: Valuation, shift: Shift, field: str) -> tuple[Notice, ...]:
    """Refuse a shift that names what does not exist, and warn of one that moves nothing."""
    models = [group.pool_model for _, group in valuation.groups if group.pool_model]
    if isinstance(shift, VolatilityShift):
        return () if any(map(shift.moves, valuation.positions)) else (nothing_shifted(field),)
    with blaming(field):
        if isinstance(shift, ModelShift):
            valuation.require_model(shift.model, "")
            shift.check([each.model for each in models if shift.model in (None, each.name)])
            return ()
        of_curves = isinstance(shift, SpreadShift | IndexSpreadShift | RateShift)
        if of_curves and any(each.model.needs == "rating" for each in models):
            message = (
                "The model prices from ratings at its own short rate; shift one of its parameters, or use a copula"
            )
            raise unsupported(message, "type")
        shift.check(valuation.market, valuation.start_of([shift]))
    return market_shift_notices(valuation, shift, field)


def nothing_shifted(field: str) -> Notice:
    return Notice("nothing_shifted", f"The shift {field} applies to none of the trades, so it moved nothing.")


def market_shift_notices(valuation: Valuation, shift: MarketShift, field: str) -> tuple[Notice, ...]:
    if isinstance(shift, IndexSpreadShift) and not shift.names_follow and (stayed := _on_own_curves(valuation, shift)):
        message = (
            f"{field} moves {listed(stayed)}, but not the names' own curves, on which some trades are priced. "
            "Set `names_follow` to move those too."
        )
        return (Notice("names_did_not_follow", message),)
    message = f"The trades depend on none of the names that {field} chooses."
    return (
        (Notice("nothing_shifted", message),) if shift.misses(valuation.used) or _none_follow(valuation, shift) else ()
    )


def _none_follow(valuation: Valuation, shift: MarketShift) -> bool:
    """Whether it moves the names of some indices, and the trades use neither those nor any of the names."""
    market, used = valuation.market, valuation.used
    leaders = shift.leaders(market)
    names = (name for each in leaders for name in market.credits.names(market.indices[each].members.places))
    return bool(leaders) and used.indices.keys().isdisjoint(leaders) and used.credits.places.keys().isdisjoint(names)


def _on_own_curves(valuation: Valuation, shift: IndexSpreadShift) -> list[str]:
    """The shifted indices that share a name with a CDS, a bespoke or another index."""
    needs = [batch.depends_on() for _, group in valuation.groups for _, batch in group.batches]
    shifted = [
        name for name, index in valuation.used.indices.items() if index.is_adjusted and shift.index in (None, name)
    ]
    others = np.concatenate(
        [np.empty(0, np.int64), *(places for places, names in needs if not set(names) & set(shifted))]
    )
    return [name for name in shifted if np.isin(valuation.market.indices[name].members.places, others).any()]
