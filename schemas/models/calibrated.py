"""The part of every model that a calibration can stand in for."""

from schemas.base import Schema


class Calibrated(Schema):
    """A model whose parameters may be left to a calibration."""
