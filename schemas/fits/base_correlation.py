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
    """The model of what is recovered on default. Left out, each name recovers its own fixed rate."""
    tolerance: InFractions[Tolerance | None] = None
    """The error bound to reach in each base tranche's expected loss, as a fraction of its notional. Left out, it is
    about 4e-7 where the names' losses on default are fixed multiples of a common unit, and 4e-5 otherwise."""


class BaseCorrelationFit(GaussianSettings, FitSpec):
    """Finds one base correlation for each maturity and each quoted detachment below 100%, so that those quotes
    reprice."""

    type: Literal["base_correlation"]


class CompoundCorrelationFit(GaussianSettings, FitSpec):
    """Finds, for each quote by itself, every Gaussian correlation that reprices it. It gives no model to price with."""

    type: Literal["compound_correlation"]


class CompoundCorrelation(Schema):
    """The correlations that reprice one quote. The quote's entry in `fit` is priced at the lowest of them or, if there
    is none, at the correlation that misses least."""

    maturity: datetime.date
    """The tranche's last day of protection."""
    attachment: InFractions[float]
    """The tranche's attachment point, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point, as a fraction of the pool's original notional."""
    correlations: InFractions[list[float]]
    """The correlations that reprice the quote, lowest first. There may be none, one or, for a mezzanine tranche,
    two."""
    unit: Literal["par_spread_bp", "upfront", "price"]
    """The unit of `lowest` and `highest`, which is the quote's own."""
    lowest: AsQuoted[float]
    """The lowest value that any correlation gives, in the quote's unit."""
    highest: AsQuoted[float]
    """The highest value that any correlation gives, in the quote's unit."""


class CompoundCorrelationReport(FitReport):
    """Every compound correlation of every quote."""

    type: Literal["compound_correlation"] = "compound_correlation"
    tranches: list[CompoundCorrelation]
    """One entry for each quote, in the order of `fit`."""
