"""The search for false bounds: each deal's stated errors, beside its distance from a far better price."""

from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from pricing.interfaces.losses import Resolution
from pricing.legs import panel_refinement, valuation
from pricing.models.conditional import integration, layer_losses
from tests.search.deals import FIRST_INTENSITY_SEED, random_deal, small_deal
from tests.search.enumeration import enumerated_legs

DEALS = FIRST_INTENSITY_SEED + 256
ERRORS = {
    "protection_leg": "error_estimate",
    "annuity": "annuity_error",
    "par_spread_bp": "par_spread_error_bp",
    "upfront": "upfront_error",
    "pv": "pv_error",
}


class Finding(NamedTuple):
    seed: int
    model: str
    trade: int
    figure: str
    stated: float
    true: float
    independent: bool

    @property
    def rounding(self):
        return 1e-6 if self.figure == "pv" else 1e-13


def is_enumerated(seed):
    return seed % 8 == 0


def findings(client, seed):
    """None if the service rightly refuses the deal, as when a skew cannot be mapped to its pool."""
    deal = small_deal(seed) if is_enumerated(seed) else random_deal(seed)
    refined, times = panel_refinement.refined, []

    def watched(*arguments):
        plan, legs = refined(*arguments)
        times.extend(plan.times.tolist())
        return plan, legs

    with _panels(watched):
        response = client.post(deal.route, json=deal.body | {"store": False})
    if response.status_code == 422:
        return None
    assert response.status_code == 200, (seed, response.text)
    ours = response.json()[deal.trades]
    better = _enumerated(deal) if is_enumerated(seed) else _finer(client, deal, times)
    return [
        Finding(
            seed, deal.body["model"]["type"], at, name, own[ERRORS[name]], abs(own[name] - value), is_enumerated(seed)
        )
        for at, (own, other) in enumerate(zip(ours, better, strict=True))
        for name, value in other.items()
        if name in ERRORS and value is not None and own[name] is not None
    ]


def _enumerated(deal):
    legs = enumerated_legs(deal).T
    return [
        {"protection_leg": paid, "annuity": annuity, "par_spread_bp": 1e4 * paid / annuity} for paid, annuity in legs
    ]


def _finer(client, deal, times):
    """Whatever the product chose: each time panel is cut in two, no date is interpolated, the quadrature is twice as
    fine and the loss grid four times. Their errors fall as the fourth power of the step, or faster."""
    refine = integration.refine

    def finer(integrand, strikes, accuracy):
        factor, grid, *_ = refine(integrand, strikes, accuracy).resolution
        resolution = Resolution(factor + 1, None if grid is None else grid + 2, trusted=True)
        return refine(integrand, strikes, accuracy._replace(resolution=resolution))

    with (
        _panels(lambda summed, first_cuts=(): summed(tuple(times))),
        patch.object(layer_losses, "_FEWEST_NAMES", np.inf),
        patch.object(integration, "refine", finer),
    ):
        response = client.post(deal.route, json=deal.body | {"store": False})
    assert response.status_code == 200, (deal.seed, response.text)
    return response.json()[deal.trades]


@contextmanager
def _panels(refined):
    with patch.object(valuation, "refined", refined), patch.object(panel_refinement, "refined", refined):
        yield
