"""Implied Gaussian correlations: base and compound."""

import datetime
from typing import Literal

from schemas.base import Schema
from schemas.fits.base import FitReport, FitSpec
from schemas.numerics import Tolerance
from schemas.recovery import Recovery
from schemas.units import AsQuoted, InFractions


class GaussianSettings(Schema):
    """How each Gaussian copula of a skew is computed."""

    method: Literal["exact", "fft", "normal", "poisson", "beta", "large_pool", "saddlepoint"] | None = None
    """How a scenario's losses are summed; `exact` if left out. Only `exact` and `fft` have no bias."""
    recovery: Recovery | None = None
    """What is recovered on default; each name's fixed rate if left out."""
    tolerance: InFractions[Tolerance | None] = None
    """The error bound to reach in each base tranche's expected loss, as a fraction of its notional. Left out: about
    4e-7 where the names' losses are fixed and have a common unit, and 4e-5 otherwise."""


class BaseCorrelationFit(GaussianSettings, FitSpec):
    """One correlation for each quoted detachment below 100% and each maturity, so that those quotes reprice."""

    type: Literal["base_correlation"]


class CompoundCorrelationFit(GaussianSettings, FitSpec):
    """For each quote by itself, every Gaussian correlation that reprices it. It yields no model to price with."""

    type: Literal["compound_correlation"]


class CompoundCorrelation(Schema):
    """One quote's roots. Its entry in `fit` is priced at the lowest or, if there is none, where it misses least."""

    maturity: datetime.date
    """The tranche's last day of protection."""
    attachment: InFractions[float]
    """Fraction of the original pool."""
    detachment: InFractions[float]
    """Fraction of the original pool."""
    correlations: InFractions[list[float]]
    """Rising: none, one or, for a mezzanine, two."""
    unit: Literal["par_spread_bp", "upfront", "price"]
    """Of `lowest` and `highest`: the quote's own."""
    lowest: AsQuoted[float]
    """The lowest value that any correlation gives, in the quote's unit."""
    highest: AsQuoted[float]
    """The highest value that any correlation gives, in the quote's unit."""


class CompoundCorrelationReport(FitReport):
    """Every root of every quote."""

    type: Literal["compound_correlation"] = "compound_correlation"
    tranches: list[CompoundCorrelation]
    """In the order of `fit`."""
