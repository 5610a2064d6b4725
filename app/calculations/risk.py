"""Sensitivities of tranches and nth-to-default swaps."""

from collections.abc import Mapping
from typing import TypeVar, get_args

from app.calculations.books import model_summary, priced_entry, strike_nth_to_default, strike_tranches
from app.calculations.costs import nth_to_default_risk_seconds, tranche_risk_seconds
from app.calculations.nth_to_default import NTH_TO_DEFAULT_PRICE
from app.examples.example import Example
from app.examples.markets import index_market, small_market
from app.examples.tranches import index_tranches, tranche_request
from app.families.products import NTH_TO_DEFAULT
from app.families.registry import families
from app.families.setup import ModelSetup
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.parameters import path_of, value_at
from pricing.book.measures import BY_NAME, Measure, RiskOptions
from pricing.book.outcomes import Outcomes
from pricing.book.risk import book_risk
from pricing.book.risk_figures import Risk
from pricing.book.trade import Position
from pricing.book.valuation import Valuation
from pricing.errors import PricingError
from schemas import risk as wire
from schemas.trade import FailedTrade

Entry = TypeVar("Entry", bound=wire.TradeRisk)
Request = wire.TrancheRiskRequest | wire.NthToDefaultRiskRequest
Total = TypeVar("Total", bound=wire.Sensitivities)


def tranche_risk(request: wire.TrancheRiskRequest, context: Context) -> wire.TrancheRiskAnswer:
    """Price tranches and give their sensitivities and hedges: by name and tenor, by tranche, and net for the request.
    Copulas and base correlation use the adjoint method, which gives every name's risk at once. Other models are bumped
    and repriced on the same random numbers."""
    setup = ModelSetup.of(request, request.model, context)
    trades, summary = _measure(request, setup, strike_tranches(setup, request.tranches), wire.TrancheRisk, context)
    return to_wire(wire.TrancheRiskAnswer, summary, tranches=trades)


def nth_to_default_risk(request: wire.NthToDefaultRiskRequest, context: Context) -> wire.NthToDefaultRiskAnswer:
    """Price nth-to-default swaps and give their sensitivities and hedges, as `/v1/tranches/risk` does for tranches."""
    setup = ModelSetup.of(request, request.model, context, NTH_TO_DEFAULT)
    outcomes = strike_nth_to_default(setup, request.contracts, "contracts")
    trades, summary = _measure(request, setup, outcomes, wire.NthToDefaultRisk, context)
    return to_wire(wire.NthToDefaultRiskAnswer, summary, contracts=trades)


def require_room(count: int, remedy: str, field: str) -> None:
    if count > wire.MAX_NAME_FIGURES:
        message = f"the answer would have {count:,} figures by name and tenor; the limit is {wire.MAX_NAME_FIGURES:,}"
        raise PricingError("limit_exceeded", f"{message}; {remedy}", field)


def _measure(
    request: Request, setup: ModelSetup, outcomes: Outcomes[Position], schema: type[Entry], context: Context
) -> tuple[list[Entry | FailedTrade], wire.PortfolioRiskAnswer]:
    valuation = Valuation(setup.deal.market, outcomes.required(request.partial), request.skew)
    options = RiskOptions(request.by_name, request.by_tenor, request.hedge_coupon_bp, request.measures).checked()
    prices, trades, total, reason = valuation.prices(), [], no_trades(wire.PortfolioRisk, options), None
    if valuation.positions:
        if options.wants_by_name():
            used = valuation.used
            each = used.credits.survivors.size if options.by_tenor is False else used.par_spreads.curves.rows.size
            require_room((len(prices) + 1) * each, "set `by_tenor` or `by_name` to false", "by_name")
        found = book_risk(valuation, options)
        context.warn(*found.notices)
        for position, price, risk in zip(valuation.positions, prices, found.positions, strict=True):
            method, points = _method(options, risk.bumped_because), _points(setup, risk)
            trades.append(
                priced_entry(
                    schema,
                    position,
                    price,
                    request.include_schedule,
                    risk,
                    risk_method=method,
                    skew_points=points,
                    indices=risk.indices or None,
                )
            )
        total, reason = (
            to_wire(
                wire.PortfolioRisk,
                found.total,
                skew_points=_points(setup, found.total),
                indices=found.total.indices or None,
                currency=valuation.currency,
            ),
            found.total.bumped_because,
        )
    summary = to_wire(
        wire.PortfolioRiskAnswer,
        model_summary(setup, valuation, prices, context),
        method=_method(options, reason),
        method_reason=reason and f"The {setup.spec.kind} model was bumped: {reason}.",
        total=total,
    )
    return entries(outcomes, trades), summary


def no_trades(schema: type[Total], options: RiskOptions) -> Total:
    """The total when every trade has failed."""
    zeros = {
        name: 0.0 for name in get_args(Measure) if name in schema.model_fields and (name == "pv" or options.wants(name))
    }
    lists = dict.fromkeys(zeros.keys() & {"skew_points", "indices", "names"})
    return schema.model_validate(dict.fromkeys(schema.model_fields) | zeros | lists)


def _method(options: RiskOptions, bumped_because: str | None) -> str | None:
    return None if not options.wants("cs01", *BY_NAME) else "bump" if bumped_because else "adjoint"


def _points(setup: ModelSetup, risk: Risk) -> list[wire.PointRisk] | None:
    """Each of the model's `skew_points` is the path to a correlation in its document."""
    if not risk.skew_points:
        return None
    paths = [path_of(name) for name in setup.model.skew_points]
    return [
        to_wire(wire.PointRisk, value_at(setup.spec, path[:-1]), value_at(setup.spec, path[:-3]), correlation01=figure)
        for path, figure in zip(paths, risk.skew_points, strict=True)
    ]


def _tranche_examples() -> Mapping[str, Example]:
    equity, mezzanine = index_tranches()[:2]
    book = {"market": index_market(12), "tranches": [{**equity, "side": "sell"}, mezzanine]}
    skew = families()["base_correlation"].example()
    return {
        "gaussian": Example(
            "Sold equity protection against bought mezzanine, and their net hedges", tranche_request(**book)
        ),
        "bespoke": Example(
            "Five names with unequal recoveries, and every kind of curve",
            tranche_request(market=small_market(), basket=None, tranches=index_tranches((0.0, 0.2))),
        ),
        "base_correlation": Example("The same on a skew, with the risk to each point", tranche_request(**book, **skew)),
    }


TRANCHE_RISK = Calculation(
    "tranche_risk",
    "/v1/tranches/risk",
    "Tranches' sensitivities and hedges",
    wire.TrancheRiskRequest,
    wire.TrancheRiskAnswer,
    tranche_risk,
    _tranche_examples,
    tranche_risk_seconds,
)

NTH_TO_DEFAULT_RISK = Calculation(
    "nth_to_default_risk",
    "/v1/nth-to-default/risk",
    "Nth-to-default swaps' sensitivities and hedges",
    wire.NthToDefaultRiskRequest,
    wire.NthToDefaultRiskAnswer,
    nth_to_default_risk,
    NTH_TO_DEFAULT_PRICE.examples,
    nth_to_default_risk_seconds,
)
