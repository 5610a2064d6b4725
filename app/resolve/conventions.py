"""Conventions from the wire, checked and resolved."""

from dataclasses import replace
from itertools import pairwise

from pricing.errors import PricingError
from pricing.products.conventions import NAMED_CONVENTIONS, Conventions
from schemas import conventions as wire


def resolve_conventions(conventions: wire.Conventions, field: str = "conventions") -> Conventions:
    """The named rules with their overrides. Overrides that contradict each other are blamed on `field`."""
    if isinstance(conventions, str):
        return NAMED_CONVENTIONS[conventions]
    overrides = {name: value for name, value in conventions if name != "base" and value is not None}
    if isinstance(ends := conventions.payment_times, list):
        if any(type(earlier) is not type(later) or later <= earlier for earlier, later in pairwise(ends)):  # type: ignore[operator]
            message = "payment_times must rise, and be all dates or all years"
            raise PricingError("invalid_conventions", message, f"{field}.payment_times")
        overrides["payment_times"] = tuple(ends)
    resolved = replace(NAMED_CONVENTIONS[conventions.base], **overrides)
    if resolved.payment_times == "continuous":
        for name, only in (("premium_on", "outstanding"), ("losses_paid", "at_default")):
            if (value := getattr(resolved, name)) != only:
                message = f"continuous payments have no periods, so {name} cannot be {value}; set it to {only}"
                raise PricingError("invalid_conventions", message, f"{field}.{name}")
    return resolved
