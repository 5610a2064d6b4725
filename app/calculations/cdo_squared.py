"""Pricing CDO-squared tranches."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.calculations.portfolio_answers import answer_fields, priced_fields
from app.calculations.tranches import PreparedTranche, prepare_tranche
from app.examples.example import Example
from app.examples.markets import credit_name, index_market
from app.imports.table import listed
from app.models.family import Product
from app.models.registry import Modelled, families, require_support
from app.resolve.calculation import Calculation
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from app.resolve.outcomes import Outcomes
from pricing.dates.day_count import years_until
from pricing.errors import Notice, PricingError
from pricing.interfaces.paths import PathModel
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool
from pricing.pricers.cdo_squared import Child, MasterPool, price_cdo_squared, union_of
from pricing.products.contracts import THINNEST
from schemas.cdo_squared import CdoSquaredAnswer, CdoSquaredRequest, Overlap
from schemas.models.base import ModelSpec
from schemas.tranches import PricedTranche, TrancheTrade

CDO_SQUARED = Product("cdo_squared", lambda model: issubclass(model, PathModel))
_SECONDS_PER_NAME_PATH = 3e-8
_YEARS = np.array([1.0, 5.0, 10.0])  # at which two curves of one name are compared


def price(request: CdoSquaredRequest, context: Context) -> CdoSquaredAnswer:
    """Price tranches of a pool of tranches, by simulating the default of every name once for all the children."""
    require_support(request.model, CDO_SQUARED)
    deals = _deals(request, context)
    master = _master_pool(request, deals, context)
    together = replace(deals[0], resolved=replace(deals[0].resolved, pool=master.names, adjustment=None))
    spec = _simulated(with_calibration(request.model, context), context)
    modelled = Modelled(together, spec, families()[spec.kind].build(spec, together))

    def prepare(trade: TrancheTrade) -> PreparedTranche:
        if trade.recovery is not None:
            message = "A marked `recovery` applies to plain tranches only; remove it, or give the model a `recovery`"
            raise PricingError("unsupported_by_model", message, "recovery")
        prepared = prepare_tranche(modelled, trade)
        for deal in deals:
            deal.require_curves(prepared.tranche.schedule.maturity)
        return prepared

    outcomes = Outcomes(request.tranches, "tranches", prepare, partial=request.partial)
    priced, used = [], []
    if outcomes.prepared:
        trades, tranches = [each.trade for each in outcomes.prepared], [each.tranche for each in outcomes.prepared]
        prices = price_cdo_squared(modelled.model, master, together.market.discount, tranches)
        schedules, used = [tranche.schedule for tranche in tranches], [prices.legs.numerics]
        rows = priced_fields(modelled, trades, schedules, prices.legs, prices.outstanding, request.include_schedule)
        priced = [
            PricedTranche(attachment=trade.attachment, detachment=trade.detachment, **fields)
            for trade, fields in zip(trades, rows, strict=True)
        ]
    return CdoSquaredAnswer(tranches=outcomes.merge(priced), overlap=_overlap(master), **answer_fields(modelled, used))


def _simulated(spec: ModelSpec, context: Context) -> ModelSpec:
    """Some models have single names only under `monte_carlo`."""
    if "method" not in type(spec).model_fields:
        return spec
    if (method := spec.__dict__["method"]) not in (None, "monte_carlo"):
        context.warn(Notice("unused_setting", f"A CDO-squared is always simulated, so `{method}` had no effect."))
    return spec.model_copy(update={"method": "monte_carlo"})


def _deals(request: CdoSquaredRequest, context: Context) -> list[Deal]:
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)
    by_rating, deals = families()[request.model.kind].by_rating, []
    for place, child in enumerate(request.children):
        if child.detachment - child.attachment < THINNEST:
            message = f"{child.attachment} to {child.detachment} is no tranche; keep attachment below detachment"
            raise PricingError("bad_strikes", message, f"children[{place}].detachment")
        basket = context.basket(child.basket, f"children[{place}].basket")
        market.pool(basket, 0.0, by_rating=by_rating, field=f"children[{place}].basket")
        deals.append(Deal.of(context, market, basket, conventions, by_rating))
    if (count := len({name for deal in deals for name in deal.pool.names})) > (most := context.limits.max_basket_names):
        message = f"The children have {count:,} names; the limit is {most:,} (TRANCHERY_MAX_BASKET_NAMES)"
        raise PricingError("limit_exceeded", message, "children")
    return deals


def _master_pool(request: CdoSquaredRequest, deals: Sequence[Deal], context: Context) -> MasterPool:
    """A name has one default time and so one curve: that of the first index which adjusts it, if any does."""
    names = union_of([deal.pool for deal in sorted(deals, key=lambda deal: deal.resolved.adjustment is None)])
    if any(deal.resolved.adjustment for deal in deals) and (moved := _moved(names, deals)):
        message = (
            f"The children give different curves to {listed(moved)}. A name has one default time, so each takes its "
            "curve in the first index that adjusts it. List the `constituents` to use the names' own curves."
        )
        context.warn(Notice("shared_name_adjusted", message))
    pairs = zip(request.children, deals, strict=True)
    return MasterPool(tuple(Child(deal.pool, c.attachment, c.detachment, c.notional) for c, deal in pairs), names)


def _moved(names: Pool, deals: Sequence[Deal]) -> list[str]:
    used = dict(zip(names.names, names.curves.cumulative_hazards_at(_YEARS).T.tolist(), strict=True))
    moved = {
        name: None
        for deal in deals
        for name, own in zip(deal.pool.names, deal.pool.curves.cumulative_hazards_at(_YEARS).T.tolist(), strict=True)
        if own != used[name]
    }
    return list(moved)


def _overlap(master: MasterPool) -> Overlap:
    matrix, count = master.overlaps(), len(master.children)
    return Overlap(
        names=len(master.names.names),
        shared_names=int(((master.exposures > 0).sum(axis=1) > 1).sum()),
        average=float(matrix[np.triu_indices(count, 1)].mean()) if count > 1 else None,
        matrix=matrix.round(12).tolist(),
    )


def _seconds(request: CdoSquaredRequest, context: Context) -> float:
    deals = _deals(request, context)
    names = len({name for deal in deals for name in deal.pool.names})
    longest = max(years_until(deals[0].market.valuation_date, trade.maturity) for trade in request.tranches)
    years = min(max(longest, 0.0), context.limits.max_contract_years)
    work = names * (1.0 + len(deals) / 40) + years * (8 + len(request.tranches) / 4)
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
