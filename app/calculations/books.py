"""A request's trades as the library's positions. Each route values a book with at most one model."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar

from app.families.products import LOSS_TRIGGER, MARKED_RECOVERY, NTH_TO_DEFAULT, RESETTING_FORWARD
from app.families.registry import require_offered
from app.families.setup import ModelSetup
from app.resolve.answers import entries, to_wire
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from app.resolve.trades import trade_of
from pricing.book.cds import CdsTrade
from pricing.book.index import IndexTrade
from pricing.book.nth_to_default import NthToDefaultTrade
from pricing.book.outcomes import Outcomes
from pricing.book.portfolio import PortfolioPrice
from pricing.book.trade import Position
from pricing.book.tranche import TrancheTrade
from pricing.book.valuation import Valuation
from pricing.errors import PricingError
from schemas import nth_to_default as wire_nth
from schemas import portfolio as wire_portfolio
from schemas import tranches as wire_tranches
from schemas.cds import CdsContract, CdsPriceRequest
from schemas.portfolio import PortfolioAnswer
from schemas.scenarios import BookAnswer, BookRequest, BookTrade

Entry = TypeVar("Entry", bound=wire_portfolio.PricedTrade)


def tranche_trade(trade: wire_tranches.TrancheTrade, deal: Deal) -> TrancheTrade:
    return trade_of(TrancheTrade, trade, basket=deal.basket, conventions=deal.conventions)


def strike_tranche(setup: ModelSetup, trade: wire_tranches.TrancheTrade) -> Position:
    """Errors blame fields within the trade."""
    if trade.reset_losses:
        require_offered(setup.spec.kind, RESETTING_FORWARD, "reset_losses")
    if trade.recovery is not None:
        require_offered(setup.spec.kind, MARKED_RECOVERY, "recovery")
    if trade.trigger is not None:
        require_offered(setup.spec.kind, LOSS_TRIGGER, "trigger")
    return setup.strike(TrancheTrade, trade)


def strike_tranches(setup: ModelSetup, trades: Sequence[wire_tranches.TrancheTrade]) -> Outcomes[Position]:
    return Outcomes.of(trades, "tranches", partial(strike_tranche, setup))


def strike_nth_to_default(
    setup: ModelSetup, trades: Sequence[wire_nth.NthToDefaultTrade], field: str
) -> Outcomes[Position]:
    return Outcomes.of(trades, field, partial(setup.strike, NthToDefaultTrade))


def strike_swaps(
    product: type[CdsTrade | IndexTrade],
    trades: Sequence[CdsContract],
    field: str,
    request: CdsPriceRequest | BookRequest,
    context: Context,
) -> Outcomes[Position]:
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)

    def strike(trade: CdsContract) -> Position:
        try:
            own = {"index": trade.name} if product is IndexTrade else {}
            return trade_of(product, trade, conventions=conventions, **own).strike(market, None)
        except PricingError as error:
            raise error.relocated(index="name") from None

    return Outcomes.of(trades, field, strike)


def value_swaps(product: type[CdsTrade | IndexTrade], request: CdsPriceRequest, context: Context) -> Valuation:
    outcomes = strike_swaps(product, request.contracts, "contracts", request, context).required(request.partial)
    valuation = Valuation(context.market(request.market), outcomes)
    context.warn(*valuation.notices)
    return valuation


def value_book(request: BookRequest, context: Context) -> tuple[Valuation, ModelSetup | None]:
    """Of a request that mixes products."""
    market, outcomes, setup = context.market(request.market), Outcomes[Position](), None
    if request.model is not None:
        setup = ModelSetup.of(request, request.model, context, NTH_TO_DEFAULT if request.nth_to_default else None)
        outcomes = strike_tranches(setup, request.tranches) + strike_nth_to_default(
            setup, request.nth_to_default, "nth_to_default"
        )
    outcomes += strike_swaps(CdsTrade, request.cds, "cds", request, context)
    outcomes += strike_swaps(IndexTrade, request.indices, "indices", request, context)
    valuation = Valuation(market, outcomes.required(request.partial), request.skew)
    context.warn(*valuation.notices)
    if setup is not None:
        context.warn(*setup.idle_settings([each for _, group in valuation.groups for each in group.numerics]))
    return valuation, setup


def book_answer(valuation: Valuation) -> BookAnswer:
    products: dict[type, Any] = {
        TrancheTrade: "tranche",
        NthToDefaultTrade: "nth_to_default",
        CdsTrade: "cds",
        IndexTrade: "index",
    }
    rows = zip(valuation.positions, valuation.pv.tolist(), valuation.errors.tolist(), strict=True)
    trades = (
        BookTrade(
            product=products[type(each.trade)],
            id=each.trade.id,
            pv=pv,
            currency=currency_of(valuation, each),
            pv_error=error,
        )
        for each, pv, error in rows
    )
    return BookAnswer(
        pv=float(valuation.pv @ valuation.fx), currency=valuation.currency, trades=entries(valuation.outcomes, trades)
    )


def currency_of(valuation: Valuation, position: Position) -> str | None:
    return position.schedule.currency or valuation.market.home.currency


def priced_entry(
    schema: type[Entry], position: Position, price: PortfolioPrice, with_schedule: bool, *more: object, **given: Any
) -> Entry:
    return to_wire(schema, price, *more, position.trade, schedule=price.periods() if with_schedule else None, **given)


def model_summary(
    setup: ModelSetup, valuation: Valuation, prices: Sequence[PortfolioPrice], context: Context
) -> PortfolioAnswer:
    """For a book of one group, or of none if every trade failed. Its caveats go to the context."""
    context.warn(*(notice for each in prices for notice in each.notices))
    group = valuation.groups[0][1] if valuation.groups else None
    summary = setup.summary(group.numerics, context, group.diagnosis) if group else setup.summary([], context)
    context.warn(*valuation.notices)
    return summary
