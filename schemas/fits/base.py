"""The bases of every calibration's settings and report. A subclass with a `type` field, in any module beside this
one, joins the API."""

from schemas.base import Schema


class FitSpec(Schema):
    """What to calibrate, and how. Every setting has a default."""

    @property
    def kind(self) -> str:
        return str(self.__dict__["type"])


class FitReport(Schema):
    """What a calibration says about its own workings."""
