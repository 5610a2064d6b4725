"""The affine Markov chain's own sensitivities of tranches."""

from collections.abc import Mapping
from functools import partial
from typing import cast

from app.calculations.books import strike_tranche, tranche_trade
from app.calculations.costs import trades_seconds
from app.examples.example import Example
from app.examples.markov_chain import markov_chain
from app.examples.tranches import tranche_request
from app.families.markov_chain import chain_diagnostics
from app.families.setup import ModelSetup
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.outcomes import Outcomes
from pricing.interfaces.model import unsupported
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.products.contracts import Tranche
from pricing.risk.markov_chain import chain_risk
from schemas import markov_chain as wire
from schemas.models.markov_chain import AffineMarkovChain
from schemas.tranches import TrancheTrade


def sensitivities(request: wire.ChainSensitivitiesRequest, context: Context) -> wire.ChainSensitivitiesAnswer:
    """Give tranches' sensitivities in the affine Markov chain: analytic deltas of both legs to the two factors,
    derivatives by each parameter, and the effect of rating migrations."""
    setup, trades = ModelSetup.of(request, request.model, context), request.tranches
    risks, numerics = chain_risk(
        cast(MarkovChainModel, setup.model),
        setup.deal.pool.pool,
        Outcomes.of(trades, "tranches", partial(_tranche, setup)).required().good,
        [trade.coupon_bp / 1e4 for trade in trades],
        [trade.sign * trade.notional for trade in trades],
        None if request.migrations is None else [(each.name, each.rating) for each in request.migrations],
        request.include_generator,
    )
    setup.summary([numerics] if numerics else [], context)  # for its warnings
    tranches = [
        to_wire(
            wire.ChainTrancheSensitivities,
            risk,
            trade,
            migrations=[to_wire(wire.MigrationEffect, each, each.change) for each in risk.migrations],
        )
        for trade, risk in zip(trades, risks, strict=True)
    ]
    return wire.ChainSensitivitiesAnswer(
        diagnostics=chain_diagnostics(cast(AffineMarkovChain, setup.spec)), tranches=tranches
    )


def _tranche(setup: ModelSetup, trade: TrancheTrade) -> Tranche:
    if trade.reset_losses:
        raise unsupported(
            "A resetting forward is simulated, and has no analytic sensitivities; use /v1/tranches/risk", "reset_losses"
        )
    if trade.trigger is not None:
        raise unsupported("A trigger is simulated, and has no analytic sensitivities; use /v1/tranches/risk", "trigger")
    return tranche_trade(trade, setup.deal).on(strike_tranche(setup, trade).schedule)


def _seconds(request: wire.ChainSensitivitiesRequest, context: Context) -> float:
    rates = 2 * len(request.model.ratings or range(8)) ** 2 * request.include_generator
    pricings = 8 + 0.25 * (rates + len(request.migrations or range(10)))
    return pricings * trades_seconds(request, request.model, request.tranches, context)


def _examples() -> Mapping[str, Example]:
    body = tranche_request(model=markov_chain(), conventions="period_end")
    return {"index": Example("Deltas, parameters and one-notch migrations for a capital structure", body)}


CHAIN_SENSITIVITIES = Calculation(
    "markov_chain_sensitivities",
    "/v1/markov-chain/sensitivities",
    "Find tranches' sensitivities in the Markov chain",
    wire.ChainSensitivitiesRequest,
    wire.ChainSensitivitiesAnswer,
    sensitivities,
    _examples,
    _seconds,
)
