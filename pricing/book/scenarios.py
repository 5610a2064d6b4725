"""A book repriced in full on shifted markets and models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.model_shifts import ModelShift, Shift
from pricing.book.valuation import Valuation
from pricing.errors import Notice, PricingError, blaming
from pricing.interfaces.model import unsupported
from pricing.market.shifts import IndexSpreadShift, RateShift, SpreadShift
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


def run_scenarios(
    valuation: Valuation, scenarios: Sequence[Scenario], *, readjust: bool = False, checked: bool = False
) -> ScenarioValues:
    """An index moves with its names, unless `readjust` keeps it at its quotes.

    Each shift goes through `check_shift`, unless the caller has `checked` it already.
    """
    fields = [scenario.field or f"scenarios[{place}]" for place, scenario in enumerate(scenarios)]
    notices = [
        notice
        for field, scenario in zip(fields, () if checked else scenarios, strict=False)
        for place, shift in enumerate(scenario.shifts)
        for notice in check_shift(valuation, shift, f"{field}.shifts[{place}]")
    ]

    def work(number: int) -> FloatArray:
        try:
            return valuation.values(valuation.shifted(scenarios[number].shifts, readjust=readjust))
        except PricingError as error:
            raise error.at(fields[number], f"In {scenarios[number].name}") from None

    today = valuation.baseline
    pv, cash = np.array(list(map_shards(work, len(scenarios)))).reshape(len(scenarios), 2, today.size).swapaxes(0, 1)
    return ScenarioValues(pv, cash, pv + cash - today + 0.0, tuple(notices))


def check_shift(valuation: Valuation, shift: Shift, field: str) -> tuple[Notice, ...]:
    """Refuse a shift that names what does not exist, and warn of one that moves nothing."""
    models = [group.pool_model for _, group in valuation.groups if group.pool_model]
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
        shift.check(valuation.market, valuation.used)
    message = f"The trades depend on none of the names that {field} chooses."
    return (Notice("nothing_shifted", message),) if shift.misses(valuation.used) else ()
