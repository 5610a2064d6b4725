"""Esposito's simulations of one tranche position, struck at a given or at its fair upfront."""

from dataclasses import dataclass, replace
from typing import Literal

from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import LossModel
from pricing.pool import Pool
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.simulation.cash_account import AccountSimulation, AccountTerms, simulate_account
from pricing.simulation.unwind import Unwind

_OWN_STREAMS = 2**53  # added to the seed, so that the account never meets the paths that priced its upfront


@dataclass(frozen=True, eq=False)
class PositionSimulation:
    accounts: AccountSimulation
    years: float  # to the horizon
    upfront: float
    fair_upfront: float
    upfront_error: float  # what a simulated fair upfront adds to the standard error of each account's mean
    notices: tuple[Notice, ...]


def simulate_position(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    tranche: Tranche,
    coupon: float = 0.0,
    *,
    side: Literal["buy", "sell"] = "buy",
    upfront: float | None = None,
    paths: int = 100_000,
    seed: int = 0,
    horizon: float | None = None,
    unwind: Unwind | None = None,
) -> PositionSimulation:
    """To the maturity, or to `horizon` years, where it may be unwound. `upfront` left out is the fair one."""
    simulated, schedule = model.as_paths(), tranche.schedule
    years = schedule.maturity if horizon is None else horizon
    if not schedule.start < years <= schedule.maturity + 1e-9:
        message = f"The horizon must lie after the tranche's start, and no later than {schedule.maturity_date}"
        raise PricingError("invalid_horizon", message, "horizon")
    early = years if years < schedule.maturity - 1e-6 else None
    if unwind is not None and early is None:
        raise PricingError(
            "invalid_horizon", f"An unwind needs a `horizon` before the maturity, {schedule.maturity_date}", "horizon"
        )

    prices = price_tranches(model, pool, discount, [tranche])
    fair, notices = float(prices.legs.upfronts(coupon)[0]), prices.legs.numerics.caveats
    notices += model.diagnose(pool, discount, [tranche]).notices if pool.names else ()
    terms = AccountTerms(tranche, coupon, fair if upfront is None else upfront, 1 if side == "buy" else -1)
    sampling = replace(simulated.sampling, paths=paths, seed=seed + _OWN_STREAMS)
    accounts = simulate_account(simulated, pool, discount, terms, sampling, early, unwind)
    if model.own_rates():
        message = (
            "The account earns the model's own short rate, and paths are weighted to the horizon's forward measure."
        )
        notices += (Notice("forward_measure", message),)
    notices += accounts.notices
    of_value = accounts.growth * prices.outstanding * prices.legs.errors.of(1.0, -coupon, -fair)
    error = float(of_value[0]) * (upfront is None and prices.legs.sampled)
    return PositionSimulation(accounts, early or schedule.maturity, terms.upfront, fair, error, notices)
