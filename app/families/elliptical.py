"""The Gaussian and Student t copulas, which share their correlation structures."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.families.copulas import with_least_squares
from app.families.family import ModelFamily, kind_of, required
from app.families.loss_settings import conditional_adjoint, conditional_model, conditional_seconds, require_credits
from app.resolve.answers import to_wire
from app.resolve.deal import Deal
from pricing.errors import PricingError
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.matrix import MatrixFit, fit_matrix
from pricing.models.copulas.structure import Loadings, Sectors, Structure, Uniform, require_names
from pricing.models.copulas.student_t import StudentTCopula
from schemas.fits.copulas import GaussianFit, StudentTFit
from schemas.models import copulas
from schemas.models.copulas import EllipticalSpec, Gaussian, MatrixDiagnostics, NamedMatrix, StudentT

MAX_SCENARIOS = 2**18  # they are all held in memory, unlike a simulation's paths
_MATRIX = "model.correlation_matrix"


def _build(spec: EllipticalSpec, deal: Deal, copula: Callable[[Structure], GaussianCopula]) -> ConditionalModel:
    if (matrix := spec.correlation_matrix) is not None and deal.pool.pool.names:
        if _is_simulated(spec):
            spec = spec.model_copy(update={"method": "monte_carlo"})
        structure: Structure = _fit_matrix(spec, matrix, deal)
    elif spec.loadings is not None:
        structure = build_loadings(spec.loadings, deal)
    elif spec.sectors is not None:
        structure = Sectors(spec.sectors.intra, spec.sectors.cross)
    else:
        structure = Uniform(required(spec.correlation, "correlation") if deal.pool.pool.names else 0.0)
    factors = copula(structure)
    if spec.method != "monte_carlo" and not structure.one_factor:
        if spec.paths > MAX_SCENARIOS:
            message = f'Several factors take up to {MAX_SCENARIOS:,} scenarios; for more, set "method": "monte_carlo"'
            raise PricingError("limit_exceeded", message, "model.paths")
        if spec.sequence != "sobol":
            message = (
                'Several factors are integrated on Sobol points; for another sequence, set "method": "monte_carlo"'
            )
            raise PricingError("unsupported_by_model", message, "model.sequence")
        factors = replace(factors, points=spec.paths, seed=spec.seed)
    return conditional_model(factors, spec, deal)


def build_loadings(by_name: copulas.Loadings, deal: Deal, field: str = "model.loadings") -> Loadings:
    require_credits(by_name, deal.market, field)
    require_names(deal.pool.pool, by_name, field)
    rows = {name: row if isinstance(row, list) else [row] for name, row in by_name.items()}
    first = next(iter(rows.values()), [])
    for name, row in rows.items():
        if len(row) != len(first):
            message = f"{name} has {len(row)} loadings and another name {len(first)}; give all the same number"
            raise PricingError("bad_correlation", message, field)
        if (total := sum(loading * loading for loading in row)) > 1.0 + 1e-12:
            message = f"The squares of the loadings of {name} sum to {total:.6g}; the sum must lie between 0 and 1"
            raise PricingError("bad_correlation", message, field)
    return Loadings(rows)


def _fit_matrix(spec: EllipticalSpec, given: copulas.Matrix | NamedMatrix, deal: Deal) -> MatrixFit:
    pool = deal.pool.pool
    names, rows = (given.names, given.values) if isinstance(given, NamedMatrix) else (list(pool.names), given)
    if len(rows) != len(names) or any(len(row) != len(names) for row in rows):
        message = f"The matrix must have {len(names)} rows of {len(names)} entries: one for each name"
        raise PricingError("bad_correlation", message, _MATRIX)
    places = {name: place for place, name in enumerate(names)}
    if len(places) < len(names):
        repeated = next(name for place, name in enumerate(names) if places[name] != place)
        raise PricingError("repeated_name", f"{repeated} is listed twice; list each name once", f"{_MATRIX}.names")
    require_credits(names, deal.market, f"{_MATRIX}.names")
    require_names(pool, places, f"{_MATRIX}.names")
    chosen = [places[name] for name in pool.names]
    whole = spec.method == "monte_carlo" and spec.factors is None
    matrix = np.array(rows)[np.ix_(chosen, chosen)]
    return fit_matrix(pool.names, matrix, whole=whole, factors=spec.factors, repair=spec.repair)


def _is_simulated(spec: EllipticalSpec) -> bool:
    """A matrix is simulated as it stands, unless a method or a number of factors is given."""
    return spec.method == "monte_carlo" or (spec.correlation_matrix is not None and not (spec.method or spec.factors))


def _seconds(spec: EllipticalSpec, names: int, years: float, scenarios: float = 1.0) -> float:
    if spec.correlation_matrix is not None and spec.factors is None and _is_simulated(spec):
        return conditional_seconds(spec.model_copy(update={"method": "monte_carlo"}), names, years) * (3 + names / 125)
    several = any(isinstance(row, list) and len(row) > 1 for row in (spec.loadings or {}).values())
    if several or spec.sectors or spec.correlation_matrix:
        scenarios = spec.paths / 1000 / max(names / 125, 1.0) ** 0.5
    elif spec.correlation is not None and spec.correlation > 0.99:
        scenarios *= min(0.1 / (1.0 - spec.correlation + 1e-12) ** 0.5, names if spec.correlation < 1 else 5)
    return conditional_seconds(spec, names, years, scenarios)


def _family(
    schema: type[EllipticalSpec],
    copula: Callable[[Any], Callable[[Structure], GaussianCopula]],
    scenarios: float,
    **example: Any,
) -> ModelFamily[Any]:
    return ModelFamily(
        schema,
        lambda spec, deal: _build(spec, deal, copula(spec)),
        lambda: {"model": {"type": kind_of(schema), **example}},
        diagnostics=lambda spec, fit: to_wire(MatrixDiagnostics, fit) if fit else None,
        cost=partial(_seconds, scenarios=scenarios),
        adjoint=lambda spec: "nothing" if _is_simulated(spec) else conditional_adjoint(spec),
    )


def _gaussian_fit() -> Example:
    body = calibration_request({"type": "gaussian"}, maturities=["5Y"])
    return Example("The one Gaussian correlation that comes closest to five quotes", body)


def _student_t(spec: StudentT) -> Callable[[Structure], GaussianCopula]:
    return partial(StudentTCopula, degrees_of_freedom=required(spec.degrees_of_freedom, "degrees_of_freedom"))


GAUSSIAN = with_least_squares(
    _family(Gaussian, lambda spec: GaussianCopula, 1.0, correlation=0.3), GaussianFit, _gaussian_fit
)
STUDENT_T = with_least_squares(_family(StudentT, _student_t, 25.0, correlation=0.3, degrees_of_freedom=6), StudentTFit)
