"""Which sensitivities are wanted."""

from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

from pricing.errors import PricingError, listed

Measure = Literal[
    "pv",
    "cs01",
    "gamma",
    "recovery01",
    "ir01",
    "theta",
    "correlation01",
    "skew_points",
    "index_cs01",
    "index_hedge_notional",
    "index_delta",
    "indices",
    "names",
    "jump_to_default",
    "hedge_notional",
    "tenors",
]
BY_NAME: tuple[Measure, ...] = ("names", "jump_to_default", "hedge_notional", "tenors")


class RiskOptions(NamedTuple):
    """What to give, and the coupon of the CDS and index hedges."""

    by_name: bool = True
    by_tenor: bool | None = None  # left out: only where the adjoint gives it for nothing, or `measures` has `tenors`
    hedge_coupon_bp: float | None = None  # left out: that of the quote nearest in maturity, or par if it has none
    measures: Collection[Measure] | None = None  # left out: all. `names` stands for every figure of each name

    def wants(self, *measures: Measure) -> bool:
        """Any of these."""
        return self.measures is None or any(measure in self.measures for measure in measures)

    def wants_by_name(self, *measures: Measure) -> bool:
        """Any of these figures of each name; by default, any at all."""
        return self.by_name and self.wants(*BY_NAME) and self.wants("names", *(measures or BY_NAME))

    def checked(self) -> "RiskOptions":
        """With `by_tenor` as the `measures` imply."""
        if (measures := self.measures) is None:
            return self
        if unknown := [repr(measure) for measure in measures if measure not in get_args(Measure)]:
            raise _refusal(f"No measure is called {listed(unknown)}; choose from {', '.join(get_args(Measure))}")
        if not self.by_name and self.wants(*BY_NAME):
            raise _refusal("The `measures` ask for figures by name, and `by_name` is false; drop one or the other")
        if self.by_tenor is False and self.wants("tenors"):
            raise _refusal("The `measures` ask for `tenors`, and `by_tenor` is false; drop one or the other")
        if self.by_tenor and not self.wants("names", "tenors"):
            raise _refusal("`by_tenor` is true, and the `measures` leave the tenors out; add `tenors` to them")
        return self._replace(by_tenor=True if self.wants("tenors") else self.by_tenor if self.wants("names") else False)


def _refusal(message: str) -> PricingError:
    return PricingError("invalid_measures", message, "measures")
