"""Compiled kernels on disk: a file for each signature, which starts with a checksum of the rest.

numba's own cache needs a writable folder even to read, and loads a damaged file, which raises or crashes. Here a file
that is damaged or cannot be read is compiled again, and one that cannot be written is done without.
"""

import hashlib
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_CHECKSUM_BYTES = 32


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object], fingerprint: str) -> None:
        self._function, self._fingerprint = function, fingerprint

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for root in filter(None, [*_named_roots(), cache_root()]):
            with suppress(OSError):
                content = (root / self._name(signature, context)).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(code).digest():
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (root := cache_root()) is None or compiled.library.has_dynamic_globals:  # addresses in this process
            return
        code, path = dumps(compiled._reduce()), root / self._name(signature, compiled.target_context)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _name(self, signature: Any, context: Any) -> str:
        function, processor = self._function, context.codegen().magic_tuple()
        key = repr((function.__module__, function.__code__.co_firstlineno, signature, processor))
        return f"{self._fingerprint}/{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"


@cache
def cache_root() -> Path | None:
    """For new code: the first writable of `TRANCHERY_CACHE_DIR`, the user's cache and a private temporary one."""
    if found := next(filter(_is_writable, _named_roots()), None):
        return found
    if not hasattr(os, "getuid"):
        return None
    # The cache holds code that will be run, so a folder that another user made is never trusted.
    shared = Path(tempfile.gettempdir()) / f"tranchery-{os.getuid()}"
    return shared if _is_writable(shared) and shared.lstat().st_uid == os.getuid() else None


@cache
def _named_roots() -> list[Path]:
    """Up to the first that can be written."""
    chosen = os.environ.get("TRANCHERY_CACHE_DIR")
    roots = [Path(chosen).absolute()] if chosen else []
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute() and not any(map(_is_writable, roots)):
        roots.append(user_cache / "tranchery")
    return roots


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
