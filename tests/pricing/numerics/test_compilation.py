"""A kernel's cached code is keyed on all that went into it."""

import pytest

from pricing.numerics import compilation, kernel_cache
from pricing.numerics.checkpoints import checked_by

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


def doubled(number):
    return 2 * number


def was_compiled():
    """As in a new process."""
    kernel_cache._named_roots.cache_clear()
    kernel_cache.cache_root.cache_clear()
    fresh = compilation.kernel(doubled)
    assert fresh(21) == 42
    return bool(fresh.stats.cache_misses)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TRANCHERY_CACHE_DIR", str(tmp_path / "own"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    assert was_compiled()
    yield tmp_path / "own"
    kernel_cache._named_roots.cache_clear()
    kernel_cache.cache_root.cache_clear()


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-9], lambda code: code[:900] + code[:899:-1]])
def test_a_damaged_kernel_is_compiled_again_once(cache, damage):
    (path,) = cache.glob("*/*")
    path.write_bytes(damage(path.read_bytes()))
    assert [was_compiled(), was_compiled()] == [True, False]


def test_a_read_only_cache_is_used(cache, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)  # root can write anywhere
    assert not was_compiled()


def test_work_can_be_stopped_at_any_kernel():
    def stop(_):
        raise KeyboardInterrupt

    with checked_by(stop), pytest.raises(KeyboardInterrupt):
        compilation.kernel(doubled)(1)
