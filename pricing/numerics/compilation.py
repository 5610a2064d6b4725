"""The one way a function is compiled, and where its machine code is kept.

Kernels are serial and release the GIL: `parallel=True` aborts under concurrent requests and makes sums depend on the
thread count. numba's own cache fails in a read-only install and keeps a stale caller when a callee in another file
changes, so each module's code goes to a writable folder named by a hash of its source, of the kernels that it
imports, and of the constants that any of them takes from another module.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])

_ROOT = Path(__file__).parents[__name__.count(".")]  # the folder that holds the package
_IMPORT = re.compile(r"^from (pricing[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It may call kernels imported by `from pricing.<module> import <name>`."""
    folder = cache_root()
    previous = numba.config.CACHE_DIR
    if folder is not None:
        numba.config.CACHE_DIR = str(folder / _fingerprint(function.__module__))
    try:
        # Fused multiply-add is the only liberty taken; it keeps NaN, infinity and the order of sums.
        options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "cache": folder is not None}
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_root() -> Path | None:
    """The first usable of `TRANCHERY_CACHE_DIR`, the user's cache folder and a private temporary one."""
    chosen = os.environ.get("TRANCHERY_CACHE_DIR")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in filter(None, [chosen, os.path.join(user_cache, "tranchery")]):
        if os.path.isabs(folder) or folder == chosen:
            path = Path(folder).absolute()
            if _is_writable(path):
                return path
    if not hasattr(os, "getuid"):
        return None
    # The cache holds code that will be run, so a folder that another user made is never trusted.
    shared = Path(tempfile.gettempdir()) / f"tranchery-{os.getuid()}"
    return shared if _is_writable(shared) and shared.lstat().st_uid == os.getuid() else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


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
