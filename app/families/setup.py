"""A request's model, built for its deal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from app.families.products import Product
from app.families.registry import families, require_offered
from app.resolve.answers import adjustment_of
from app.resolve.calibrations import calibration_of, fitted_until, misuse_notices, with_calibration
from app.resolve.context import Context
from app.resolve.deal import Deal
from app.resolve.parameters import with_parameters
from app.resolve.trades import trade_of
from pricing.book.state import PoolModel
from pricing.book.trade import Position, Trade
from pricing.errors import Notice
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import Diagnosis, LossModel
from schemas import trade as wire_trade
from schemas.models.base import ModelSpec
from schemas.portfolio import BasketRequest, PortfolioAnswer
from schemas.rules import given

_SAMPLING_SETTINGS = ("paths", "seed", "sequence", "importance_shift")


@dataclass(frozen=True, eq=False)
class ModelSetup:
    deal: Deal
    spec: ModelSpec  # with any calibration merged in
    pool_model: PoolModel

    @classmethod
    def of(
        cls,
        request: BasketRequest,
        spec: ModelSpec,
        context: Context,
        product: Product | None = None,
        day: date | None = None,
    ) -> "ModelSetup":
        """The caveats of the pool and the model go to the context. It is to price on `day`, by default the market's."""
        if product is not None:
            require_offered(spec.kind, product)
        deal = Deal.of(request, context, families()[spec.kind].needs)
        return cls.on(deal, with_calibration(spec, context), context, product, day)

    @classmethod
    def on(
        cls,
        deal: Deal,
        spec: ModelSpec,
        context: Context,
        product: Product | None = None,
        day: date | None = None,
        like: "ModelSetup | None" = None,
    ) -> "ModelSetup":
        """`like` is the same document's on another pool, under the same conventions."""
        family = families()[spec.kind]
        if spec.calibration is not None:
            reference = calibration_of(spec, context)[0].market
            deal = replace(deal, calibration_market=lambda: context.market(reference, "model.calibration.market"))
        context.warn(*misuse_notices(spec, day or deal.market.valuation_date, deal.conventions, context))
        model = like.model if like and family.serves_every_pool else family.build(spec, deal)
        pool_model = PoolModel.of(deal.market, deal.basket, model, pool=deal.pool)
        pool_model = replace(pool_model, fitted_until=fitted_until(spec, context))
        if product is not None:
            product.require(pool_model.model)
        context.warn(*pool_model.notices, *family.remarks(spec, deal))
        return cls(deal, spec, pool_model)

    @property
    def model(self) -> LossModel:
        return self.pool_model.model

    def strike(self, product: type[Trade], document: wire_trade.Trade) -> Position:
        """On its basket. Errors blame fields within the trade."""
        trade = trade_of(product, document, basket=self.deal.basket, conventions=self.deal.conventions)
        return trade.strike(self.deal.market, self.pool_model)

    def rebuilt(self, parameters: Sequence[tuple[str, float]]) -> LossModel:
        """With some numbers of its document changed. They may be settings that the built model no longer has."""
        model = families()[self.spec.kind].build(with_parameters(self.spec, parameters), self.deal)
        return PoolModel.of(self.deal.market, self.deal.basket, model).model

    def idle_settings(self, used: Sequence[Numerics]) -> Iterator[Notice]:
        settings = [name for name in _SAMPLING_SETTINGS if name in type(self.spec).model_fields]
        if used and not any(numerics.paths for numerics in used) and (idle := given(self.spec, *settings)):
            remedy = 'To simulate, set "method": "monte_carlo".'
            yield Notice("unused_setting", f"Nothing was simulated, so {' and '.join(idle)} had no effect. {remedy}")
        if used and getattr(self.spec, "tolerance", None) and all(numerics.simulated for numerics in used):
            yield Notice("unused_setting", "Every price was simulated, so `tolerance` had no effect; raise `paths`.")

    def summary(
        self, used: Sequence[Numerics], context: Context, diagnosis: Diagnosis | None = None
    ) -> PortfolioAnswer:
        """What every answer on a basket says of its model. The caveats of the methods `used` go to the context."""
        pool, sampled = self.deal.pool, next((numerics for numerics in used if numerics.paths), None)
        if diagnosis is None:
            diagnosis = (
                self.model.diagnose(pool.pool, self.deal.market.discount, ()) if pool.pool.names else Diagnosis()
            )
        context.warn(
            *(notice for numerics in used for notice in numerics.caveats), *self.idle_settings(used), *diagnosis.notices
        )
        return PortfolioAnswer(
            approximate=any(numerics.approximate for numerics in used),
            paths=sampled.paths if sampled else None,
            seed=sampled.seed if sampled else None,
            index_adjustment=adjustment_of(pool.index),
            diagnostics=families()[self.spec.kind].diagnostics(self.spec, diagnosis.report)
            if pool.pool.names
            else None,
        )
