"""Pricing tranches, spot and forward, under any model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.calculations.portfolio_answers import answer_fields, priced_fields
from app.examples.example import Example
from app.examples.tranches import tranche_request, tranche_variants
from app.models.family import Product
from app.models.registry import Modelled, families, pricing_seconds, require_support
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.outcomes import Outcomes
from pricing.dates.day_count import years_until
from pricing.errors import PricingError
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel, StochasticRatesModel
from pricing.interfaces.paths import PathModel
from pricing.models.marked_recovery import MarkedRecovery, mark_recovery
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from schemas.models.base import ModelSpec
from schemas.portfolio import BasketRequest, PortfolioTrade
from schemas.recovery import DiscreteLaw, FactorLinkedRecovery, FixedRecovery, Recovery
from schemas.tranches import PricedTranche, TrancheAnswer, TrancheRequest, TrancheTrade

TRANCHE = Product("tranche", lambda model: True)
FORWARD = Product("forward_tranche", lambda model: True)
RESETTING_FORWARD = Product("resetting_forward_tranche", lambda model: issubclass(model, PathModel))
MARKED_RECOVERY = Product("marked_recovery", lambda model: not issubclass(model, StochasticRatesModel))


@dataclass(frozen=True, eq=False)
class PreparedTranche:
    trade: TrancheTrade
    tranche: Tranche


def prepare_tranche(modelled: Modelled, trade: TrancheTrade) -> PreparedTranche:
    """Check one trade against the market and the model. Errors blame fields within the trade."""
    schedule = modelled.deal.schedule(trade.maturity, trade.start)
    if trade.reset_losses:
        require_support(modelled.spec, RESETTING_FORWARD, "reset_losses")
    if trade.recovery is not None:
        require_support(modelled.spec, MARKED_RECOVERY, "recovery")
        if _sets_own_mean(getattr(modelled.spec, "recovery", None)):
            message = "The model's recovery law has a mean of its own, which would override this mark; remove either"
            raise PricingError("bad_recovery", message, "recovery")
        mark_recovery(modelled.deal.pool, trade.recovery, np.array([schedule.maturity]))
    return PreparedTranche(trade, Tranche(trade.attachment, trade.detachment, schedule, trade.reset_losses))


def _sets_own_mean(recovery: Recovery | None) -> bool:
    if recovery is None or isinstance(recovery, FixedRecovery | FactorLinkedRecovery):
        return False
    return any(isinstance(law, DiscreteLaw) or law.mean is not None for law in (recovery, *recovery.by_name.values()))


def pricing_groups(model: LossModel, prepared: Sequence[PreparedTranche]) -> list[tuple[LossModel, list[int]]]:
    """The places of the trades that can share one pass, and its model.

    A resetting forward needs paths and a marked recovery another pool; neither should change how the rest is priced.
    """
    groups: dict[tuple[bool, float | None], list[int]] = defaultdict(list)
    for place, item in enumerate(prepared):
        groups[item.trade.reset_losses, item.trade.recovery].append(place)
    return [(model if mark is None else MarkedRecovery(model, mark), places) for (_, mark), places in groups.items()]


def price(request: TrancheRequest, context: Context) -> TrancheAnswer:
    """Price tranches of one basket under one model. Each date's loss distribution serves all of them."""
    modelled = Modelled.of(request, request.model, context)
    deal = modelled.deal
    outcomes = Outcomes(
        request.tranches, "tranches", lambda trade: prepare_tranche(modelled, trade), partial=request.partial
    )
    priced: dict[int, PricedTranche] = {}
    used: list[Numerics] = []
    for model, places in pricing_groups(modelled.model, outcomes.prepared):
        trades = [outcomes.prepared[place].trade for place in places]
        tranches = [outcomes.prepared[place].tranche for place in places]
        prices = price_tranches(model, deal.pool, deal.market.discount, tranches)
        schedules = [tranche.schedule for tranche in tranches]
        rows = priced_fields(modelled, trades, schedules, prices.legs, prices.outstanding, request.include_schedule)
        for place, trade, fields in zip(places, trades, rows, strict=True):
            priced[place] = PricedTranche(attachment=trade.attachment, detachment=trade.detachment, **fields)
        used.append(prices.legs.numerics)
    return TrancheAnswer(
        tranches=outcomes.merge(priced[place] for place in sorted(priced)),
        **answer_fields(modelled, used, [item.tranche for item in outcomes.prepared]),
    )


def trades_seconds(
    request: BasketRequest, spec: ModelSpec, trades: Sequence[PortfolioTrade], context: Context
) -> float:
    """A rough cost of pricing the trades together: each further maturity adds a date or two."""
    today, maturities = context.market(request.market).valuation_date, {trade.maturity for trade in trades}
    longest = min(max(years_until(today, maturity) for maturity in maturities), context.limits.max_contract_years)
    if families()[spec.kind].by_strike:
        slices = (trade for trade in trades if isinstance(trade, TrancheTrade))
        strikes = {(strike, each.maturity) for each in slices for strike in (each.attachment, each.detachment)}
        return max(1.0, len(strikes) / 6) * pricing_seconds(request, spec, context, max(longest, 0.0))
    return pricing_seconds(request, spec, context, max(longest, 0.0) + len(maturities) / 4)


def seconds(request: TrancheRequest, context: Context) -> float:
    passes = len({(trade.reset_losses, trade.recovery) for trade in request.tranches})
    return passes * trades_seconds(request, request.model, request.tranches, context)


def _examples() -> Mapping[str, Example]:
    bodies: dict[str, tuple[str, Mapping[str, Any]]] = {
        kind: (f"Index tranches under the {kind} model", tranche_request(**family.example()))
        for kind, family in sorted(families().items(), key=lambda item: item[0] != "gaussian")
    }
    return {name: Example(*entry) for name, entry in (bodies | tranche_variants()).items()}


TRANCHE_PRICE = Calculation(
    "tranche_price", "/v1/tranches/price", "Price tranches", TrancheRequest, TrancheAnswer, price, _examples, seconds
)
