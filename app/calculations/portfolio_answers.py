"""From legs to the fields that every priced portfolio trade, and every such answer, has."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.models.registry import Modelled
from pricing.arrays import FloatArray
from pricing.dates.day_count import date_after
from pricing.errors import Notice
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import StochasticRatesModel
from pricing.legs.plan import Legs
from pricing.products.contracts import Tranche
from pricing.products.schedule import Schedule
from schemas.portfolio import PortfolioTrade, SchedulePoint
from schemas.rules import given

_SAMPLING_SETTINGS = ("paths", "seed", "sequence", "importance_shift")
_FEW_PATHS = 1 / 3  # the relative standard error of about ten paths that lose
_RARELY_REACHED = Notice(
    "few_paths",
    "Few paths, or none, gave a loss on each trade whose `error_estimate` is a third of its `protection_leg` or more, "
    "so that estimate may be far too small. If the trade can lose at all, raise `paths` or any `importance_shift`.",
)


def priced_fields(
    modelled: Modelled,
    trades: Sequence[PortfolioTrade],
    schedules: Sequence[Schedule],
    legs: Legs,
    outstanding: FloatArray,
    include_schedule: bool = False,
) -> Iterator[dict[str, Any]]:
    """The fields of `PricedTrade`, for each trade."""
    coupons = np.array([trade.coupon_bp for trade in trades]) / 1e4
    columns = (legs.protection, legs.annuity, 1e4 * legs.par_spreads(), legs.upfronts(coupons), legs.expected_loss)
    rest = (outstanding, legs.clean_values(coupons), legs.settlement, legs.outstanding_at_start, legs.error)
    rows = np.array([*columns, *rest]).T.tolist()
    for column, (trade, schedule, row) in enumerate(zip(trades, schedules, rows, strict=True)):
        protection, annuity, par_spread, upfront, expected_loss, left, value, settlement, at_start, error = row
        notional = trade.notional * left
        if legs.numerics.method == "monte_carlo" and left > 0 and error >= _FEW_PATHS * abs(protection):
            modelled.deal.context.warn(_RARELY_REACHED)
        accrued = notional * trade.coupon_bp / 1e4 * schedule.accrued
        yield {
            "id": trade.id,
            "maturity": schedule.maturity_date,
            "protection_leg": protection,
            "annuity": annuity,
            "par_spread_bp": None if math.isnan(par_spread) else par_spread,
            "upfront": upfront,
            "price": 100.0 * (1.0 - upfront),
            "outstanding": left,
            "expected_loss": expected_loss,
            "pv": trade.sign * (notional * value - accrued * settlement) + 0.0,  # + 0.0 turns -0.0 into 0.0
            "accrued": accrued,
            "cash_settlement": trade.sign * (notional * at_start * upfront - accrued) + 0.0,
            "error_estimate": error,
            "error_kind": "standard_error" if legs.sampled else "bound",
            "method": legs.numerics.method,
            "schedule": _schedule_points(modelled, schedule, legs, column) if include_schedule else None,
        }


def answer_fields(modelled: Modelled, used: Sequence[Numerics], tranches: Sequence[Tranche] = ()) -> dict[str, Any]:
    """The fields of `PortfolioAnswer`. It also gives the warnings that the methods `used` call for."""
    context = modelled.deal.context
    for numerics in used:
        context.warn(*numerics.notices)
        if numerics.approximate:
            message = f"The {numerics.method} method is an approximation, and error estimates leave out its bias."
            context.warn(Notice("approximate_method", message))
    sampled = next((numerics for numerics in used if numerics.paths), None)
    settings = [name for name in _SAMPLING_SETTINGS if name in type(modelled.spec).model_fields]
    if used and sampled is None and (idle := given(modelled.spec, *settings)):
        message = (
            f'Nothing was simulated, so {" and ".join(idle)} had no effect. To simulate, set "method": "monte_carlo".'
        )
        context.warn(Notice("unused_setting", message))
    return {
        "approximate": any(numerics.approximate for numerics in used),
        "paths": sampled and sampled.paths,
        "seed": sampled and sampled.seed,
        "index_adjustment": modelled.deal.resolved.adjustment,
        "diagnostics": modelled.diagnostics(tranches),
    }


def _schedule_points(modelled: Modelled, schedule: Schedule, legs: Legs, column: int) -> list[SchedulePoint]:
    market, model = modelled.deal.market, modelled.model
    discount = model.discount_factors if isinstance(model, StochasticRatesModel) else market.discount.discount
    factors = discount(np.array(schedule.payment_times)).tolist()
    rows = legs.times.searchsorted(schedule.bounds[1:])
    return [
        SchedulePoint(
            date=date_after(market.valuation_date, paid),
            years=legs.times[row],
            expected_loss=legs.loss[row, column],
            outstanding=legs.outstanding[row, column],
            discount_factor=factor,
        )
        for row, paid, factor in zip(rows, schedule.payment_times, factors, strict=True)
    ]
