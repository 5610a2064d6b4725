"""A rating scale: the generator of migrations on the clock, given or found from a one-year transition matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import expm, logm

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Fault, PricingError
from pricing.pool import Pool

Regularisation = Literal["projection", "jarrow_lando_turnbull"]

FASTEST = 100.0  # migrations a unit of clock
_GENERATOR_ROUNDING = 1e-6
_MATRIX_ROUNDING = 2e-3  # published matrices are rounded to three or four decimals


@dataclass(frozen=True, eq=False)
class RatingScale:
    """State 0 is default, which absorbs. Nothing here diagonalises the generator, so any eigenvalues will do."""

    ratings: tuple[str, ...]
    generator: FloatArray

    @classmethod
    def of(cls, ratings: Sequence[str], rows: Sequence[Sequence[float]] | FloatArray) -> "RatingScale":
        field = "model.generator"
        generator = _square(ratings, rows, field)
        rates = _off_diagonal(generator)
        if generator[0].any():
            _refuse(f"The first row must be all zeros: {ratings[0]} is the default state, and comes first", field, 0)
        for row, rating in enumerate(ratings):
            if rates[row].min() < 0:
                _refuse(
                    f"The row of {rating} has the rate {rates[row].min()}; only its diagonal may be negative",
                    field,
                    row,
                )
            if abs(generator[row].sum()) > _GENERATOR_ROUNDING:
                remedy = f"it must sum to 0, so set its diagonal to {-rates[row].sum():.10g}"
                _refuse(f"The row of {rating} sums to {generator[row].sum():.6g}; {remedy}", field, row)
            if rates[row].sum() > FASTEST:
                _refuse(f"{rating} is left at the rate {rates[row].sum():.6g}; the limit is {FASTEST:g}", field, row)
        return cls(tuple(ratings), balanced(rates))

    @property
    def event_rate(self) -> float:
        """At least as fast as any rating is left."""
        return max(float(-self.generator.diagonal().min()), 1e-6)

    @property
    def jump_matrix(self) -> FloatArray:
        """Where a name goes at each event, if events come at `event_rate`: the uniformised chain."""
        return np.eye(len(self.ratings)) + self.generator / self.event_rate

    def state(self, rating: str, field: str) -> int:
        if rating not in self.ratings:
            message = f"{rating!r} is not among the model's ratings: {', '.join(self.ratings)}"
            raise PricingError("unknown_rating", message, field)
        return self.ratings.index(rating)

    def states(self, pool: Pool) -> IntArray:
        numbers: dict[str | None, int] = {rating: number for number, rating in enumerate(self.ratings)}
        if strangers := set(pool.ratings or [None]).difference(numbers):
            holders = dict(zip(pool.ratings[::-1], pool.names[::-1], strict=False))
            found = ", ".join(
                f"{rating} (as of {holders.get(rating, 'every name')})" for rating in sorted(strangers, key=str)
            )
            message = f"The pool has ratings that the model lacks: {found}. It has {', '.join(self.ratings)}"
            raise PricingError("unknown_rating", message, "model.ratings")
        return np.array([numbers[rating] for rating in pool.ratings], dtype=np.int64)

    def default_probabilities(self, clock: FloatArray) -> FloatArray:
        """(ratings, clock values): the first column of exp(clock x generator), by scaling and squaring."""
        whole, part = np.divmod(clock * self.event_rate, 1.0)
        jumps, column = self.jump_matrix, np.eye(len(self.ratings))[0]
        powers = np.empty((column.size, 18))
        for n in range(powers.shape[1]):
            powers[:, n], column = column / math.factorial(n), jumps @ column
        result = powers @ np.vander(part, powers.shape[1], increasing=True).T * np.exp(-part)
        step, counts = expm(self.generator / self.event_rate), whole.astype(np.int64)
        while counts.any():
            result = np.where(counts & 1, step @ result, result)
            step, counts = step @ step, counts >> 1
        return np.asarray(np.clip(result, 0.0, 1.0))


@dataclass(frozen=True, eq=False)
class Embedding:
    """A generator for a one-year matrix, and what it took."""

    scale: RatingScale
    method: Literal["logarithm", "projection", "jarrow_lando_turnbull"]
    negative_rates: int  # in the matrix's logarithm; 0 if that was not used
    largest_row_gap: float  # between a row's sum and 1, before rows were rescaled
    largest_error: float  # between exp(generator) and the matrix as given


def embed(ratings: Sequence[str], rows: Sequence[Sequence[float]], method: Regularisation | None = None) -> Embedding:
    """The matrix's logarithm, with each invalid row projected on the nearest valid one (Kreinin and Sidelnikova).

    A matrix with no real logarithm gets Jarrow, Lando and Turnbull's approximation of one migration a year.
    """
    field = "model.transition_matrix"
    given = _square(ratings, rows, field)
    gaps = np.abs(given.sum(axis=1) - 1.0)
    if given[0, 1:].any():
        _refuse(f"The first row must be 1, 0, 0, ...: {ratings[0]} is the default state, and comes first", field, 0)
    if gaps[worst := int(gaps.argmax())] > _MATRIX_ROUNDING:
        _refuse(f"The row of {ratings[worst]} sums to {given[worst].sum():.6g}; it must sum to 1", field, worst)
    matrix = given / given.sum(axis=1, keepdims=True)
    eigenvalues = np.linalg.eigvals(matrix)
    has_logarithm = not np.any((eigenvalues.real < 1e-9) & (np.abs(eigenvalues.imag) < 1e-7))
    if method == "projection" and not has_logarithm:
        message = "The matrix has no real logarithm to project; use jarrow_lando_turnbull"
        raise PricingError("bad_generator", message, "model.regularisation")
    if method == "jarrow_lando_turnbull" or not has_logarithm:
        if (staying := matrix.diagonal()).min() <= 0:
            worst = int(staying.argmin())
            _refuse(f"No name stays at {ratings[worst]}, which no generator allows; raise that entry", field, worst)
        leaving = np.maximum(1.0 - staying, 1e-300)
        rates, negative = _off_diagonal(matrix) * (-np.log(staying) / leaving)[:, None], 0
        used: Literal["logarithm", "projection", "jarrow_lando_turnbull"] = "jarrow_lando_turnbull"
    else:
        logarithm = np.real(logm(matrix))
        negative = int(np.sum(_off_diagonal(logarithm) < -1e-12))
        rates = np.array([_projected(row, own) for own, row in enumerate(logarithm)])
        used = "projection" if negative else "logarithm"
    rates[0] = 0.0
    scale = RatingScale.of(ratings, balanced(rates))
    return Embedding(scale, used, negative, float(gaps.max()), float(np.abs(expm(scale.generator) - given).max()))


def stylised_scale() -> RatingScale:
    """A made-up generator on the usual letters, with one-notch moves and defaults: a start for a calibration."""
    default, down, up = np.array(
        [
            [0.25, 0.05, 0.012, 0.0025, 0.0008, 0.0003, 0.0001],
            [0, 0.06, 0.09, 0.06, 0.07, 0.09, 0.1],
            [0.12, 0.06, 0.07, 0.05, 0.025, 0.01, 0],
        ]
    )
    rates = np.diag(down, -1) + np.diag(np.append(0.0, up[:-1]), 1)
    rates[1:, 0] = default
    return RatingScale(("D", "CCC", "B", "BB", "BBB", "A", "AA", "AAA"), balanced(rates))


def balanced(rates: FloatArray) -> FloatArray:
    """The generator with these rates off its diagonal."""
    rates = _off_diagonal(rates)
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def _projected(row: FloatArray, own: int) -> FloatArray:
    """The nearest row that sums to zero and is negative only at `own`: all entries fall alike, and stop at zero."""
    others = np.sort(np.delete(row, own))[::-1]
    fall = np.max((row[own] + np.append(0.0, others.cumsum())) / np.arange(1, row.size + 1))
    return np.asarray(np.maximum(row - fall, 0.0))


def _off_diagonal(matrix: FloatArray) -> FloatArray:
    return np.where(np.eye(len(matrix), dtype=bool), 0.0, matrix)


def _square(ratings: Sequence[str], rows: Sequence[Sequence[float]] | FloatArray, field: str) -> FloatArray:
    size = len(ratings)
    if len(set(ratings)) < size:
        repeated = next(rating for rating in ratings if ratings.count(rating) > 1)
        raise PricingError("repeated_name", f"The rating {repeated} is listed twice; list each once", "model.ratings")
    if len(rows) != size or any(len(row) != size for row in rows):
        raise PricingError("bad_generator", f"It must have {size} rows of {size} entries: one for each rating", field)
    return np.array(rows, dtype=np.float64)


def _refuse(message: str, field: str, row: int) -> None:
    raise PricingError("bad_generator", message, faults=[Fault(f"{field}[{row}]", message)])
