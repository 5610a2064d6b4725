"""A book's named models on one market: each is calibrated once, and built once for each pool that uses it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from app.calculations.cdo_squared import simulated
from app.families.products import CDO_SQUARED, NTH_TO_DEFAULT, TRANCHE_OPTION, Product
from app.families.registry import families, require_offered
from app.families.setup import ModelSetup
from app.resolve.calibrations import calibration_of, with_calibration
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.book.cdo_squared import CdoSquaredTrade
from pricing.book.nth_to_default import NthToDefaultTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Trade
from pricing.book.tranche_option import TrancheOptionTrade
from pricing.book.valuation import model_name
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.products.conventions import MARKET, Conventions
from schemas.calibration_request import CalibrationAtHand, CalibrationRequest
from schemas.derived_market import MarketReference
from schemas.models.base import ModelSpec

_PRODUCTS: dict[type[Trade], Product] = {
    NthToDefaultTrade: NTH_TO_DEFAULT,
    CdoSquaredTrade: CDO_SQUARED,
    TrancheOptionTrade: TRANCHE_OPTION,
}


class BookModels:
    """The library's `PoolModels`. `fields` has the path of any model that is not in the request's `models`."""

    def __init__(
        self,
        specs: Mapping[str, ModelSpec],
        market: MarketReference,
        context: Context,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        self.specs, self._market, self._context, self._fields = specs, market, context, fields or {}
        self.fitted: dict[str, ModelSpec] = {}  # those in use, with any calibration merged in
        self.setups: dict[PoolModel, ModelSetup] = {}
        self._built: dict[tuple[str, Basket, Conventions, bool], PoolModel] = {}
        self._first: dict[tuple[str, Conventions, bool], ModelSetup] = {}
        self._refusals: dict[str, PricingError] = {}

    def __call__(self, market: Market, trade: Trade) -> PoolModel:
        name, product = model_name(trade, self.specs), _PRODUCTS.get(type(trade))
        key = name, trade.model_basket(market), getattr(trade, "conventions", MARKET), product is CDO_SQUARED
        try:
            if product:
                require_offered(self.specs[name].kind, product)
            if key not in self._built:
                self._built[key] = self._build(market, *key)
        except PricingError as error:
            raise error.relocated(model=self._fields.get(name, f"models.{name}")) from None
        return self._built[key]

    def is_marked(self, name: str) -> bool:
        """Whether it is fitted on the market at hand."""
        return any(type(each.calibration) is CalibrationAtHand for each in (self.specs[name], *self.specs[name].parts))

    def on_index(self, name: str) -> LossModel:
        """Fitted, and built for the index of its first calibration."""
        market = self._context.market(self._market)
        spec = self._fit(name, market)
        fit = next(calibration_of(each, self._context)[0] for each in (spec, *spec.parts) if each.calibration)
        basket = Basket(index=market.index(fit.index[0] if isinstance(fit.index, list) else fit.index).name)
        return self._build(market, name, basket, resolve_conventions(fit.conventions), False).model

    def unused(self) -> Iterator[Notice]:
        if names := [name for name in self.specs if name not in self.fitted and name not in self._refusals]:
            yield Notice("unused_setting", f"No live trade uses {listed(names)}, among the models.")

    def _build(self, market: Market, name: str, basket: Basket, conventions: Conventions, by_paths: bool) -> PoolModel:
        spec = simulated(self._fit(name, market), self._context) if by_paths else self._fit(name, market)
        pool = market.pool(basket, needs=families()[spec.kind].needs)
        setup = ModelSetup.on(
            Deal(market.seen_by(None, basket.index), basket, conventions, pool),
            spec,
            self._context,
            like=self._first.get((name, conventions, by_paths)),
        )
        self._first.setdefault((name, conventions, by_paths), setup)
        # The context has had the caveats of the pool and the model.
        self.setups[pool_model := replace(setup.pool_model, name=name, notices=())] = setup
        return pool_model

    def _fit(self, name: str, market: Market) -> ModelSpec:
        if name in self._refusals:  # each of its trades would otherwise wait for the same failure
            raise self._refusals[name]
        if name not in self.fitted:
            try:
                self.fitted[name] = with_calibration(
                    on_market(self.specs[name], name, self._market, market), self._context
                )
            except PricingError as error:
                self._refusals[name] = error
                raise
        return self.fitted[name]


def on_market(spec: ModelSpec, name: str, reference: MarketReference, market: Market) -> ModelSpec:
    """With this market in each calibration that has none."""
    spec = spec.with_parts(lambda part, _: on_market(part, name, reference, market))
    if type(given := spec.calibration) is not CalibrationAtHand:
        return spec
    own = getattr(spec, "index", None) or name  # a skew's own index, or else the one that the model is named as
    index = given.index or (own if own in market.indices else None)
    fields: dict[str, Any] = dict(given) | {"market": reference, "index": index}
    return spec.model_copy(update={"calibration": CalibrationRequest.model_construct(**fields)})
