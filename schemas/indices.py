"""The adjustment of an index's names to its quotes."""

from datetime import date

from schemas.base import Schema


class AdjustmentPoint(Schema):
    maturity: date
    """An index quote's maturity."""
    hazard_multiplier: float
    """Scales every name's hazard rate since the previous maturity. The last one goes on."""


class IndexAdjustment(Schema):
    """How the names' curves were changed so that the index quotes reprice."""

    index: str
    """The index's name."""
    points: list[AdjustmentPoint]
    """By rising maturity."""
