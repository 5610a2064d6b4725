"""Made-up requests for the implied models, as JSON."""

from app.examples.markets import INDEX, Document, index_market
from app.examples.tranches import NAMES

_UPFRONTS = {(0.0, 0.03): 0.47, (0.03, 0.07): 0.125, (0.07, 0.15): -0.005}  # with 100bp running


def quoted_market() -> Document:
    """The made-up index, with three of its five-year tranches quoted."""
    market = index_market(NAMES)
    market["indices"][0]["tranche_quotes"] = [
        {"maturity": "5Y", "attachment": low, "detachment": high, "upfront": upfront, "coupon_bp": 100}
        for (low, high), upfront in _UPFRONTS.items()
    ]
    return market


def inline_calibration(kind: str) -> Document:
    """The model and market of a pricing request that calibrates first."""
    calibration = {"model": {"type": kind, "scenarios": 256}, "index": INDEX, "market": quoted_market()}
    return {"model": {"type": kind, "calibration": calibration}, "market": quoted_market()}
