"""Every model that the service offers."""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any

from app.families import base_correlation, elliptical, implied, intensity, local_intensity, markov_chain, one_factor, structural
from app.families.calibrator import Calibrator
from app.families.family import ModelFamily, kind_of, specimen_deal
from app.families.products import PRODUCTS, Product
from pricing.errors import PricingError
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
    return ModelEntry(
        type=family.kind,
        summary=" ".join((inspect.getdoc(family.schema) or "").split("\n\n")[0].split()),
        fields=[name for name in family.schema.model_fields if name != "type"],
        products=sorted(product.name for product in PRODUCTS if offers(family.kind, product)),
        methods=family.choices("method"),
        recoveries=[kind for kind in family.choices("recovery") if _takes_recovery(family, kind)] or ["fixed"],
    )


def _takes_recovery(family: ModelFamily[Any], kind: str) -> bool:
    law = {"values": [0.4], "probabilities": [1.0]} if kind == "discrete" else {}
    document = {**(family.specimen or family.example()["model"]), "recovery": {"type": kind, **law}}
    try:
        family.build(family.schema.model_validate(document), deal := specimen_deal()).check(deal.pool.pool)
    except PricingError:
        return False
    return True
