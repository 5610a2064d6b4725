"""The `fit` of a calibration: each quote beside the calibrated model's price, from the code that prices trades."""

from typing import Literal

from pricing.calibration.quotes import Quote, TrancheQuotes
from pricing.interfaces.model import LossModel
from pricing.products.schedule import Schedule
from schemas.calibrations import QuoteFit

Instrument = Literal["tranche", "index", "cds"]
_ON_THE_EDGE = 1e-7  # of upfront: a fit that ends on a bid or an ask is within them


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
