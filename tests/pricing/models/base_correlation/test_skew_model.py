"""The parts of base correlation that risk builds on, and the concave spline's shape."""

from dataclasses import replace

import numpy as np
import pytest

from pricing.models.base_correlation.concave import concave_spline
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.skew import Skew, SkewPoint
from tests.pools import flat_pool, layers

TIMES = np.array([0.0, 1.0, 3.0, 5.0])
SKEW = Skew((SkewPoint(0.03, 0.15), SkewPoint(0.07, 0.27), SkewPoint(0.15, 0.45)))
INDEX, BESPOKE = flat_pool([0.01] * 50), flat_pool(np.geomspace(0.005, 0.05, 30))
MAPPED = BaseCorrelationModel(SKEW, mapping=SkewMapping(INDEX))


def losses(model, pool=BESPOKE):
    return model.expected_losses(pool, layers(), TIMES).loss


def test_a_held_skew_prices_alike_until_the_curves_move():
    held, wider = MAPPED.held(BESPOKE, np.array([5.0])), flat_pool(np.geomspace(0.01, 0.1, 30))
    assert losses(held) == pytest.approx(losses(MAPPED), abs=1e-12)
    strikes = np.array([0.03, 0.1])
    assert held.on(wider).correlations(strikes, 5.0) == pytest.approx(MAPPED.on(BESPOKE).correlations(strikes, 5.0))
    assert np.abs(losses(held, wider) - losses(MAPPED, wider)).max() > 1e-3


def test_a_moved_point_changes_only_the_layers_beside_it():
    model = replace(MAPPED, mapping=None)
    moved = model.with_parameters({"points[0].correlation": model.skew.points[0].correlation + 0.01})
    change = (losses(moved) - losses(model))[-1]
    assert change[0] < 0 < change[1]
    assert not change[2:].any()


@pytest.mark.parametrize("seed", range(20))
def test_the_spline_through_concave_points_is_increasing_and_concave(seed):
    stream = np.random.default_rng(seed)
    count = int(stream.integers(1, 8))
    knots = np.append(0.0, np.sort(stream.uniform(0.01, 0.6, count)))
    chances = -np.sort(-(stream.uniform(size=(5, count)) ** 4), axis=1)
    values = np.hstack([np.zeros((5, 1)), np.cumsum(chances * np.diff(knots), axis=1)])
    assert concave_spline(knots, values, knots) == pytest.approx(values, abs=1e-15)
    slopes = np.diff(concave_spline(knots, values, np.linspace(0.0, 1.0, 1001)), axis=1) * 1000
    assert (np.diff(slopes, axis=1, prepend=1.0, append=0.0) <= 1e-10).all()
