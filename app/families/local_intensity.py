"""The local intensity."""

import numpy as np

from app.examples.cdx_2006 import calibration_request, cdx_market
from app.examples.example import Example
from app.examples.implied import quoted_market
from app.examples.markets import INDEX
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.family import ModelFamily, required
from app.families.loss_settings import build_sampling
from app.resolve.answers import to_wire
from app.resolve.deal import Deal
from pricing.calibration.local_intensity import calibrate_local_intensity
from pricing.errors import PricingError
from pricing.interfaces.model import unsupported
from pricing.market.data import Basket
from pricing.models.local_intensity.model import LocalIntensityModel
from schemas.fits import local_intensity as fits
from schemas.models.local_intensity import LocalIntensity

_SECONDS = 0.025  # one pricing of 125 names to five years
_SECONDS_A_PATH_YEAR = 2e-7
_PRICINGS_A_FIT = 40


def _build(spec: LocalIntensity, deal: Deal) -> LocalIntensityModel:
    ends, rows = required(spec.period_ends, "period_ends"), required(spec.contagion, "contagion")
    if len({len(row) for row in rows}) > 1:
        raise PricingError("bad_parameter", "Its rows differ in length; give each an entry a name", "model.contagion")
    if spec.index is not None and deal.basket.index != spec.index:
        _require_the_index(spec.index, deal)
    ratios = None if spec.hazard_ratios is None else np.array(spec.hazard_ratios, dtype=np.float64)
    return LocalIntensityModel(np.array(ends, np.float64), np.array(rows, np.float64), ratios, build_sampling(spec))


def _require_the_index(name: str, deal: Deal) -> None:
    ours = deal.pool.pool
    theirs = deal.market.pool(Basket(index=name), field="model").pool if name in deal.market.indices else None
    if theirs is None or sorted(theirs.names) != sorted(ours.names):
        message = (
            f"The model was fitted to {name}, and knows no single names, so it prices no other basket; "
            "use an intensity or implied model"
        )
        raise unsupported(message, "basket")


def _seconds(names: int, years: float) -> float:
    return _SECONDS * (names / 125) ** 2 * years / 5


def _calibrate(fit: fits.LocalIntensityFit, target: Target) -> Fitted:
    index = target.index()
    found = calibrate_local_intensity(index, tolerance=fit.tolerance)
    arrays = {
        name: np.asarray(getattr(found.model, name)).tolist() for name in ("period_ends", "contagion", "hazard_ratios")
    }
    spec = LocalIntensity(type="local_intensity", index=index.name, **arrays)
    return Fitted(found, spec, to_wire(fits.LocalIntensityReport, found.report))


def _fit_seconds(fit: fits.LocalIntensityFit, target: Target) -> float:
    quotes = target.index().quotes
    years = float(quotes.layers.maturities.max())
    return _PRICINGS_A_FIT * _seconds(len(quotes.pool.names), years) * years / 5


def _example() -> dict[str, object]:
    calibration = {"model": {"type": "local_intensity"}, "index": INDEX, "market": quoted_market()}
    return {"model": {"type": "local_intensity", "calibration": calibration}, "market": quoted_market()}


def _fit_example() -> Example:
    body = calibration_request({"type": "local_intensity"}, market=cdx_market("sloped", 0.97))
    return Example("Rates of default that meet fifteen quotes and the index", body)


LOCAL_INTENSITY = ModelFamily(
    LocalIntensity,
    _build,
    _example,
    calibrators=[Calibrator(fits.LocalIntensityFit, _calibrate, _fit_seconds, _fit_example)],
    specimen={"type": "local_intensity", "period_ends": [0.25], "contagion": [[1, 2, 4, 8]]},
    cost=lambda spec, names, years: _seconds(names, years) + _SECONDS_A_PATH_YEAR * years * spec.extra_paths,
)
