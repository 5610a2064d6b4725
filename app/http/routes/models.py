"""The catalogue of models, read from their own declarations."""

from fastapi import APIRouter

from app.families.registry import catalogue
from schemas.catalogue import Catalogue

router = APIRouter(tags=["Reference"])


@router.get("/v1/models", summary="List models")
def list_models() -> Catalogue:
    """Which model supports which product, loss method and recovery."""
    return catalogue()
