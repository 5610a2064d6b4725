"""Base and compound correlations from an index's tranche quotes."""

from collections.abc import Mapping

from app.calibrations.calibrator import Calibrator, Target
from app.calibrations.quote_fits import repriced
from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.models.base_correlation import build_engine, build_skew_model, diagnose_skew, gaussian_seconds
from pricing.calibration.base_correlation import bootstrap_skew
from pricing.calibration.compound_correlation import GRID, compound_correlations
from pricing.errors import Notice, PricingError
from pricing.models.base_correlation.base_tranches import BaseTranches
from schemas.calibrations import CalibrationAnswer
from schemas.fits.base_correlation import (
    BaseCorrelationFit,
    CompoundCorrelation,
    CompoundCorrelationFit,
    CompoundCorrelationReport,
    GaussianSettings,
)
from schemas.models.base_correlation import BaseCorrelation, BaseCorrelationPoint

_REPRICED = 1e-6  # of upfront
_PRICINGS_A_ROOT = 8


def _base(fit: BaseCorrelationFit, target: Target) -> CalibrationAnswer:
    index = target.index()
    deal, quotes, documents = target.deal(index), index.quotes, index.documents
    bases = BaseTranches(build_engine(fit, deal), quotes.pool)
    points = [
        BaseCorrelationPoint(detachment=documents[at].detachment, correlation=value, maturity=documents[at].maturity)
        for at, value in bootstrap_skew(quotes, bases, index.field).items()
    ]
    if not points:
        message = "A tranche that detaches at 100% implies no correlation; quote one that detaches below"
        raise PricingError("no_quotes", message, index.field(0))
    spec = BaseCorrelation(type=fit.type, points=points, index=index.name, method=fit.method, recovery=fit.recovery)
    model = build_skew_model(spec, deal)
    model.remember(bases)
    fits = repriced(model, index.name, quotes)
    for place, (entry, quote) in enumerate(zip(fits, quotes.quotes, strict=True)):
        if entry.detachment == 1.0 and abs(entry.upfront_miss) > _REPRICED and not entry.within_bid_ask:
            message = (
                f"The tranche {quotes.label(place)} has no correlation of its own: the pool's expected loss and the "
                f"tranches below give it {quote.show(entry.model_value)}, against its quote of "
                f"{quote.show(quote.value)}. Check the index basis."
            )
            target.context.warn(Notice("quote_missed", message))
    diagnose_skew(spec, model, deal, quotes.tranches)
    return CalibrationAnswer(model=spec, fit=fits, report=None)


def _compound(fit: CompoundCorrelationFit, target: Target) -> CalibrationAnswer:
    fits, tranches = [], []
    for index in target.indices():
        engine = build_engine(fit, target.deal(index))
        for place, quote in enumerate(index.quotes.quotes):
            found = compound_correlations(index.quotes, place, engine)
            (entry,) = repriced(engine.copula(found.nearest), index.name, index.quotes.select([place]))
            terms = entry.model_dump(include={"maturity", "attachment", "detachment", "unit"})
            fits.append(entry)
            tranches.append(
                CompoundCorrelation(**terms, correlations=list(found.roots), lowest=found.lowest, highest=found.highest)
            )
            if not found.roots:
                message = (
                    f"The tranche {index.quotes.label(place)}, quoted at {quote.show(quote.value)}, has no compound "
                    f"correlation; the reachable range is {quote.show(found.lowest)} to {quote.show(found.highest)}."
                )
                target.context.warn(Notice("no_compound_correlation", message))
    return CalibrationAnswer(model=None, fit=fits, report=CompoundCorrelationReport(tranches=tranches))


def _seconds(fit: GaussianSettings, target: Target, pricings: int) -> float:
    return pricings * sum(
        gaussian_seconds(fit, len(index.quotes.pool.names), tranche.schedule.maturity)
        for index in target.indices()
        for tranche in index.quotes.tranches
    )


def _base_examples() -> Mapping[str, Example]:
    summary = "Base correlations of the fifteen CDX quotes of 31 May 2006"
    return {"base_correlation": Example(summary, calibration_request({"type": "base_correlation"}))}


def _compound_examples() -> Mapping[str, Example]:
    body = calibration_request({"type": "compound_correlation"}, maturities=["5Y"])
    return {"compound_correlation": Example("Every compound correlation of five quotes", body)}


BASE = Calibrator(
    BaseCorrelationFit, _base, _base_examples, lambda fit, target: _seconds(fit, target, _PRICINGS_A_ROOT)
)
COMPOUND = Calibrator(
    CompoundCorrelationFit,
    _compound,
    _compound_examples,
    lambda fit, target: _seconds(fit, target, len(GRID) + 3 * _PRICINGS_A_ROOT),
)
