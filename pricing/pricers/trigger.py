"""Tranches that unwind at a loss trigger, under any model with an observable state.

An unwind at fair value changes nothing. So the trade is the plain tranche less its gap: what the seller would owe
beyond the collateral. The plain tranche keeps the model's own method, and only the gap needs the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice
from pricing.interfaces.model import LossModel
from pricing.legs.accuracy import LegErrors
from pricing.numerics.sampling import standard_error
from pricing.pool import Pool
from pricing.pricers.gaps import Gaps, Unwinding, gaps_on_chain, simulated_gaps
from pricing.pricers.tranche import TranchePrices, price_tranches
from pricing.products.contracts import TriggeredTranche

_FEW_PATHS = 1 / 3  # the relative standard error of about ten paths
_RARELY_REACHED = Notice(
    "few_paths",
    "Few paths, or none, reach a trigger or leave a gap, so the error of its `gap_risk` may be far too small. "
    "Raise `paths` or any `importance_shift`.",
)
_PASSED = Notice(
    "trigger_passed",
    "The pool's loss is already past a trigger, so that trade is valued as unwinding today. If it has been unwound, "
    "remove it.",
)


@dataclass(frozen=True, eq=False)
class TriggeredPrices(TranchePrices):
    """Where there is a gap, the `legs` end at the unwind and protection pays the rest of the collateral. Elsewhere they
    are the plain tranche's, as are its expected losses. Values are per unit of the notional outstanding today."""

    par_spreads: FloatArray  # fractions a year; not quite the legs' ratio, since the gap depends on the coupon
    par_spread_errors: FloatArray
    gaps: FloatArray  # (3, trades): today's value of the gap, the probability of an unwind, and that of a gap
    gap_errors: FloatArray  # likewise: one standard error if `legs.sampled`, otherwise a bound


def price_triggered_tranches(
    model: LossModel, pool: Pool, discount: DiscountCurve, contracts: Sequence[TriggeredTranche]
) -> TriggeredPrices:
    """Of one pool together, on the same paths or chain."""
    observable, plain = model.as_states(), price_tranches(model, pool, discount, [each.tranche for each in contracts])
    whole, coupons = (
        np.array([plain.legs.protection, plain.legs.annuity]),
        np.array([each.coupon for each in contracts]),
    )
    trades = {
        place: Unwinding.of(contracts[place], pool, whole[:, place])
        for place in np.flatnonzero(plain.outstanding > 0).tolist()
    }
    running = {place: trade for place, trade in trades.items() if not trade.is_passed}
    if not running:
        found = Gaps(np.zeros((1, 6, 0)), np.zeros((6, 0)), plain.legs.numerics)
    elif chain := model.loss_chain(pool, max(each.tranche.schedule.maturity for each in contracts)):
        found = gaps_on_chain(chain, model, pool, discount, list(running.values()))
    else:
        found = simulated_gaps(observable, pool, discount, list(running.values()))
    estimates, bounds = np.zeros((len(found.estimates), 6, coupons.size)), np.zeros((6, coupons.size))
    estimates[..., list(running)], bounds[:, list(running)] = found.estimates, found.bounds
    notices = [*plain.legs.numerics.notices, *found.numerics.notices, *observable.state_notices]
    for place in trades.keys() - running.keys():
        estimates[..., place] = trades[place].today()
        notices.append(_PASSED)

    _keep_from_below_zero(estimates, coupons, np.nan_to_num(plain.legs.par_spreads()))
    means, sampled = estimates.mean(axis=0), len(estimates) > 1

    def without(rows: slice) -> tuple[FloatArray, LegErrors]:
        """The legs less that part of the `Gaps`. It takes nothing from the upfront."""
        replicates = np.pad(-estimates[:, rows], ((0, 0), (0, 1), (0, 0))) if sampled else None
        return whole - means[rows], plain.legs.errors.plus(np.pad(bounds[rows], ((0, 1), (0, 0))), replicates)

    (protection, annuity), errors = without(slice(0, 2))
    (par_protection, par_annuity), par_errors = without(slice(2, 4))
    at_par = replace(plain.legs, protection=par_protection, annuity=par_annuity, errors=par_errors)
    gaps = np.stack([estimates[:, 0] - coupons * estimates[:, 1], estimates[:, 4], estimates[:, 5]], axis=1)
    gap_errors = np.array([bounds[0] + coupons * bounds[1], bounds[4], bounds[5]])
    if sampled:
        gap_errors = np.hypot(gap_errors, standard_error(gaps))
        if any(
            trade.may_gap and gap_errors[0, at] >= _FEW_PATHS * gaps[:, 0, at].mean() for at, trade in running.items()
        ):
            notices.append(_RARELY_REACHED)
    numerics = replace(plain.legs.numerics, notices=tuple(dict.fromkeys(notices)))
    if sampled:
        numerics = replace(numerics, paths=found.numerics.paths, seed=found.numerics.seed)
    legs = replace(
        plain.legs,
        protection=protection,
        annuity=annuity,
        error=errors.of(1.0),
        sampled=errors.replicates is not None,
        numerics=numerics,
        errors=errors,
    )
    figures = gaps.mean(axis=0).clip(0.0, [[np.inf], [1.0], [1.0]])  # weighted paths can pass a probability of one
    return TriggeredPrices(
        plain.outstanding, legs, at_par.par_spreads(), at_par.par_spread_errors(), figures, gap_errors
    )


def _keep_from_below_zero(estimates: FloatArray, coupons: FloatArray, plain_spreads: FloatArray) -> None:
    """Finding no gap anywhere is a rule too. Where noise makes the fitted one worse, centre its estimates on zero."""
    for row, rates in ((0, coupons), (2, plain_spreads)):
        means = estimates[:, row : row + 2].mean(axis=0)
        estimates[:, row : row + 2] -= means * (means[0] < rates * means[1])
