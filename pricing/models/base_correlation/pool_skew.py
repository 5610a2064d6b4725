"""A skew on one pool: its mapped points, its base losses, and what is wrong with them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice
from pricing.interfaces.losses import Layers, finest
from pricing.models.base_correlation.arbitrage import Arbitrage, find_arbitrage, find_falling
from pricing.models.base_correlation.base_tranches import BaseLosses, BaseTranches, Observed, angle_of
from pricing.models.base_correlation.concave import concave_spline
from pricing.models.base_correlation.mapping import MappedCurve, SkewMapping
from pricing.models.base_correlation.skew import SAME_MATURITY, SAME_STRIKE, Skew

# A base loss moves with `angle_of` its correlation by less than this multiple of the loss on the strike's lighter side.
_STEEPEST = 3.0


class PoolSkew:
    """A skew on one pool. It remembers its mapped points and base losses. Strikes are of the surviving pool."""

    def __init__(self, skew: Skew, mapping: SkewMapping | None, bases: BaseTranches) -> None:
        self.skew, self.mapping, self.bases = skew, mapping, bases
        self._curves: dict[float, MappedCurve] = {}

    @property
    def maturities(self) -> list[float]:
        return self.skew.maturities

    def curve(self, maturity: float) -> MappedCurve:
        if maturity not in self._curves:
            given = self.skew.curve(maturity)
            mapped = self.mapping.apply(given, self.bases, maturity) if self.mapping else MappedCurve(given, given)
            self._curves[maturity] = mapped
        return self._curves[maturity]

    def knots(self, maturity: float) -> FloatArray:
        """Zero, the skew's strikes at which correlation matters, and the largest loss."""
        strikes = self.bases.restruck(self.curve(maturity).bespoke.strikes).tolist()
        return np.array([0.0, *filter(self.bases.feels_correlation, strikes), self.bases.largest_loss])

    def correlations(self, strikes: FloatArray, maturity: float) -> FloatArray:
        return self.skew.along(self.curve(maturity).bespoke, self.bases.original(strikes))

    def extrapolated(self, strikes: FloatArray, maturity: float) -> list[bool]:
        outside = self.curve(maturity).bespoke.outside(self.bases.original(strikes)).tolist()
        return [out and self.bases.feels_correlation(strike) for out, strike in zip(outside, strikes, strict=True)]

    def base_losses(self, strikes: FloatArray, maturity: float, observed: Observed) -> BaseLosses:
        if self.skew.interpolation != "expected_loss" or self.bases.largest_loss <= 0.0:
            return self._of_copulas(strikes, maturity, observed)
        knots = self.knots(maturity)
        known = self._of_copulas(knots, maturity, observed)
        written = np.zeros((observed.times.size, strikes.size))  # only the top is, and it keeps the copula's values
        if observed.write_down and (top := strikes > 1.0 - self.bases.largest_recovery).any():
            written[:, top] = self._of_copulas(strikes[top], maturity, observed).write_down
        bound = np.array([np.interp(strikes, knots, row) for row in known.bound])
        return replace(known, loss=concave_spline(knots, known.loss, strikes), write_down=written, bound=bound)

    def correlation_errors(self, strikes: FloatArray, maturity: float) -> FloatArray:
        """From the errors of the mapped strikes."""
        mapped, moves = self.curve(maturity), np.zeros(strikes.size)
        if not any(mapped.errors):
            return moves
        points, originals, correlations = (
            mapped.bespoke,
            self.bases.original(strikes),
            self.correlations(strikes, maturity),
        )
        steps = np.minimum(mapped.errors, 0.25 * np.diff(points.strikes, append=np.inf))
        for step in np.diag(steps)[steps > 0]:
            moves += np.abs(self.skew.along(replace(points, strikes=points.strikes + step), originals) - correlations)
        return moves

    def _of_copulas(self, strikes: FloatArray, maturity: float, observed: Observed) -> BaseLosses:
        correlations, moves = self.correlations(strikes, maturity), self.correlation_errors(strikes, maturity)
        found = self.bases.each(strikes, correlations, observed)
        if not moves.any():
            return found
        room = np.minimum(found.loss, self.bases.pool_loss(observed.times)[:, None] - found.loss).clip(0.0)
        above, below = angle_of(np.clip([correlations + moves, correlations - moves], 0.0, 1.0))
        bound = found.bound + _STEEPEST * room * (above - below) / 2.0
        return replace(found, bound=bound, resolution=finest([found.resolution, self.curve(maturity).resolution]))

    def arbitrage(self, strikes: FloatArray, maturity: float, observed: Observed) -> list[Arbitrage]:
        """Among these strikes and the skew's own, out to the nearest on either side: at all the times observed,
        and between the losses at this maturity and at the skew's maturity before it."""
        knots = self.knots(maturity)
        strikes = np.minimum(strikes, knots[-1])
        first = max(int(knots.searchsorted(strikes.min() - SAME_STRIKE)) - 1, 0)
        grid = np.union1d(strikes, knots[first : knots.searchsorted(strikes.max() + SAME_STRIKE) + 1])
        grid = grid[np.diff(grid, prepend=-1.0) > SAME_STRIKE]
        if grid.size < 2:
            return []
        times, original = observed.times, self.bases.original(grid)
        slices, bound = _slices(self.base_losses(grid, maturity, observed._replace(write_down=False)), grid)
        found = find_arbitrage(original, times, slices, bound)
        if earlier := [each for each in self.maturities if each < times[-1] - SAME_MATURITY]:
            before, error = _slices(self.base_losses(grid, earlier[-1], Observed.once(earlier[-1])), grid)
            both = np.vstack([before, slices[-1]]), np.vstack([error, bound[-1]])
            found += find_falling(original, np.array([earlier[-1], times[-1]]), *both)
        return found

    def notices(self, strikes: FloatArray, maturity: float, observed: Observed) -> Iterator[Notice]:
        """What was extrapolated, and whether the points admit the concave curve that was asked for."""
        yield from self.curve(maturity).notices
        if not self.skew.covers(maturity):
            known = self.skew.maturities
            nearest = known[0] if maturity < known[0] else known[-1]
            message = f"The skew has no maturity as {'short' if maturity < nearest else 'long'} as {maturity:.4g} years"
            yield Notice("skew_extrapolated", f"{message}, so its correlations at {nearest:.4g} years were used.")
        if (outside := strikes[self.extrapolated(strikes, maturity)]).size:
            yield Notice("skew_extrapolated", self._extrapolation(outside, maturity))
        if self.skew.interpolation == "expected_loss" and (knots := self.knots(maturity))[-1] > 0:
            slices, bound = _slices(self.base_losses(knots, maturity, observed._replace(write_down=False)), knots)
            found = find_arbitrage(self.bases.original(knots), observed.times, slices, bound)
            if faults := [each for each in found if each.kind != "falling_loss"]:
                worst = max(faults, key=lambda each: each.size)
                message = (
                    f"The points of the skew to {maturity:.4g} years admit no increasing and concave base loss, most "
                    f"clearly between {worst.attachment:.2%} and {worst.detachment:.2%} at {worst.years:.3g} years. "
                    "Straight lines join such points."
                )
                yield Notice("no_concave_interpolation", message)

    def _extrapolation(self, strikes: FloatArray, maturity: float) -> str:
        given, asked = 100 * self.curve(maturity).bespoke.strikes, 100 * self.bases.original(strikes)
        where = ", ".join(f"{at:.4g}%" for at in asked[:6]) + (f" and {asked.size - 6} more" if asked.size > 6 else "")
        how = f"with `extrapolation` {self.skew.extrapolation}"
        if self.skew.interpolation == "expected_loss":
            how = "in base expected loss, toward zero and the whole pool's"
        elif np.isin(self.correlations(strikes, maturity), (0.0, 1.0)).any():
            how += ", as far as a correlation of 0 or 1"
        points = f"points from {given[0]:.4g}% to {given[-1]:.4g}%" if given.size > 1 else f"one point, {given[0]:.4g}%"
        return f"The skew to {maturity:.4g} years has {points}, so it was extrapolated to {where}, {how}."


def by_maturity(layers: Layers) -> Iterator[tuple[float, IntArray, FloatArray]]:
    """Each maturity, its layers' places, and their distinct strikes."""
    for maturity in np.unique(layers.maturities).tolist():
        chosen = np.flatnonzero(layers.maturities == maturity)
        yield maturity, chosen, np.union1d(layers.attachments[chosen], layers.detachments[chosen])


def _slices(bases: BaseLosses, strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
    widths = np.diff(strikes)
    return np.diff(bases.loss, axis=1) / widths, (bases.bound[:, 1:] + bases.bound[:, :-1]) / widths
