"""The part of every model that a calibration can stand in for."""

from typing import ClassVar

from schemas.base import Schema
from schemas.calibration_request import CalibrationReference


class Calibrated(Schema):
    """A model whose parameters may be left to a calibration."""

    # The fields in which a request may differ from its calibration: numerical settings, not what was fitted.
    adjustable: ClassVar[frozenset[str]] = frozenset(
        {"method", "paths", "seed", "sequence", "importance_shift", "tolerance"}
    )

    calibration: CalibrationReference | None = None
    """A stored calibration's id, or a calibration request to run first. Its fitted model supplies whatever this model
    leaves out."""
