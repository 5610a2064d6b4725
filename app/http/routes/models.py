"""The catalogue of models, read from their own declarations."""

import inspect
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from fastapi import APIRouter

from app.discovery import modules_of
from app.models.family import ModelFamily, Product
from app.models.registry import families
from schemas.base import Schema
from schemas.catalogue import Catalogue, ModelEntry

router = APIRouter(tags=["Reference"])


@router.get("/v1/models", summary="List models")
def list_models() -> Catalogue:
    """Which model supports which product, loss method and recovery."""
    found = (value for module in modules_of("app.calculations") for value in vars(module).values())
    products = {value.name: value for value in found if isinstance(value, Product)}
    return Catalogue(models=[_entry(kind, family, products) for kind, family in sorted(families().items())])


def _entry(kind: str, family: ModelFamily[Any], products: dict[str, Product]) -> ModelEntry:
    fields = {name: field.annotation for name, field in family.schema.model_fields.items() if name != "type"}
    return ModelEntry(
        type=kind,
        summary=" ".join((inspect.getdoc(family.schema) or "").split("\n\n")[0].split()),
        fields=list(fields),
        products=sorted(name for name, product in products.items() if product.supports(family.implementation)),
        methods=list(_choices(fields.get("method"))),
        recoveries=list(_choices(fields.get("recovery"))) or ["fixed"],
    )


def _choices(annotation: Any) -> Iterator[str]:
    """The literal values that a field takes, or those of its `type` if it is an object."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif isinstance(annotation, type) and issubclass(annotation, Schema):
        yield from _choices(annotation.model_fields["type"].annotation)
    else:
        for member in get_args(annotation):
            yield from _choices(member)
