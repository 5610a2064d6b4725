"""Finding a model's family, and building the model for a request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from app.discovery import modules_of
from app.models.family import ModelFamily, Product
from app.resolve.calibrations import with_calibration
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.products.contracts import Tranche
from schemas.models.base import Diagnostics, ModelSpec
from schemas.portfolio import BasketRequest

TYPICAL_SECONDS = 0.002  # one semi-analytic pricing of 125 names to five years


@cache
def families() -> Mapping[str, ModelFamily[Any]]:
    """By the model's `type`."""
    found = (value for module in modules_of("app.models") for value in vars(module).values())
    declared = [value for value in found if isinstance(value, ModelFamily)]
    return {get_args(family.schema.model_fields["type"].annotation)[0]: family for family in declared}


@dataclass(frozen=True, eq=False)
class Modelled:
    """A deal with its model."""

    deal: Deal
    spec: ModelSpec  # with any calibration merged in
    model: LossModel

    @classmethod
    def of(
        cls, request: BasketRequest, spec: ModelSpec, context: Context, product: Product | None = None
    ) -> "Modelled":
        """For a request with a market, a basket and perhaps conventions."""
        if product is not None:
            require_support(spec, product)
        family, market = families()[spec.kind], context.market(request.market)
        conventions = resolve_conventions(getattr(request, "conventions", "market"))
        deal = Deal.of(context, market, context.basket(request.basket), conventions, family.by_rating)
        spec = with_calibration(spec, context)
        return cls(deal, spec, family.build(spec, deal))

    def diagnostics(self, tranches: Sequence[Tranche] = ()) -> Diagnostics | None:
        diagnose = families()[self.spec.kind].diagnose
        return diagnose(self.spec, self.model, self.deal, tranches) if diagnose and self.deal.pool.names else None


def require_support(spec: ModelSpec, product: Product, field: str = "model.type") -> None:
    if not product.supports(families()[spec.kind].implementation):
        able = ", ".join(kind for kind, family in families().items() if product.supports(family.implementation))
        message = f"The {spec.kind} model does not support {product.name}; these do: {able}"
        raise PricingError("unsupported_by_model", message, field)


def pricing_seconds(request: BasketRequest, spec: ModelSpec, context: Context, years: float = 5.0) -> float:
    """A rough cost of one pricing, for a calculation's own estimate."""
    family, market = families()[spec.kind], context.market(request.market)
    names = len(market.pool(context.basket(request.basket), 0.0, by_rating=family.by_rating).pool.names)
    if family.cost is not None:
        return family.cost(spec, names, years)
    return float(TYPICAL_SECONDS * (names / 125) ** 1.5 * years / 5)
