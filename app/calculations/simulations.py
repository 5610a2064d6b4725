"""Esposito's simulations: the cash account of a tranche position, held or unwound."""

from dataclasses import replace
from math import hypot
from typing import Any

import numpy as np

from app.calculations.portfolio_answers import answer_fields
from app.calculations.tranches import prepare_tranche, trades_seconds
from app.calculations.unwinds import build_unwind, unwind_seconds
from app.examples.crossover import simulation_examples
from app.models.family import Product
from app.models.registry import Modelled
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.dates.day_count import date_after
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import StochasticRatesModel
from pricing.interfaces.paths import PathModel
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.simulation.cash_account import Account, AccountSimulation, Position, simulate_account
from pricing.simulation.unwind import Unwind
from schemas import simulations as wire

SIMULATION = Product("simulation", lambda model: issubclass(model, PathModel))

_OWN_STREAMS = 2**53  # added to the seed, so that the account never meets the paths that priced its upfront
_SHOWN_SURFACES = 10
_SIGNS = (
    "Amounts are the cash account of the protection {side}: positive is a gain. "
    "Value at risk is a quantile of the account, so a loss is negative."
)


def simulate(request: wire.SimulationRequest, context: Context) -> wire.SimulationAnswer:
    """Simulate the account that takes a tranche's upfront, premiums and losses, and earns the forward rates.

    It runs to the maturity, or to a `horizon` for credit value at risk, or is unwound there for total value at risk.
    """
    modelled, trade = Modelled.of(request, request.model, context, SIMULATION), request.tranche
    deal, model = modelled.deal, modelled.model
    assert isinstance(model, PathModel)
    tranche = _tranche(modelled, trade)
    horizon = _horizon(modelled, request, tranche)
    unwind = build_unwind(modelled, request.unwind) if request.unwind else None

    coupon, prices = trade.coupon_bp / 1e4, price_tranches(model, deal.pool, deal.market.discount, [tranche])
    answer_fields(modelled, [replace(prices.legs.numerics, paths=request.paths)], [tranche])  # for its warnings
    if isinstance(model, StochasticRatesModel):
        message = (
            "The account earns the model's own short rate, and paths are weighted to the horizon's forward measure."
        )
        context.warn(Notice("forward_measure", message))
    fair = float(prices.legs.upfronts(coupon)[0])
    position = Position(tranche, coupon, fair if trade.upfront is None else trade.upfront, trade.sign)
    sampling = replace(model.sampling, paths=request.paths, seed=request.seed + _OWN_STREAMS)
    result = simulate_account(model, deal.pool, deal.market.discount, position, sampling, horizon, unwind)

    # The annuity errs with the protection leg, by at most the coupon times the term.
    leverage = result.growth * prices.outstanding[0] * (1.0 + coupon * tranche.schedule.maturity)
    upfront_error = float(prices.legs.error[0] * leverage) * (trade.upfront is None and prices.legs.sampled)
    held, *unwound = (_figures(account, request, upfront_error) for account in (result.held, *result.unwound))
    years = horizon or tranche.schedule.maturity
    return wire.SimulationAnswer(
        **(unwound[0] if unwound else held),
        risk="total" if unwound else "credit",
        sign_convention=_SIGNS.format(side=f"{trade.side}er"),
        horizon=date_after(deal.market.valuation_date, years),
        years=years,
        upfront=position.upfront,
        fair_upfront=fair,
        probability_no_default=result.no_default.value,
        probability_no_default_error=result.no_default.standard_error,
        probability_wipe_out=result.wipe_out.value,
        probability_wipe_out_error=result.wipe_out.standard_error,
        paths=request.paths,
        seed=request.seed,
        unwind=_unwind_report(result, unwind, held, unwound, len(deal.pool.names)) if unwind else None,
    )


def _tranche(modelled: Modelled, trade: wire.SimulatedTranche) -> Tranche:
    if trade.recovery is not None:
        message = "A marked recovery has no paths of its own; remove it, and give the model a `recovery` instead"
        raise PricingError("unsupported_by_model", message, "tranche.recovery")
    try:
        return prepare_tranche(modelled, trade).tranche
    except PricingError as error:
        raise (error if error.faults[0].field.startswith("market") else error.within("tranche")) from None


def _horizon(modelled: Modelled, request: wire.SimulationRequest, tranche: Tranche) -> float | None:
    """None stands for the maturity."""
    schedule = tranche.schedule
    years = schedule.maturity if request.horizon is None else modelled.deal.horizon(request.horizon, "horizon")
    if not schedule.start < years <= schedule.maturity + 1e-9:
        message = f"The horizon must lie after the tranche's start, and no later than {schedule.maturity_date}"
        raise PricingError("invalid_horizon", message, "horizon")
    if years < schedule.maturity - 1e-6:
        return years
    if request.unwind is not None:
        message = f"An unwind needs a `horizon` before the maturity, {schedule.maturity_date}"
        raise PricingError("invalid_horizon", message, "horizon")
    return None


def _figures(account: Account, request: wire.SimulationRequest, upfront_error: float) -> dict[str, Any]:
    summary, money = account.summary, request.tranche.notional
    deviation, skewness, kurtosis = summary.shape()
    error, (edges, probabilities) = hypot(summary.standard_error, upfront_error), summary.histogram(request.bins)
    quantiles = [(level, vars(summary.quantile(level))) for level in request.levels]
    return {
        "mean": money * summary.mean,
        "standard_error": money * error,
        "z_score": summary.mean / error if deviation and error else 0.0,
        "median": money * summary.quantile(0.5).value,
        "standard_deviation": money * deviation,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "minimum": money * summary.extremes[0],
        "maximum": money * summary.extremes[1],
        "probability_negative": account.negative.value,
        "probability_negative_error": account.negative.standard_error,
        "var_95": money * summary.quantile(0.05).value,
        "var_99": money * summary.quantile(0.01).value,
        "quantiles": [
            wire.AccountQuantile(level=level, **{name: money * amount for name, amount in amounts.items()})
            for level, amounts in quantiles
        ],
        "histogram": wire.Histogram(edges=(money * edges).tolist(), probabilities=probabilities.tolist()),
    }


def _unwind_report(
    result: AccountSimulation, unwind: Unwind, held: dict[str, Any], unwound: list[dict[str, Any]], names: int
) -> wire.UnwindReport:
    unwinder, law = result.unwinder, unwind.correlation
    assert unwinder is not None
    moves = np.linspace(-3.0, 3.0, 13) if unwind.spread_volatility else np.zeros(1)
    correlations = np.unique(np.linspace(law.low, law.high, 11)) if law else np.zeros(1)
    grid = np.meshgrid(moves, correlations, indexing="ij")
    surfaces = [unwinder.surface(unwind.method, count, *grid) for count in range(min(_SHOWN_SURFACES, names))]
    return wire.UnwindReport(
        held=wire.AccountFigures(**held),
        methods=[
            wire.UnwoundAccount(method=name, **fields) for name, fields in zip(unwind.methods, unwound, strict=True)
        ],
        spread_factors=[unwinder.spread_factor(move) for move in moves.tolist()],
        correlations=correlations.tolist() if law else None,
        surfaces=[
            wire.PriceSurface(defaults=count, values=each.tolist()) for count, each in enumerate(surfaces) if each.any()
        ],
        surface_error=max(unwinder.surface_error(unwind.method, count) for count in range(len(surfaces))),
    )


def _seconds(request: wire.SimulationRequest, context: Context) -> float:
    pricing = trades_seconds(request, request.model, [request.tranche], context)
    simulated = request.model.model_copy(update={"paths": request.paths, "method": "monte_carlo"})
    paths = 3 * trades_seconds(request, simulated, [request.tranche], context)
    return pricing + paths + (unwind_seconds(request, context) if request.unwind else 0.0)


SIMULATIONS = Calculation(
    "simulation",
    "/v1/simulations",
    "Simulate a tranche's cash account",
    wire.SimulationRequest,
    wire.SimulationAnswer,
    simulate,
    simulation_examples,
    _seconds,
)
