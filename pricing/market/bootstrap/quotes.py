"""CDS quotes of many names as arrays, and what became of each in a fit."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves, take_ranges
from pricing.products.schedule import Schedule


@dataclass(frozen=True, eq=False)
class CdsQuotes:
    """Name i has the quotes `offsets[i]:offsets[i + 1]`, by rising maturity. All values are fractions.

    A par spread is a coupon with no upfront. A quoted spread's upfront depends on the recovery and the discount curve,
    so it is left to `pricing.market.bootstrap.conversion.resolve_upfronts`.
    """

    schedules: tuple[Schedule, ...]  # the distinct contracts
    offsets: IntArray
    contracts: IntArray  # each quote's place in `schedules`
    coupons: FloatArray
    upfronts: FloatArray  # clean, at cash settlement
    quoted_spreads: FloatArray  # NaN for any other kind of quote
    quote_recoveries: FloatArray | None = None  # that convert the quoted spreads; NaN for the name's own

    def __len__(self) -> int:
        return self.offsets.size - 1

    @property
    def owners(self) -> IntArray:
        """Each quote's name."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @property
    def maturities(self) -> FloatArray:
        return np.array([schedule.maturity for schedule in self.schedules])[self.contracts]

    def take(self, names: IntArray) -> "CdsQuotes":
        offsets, rows = take_ranges(self.offsets, names)
        return self._rows(offsets, rows)

    def keep(self, rows: IntArray) -> "CdsQuotes":
        """The same names, with only the quotes at these rising places."""
        return self._rows(rows.searchsorted(self.offsets), rows)

    def _rows(self, offsets: IntArray, rows: IntArray) -> "CdsQuotes":
        columns = self.coupons[rows], self.upfronts[rows], self.quoted_spreads[rows]
        recoveries = None if self.quote_recoveries is None else self.quote_recoveries[rows]
        return CdsQuotes(self.schedules, offsets, self.contracts[rows], *columns, recoveries)

    def converting(self, recoveries: FloatArray) -> FloatArray:
        """The recovery that converts each quote, given each name's own."""
        own = recoveries[self.owners]
        return (
            own
            if self.quote_recoveries is None
            else np.where(np.isnan(self.quote_recoveries), own, self.quote_recoveries)
        )


class QuoteStatus(IntEnum):
    FITTED = 0
    TOO_LOW = 1  # it needs a negative hazard rate
    TOO_HIGH = 2  # it is worth more than a certain default
    NO_SPLINE = 3  # no falling spline passes through it and the earlier quotes


@dataclass(frozen=True, eq=False)
class SurvivalFit:
    """Curves through every quote that could be fitted. The caller decides what the others mean."""

    curves: SurvivalCurves  # a name with no fitted quote never defaults
    statuses: IntArray  # a `QuoteStatus` a quote
