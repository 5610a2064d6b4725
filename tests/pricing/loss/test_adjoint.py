"""The reverse recursions against a sum over every set of defaults."""

from itertools import product

import numpy as np
import pytest

from pricing.loss.adjoint import recursion_slopes
from pricing.loss.method import ConditionalDefaults, NameShifts, Severities

NAMES, SCENARIOS = 9, 21
OUTCOMES = np.array(list(product((0, 1), repeat=NAMES)))


def base_losses(probabilities, amounts, strikes):
    """(strikes, scenarios): E[min(loss, strike)]."""
    chances = np.where(OUTCOMES[:, :, None], probabilities, 1 - probabilities).prod(axis=1)
    return np.minimum(OUTCOMES @ amounts, strikes[:, None]) @ chances


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("largest_multiple", [1, 7], ids=["equal", "unequal"])
def test_slopes_and_jumps_are_exact_even_for_sure_defaults(seed, largest_multiple):
    stream = np.random.default_rng(seed)
    amounts = 0.01 * stream.integers(1, largest_multiple + 1, NAMES)
    probabilities = stream.uniform(-0.2, 1.2, (NAMES, SCENARIOS)).clip(0, 1)
    weights, groups = stream.uniform(size=SCENARIOS), np.sort(stream.integers(0, 3, SCENARIOS))
    changes, strikes = stream.normal(size=(1, NAMES, SCENARIOS)), np.sort([0.02, *stream.uniform(0, amounts.sum(), 3)])
    defaults = ConditionalDefaults(probabilities, weights, groups, 3)
    found = recursion_slopes(Severities.fixed(amounts), 0, defaults, NameShifts(changes), amounts, strikes)

    by_group = weights[:, None] * (groups[:, None] == np.arange(3))
    for name in range(NAMES):
        never, surely = (
            base_losses(np.where(np.arange(NAMES)[:, None] == name, p, probabilities), amounts, strikes) for p in (0, 1)
        )
        expected = [(surely - never) * changes[0, name], surely - base_losses(probabilities, amounts, strikes)]
        np.testing.assert_allclose(found[..., name], (expected @ by_group).swapaxes(1, 2), atol=1e-13)
