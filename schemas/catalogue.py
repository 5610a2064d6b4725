"""What each model can do."""

from schemas.base import Schema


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


class Catalogue(Schema):
    """Every model, with its products, loss methods and recoveries."""

    models: list[ModelEntry]
    """By `type`, alphabetically."""
