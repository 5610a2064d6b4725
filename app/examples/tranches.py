"""Made-up tranche requests, as JSON."""

from itertools import pairwise
from typing import Any

from app.examples.markets import INDEX, Document, index_market, small_market

NAMES = 40  # enough for an index's behaviour, and short enough to read in the explorer


def index_tranches(points: tuple[float, ...] = (0.0, 0.03, 0.07, 0.15, 1.0)) -> list[Document]:
    return [
        {"attachment": low, "detachment": high, "maturity": "5Y", "coupon_bp": 100, "notional": 10_000_000}
        for low, high in pairwise(points)
    ]


def tranche_request(**changes: Any) -> Document:
    """The capital structure of the made-up index under the Gaussian copula, but for `changes`."""
    return {
        "model": {"type": "gaussian", "correlation": 0.3},
        "tranches": index_tranches(),
        "basket": {"index": INDEX},
        "market": index_market(NAMES),
        **changes,
    }


def tranche_variants() -> dict[str, tuple[str, Document]]:
    """Summaries and requests that show the options beyond the choice of model."""
    gaussian = {"type": "gaussian", "correlation": 0.3}
    forward = {"attachment": 0.03, "detachment": 0.07, "start": "1Y", "maturity": "5Y", "coupon_bp": 100}
    return {
        "bespoke": (
            "Four names with unequal notionals and recoveries, and the schedule of losses",
            tranche_request(
                market=small_market(),
                basket={"constituents": [{"name": "ALPHA", "notional": 17}, *_constituents("BETA", "GAMMA", "DELTA")]},
                tranches=index_tranches((0.0, 0.2, 1.0)),
                include_schedule=True,
            ),
        ),
        "seasoned": ("An index after two defaults", tranche_request(market=index_market(NAMES, defaults=2))),
        "sectors": (
            "A global factor and one for each sector",
            tranche_request(model={"type": "gaussian", "sectors": {"intra": 0.4, "cross": 0.25}}),
        ),
        "monte_carlo": (
            "Simulation, with importance sampling and Esposito's random recovery",
            tranche_request(
                model={**gaussian, "method": "monte_carlo", "importance_shift": 2, "recovery": {"type": "parabolic"}}
            ),
        ),
        "super_senior": (
            "A 60-100% tranche, which has value only if recovery falls with the market",
            tranche_request(
                model={"type": "gaussian", "correlation": 0.7, "recovery": {"type": "factor_linked"}},
                tranches=index_tranches((0.6, 1.0)),
            ),
        ),
        "leveraged_super_senior": (
            "A 15-100% tranche with a twentieth of its notional as collateral, which unwinds at a pool loss of 5%",
            tranche_request(
                model={"type": "structural", "volatility": 0.22, "correlation": 0.5, "paths": 16_384},
                tranches=[index_tranches()[-1] | {"coupon_bp": 10, "trigger": {"loss": 0.05, "collateral": 0.05}}],
            ),
        ),
        "forwards": (
            "Forward tranches, with and without a reset of losses",
            tranche_request(tranches=[forward, {**forward, "reset_losses": True}]),
        ),
    }


def _constituents(*names: str) -> list[Document]:
    return [{"name": name, "notional": 10} for name in names]
