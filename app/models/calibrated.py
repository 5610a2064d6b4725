"""A calibration's parameters, merged into the model that refers to it."""

from app.calculations.context import Context
from schemas.models.base import ModelSpec


def with_calibration(spec: ModelSpec, context: Context) -> ModelSpec:
    return spec
