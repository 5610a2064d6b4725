"""Base correlation, and compound correlation, which reads each quote but makes no model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.examples.markets import Document
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.family import Adjoint, ModelFamily, required
from app.families.loss_settings import LOSS_METHODS, build_recovery, conditional_adjoint, conditional_seconds
from app.resolve.answers import to_wire
from app.resolve.deal import Deal
from pricing.calibration.base_correlation import calibrate_base_correlation
from pricing.calibration.compound_correlation import GRID, calibrate_compound_correlation
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Accuracy
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import GaussianEngine
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.copulas.structure import Sectors
from schemas.fits import base_correlation as fits
from schemas.models.base_correlation import BaseCorrelation, BaseCorrelationPoint, SkewDiagnostics
from schemas.numerics import LossSettings

_TYPICAL_STRIKES, _TYPICAL_POINTS = 6, 5
_PRICINGS_A_ROOT = 8


def _engine(settings: fits.GaussianSettings, market: Market) -> GaussianEngine:
    return GaussianEngine(
        LOSS_METHODS[settings.method or "exact"],
        build_recovery(settings.recovery, market),
        Accuracy(settings.tolerance),
    )


def _build(spec: BaseCorrelation, deal: Deal) -> BaseCorrelationModel:
    points = tuple(
        SkewPoint(each.detachment, each.correlation, term=each.maturity) for each in required(spec.points, "points")
    )
    skew = Skew(points, spec.interpolation, spec.extrapolation, deal.conventions).on_date(deal.market.dates)
    return BaseCorrelationModel(skew, _engine(spec, deal.market), _mapping(spec, deal))


def _mapping(spec: BaseCorrelation, deal: Deal) -> SkewMapping | None:
    if spec.mapping == "none":
        if spec.index is not None and spec.calibration is None:
            deal.market.index(spec.index, "model.index")
        return None
    sectors = None
    if spec.mapping == "concentration_adjusted":
        if spec.sectors is None:
            message = 'The concentration_adjusted mapping needs `sectors`, such as {"intra": 0.23, "cross": 0.16}'
            raise PricingError("missing_parameter", message, "model.sectors")
        sectors = Sectors(spec.sectors.intra, spec.sectors.cross)
    if deal.calibration_market and spec.index not in deal.market.indices:  # that index stays as it was
        return replace(SkewMapping.of(deal.calibration_market(), spec.index, sectors), name=None)
    return SkewMapping.of(deal.market, spec.index, sectors)


def _remarks(spec: BaseCorrelation, deal: Deal) -> Iterator[Notice]:
    if spec.sectors is not None and spec.mapping != "concentration_adjusted":
        yield Notice("unused_setting", "`sectors` had no effect: it serves the concentration_adjusted mapping.")
    index = deal.market.indices.get(spec.index or "") if spec.mapping == "none" else None
    if (
        index
        and index is not deal.pool.index
        and set(index.members.pool(deal.market.credits)[0].names) != set(deal.pool.pool.names)
    ):
        yield Notice(
            "skew_not_mapped", f"The skew of {spec.index} was used at the same strikes on other names; see `mapping`."
        )


def _base(fit: fits.BaseCorrelationFit, target: Target) -> Fitted:
    index = target.index()
    found = calibrate_base_correlation(index, _engine(fit, target.market))
    points = [to_wire(BaseCorrelationPoint, point, maturity=point.term) for point in found.model.skew.points]
    return Fitted(found, to_wire(BaseCorrelation, fit, points=points, index=index.name))


def _compound(fit: fits.CompoundCorrelationFit, target: Target) -> Fitted:
    found = calibrate_compound_correlation(target.indices(), _engine(fit, target.market))
    rows = zip(found.fit, found.report, strict=True)
    tranches = [to_wire(fits.CompoundCorrelation, entry, each, correlations=list(each.roots)) for entry, each in rows]
    return Fitted(found, None, fits.CompoundCorrelationReport(tranches=tranches))


def _base_tranche_seconds(settings: fits.GaussianSettings, names: int, years: float) -> float:
    return conditional_seconds(
        LossSettings(method=settings.method, recovery=settings.recovery, tolerance=settings.tolerance), names, years
    )


def _fit_seconds(pricings: int, fit: fits.GaussianSettings, target: Target) -> float:
    quoted = [index.quotes for index in target.indices()]
    return pricings * sum(
        _base_tranche_seconds(fit, len(each.pool.names), years)
        for each in quoted
        for years in each.layers.maturities.tolist()
    )


def _adjoint(spec: BaseCorrelation) -> Adjoint:
    return "spreads" if spec.interpolation == "expected_loss" else conditional_adjoint(spec)


def _example() -> Document:
    points = [{"detachment": at, "correlation": value} for at, value in ((0.03, 0.3), (0.07, 0.36), (0.15, 0.46))]
    return {"model": {"type": "base_correlation", "points": points}}


def _base_example() -> Example:
    summary = "Base correlations of the fifteen CDX quotes of 31 May 2006"
    return Example(summary, calibration_request({"type": "base_correlation"}))


def _compound_example() -> Example:
    body = calibration_request({"type": "compound_correlation"}, maturities=["5Y"])
    return Example("Every compound correlation of five quotes", body)


BASE_CORRELATION = ModelFamily(
    BaseCorrelation,
    _build,
    _example,
    calibrators=[
        Calibrator(fits.BaseCorrelationFit, _base, partial(_fit_seconds, _PRICINGS_A_ROOT), _base_example),
        Calibrator(
            fits.CompoundCorrelationFit,
            _compound,
            partial(_fit_seconds, len(GRID) + 3 * _PRICINGS_A_ROOT),
            _compound_example,
        ),
    ],
    remarks=_remarks,
    diagnostics=lambda spec, report: to_wire(SkewDiagnostics, report) if report else None,
    cost=lambda spec, names, years: _TYPICAL_STRIKES * _base_tranche_seconds(spec, names, years),
    cost_by_strike=True,
    adjoint=_adjoint,
    skew_points=lambda spec: len(spec.points or range(_TYPICAL_POINTS)),
)
