"""Esposito's simulations: the cash account of a tranche position, held or unwound."""

from math import hypot

import numpy as np

from app.calculations.books import strike_tranche, tranche_trade
from app.calculations.costs import trades_seconds
from app.calculations.unwinds import build_unwind, unwind_seconds
from app.examples.crossover import simulation_examples
from app.families.products import SIMULATION
from app.families.setup import ModelSetup
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.dates.day_count import date_after
from pricing.errors import PricingError
from pricing.products.contracts import Tranche
from pricing.simulation.cash_account import Account, AccountSimulation
from pricing.simulation.position import simulate_position
from pricing.simulation.unwind import Unwind
from schemas import simulations as wire

_SHOWN_SURFACES = 10
_SIGNS = (
    "Amounts are the cash account of the protection {side}: positive is a gain. "
    "Value at risk is a quantile of the account, so a loss is negative."
)


def simulate(request: wire.SimulationRequest, context: Context) -> wire.SimulationAnswer:
    """Simulate a tranche position's cash account, which takes in the upfront, premiums and losses, and earns interest
    at the forward rates.

    By default the account runs to the maturity. With a `horizon` it is observed then, which gives credit value at risk.
    With an `unwind` too, the position is closed at the horizon, which gives total value at risk."""
    setup, trade = ModelSetup.of(request, request.model, context, SIMULATION), request.tranche
    deal, pool, tranche = setup.deal, setup.deal.pool.pool, _tranche(setup, trade)
    unwind = build_unwind(setup.model, request.unwind) if request.unwind else None
    found = simulate_position(
        setup.model,
        pool,
        deal.in_one_currency([trade], "tranche").discount,
        tranche,
        trade.coupon_bp / 1e4,
        side=trade.side,
        upfront=trade.upfront,
        paths=request.paths,
        seed=request.seed,
        horizon=None if request.horizon is None else deal.horizon(request.horizon, "horizon"),
        unwind=unwind,
    )
    context.warn(*found.notices, *setup.pool_model.beyond_fit([tranche.schedule.maturity_date]))
    result = found.accounts
    held, *unwound = (_figures(account, request, found.upfront_error) for account in (result.held, *result.unwound))
    return to_wire(
        wire.SimulationAnswer,
        unwound[0] if unwound else held,
        found,
        risk="total" if unwound else "credit",
        sign_convention=_SIGNS.format(side=f"{trade.side}er"),
        horizon=date_after(deal.market.valuation_date, found.years),
        probability_no_default=result.no_default.value,
        probability_no_default_error=result.no_default.standard_error,
        probability_wipe_out=result.wipe_out.value,
        probability_wipe_out_error=result.wipe_out.standard_error,
        paths=request.paths,
        seed=request.seed,
        unwind=_unwind_report(result, unwind, held, unwound, len(pool.names)) if unwind else None,
    )


def _tranche(setup: ModelSetup, trade: wire.SimulatedTranche) -> Tranche:
    if trade.recovery is not None:
        message = "A marked recovery has no paths of its own; remove it, and give the model a `recovery` instead"
        raise PricingError("unsupported_by_model", message, "tranche.recovery")
    if trade.trigger is not None:
        message = "A cash account cannot follow a `trigger`; remove it, and price its gap by /v1/tranches/price"
        raise PricingError("unsupported_by_model", message, "tranche.trigger")
    try:
        return tranche_trade(trade, setup.deal).on(strike_tranche(setup, trade).schedule)
    except PricingError as error:
        raise (error if error.faults[0].root == "market" else error.within("tranche")) from None


def _figures(account: Account, request: wire.SimulationRequest, upfront_error: float) -> wire.AccountFigures:
    summary, money = account.summary, request.tranche.notional
    deviation, skewness, kurtosis = summary.shape()
    error, (edges, probabilities) = hypot(summary.standard_error, upfront_error), summary.histogram(request.bins)
    quantiles = [(level, vars(summary.quantile(level))) for level in request.levels]
    return wire.AccountFigures(
        mean=money * summary.mean,
        standard_error=money * error,
        z_score=summary.mean / error if deviation and error else 0.0,
        median=money * summary.quantile(0.5).value,
        standard_deviation=money * deviation,
        skewness=skewness,
        kurtosis=kurtosis,
        minimum=money * summary.extremes[0],
        maximum=money * summary.extremes[1],
        probability_negative=account.negative.value,
        probability_negative_error=account.negative.standard_error,
        var_95=money * summary.quantile(0.05).value,
        var_99=money * summary.quantile(0.01).value,
        quantiles=[
            wire.AccountQuantile(level=level, **{name: money * amount for name, amount in amounts.items()})
            for level, amounts in quantiles
        ],
        histogram=wire.Histogram(edges=(money * edges).tolist(), probabilities=probabilities.tolist()),
    )


def _unwind_report(
    result: AccountSimulation, unwind: Unwind, held: wire.AccountFigures, unwound: list[wire.AccountFigures], names: int
) -> wire.UnwindReport:
    unwinder, law = result.unwinder, unwind.correlation
    assert unwinder is not None
    moves = np.linspace(-3.0, 3.0, 13) if unwind.spread_volatility else np.zeros(1)
    correlations = np.unique(np.linspace(law.low, law.high, 11)) if law else np.zeros(1)
    grid = np.meshgrid(moves, correlations, indexing="ij")
    surfaces = [unwinder.surface(unwind.method, count, *grid) for count in range(min(_SHOWN_SURFACES, names))]
    return wire.UnwindReport(
        held=held,
        methods=[
            to_wire(wire.UnwoundAccount, each, method=name) for name, each in zip(unwind.methods, unwound, strict=True)
        ],
        spread_factors=[unwinder.spread_factor(move) for move in moves.tolist()],
        correlations=correlations.tolist() if law else None,
        surfaces=[
            wire.PriceSurface(defaults=count, values=each.tolist()) for count, each in enumerate(surfaces) if each.any()
        ],
        surface_error=max(unwinder.surface_error(unwind.method, count) for count in range(len(surfaces))),
        repricing_gap=result.repricing_gap,
    )


def _seconds(request: wire.SimulationRequest, context: Context) -> float:
    pricing = trades_seconds(request, request.model, [request.tranche], context)
    simulated = request.model.model_copy(update={"paths": request.paths, "method": "monte_carlo"})
    paths = 2 * trades_seconds(request, simulated, [request.tranche], context)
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
