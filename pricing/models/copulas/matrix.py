"""A full correlation matrix: checked, repaired on request, and either kept whole or approximated by factors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, cast

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.parameters import require_correlation
from pricing.models.copulas.structure import Loadings

FIT = 1e-3  # the largest error of a correlation at which no more factors are added
MAX_CHOSEN_FACTORS = 10
_FIELD = "model.correlation_matrix"
_ROUNDING = 1e-10
_MAX_WORK = 2e10  # iterations x names cubed: a few seconds


@dataclass(frozen=True, eq=False)
class MatrixFit(Loadings):
    """Loadings whose products stand for a matrix, and how far they are from it."""

    smallest_eigenvalue: float
    repaired: bool
    factors: int | None  # None when the matrix is kept whole
    largest_error: float
    root_mean_square_error: float

    matrix: FloatArray  # as given
    refit: Callable[[FloatArray], "MatrixFit"]  # another matrix, with the same settings

    def correlation_levels(self) -> list[float]:
        """The largest in size."""
        return [float(np.abs(np.tril(self.matrix, -1)).max())]

    def with_correlation_shift(self, shift: float) -> Self:
        shifted = self.matrix + shift * (1.0 - np.eye(len(self.matrix)))
        require_correlation("correlation matrix's largest entry", round(float(np.abs(np.tril(shifted, -1)).max()), 14))
        return cast(Self, self.refit(shifted))

    def notices(self) -> tuple[Notice, ...]:
        notices = []
        if self.repaired:
            message = f"The matrix has an eigenvalue of {self.smallest_eigenvalue:.6g}"
            notices.append(Notice("matrix_repaired", f"{message}, so the nearest valid one was used."))
        if self.factors is not None and self.largest_error > FIT:
            message = (
                f"{self.factors} factors miss the matrix by up to {self.largest_error:.4f}, which error estimates "
                "leave out. Use more `factors`, or `monte_carlo` without them."
            )
            notices.append(Notice("matrix_approximated", message))
        return tuple(notices)

    def report(self) -> Self:
        return self


def fit_matrix(
    names: Sequence[str], matrix: FloatArray, *, whole: bool, factors: int | None = None, repair: bool = False
) -> MatrixFit:
    """Kept `whole`, the loadings are a square root of the matrix, and only a simulation can use them.

    Otherwise they have `factors` columns, or the fewest that reach `FIT`.
    """
    _check_shape(names, matrix)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    smallest, valid = float(eigenvalues[0]), matrix
    if repaired := smallest < -_ROUNDING * len(names):
        if not repair:
            message = (
                f"The matrix is not positive semidefinite: its smallest eigenvalue is {smallest:.6g}. "
                'Correct it, or set "repair": true to use the nearest valid one'
            )
            raise PricingError("not_positive_semidefinite", message, _FIELD)
        valid = nearest_correlation_matrix(matrix)
        eigenvalues, vectors = np.linalg.eigh(valid)

    if whole:
        loadings = vectors * np.sqrt(np.maximum(eigenvalues, 0.0))
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    else:
        for count in [factors] if factors else range(1, MAX_CHOSEN_FACTORS + 1):
            loadings = _principal_factors(valid, eigenvalues, vectors, min(count, len(names)))
            if np.abs(_pair_errors(loadings, valid)).max() <= FIT:
                break
    errors = _pair_errors(loadings, matrix)
    by_name = dict(zip(names, loadings.tolist(), strict=True))
    pairs = max(len(names) * (len(names) - 1), 1)
    largest, typical = float(np.abs(errors).max()), float(np.sqrt((errors**2).sum() / pairs))
    used, refit = (
        None if whole else loadings.shape[1],
        partial(fit_matrix, names, whole=whole, factors=factors, repair=repair),
    )
    return MatrixFit(by_name, smallest, repaired, used, largest, typical, matrix, refit)


def nearest_correlation_matrix(matrix: FloatArray) -> FloatArray:
    """By Higham's alternating projections, "Computing the nearest correlation matrix"; valid however early it stops."""
    unit_diagonal, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(int(np.clip(_MAX_WORK / matrix.shape[0] ** 3, 10, 500))):
        target = unit_diagonal - correction
        eigenvalues, vectors = np.linalg.eigh(target)
        semidefinite = (vectors * np.maximum(eigenvalues, 0.0)) @ vectors.T
        correction, unit_diagonal = semidefinite - target, semidefinite.copy()
        np.fill_diagonal(unit_diagonal, 1.0)
        if np.abs(semidefinite.diagonal() - 1.0).max() < 1e-8:
            break
    scale = np.sqrt(semidefinite.diagonal())
    return np.asarray(semidefinite / np.outer(scale, scale))


def _check_shape(names: Sequence[str], matrix: FloatArray) -> None:
    if (skew := np.abs(matrix - matrix.T)).max() > _ROUNDING:
        row, column = divmod(int(skew.argmax()), len(names))
        pair = f"{names[row]} with {names[column]} is {matrix[row, column]} but the reverse {matrix[column, row]}"
        raise PricingError("bad_correlation", f"The matrix must be symmetric: {pair}", _FIELD)
    if (gaps := np.abs(matrix.diagonal() - 1.0)).max() > _ROUNDING:
        row = int(gaps.argmax())
        raise PricingError("bad_correlation", f"The diagonal must be 1: {names[row]} has {matrix[row, row]}", _FIELD)


def _principal_factors(matrix: FloatArray, eigenvalues: FloatArray, vectors: FloatArray, count: int) -> FloatArray:
    """Fit the off-diagonal entries, as Andersen, Sidenius and Basu do, one power step for each new diagonal."""
    axes = vectors[:, -count:]
    loadings = axes * np.sqrt(np.maximum(eigenvalues[-count:], 0.0))
    reduced = matrix.copy()
    for _ in range(200):
        explained = np.minimum((loadings**2).sum(axis=1), 1.0)
        np.fill_diagonal(reduced, explained)
        axes = np.linalg.qr(reduced @ axes + axes)[0]  # the shift keeps negative eigenvalues from leading
        values, rotation = np.linalg.eigh(axes.T @ reduced @ axes)
        loadings = axes @ rotation * np.sqrt(np.maximum(values, 0.0))
        if np.abs(np.minimum((loadings**2).sum(axis=1), 1.0) - explained).max() < 1e-12:
            break
    loadings *= np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    return np.asarray(loadings[:, ::-1] / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1.0))


def _pair_errors(loadings: FloatArray, matrix: FloatArray) -> FloatArray:
    errors = loadings @ loadings.T - matrix
    np.fill_diagonal(errors, 0.0)
    return errors
