"""What every calibration gives: a model, and each quote beside that model's price of it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.quotes import Quote, TrancheQuotes, Unit
from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice
from pricing.interfaces.model import LossModel
from pricing.legs.plan import LegPlan
from pricing.numerics.least_squares import Solution
from pricing.products.schedule import Schedule

Instrument = Literal["tranche", "index", "cds"]
MissScale = Literal["upfront", "relative"]  # what is squared: each miss as an upfront, or over the quote's value
Model = TypeVar("Model", covariant=True)
Report = TypeVar("Report", covariant=True)

_ON_THE_EDGE = 1e-7  # of upfront: a fit that ends on a bid or an ask is within them
_SMALLEST_VALUE = 1e-5  # of notional, so that a quote of zero has a finite weight
_NOTABLE_MISS = 0.05  # of the value of a quote's premium and upfront


class QuoteFit(NamedTuple):
    """One quote, and the calibrated model's price of the same contract."""

    instrument: Instrument
    name: str
    maturity: date
    attachment: float | None
    detachment: float | None
    unit: Unit  # of the two values and `miss`; a quoted spread is shown as its upfront
    coupon_bp: float | None
    market_value: float
    model_value: float
    miss: float
    upfront_miss: float  # the same miss as an upfront, so that quotes of any unit compare
    within_bid_ask: bool | None
    market_delta: float | None = None  # the dealer's: see `with_deltas`
    model_delta: float | None = None


@dataclass(frozen=True, eq=False)
class Calibration(Generic[Model, Report]):
    """The fitted model, each quote priced on it, what that kind of calibration adds, and any caveats."""

    model: Model
    fit: list[QuoteFit]
    report: Report
    notices: tuple[Notice, ...] = ()


def repriced(model: LossModel, name: str, quotes: TrancheQuotes, instrument: Instrument = "tranche") -> list[QuoteFit]:
    """For an index's tranche quotes, or with "index" for its own."""
    if not len(quotes):
        return []
    legs = quotes.legs(model)
    rows = zip(legs.protection.tolist(), legs.annuity.tolist(), legs.settlement.tolist(), strict=True)
    return [
        quote_fit(instrument, name, tranche.schedule, quote, row, (tranche.attachment, tranche.detachment))
        for tranche, quote, row in zip(quotes.tranches, quotes.quotes, rows, strict=True)
    ]


def quote_fit(
    instrument: Instrument,
    name: str,
    schedule: Schedule,
    quote: Quote,
    legs: tuple[float, float, float],
    strikes: tuple[float, float] | None = None,
) -> QuoteFit:
    """`legs` are the model's protection leg, clean annuity and discount factor to cash settlement."""
    value, cheap, dear = quote.read(*legs), quote.miss(*legs, "cheap"), quote.miss(*legs, "dear")
    attachment, detachment = strikes if strikes and instrument == "tranche" else (None, None)
    return QuoteFit(
        instrument=instrument,
        name=name,
        maturity=schedule.maturity_date,
        attachment=attachment,
        detachment=detachment,
        unit=quote.unit,
        coupon_bp=None if quote.unit == "par_spread_bp" else round(1e4 * quote.coupon, 9),
        market_value=quote.value,
        model_value=value,
        miss=value - quote.value,
        upfront_miss=quote.miss(*legs),
        within_bid_ask=None if quote.bid is None else cheap >= -_ON_THE_EDGE and dear <= _ON_THE_EDGE,
    )


def quote_values(quotes: Sequence[Quote], riskless_annuities: FloatArray) -> FloatArray:
    """Each quote's upfront plus its riskless premium: what a `relative` miss is divided by."""
    coupons, upfronts = np.array([quote.terms() for quote in quotes]).T
    return np.asarray(np.maximum(np.abs(upfronts + coupons * riskless_annuities), _SMALLEST_VALUE))


def riskless_annuities(schedules: Sequence[Schedule], discount: DiscountCurve) -> FloatArray:
    return LegPlan.of(schedules, None, discount).weights(discount.discount).riskless_annuity


def root_mean_square_miss(fits: Sequence[QuoteFit], scales: FloatArray) -> float:
    return float(np.sqrt(np.mean(([entry.upfront_miss for entry in fits] / scales) ** 2)))


def search_notices(solution: Solution, quotes: int, iterations: int) -> Iterator[Notice]:
    if not solution.converged:
        message = f"The search had not settled after {iterations} `iterations`; allow more, or start from here."
        yield Notice("fit_not_converged", message)
    if (parameters := len(solution.values)) > quotes:
        yield Notice(
            "fit_underdetermined", f"{quotes} quotes cannot determine {parameters} parameters; hold some with `fixed`."
        )


def miss_notices(fits: Sequence[QuoteFit], values: FloatArray) -> Iterator[Notice]:
    if notable := int(np.sum(np.abs([entry.upfront_miss for entry in fits]) > _NOTABLE_MISS * values)):
        message = (
            f"The model misses {notable} of {len(fits)} quotes by over {_NOTABLE_MISS:.0%} of their value; "
            "`fit` has each miss."
        )
        yield Notice("quotes_missed", message)


def is_free(parameter: str, fixed: Collection[str]) -> bool:
    """`fixed` may name a whole group, such as "jumps" for "jumps.mean"."""
    return parameter not in fixed and parameter.partition(".")[0] not in fixed
