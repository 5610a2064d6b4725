"""The reference names of a portfolio product."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.errors import PricingError

Owner = TypeVar("Owner")
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Pool:
    """The surviving names, and what the defaulted ones left behind.

    Models see the survivors alone, with `weights` that sum to one. There may be none left.
    """

    names: tuple[str, ...]
    weights: FloatArray  # fractions of the surviving notional
    recoveries: FloatArray
    curves: SurvivalCurves
    sectors: tuple[str | None, ...] = ()  # one a name, or empty
    ratings: tuple[str | None, ...] = ()  # one a name, or empty
    realised_loss: float = 0.0  # fraction of the original notional
    realised_recovery: float = 0.0  # fraction of the original notional
    defaulted_names: tuple[str, ...] = ()
    fixed_recoveries: tuple[bool, ...] = ()  # one a name, or empty: its contract pays that rate under any model

    @classmethod
    def of(cls, curves: Mapping[str, SurvivalCurve], recoveries: ArrayLike = 0.4, notionals: ArrayLike = 1.0) -> "Pool":
        """A pool with no past defaults. Give one recovery and one notional for all names, or one for each."""
        rates, sizes = (np.ones(len(curves)) * np.asarray(each, np.float64) for each in (recoveries, notionals))
        if not (curves and (sizes > 0).all() and ((rates >= 0) & (rates < 1)).all()):
            raise PricingError(
                "invalid_pool", "A pool needs names, positive notionals, and recoveries from 0 to below 1"
            )
        return cls(tuple(curves), sizes / sizes.sum(), rates, SurvivalCurves.of(list(curves.values())))

    @property
    def factor(self) -> float:
        """The surviving fraction of the original notional: the index factor."""
        return 1.0 - self.realised_loss - self.realised_recovery if self.names else 0.0

    @property
    def is_fixed(self) -> BoolArray:
        """Whether each name's recovery is."""
        return np.array(self.fixed_recoveries or [False] * len(self.names), np.bool_)

    @property
    def losses(self) -> FloatArray:
        """Each name's loss on default, as a fraction of the surviving notional."""
        return self.weights * (1.0 - self.recoveries)


def per_pool(method: Callable[[Owner, Pool], Value]) -> Callable[[Owner, Pool], Value]:
    """Remember a method's result for each pool, while that pool lives. The result must not refer to the pool itself."""

    @wraps(method)
    def remembered(owner: Owner, pool: Pool) -> Value:
        known: WeakKeyDictionary[Pool, Value] | None = vars(owner).get(method.__qualname__)
        if known is None:
            known = vars(owner).setdefault(method.__qualname__, WeakKeyDictionary())
        if (value := known.get(pool)) is None:
            value = known[pool] = method(owner, pool)
        return value

    return remembered
