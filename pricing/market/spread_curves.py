"""Survival curves seen as par spreads at some maturities, their pillars: what spread risk is measured against.

The spreads are bootstrapped again, and a curve moves by as much as that bootstrap does. So curves of every origin take
the same shifts, and a shift of zero changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.discount import Discounting
from pricing.curves.survival import SurvivalCurves
from pricing.lazy import cached_property
from pricing.market.bootstrap.fitting import CurveRecipe, fit_survival_curves
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.data import BASIS_POINT
from pricing.products.cds import pack_contracts, paired_legs

_HAZARD_STEP = 1e-7  # of a cumulative hazard, for the Jacobian
_REFIT_STEP = 0.25 * BASIS_POINT  # Esposito's methods come from a solver, whose noise needs a wide step
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class SpreadCurves:
    curves: SurvivalCurves
    pillars: CdsQuotes  # the coupons are the par spreads; a name with no pillar has no spread to move
    rows: IntArray  # each pillar's place among those offered
    fitted: SurvivalCurves
    recoveries: FloatArray
    discount: Discounting
    recipes: tuple[CurveRecipe, ...]

    @classmethod
    def of(
        cls,
        curves: SurvivalCurves,
        offered: CdsQuotes,
        recoveries: FloatArray,
        discount: Discounting,
        recipes: Sequence[CurveRecipe],
    ) -> "SpreadCurves":
        """Only the maturities of `offered` count. One whose spread says nothing of the curve is left out."""
        contracts = pack_contracts(offered.schedules, discount)
        spreads = paired_legs(contracts, offered.contracts, curves, recoveries, offered.owners).par_spread()
        at_par = replace(offered, coupons=spreads, upfronts=np.zeros(spreads.size))
        at_par = replace(at_par, quoted_spreads=np.full(spreads.size, np.nan))
        rows = np.flatnonzero(np.isfinite(spreads))
        fit = fit_survival_curves(at_par.keep(rows), recoveries, discount, recipes)
        rows = rows[fit.statuses == QuoteStatus.FITTED]
        return cls(curves, at_par.keep(rows), rows, fit.curves, recoveries, discount, tuple(recipes))

    @cached_property
    def slots(self) -> IntArray:
        """Each pillar's place among its name's."""
        return np.arange(self.rows.size) - self.pillars.offsets[self.pillars.owners]

    def at_spreads(self, spreads: FloatArray, horizon: float) -> tuple[SurvivalCurves, BoolArray]:
        """The curves at other par spreads, and the names whose spreads to `horizon` years no curve has."""
        pillars = self.pillars
        fit = fit_survival_curves(replace(pillars, coupons=spreads), self.recoveries, self.discount, self.recipes)
        changed = np.bincount(pillars.owners, spreads != pillars.coupons, len(pillars)) > 0
        curves = self.curves.plus(fit.curves.plus(self.fitted, -np.ones(changed.size)), changed.astype(np.float64))
        needed = (self.slots == 0) | (np.roll(pillars.maturities, 1) < horizon)
        unfitted = needed & ((fit.statuses != QuoteStatus.FITTED) | (spreads < 0))
        failed = (np.bincount(pillars.owners, unfitted, len(pillars)) > 0) | (curves.least_rises() < -_ROUNDING)
        return curves, failed & changed

    @cached_property
    def shifts(self) -> list[SurvivalCurves]:
        """For each slot, the shift of every curve for a basis point on that pillar: the inverse Jacobian."""
        fitted, pillars = self.fitted, self.pillars
        counts, owners = np.diff(pillars.offsets), pillars.owners
        slopes = np.zeros((max(int(counts.max(initial=0)), 1), fitted.times.size))
        piecewise = np.array([recipe.method == "isda" for recipe in self.recipes], dtype=np.bool_)
        knots = np.arange(fitted.times.size) - np.repeat(fitted.offsets[:-1], np.diff(fitted.offsets))
        contracts = pack_contracts(pillars.schedules, self.discount)

        def spreads(rise: FloatArray | float) -> FloatArray:
            curves = replace(fitted, cumulative_hazards=fitted.cumulative_hazards + rise)
            return paired_legs(contracts, pillars.contracts, curves, self.recoveries, owners).par_spread()

        level = spreads(0.0)
        jacobian = np.array(
            [spreads(np.where(knots > slot, _HAZARD_STEP, 0.0)) - level for slot in range(len(slopes))]
        ).T
        for count in set(counts[piecewise].tolist()) - {0}:
            names, each = np.flatnonzero(piecewise & (counts == count)), np.arange(count)
            blocks = jacobian[pillars.offsets[names, None] + each, :count] / _HAZARD_STEP
            # Once a name has all but surely defaulted, its later spreads tell nothing and move nothing.
            blocks[:, each, each] = np.where(blocks[:, each, each] > _ROUNDING, blocks[:, each, each], 1e300)
            rises = np.linalg.inv(np.tril(blocks)).cumsum(axis=1)  # (names, knots, slots)
            slopes[:count, fitted.offsets[names, None] + 1 + each] = BASIS_POINT * rises.transpose(2, 0, 1)
        for name in np.flatnonzero(~piecewise).tolist():
            slopes[: counts[name], fitted.offsets[name] : fitted.offsets[name + 1]] = self._refitted_slopes(name)
        return [replace(fitted, cumulative_hazards=row) for row in slopes]

    def _refitted_slopes(self, name: int) -> FloatArray:
        own, curve = self.pillars.take(np.array([name])), self.fitted[name]
        slopes = np.zeros((own.coupons.size, curve.times.size))
        for slot, bump in enumerate(_REFIT_STEP * np.eye(own.coupons.size)):
            sides = []
            for side in (1.0, -1.0):
                quotes, recovery = replace(own, coupons=own.coupons + side * bump), self.recoveries[name : name + 1]
                fit = fit_survival_curves(quotes, recovery, self.discount, self.recipes[name : name + 1])
                if (fit.statuses == QuoteStatus.FITTED).all():
                    sides.append(
                        side * (fit.curves.cumulative_hazards_at(curve.times)[:, 0] - curve.cumulative_hazards)
                    )
            slopes[slot] = sum(sides) / max(len(sides), 1) * BASIS_POINT / _REFIT_STEP
        return slopes
