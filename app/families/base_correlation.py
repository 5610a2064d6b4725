"""Base correlation, and compound correlation, which reads each quote but makes no model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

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
from pricing.models.base_correlation.blend import BlendedSkews
from pricing.models.base_correlation.invariants import MappingKind
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.base_correlation.skew_model import SkewModel
from pricing.models.copulas.structure import Sectors
from schemas.fits import base_correlation as fits
from schemas.models.base_correlation import BaseCorrelation, BaseCorrelationPoint, SkewDiagnostics
from schemas.numerics import LossSettings

_TYPICAL_STRIKES, _TYPICAL_POINTS = 6, 5
_PRICINGS_A_ROOT = 5
_DEARER = {"equity_spread": 4, "probability": 2}  # each step of their searches builds distributions


def _engine(settings: fits.GaussianSettings, market: Market) -> GaussianEngine:
    return GaussianEngine(
        LOSS_METHODS[settings.method or "exact"],
        build_recovery(settings.recovery, market),
        Accuracy(settings.tolerance),
    )


def _build(spec: BaseCorrelation, deal: Deal) -> SkewModel:
    if not spec.blend:
        return _one_skew(spec, deal)
    settings, models = _shared_settings(spec), []
    for place, part in enumerate(spec.parts):
        try:
            models.append(_one_skew(part.model_copy(update=settings), deal))
        except PricingError as error:
            raise error.relocated(model=f"model.blend[{place}].model") from None
    return BlendedSkews(tuple(models), tuple(each.weight for each in spec.blend))


def _shared_settings(spec: BaseCorrelation) -> dict[str, Any]:
    """One Gaussian copula prices a blend, so whichever of its models give a setting must agree."""
    settings: dict[str, Any] = {}
    for place, each in enumerate([spec, *spec.parts], start=-1):
        for name in fits.GaussianSettings.model_fields:
            if (value := getattr(each, name)) is not None and settings.setdefault(name, value) != value:
                message = f"The skews of a blend are priced with one `{name}`; give them all the same"
                raise PricingError("conflicting_parameters", message, f"model.blend[{place}].model.{name}")
    return settings


def _one_skew(spec: BaseCorrelation, deal: Deal) -> BaseCorrelationModel:
    points = tuple(
        SkewPoint(each.detachment, each.correlation, term=each.maturity) for each in required(spec.points, "points")
    )
    mapping = _mapping(spec, deal)
    dates = deal.market.seen_by(None, mapping.name).dates if mapping and mapping.name else deal.market.dates
    skew = Skew(points, spec.interpolation, spec.extrapolation, deal.conventions).on_date(dates)
    return BaseCorrelationModel(skew, _engine(spec, deal.market), mapping)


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
    kind: MappingKind = "expected_loss" if spec.mapping == "concentration_adjusted" else spec.mapping
    terms = sectors, kind, deal.conventions
    if deal.calibration_market and spec.index not in deal.market.indices:  # that index stays as it was
        return replace(SkewMapping.of(deal.calibration_market(), spec.index, *terms), name=None)
    return SkewMapping.of(deal.market, spec.index, *terms)


def _remarks(spec: BaseCorrelation, deal: Deal) -> Iterator[Notice]:
    for part in spec.parts:
        yield from _remarks(part, deal)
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
    repriced = any(each.mapping in ("at_the_money", "probability", "equity_spread") for each in spec.parts or [spec])
    return "spreads" if repriced or spec.interpolation == "expected_loss" else conditional_adjoint(spec)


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
    cost=lambda spec, names, years: (
        _TYPICAL_STRIKES
        * sum(_DEARER.get(each.mapping, 1) * _base_tranche_seconds(each, names, years) for each in spec.parts or [spec])
    ),
    serves_every_pool=True,
    cost_by_strike=True,
    adjoint=_adjoint,
    skew_points=lambda spec: sum(len(each.points or range(_TYPICAL_POINTS)) for each in spec.parts or [spec]),
)
