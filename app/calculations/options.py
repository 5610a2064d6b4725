"""Pricing options on tranches and indices."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import cast

from app.calculations.costs import pool_of, years_to_last
from app.examples.example import Example
from app.examples.markets import INDEX, index_market
from app.examples.tranches import NAMES
from app.families.products import TRANCHE_OPTION
from app.families.registry import families, offers
from app.families.setup import ModelSetup
from app.families.structural import EXAMPLE
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.outcomes import Outcomes
from pricing.book.tranche_option import TrancheOptionTrade
from pricing.pricers.option import price_options
from pricing.products.contracts import Option
from schemas.options import OptionAnswer, OptionRequest, OptionTrade, PricedOption


def _option(setup: ModelSetup, trade: OptionTrade) -> tuple[OptionTrade, Option]:
    """Errors blame fields within the trade."""
    position = setup.strike(TrancheOptionTrade, trade)
    return trade, cast(TrancheOptionTrade, position.trade).on(position.schedule)


def price(request: OptionRequest, context: Context) -> OptionAnswer:
    """Price European payers and receivers on tranches of one basket, or on the whole of it, in a dynamic model."""
    setup = ModelSetup.of(request, request.model, context, TRANCHE_OPTION)
    deal = replace(setup.deal, market=setup.deal.in_one_currency(request.options, "options"))
    outcomes = Outcomes.of(request.options, "options", partial(_option, setup)).required(request.partial)
    prices = price_options(setup.model, deal.pool.pool, deal.market.discount, [option for _, option in outcomes.good])
    priced = (
        PricedOption(
            id=trade.id,
            type=trade.type,
            expiry=option.forward.schedule.cash_settlement_date,
            maturity=option.forward.schedule.maturity_date,
            value=prices.value[place],
            pv=trade.sign * trade.notional * prices.outstanding[place] * prices.value[place] + 0.0,
            error_estimate=prices.error[place],
            error_kind="standard_error" if prices.numerics.paths else "bound",
            pv_error=trade.notional * prices.outstanding[place] * prices.error[place],
            exercise_probability=prices.exercise_probability[place],
            outstanding=prices.outstanding[place],
            forward_value=prices.forward_value[place],
            forward_error_estimate=prices.forward_error[place],
            forward_spread_bp=1e4 * prices.protection[place] / annuity
            if (annuity := prices.annuity[place]) > 1e-12
            else None,
            forward_annuity=annuity,
            front_end_loss=prices.front_end[place],
        )
        for place, (trade, option) in enumerate(outcomes.good)
    )
    forwards, pool = [option.forward for _, option in outcomes.good], deal.pool.pool
    diagnosis = setup.model.diagnose(pool, deal.market.discount, forwards) if pool.names else None
    context.warn(*setup.pool_model.beyond_fit(each.schedule.maturity_date for each in forwards))
    summary = setup.summary([prices.numerics], context, diagnosis)
    return to_wire(OptionAnswer, summary, options=entries(outcomes, priced))


def _seconds(request: OptionRequest, context: Context) -> float:
    if not offers(request.model.kind, TRANCHE_OPTION):
        return 0.0  # the run refuses it
    years = years_to_last(request, (trade.maturity for trade in request.options), context)
    names, expiries = pool_of(request, request.model, context).names, {trade.expiry for trade in request.options}
    family = families()[request.model.kind]
    return family.decision_seconds(request.model, len(names), years, len(expiries), len(request.options))


def _examples() -> Mapping[str, Example]:
    terms = {"expiry": "6M", "maturity": "5Y", "notional": 10_000_000}
    mezzanine = {**terms, "attachment": 0.03, "detachment": 0.07, "strike_bp": 700}
    options = [
        {"type": "payer", **mezzanine},
        {"type": "receiver", **mezzanine},
        {"type": "payer", **terms, "strike_bp": 80, "front_end_protection": True},
    ]
    body = {"model": dict(EXAMPLE), "options": options, "basket": {"index": INDEX}, "market": index_market(NAMES)}
    return {"six_months": Example("A payer and a receiver on a mezzanine tranche, and a payer on the index", body)}


OPTION_PRICE = Calculation(
    "tranche_option_price",
    "/v1/tranche-options/price",
    "Price options on tranches and indices",
    OptionRequest,
    OptionAnswer,
    price,
    _examples,
    _seconds,
)
