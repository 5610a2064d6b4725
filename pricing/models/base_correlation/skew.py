"""Base correlations by strike and maturity, and the values between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from pricing.arrays import BoolArray, FloatArray
from pricing.errors import PricingError, blaming
from pricing.interfaces.parameters import Parametrised
from pricing.market.dates import MarketDates
from pricing.products.conventions import MARKET, Conventions

Interpolation = Literal["linear", "monotone_cubic", "expected_loss"]
Extrapolation = Literal["linear", "flat"]
SAME_STRIKE = 1e-10
SAME_MATURITY = 0.5 / 365  # years


@dataclass(frozen=True)
class SkewPoint:
    """The Gaussian correlation of one base tranche."""

    detachment: float  # of the original pool
    correlation: float
    maturity: float | None = None  # years; None holds at every maturity
    term: date | str | None = None  # a date or a tenor, from which `Skew.on_date` finds `maturity`


@dataclass(frozen=True, eq=False)
class SkewCurve:
    """One maturity's correlations, at rising strikes of the original pool."""

    strikes: FloatArray
    correlations: FloatArray

    def outside(self, strikes: FloatArray) -> BoolArray:
        return np.asarray((strikes < self.strikes[0] - SAME_STRIKE) | (strikes > self.strikes[-1] + SAME_STRIKE))


@dataclass(frozen=True)
class Skew(Parametrised):
    """Correlations are linear in maturity between the maturities given, and flat beyond them."""

    points: tuple[SkewPoint, ...]
    interpolation: Interpolation = "linear"
    extrapolation: Extrapolation = "linear"
    conventions: Conventions = MARKET  # under which the points' terms are read

    def __post_init__(self) -> None:
        if len({point.maturity is None and point.term is None for point in self.points}) != 1:
            message = "Some points have a maturity and some have none; give one for all of them, or for none"
            raise PricingError("bad_skew", message, "model.points")
        if not self._is_dated:
            return
        order = sorted(enumerate(self.points), key=lambda item: (item[1].maturity or 0.0, item[1].detachment))
        for (_, first), (place, second) in pairwise(order):
            if first.maturity == second.maturity and second.detachment - first.detachment <= SAME_STRIKE:
                message = f"Two points of one maturity have the detachment {second.detachment}; keep one"
                raise PricingError("bad_skew", message, f"model.points[{place}]")

    @property
    def maturities(self) -> list[float]:
        return sorted({point.maturity for point in self.points if point.maturity is not None})

    def covers(self, maturity: float) -> bool:
        known = self.maturities
        return not known or known[0] - SAME_MATURITY <= maturity <= known[-1] + SAME_MATURITY

    def on_date(self, dates: MarketDates) -> Self:
        """A tenor counts as those of the quotes do."""
        points = list(self.points)
        for place, point in enumerate(points):
            if point.term is not None:
                with blaming(f"model.points[{place}]"):
                    points[place] = replace(
                        point, maturity=dates.quoted_schedule(point.term, self.conventions).maturity
                    )
        return replace(self, points=tuple(points))

    @property
    def _is_dated(self) -> bool:
        return all(point.term is None or point.maturity is not None for point in self.points)

    def correlations_at(self, other: Self) -> dict[str, float]:
        """That of its own point with the same term and strike, or else of its curve there."""
        own = {(point.term or point.maturity, point.detachment): point.correlation for point in self.points}

        def at(point: SkewPoint) -> float:
            if (same := own.get((point.term or point.maturity, point.detachment))) is not None:
                return same
            return float(self.along(self.curve(point.maturity or 0.0), np.array([point.detachment]))[0])

        return dict(zip(other._own_parameters(), map(at, other.points), strict=True))

    def _own_parameters(self) -> dict[str, float]:
        return {f"points[{place}].correlation": point.correlation for place, point in enumerate(self.points)}

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        pairs = zip(self.points, (self._own_parameters() | dict(values)).values(), strict=True)
        return replace(self, points=tuple(replace(point, correlation=level) for point, level in pairs))

    def _correlation_names(self) -> Sequence[str]:
        return list(self._own_parameters())

    def curve(self, maturity: float) -> SkewCurve:
        """Between two maturities it has the strikes of both."""
        if not self._is_dated:
            raise PricingError(
                "bad_skew", "The points have terms but no maturities; call `on_date` first", "model.points"
            )
        known = self.maturities
        if not known:
            return self._given(None)
        nearest = min(known, key=lambda each: abs(each - maturity))
        if abs(nearest - maturity) <= SAME_MATURITY or not known[0] < maturity < known[-1]:
            return self._given(nearest)
        before, after = next(pair for pair in pairwise(known) if maturity < pair[1])
        early, late, share = self._given(before), self._given(after), (maturity - before) / (after - before)
        strikes = np.union1d(early.strikes, late.strikes)
        strikes = strikes[np.diff(strikes, prepend=-1.0) > SAME_STRIKE]
        return SkewCurve(strikes, (1.0 - share) * self.along(early, strikes) + share * self.along(late, strikes))

    def along(self, curve: SkewCurve, strikes: FloatArray) -> FloatArray:
        """The correlations at any strikes. A linear extrapolation follows the end chord, and stops at 0 and at 1."""
        x, y = curve.strikes, curve.correlations
        inside = np.clip(strikes, x[0], x[-1])
        cubic = self.interpolation == "monotone_cubic" and x.size > 2
        values = PchipInterpolator(x, y)(inside) if cubic else np.interp(inside, x, y)
        if self.extrapolation == "linear" and x.size > 1:
            slopes = np.diff(y) / np.diff(x)
            values = values + (strikes - inside) * np.where(strikes < x[0], slopes[0], slopes[-1])
        return np.asarray(np.clip(values, 0.0, 1.0))

    def _given(self, maturity: float | None) -> SkewCurve:
        pairs = sorted((point.detachment, point.correlation) for point in self.points if point.maturity == maturity)
        return SkewCurve(*np.array(pairs).T.copy())
