"""What each model can do."""

from schemas.base import Schema


class Refusal(Schema):
    """A combination of product, loss method and recovery that the model refuses. A null field stands for any value."""

    product: str | None = None
    """One of the model's `products`, or null for any product."""
    method: str | None = None
    """One of the model's `methods`, or null for any method."""
    recovery: str | None = None
    """One of the model's `recoveries`, or null for any recovery."""


class ModelEntry(Schema):
    type: str
    """The model's `type` in a request."""
    summary: str
    """What the model is."""
    fields: list[str]
    """The fields that the model takes, beside `type`."""
    products: list[str]
    """What the model can price or compute."""
    methods: list[str]
    """The values that the model's `method` may take."""
    recoveries: list[str]
    """The values that the model's `recovery.type` may take."""
    refused: list[Refusal]
    """The combinations of product, method and recovery that the model refuses. Every other combination can be priced.
    `adjoint_risk` is never refused: where a method has no adjoint, risk is found by repricing."""


class Catalogue(Schema):
    """Every model, with its products, loss methods and recoveries."""

    models: list[ModelEntry]
    """The models, in alphabetical order of `type`."""
