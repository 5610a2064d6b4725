"""Portfolio credit mathematics, usable as a plain library.

The names in `__all__` are the library's public interface; everything else may move between versions. Times are ACT/365F
years from the valuation date. Only names that end in `_bp` are basis points: other rates, strikes and spreads are
fractions.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pricing.public import *  # noqa: F403
else:
    # Loaded on first use, so that importing one small module does not load every model.
    def __getattr__(name: str) -> object:
        if name in __dir__() or name == "__all__":
            return getattr(import_module("pricing.public"), name)
        raise AttributeError(f"module 'pricing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(import_module("pricing.public").__all__)
