"""What each model can do."""

from schemas.base import Schema


class Refusal(Schema):
    """Choices that do not go together. A null stands for any."""

    product: str | None = None
    """One of the model's `products`."""
    method: str | None = None
    """One of its `methods`."""
    recovery: str | None = None
    """One of its `recoveries`."""


class ModelEntry(Schema):
    type: str
    """The model's `type` in a request."""
    summary: str
    """What the model is."""
    fields: list[str]
    """The fields that it takes, beside `type`."""
    products: list[str]
    """What it prices or computes."""
    methods: list[str]
    """The values of its `method`."""
    recoveries: list[str]
    """The values of its `recovery.type`."""
    refused: list[Refusal]
    """Every other combination of those three prices. `adjoint_risk` is never refused: where a method has no adjoint,
    risk is found by repricing."""


class Catalogue(Schema):
    """Every model, with its products, loss methods and recoveries."""

    models: list[ModelEntry]
    """By `type`, alphabetically."""
