"""The ISDA converter: a quoted spread is the par spread of the one flat hazard rate that gives the same upfront."""

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.market.bootstrap.isda import bootstrap
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.products.cds import CdsLegs, Contracts, paired_legs


def upfronts_from_quoted_spreads(
    contracts: Contracts, which: IntArray, coupons: FloatArray, spreads: FloatArray, recoveries: FloatArray
) -> FloatArray:
    """One a row, for contract `which[row]`; NaN where no flat hazard rate fits."""
    return _flat_legs(contracts, which, spreads, np.zeros(which.size), recoveries).upfront(coupons)


def quoted_spreads_from_upfronts(
    contracts: Contracts, which: IntArray, coupons: FloatArray, upfronts: FloatArray, recoveries: FloatArray
) -> FloatArray:
    """One a row, for contract `which[row]`; NaN where no flat hazard rate fits."""
    return _flat_legs(contracts, which, coupons, upfronts, recoveries).par_spread()


def resolve_upfronts(quotes: CdsQuotes, contracts: Contracts, recoveries: FloatArray) -> FloatArray:
    """Every quote's upfront, with quoted spreads converted."""
    upfronts = quotes.upfronts.copy()
    if (rows := np.flatnonzero(~np.isnan(quotes.quoted_spreads))).size:
        terms = quotes.contracts[rows], quotes.coupons[rows], quotes.quoted_spreads[rows]
        upfronts[rows] = upfronts_from_quoted_spreads(contracts, *terms, quotes.converting(recoveries)[rows])
    return upfronts


def _flat_legs(
    contracts: Contracts, which: IntArray, coupons: FloatArray, upfronts: FloatArray, recoveries: FloatArray
) -> CdsLegs:
    fit = bootstrap(contracts, np.arange(which.size + 1), which, coupons, upfronts, recoveries)
    return paired_legs(contracts, which, fit.curves, np.where(fit.statuses == QuoteStatus.FITTED, recoveries, np.nan))
