"""Any model, and any model's diagnostics."""

from typing import TYPE_CHECKING

from schemas.discovery import union_of
from schemas.models.base import Diagnostics, ModelSpec

if TYPE_CHECKING:
    Model = ModelSpec
    ModelDiagnostics = Diagnostics
else:
    Model = union_of("schemas.models", ModelSpec)
    ModelDiagnostics = union_of("schemas.models", Diagnostics)
