"""The one way a function is compiled.

Kernels are serial and release the GIL: `parallel=True` aborts under concurrent requests and makes sums depend on the
thread count. numba's own cache keeps a stale caller when a callee in another file changes, so each module's code is
keyed on its source, on the kernels that it imports, and on the constants that any of them takes from another module.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])

_ROOT = Path(__file__).parents[__name__.count(".")]  # the folder that holds the package
_IMPORT = re.compile(r"^from (pricing[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: object, **keywords: object) -> object:
        """From Python. A kernel cannot be interrupted, so work stops between two of them."""
        checkpoint()
        return CPUDispatcher.__call__(self, *arguments, **keywords)


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It may call kernels imported by `from pricing.<module> import <name>`."""
    # Fused multiply-add is the only liberty taken; it keeps NaN, infinity and the order of sums.
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "boundscheck": None}
    compiled = _Kernel(function, targetoptions=options)
    compiled._cache = KernelCache(function, _fingerprint(function.__module__))
    return cast(Function, compiled)


@cache
def _fingerprint(module: str) -> str:
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name)
            for parent, member in _imports(sources[name]):
                pending += [parent, f"{parent}.{member}"]
    # Only modules with compiled code can change a kernel, so editing any other costs no compilation.
    compiled = [text for _, text in sorted(sources.items()) if "@kernel" in text or "import numba" in text]
    constants = [_constant(*imported) for text in compiled for imported in _imports(text)]
    parts = [numba.__version__, sys.version, *compiled, *constants]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


def _imports(source: str) -> list[tuple[str, str]]:
    """Each name that it takes from the package, after the name's module."""
    return [(parent, member) for parent, members in _IMPORT.findall(source) for member in re.findall(r"\w+", members)]


def _constant(module: str, name: str) -> str:
    """numba freezes numbers and arrays into the code that reads them."""
    value = getattr(import_module(module), name, None) if name.isupper() else None
    return repr(np.asarray(value).tolist()) if isinstance(value, int | float | np.ndarray) else ""


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""
