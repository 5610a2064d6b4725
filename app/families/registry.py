"""Every model that the service offers."""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any

from app.families import (
    base_correlation,
    elliptical,
    implied,
    intensity,
    local_intensity,
    markov_chain,
    one_factor,
    structural,
)
from app.families.calibrator import Calibrator
from app.families.family import ModelFamily, kind_of
from app.families.products import ADJOINT_RISK, PRODUCTS, Product
from app.families.refusals import built, refusals
from pricing.interfaces.model import unsupported
from schemas.catalogue import Catalogue, ModelEntry

FAMILIES: tuple[ModelFamily[Any], ...] = (
    elliptical.GAUSSIAN,
    base_correlation.BASE_CORRELATION,
    elliptical.STUDENT_T,
    implied.IMPLIED_COPULA,
    implied.WEIGHTED_MONTE_CARLO,
    markov_chain.MARKOV_CHAIN,
    one_factor.DOUBLE_T,
    one_factor.NIG,
    one_factor.CLAYTON,
    one_factor.MARSHALL_OLKIN,
    one_factor.STOCHASTIC_CORRELATION,
    one_factor.LOCAL_CORRELATION,
    one_factor.LOGIT,
    one_factor.POISSON_MIXTURE,
    structural.STRUCTURAL,
    intensity.INTENSITY_GAMMA,
    intensity.AFFINE_INTENSITY,
    local_intensity.LOCAL_INTENSITY,
)


@cache
def families() -> Mapping[str, ModelFamily[Any]]:
    """By the model's `type`."""
    return {family.kind: family for family in FAMILIES}


@cache
def calibrators() -> Mapping[str, Calibrator[Any]]:
    """By the fit's `type`."""
    return {kind_of(each.schema): each for family in FAMILIES for each in family.calibrators}


@cache
def offers(kind: str, product: Product) -> bool:
    """Under some settings."""
    return any(map(product.is_offered_by, families()[kind].specimens))


def require_offered(kind: str, product: Product, field: str = "model.type") -> None:
    if not offers(kind, product):
        able = ", ".join(other for other in families() if offers(other, product))
        raise unsupported(f"The {kind} model does not support {product.name}; these do: {able}", field)


@cache
def catalogue() -> Catalogue:
    return Catalogue(models=[_entry(family) for _, family in sorted(families().items())])


def _entry(family: ModelFamily[Any]) -> ModelEntry:
    products = [product for product in PRODUCTS if offers(family.kind, product)]
    recoveries = [kind for kind in family.choices("recovery") if built(family, None, kind) is not None]
    return ModelEntry(
        type=family.kind,
        summary=" ".join((inspect.getdoc(family.schema) or "").split("\n\n")[0].split()),
        fields=[name for name in family.schema.model_fields if name != "type"],
        products=sorted(product.name for product in products),
        methods=family.choices("method"),
        recoveries=recoveries or ["fixed"],
        refused=refusals(family, [product for product in products if product is not ADJOINT_RISK], recoveries),
    )
