"""The root finder, on functions whose roots are known."""

import math

import pytest

from pricing.numerics.roots import falling_root


@pytest.mark.parametrize("guess", [0.0, 0.25, 1.0])
@pytest.mark.parametrize("root", [0.0, 1e-4, 0.4, 0.9999, 1.0])
@pytest.mark.parametrize("shape", [lambda x: x, lambda x: math.tanh(200 * x), math.expm1, lambda x: min(x, 0.01)])
def test_a_root_is_found_from_anywhere(guess, root, shape):
    assert falling_root(lambda x: shape(root - x), guess, 0.05, (0.0, 1.0), 1e-12) == pytest.approx(root, abs=1e-9)


@pytest.mark.parametrize("function", [lambda x: 1.5 - x, lambda x: -0.1 - x, lambda x: 1.0])
def test_no_root_is_none(function):
    assert falling_root(function, 0.25, 0.05, (0.0, 1.0), 1e-12) is None
