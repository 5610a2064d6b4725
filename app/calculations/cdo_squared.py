"""Pricing CDO-squared tranches."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.calculations.books import priced_entry
from app.calculations.costs import years_to_last
from app.examples.example import Example
from app.examples.markets import credit_name, index_market
from app.families.products import CDO_SQUARED
from app.families.registry import families, require_offered
from app.families.setup import ModelSetup
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from app.resolve.trades import children_of, trade_of
from pricing.book.cdo_squared import CdoSquaredTrade
from pricing.book.outcomes import Outcomes
from pricing.book.trade import Position
from pricing.book.valuation import Valuation
from pricing.errors import Notice, PricingError
from pricing.numerics.sampling import Sampling
from pricing.pricers.cdo_squared import ChildTranche, MasterPool
from schemas.cdo_squared import CdoSquaredAnswer, CdoSquaredRequest, Overlap
from schemas.models.base import ModelSpec
from schemas.tranches import PricedTranche, TrancheTrade

_SECONDS_PER_NAME_PATH = 3e-8


def price(request: CdoSquaredRequest, context: Context) -> CdoSquaredAnswer:
    """Price tranches of a pool that is itself made of tranches, its children. Each name's default is simulated once,
    and counts in all the children that hold the name."""
    require_offered(request.model.kind, CDO_SQUARED)
    market, needs = context.market(request.market), families()[request.model.kind].needs
    children, master = _master_pool(request, context)
    pools = [market.pool(child.basket, needs=needs) for child in children]
    together = replace(pools[0], pool=master.names, notices=master.notices, index=None, horizon=np.inf)
    deal = Deal(market, children[0].basket, resolve_conventions(request.conventions), together)
    deal.in_one_currency(request.tranches, "tranches")
    setup = ModelSetup.on(deal, simulated(with_calibration(request.model, context), context), context, CDO_SQUARED)

    def strike(trade: TrancheTrade) -> Position:
        terms = trade_of(CdoSquaredTrade, trade, children=children, conventions=deal.conventions)
        return terms.strike(market, setup.pool_model)

    valuation = Valuation(market, Outcomes.of(request.tranches, "tranches", strike).required(request.partial))
    prices, used = valuation.prices(), [each for _, group in valuation.groups for each in group.numerics]
    context.warn(*(notice for each in prices for notice in each.notices))
    pairs = zip(valuation.positions, prices, strict=True)
    priced = entries(
        valuation.outcomes, (priced_entry(PricedTranche, *pair, request.include_schedule) for pair in pairs)
    )
    return to_wire(CdoSquaredAnswer, setup.summary(used, context), tranches=priced, overlap=_overlap(master))


def simulated(spec: ModelSpec, context: Context) -> ModelSpec:
    """Some models have single names only under `monte_carlo`."""
    if "method" not in type(spec).model_fields:
        return spec
    if (method := spec.__dict__["method"]) not in (None, "monte_carlo"):
        context.warn(Notice("unused_setting", f"A CDO-squared is always simulated, so `{method}` had no effect."))
    return spec.model_copy(update={"method": "monte_carlo"})


def _master_pool(request: CdoSquaredRequest, context: Context) -> tuple[tuple[ChildTranche, ...], MasterPool]:
    market = context.market(request.market)
    children = children_of(request.children, market, context)
    master = MasterPool.on(market, children, needs=families()[request.model.kind].needs)
    if (count := len(master.names.names)) > (most := context.limits.max_basket_names):
        message = f"The children have {count:,} names; the limit is {most:,} (TRANCHERY_MAX_BASKET_NAMES)"
        raise PricingError("limit_exceeded", message, "children")
    return children, master


def _overlap(master: MasterPool) -> Overlap:
    matrix, count = master.overlaps(), len(master.children)
    return Overlap(
        names=len(master.names.names),
        shared_names=int(((master.exposures > 0).sum(axis=1) > 1).sum()),
        average=float(matrix[np.triu_indices(count, 1)].mean()) if count > 1 else None,
        matrix=matrix.round(12).tolist(),
    )


def _seconds(request: CdoSquaredRequest, context: Context) -> float:
    names, years = (
        len(_master_pool(request, context)[1].names.names),
        years_to_last(request, (each.maturity for each in request.tranches), context),
    )
    work = names * (1.0 + len(request.children) / 40) + years * (8 + len(request.tranches) / 4)
    return float(_SECONDS_PER_NAME_PATH * (getattr(request.model, "paths", None) or Sampling().paths) * work)


def _examples() -> Mapping[str, Example]:
    children = [
        {
            "attachment": 0.05,
            "detachment": 0.15,
            "notional": 10_000_000,
            "basket": {"constituents": [{"name": credit_name(place)} for place in range(40) if place % 3 != left_out]},
        }
        for left_out in range(3)
    ]
    body = {
        "model": {"type": "gaussian", "correlation": 0.3},
        "tranches": [
            {"attachment": 0.2, "detachment": 0.6, "maturity": "5Y", "coupon_bp": 100, "notional": 12_000_000}
        ],
        "children": children,
        "market": index_market(40),
    }
    return {"three_children": Example("Three mezzanine children, any two of which share half their names", body)}


CDO_SQUARED_PRICE = Calculation(
    "cdo_squared_price",
    "/v1/cdo-squared/price",
    "Price CDO-squared tranches",
    CdoSquaredRequest,
    CdoSquaredAnswer,
    price,
    _examples,
    _seconds,
)
