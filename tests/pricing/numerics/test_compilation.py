"""A kernel's cached code is keyed on all that went into it."""

import pytest

from pricing.numerics import compilation

RECURSION = "pricing.loss.equal_recursion"


def key(module):
    compilation._fingerprint.cache_clear()
    return compilation._fingerprint(module)


@pytest.mark.parametrize(
    ("edited", "changes"), [(RECURSION, True), ("pricing.numerics.lanes", True), ("pricing.arrays", False)]
)
def test_the_key_follows_the_source_of_compiled_code_alone(monkeypatch, edited, changes):
    before, source = key(RECURSION), compilation._source
    monkeypatch.setattr(compilation, "_source", lambda name: source(name) + "\n# edited" * (name == edited))
    assert (key(RECURSION) != before) == changes


def test_the_key_follows_a_constant_from_a_module_without_kernels(monkeypatch):
    before = key("pricing.models.copulas.panel_quadrature")
    monkeypatch.setattr("pricing.models.copulas.factor.NARROWEST", 0.123)
    assert key("pricing.models.copulas.panel_quadrature") != before
