"""Pricing options on tranches and indices."""

from collections.abc import Mapping
from dataclasses import replace

from app.calculations.portfolio_answers import answer_fields
from app.examples.example import Example
from app.examples.markets import INDEX, index_market
from app.examples.tranches import NAMES
from app.models.family import Product
from app.models.registry import Modelled, pricing_seconds
from app.models.structural import EXAMPLE
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.deal import Deal
from app.resolve.outcomes import Outcomes
from pricing.dates.day_count import years_until
from pricing.errors import Fault, PricingError
from pricing.interfaces.losses import Numerics
from pricing.models.structural.model import StructuralModel
from pricing.pricers.option import price_options
from pricing.products.contracts import Option, Tranche
from schemas.models.structural import Structural
from schemas.options import OptionAnswer, OptionRequest, OptionTrade, PricedOption

TRANCHE_OPTION = Product("tranche_option", lambda model: issubclass(model, StructuralModel))


def prepare_option(deal: Deal, trade: OptionTrade) -> tuple[OptionTrade, Option]:
    """Errors blame fields within the trade."""
    try:
        schedule = deal.schedule(trade.maturity, trade.expiry)
    except PricingError as error:
        if error.faults[0].field != "start":
            raise
        message = error.message.replace("the start", "the expiry").replace(
            "leave it out for a running trade", "give a later one"
        )
        raise PricingError("invalid_expiry", message, faults=[Fault("expiry", message)]) from None
    if schedule.start <= 0:
        raise PricingError("invalid_expiry", "the expiry is the valuation date; give a later one", "expiry")
    if trade.attachment is None or trade.detachment is None:
        whole = replace(schedule, conventions=replace(schedule.conventions, write_down=True))
        forward = Tranche(0.0, 1.0, whole, trade.reset_losses)
    else:
        forward = Tranche(trade.attachment, trade.detachment, schedule, trade.reset_losses)
    payer = trade.type == "payer"
    return trade, Option(forward, payer, trade.strike_bp / 1e4, trade.strike_upfront, trade.front_end_protection)


def price(request: OptionRequest, context: Context) -> OptionAnswer:
    """Price European payers and receivers on tranches of one basket, or on the whole of it, in the structural model."""
    modelled = Modelled.of(request, request.model, context, TRANCHE_OPTION)
    deal, model = modelled.deal, modelled.model
    assert isinstance(model, StructuralModel)
    outcomes = Outcomes(request.options, "options", lambda trade: prepare_option(deal, trade), partial=request.partial)
    prices = price_options(model, deal.pool, deal.market.discount, [option for _, option in outcomes.prepared])
    priced = (
        PricedOption(
            id=trade.id,
            type=trade.type,
            expiry=option.forward.schedule.cash_settlement_date,
            maturity=option.forward.schedule.maturity_date,
            value=prices.value[place],
            pv=trade.sign * trade.notional * prices.outstanding[place] * prices.value[place] + 0.0,
            error_estimate=prices.error[place],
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
        for place, (trade, option) in enumerate(outcomes.prepared)
    )
    limit = model.scheme is not None
    numerics = Numerics("large_pool" if limit else "monte_carlo", limit, model.sampling.paths, model.sampling.seed)
    return OptionAnswer(options=outcomes.merge(priced), **answer_fields(modelled, [numerics]))


def _seconds(request: OptionRequest, context: Context) -> float:
    if not isinstance(request.model, Structural):
        return 0.0
    today = context.market(request.market).valuation_date
    years = min(
        max(0.0, *(years_until(today, trade.maturity) for trade in request.options)), context.limits.max_contract_years
    )
    valuing = 2e-7 * (5 + years) * len(request.options) * request.model.paths
    return 2.0 * (pricing_seconds(request, request.model, context, years) + valuing)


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
