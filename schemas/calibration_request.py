"""A request to calibrate. It stands apart from its answer because every model can hold one inline."""

from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator, Field

from schemas.base import DateOrTenor, Name
from schemas.calculation import CalculationRequest
from schemas.conventions import Conventions
from schemas.derived_market import MarketReference
from schemas.discovery import union_of
from schemas.fits.base import FitSpec

if TYPE_CHECKING:
    Fit = FitSpec
else:
    Fit = union_of("schemas.fits", FitSpec)

Maturities = Annotated[list[DateOrTenor], Field(min_length=1, max_length=60)]


class CalibrationAtHand(CalculationRequest):
    """A calibration with no `market` of its own, for a book's models. It is fitted on whichever market the book is
    priced on."""

    index: Name | Annotated[list[Name], Field(min_length=1, max_length=20)] | None = None
    """The index whose `tranche_quotes` are fitted. Some models can be fitted to a list of indices. Left out, it is the
    market's only index."""
    conventions: Conventions = "market"
    """The rules for summing the premium and protection legs of the quoted tranches."""
    maturities: Maturities | None = None
    """Fit only the tranche quotes of these maturities. Left out, all are fitted."""
    model: Fit
    """The model to fit: its `type`, and any settings of its calibration."""


class CalibrationRequest(CalibrationAtHand):
    """A model to fit to a market's quotes."""

    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""


def _as_meant(value: object) -> object:
    """So that faults are those of the one kind that was meant."""
    if not isinstance(value, dict):
        return value
    return (CalibrationRequest if "market" in value else CalibrationAtHand).model_validate(value)


CalibrationReference = Annotated[Name | CalibrationRequest | CalibrationAtHand, BeforeValidator(_as_meant)]
