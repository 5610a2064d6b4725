"""What the two dynamic models' calibrations share: the weights of their misses, and their warnings."""

from collections.abc import Sequence

import numpy as np

from app.calibrations.calibrator import Target
from pricing.arrays import FloatArray
from pricing.calibration.quotes import Quote
from pricing.errors import Notice
from pricing.legs.plan import LegPlan
from pricing.products.schedule import Schedule
from schemas.calibrations import QuoteFit

_SMALLEST_VALUE = 1e-5  # of notional, so that a quote of zero has a finite weight
_NOTABLE_MISS = 0.05  # of the value of a quote's premium and upfront


def quote_values(target: Target, schedules: Sequence[Schedule], quotes: Sequence[Quote]) -> FloatArray:
    """Each quote's upfront plus its riskless premium: what a `relative` miss is divided by."""
    discount = target.market.discount
    annuities = LegPlan.of(schedules, None, discount).weights(discount.discount).riskless_annuity
    coupons, upfronts = np.array([quote.terms() for quote in quotes]).T
    return np.asarray(np.maximum(np.abs(upfronts + coupons * annuities), _SMALLEST_VALUE))


def judge(target: Target, fits: Sequence[QuoteFit], values: FloatArray, objective: str, converged: bool) -> float:
    """Warn of a search that did not settle, and of quotes that the model misses. Gives the root mean square miss."""
    if not converged:
        message = "The search had not settled within its `iterations`; allow more, or start from here."
        target.context.warn(Notice("fit_not_converged", message))
    misses = np.array([entry.upfront_miss for entry in fits])
    if notable := int(np.sum(np.abs(misses) > _NOTABLE_MISS * values)):
        message = (
            f"The model misses {notable} of {len(fits)} quotes by over {_NOTABLE_MISS:.0%} of their value; "
            "`fit` has each miss."
        )
        target.context.warn(Notice("quotes_missed", message))
    return float(np.sqrt(np.mean((misses / (values if objective == "relative" else 1.0)) ** 2)))
