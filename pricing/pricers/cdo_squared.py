"""CDO-squared: tranches of a master pool whose members are themselves tranches, of pools that may share names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import DefaultTimeModel, LossPaths, PathModel, Sampler, simulate_expected_losses
from pricing.lazy import cached_property
from pricing.legs.restrike import restrike
from pricing.legs.valuation import value_legs
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.numerics.compilation import kernel
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool
from pricing.pricers.nth_to_default import require_loss_per_default
from pricing.pricers.tranche import TranchePrices
from pricing.products.contracts import THINNEST, Tranche

_YEARS = np.array([1.0, 5.0, 10.0])  # at which two curves of one name are compared


class ChildTranche(NamedTuple):
    """A `Child` before it meets a market."""

    basket: Basket
    attachment: float
    detachment: float
    notional: float = 1.0


@dataclass(frozen=True, eq=False)
class Child:
    """A tranche in the master pool. Its strikes and its notional are the original ones, before any default."""

    pool: Pool
    attachment: float
    detachment: float
    notional: float


@dataclass(frozen=True, eq=False)
class MasterPool:
    """A child's losses are the master's losses, and its write-down is the master's recoveries."""

    children: tuple[Child, ...]
    names: Pool  # every child's survivors, each once
    notices: tuple[Notice, ...] = ()

    @classmethod
    def on(
        cls, market: Market, children: Sequence[ChildTranche], horizon: float = 0.0, needs: Needs = "curve"
    ) -> "MasterPool":
        """A name has one default time and so one curve: that of the first index which adjusts it, if any does."""
        pools = []
        for place, child in enumerate(children):
            if child.detachment - child.attachment < THINNEST:
                message = f"{child.attachment} to {child.detachment} is no tranche; keep attachment below detachment"
                raise PricingError("bad_strikes", message, f"children[{place}].detachment")
            pools.append(market.pool(child.basket, horizon, needs=needs, field=f"children[{place}].basket"))
        names = union_of([each.pool for each in sorted(pools, key=lambda each: not each.is_adjusted)])
        notices = [notice for each in pools for notice in each.notices]
        if any(each.is_adjusted for each in pools) and (changed := _with_other_curves(names, pools)):
            message = (
                f"The children give different curves to {listed(changed)}. A name has one default time, so each takes "
                "its curve in the first index that adjusts it. List the `constituents` to use the names' own curves."
            )
            notices.append(Notice("shared_name_adjusted", message))
        pairs = zip(children, pools, strict=True)
        return cls(tuple(Child(each.pool, *child[1:]) for child, each in pairs), names, tuple(notices))

    @cached_property
    def exposures(self) -> FloatArray:
        """(names, children): each name's share of each child's original pool."""
        places = {name: place for place, name in enumerate(self.names.names)}
        exposures = np.zeros((len(places), len(self.children)))
        for number, child in enumerate(self.children):
            exposures[[places[name] for name in child.pool.names], number] = child.pool.weights * child.pool.factor
        return exposures

    def overlaps(self) -> FloatArray:
        """(children, children): the sum over names of the smaller of two surviving pools' weights."""
        shares = (self.exposures / np.maximum(self.exposures.sum(axis=0), 1e-300)).T
        return np.array([np.minimum(row, shares).sum(axis=1) for row in shares])

    @cached_property
    def slices(self) -> FloatArray:
        """(4, children): the future loss and the future recovery at which each child is reached, negative if it has
        been; its width; and the master's original notional that a unit of that width is."""
        total = sum(child.notional for child in self.children)
        rows = [
            (
                child.attachment - child.pool.realised_loss,
                1.0 - child.detachment - child.pool.realised_recovery,
                child.detachment - child.attachment,
                child.notional / total / (child.detachment - child.attachment),
            )
            for child in self.children
        ]
        return np.array(rows).T.copy()

    def realised(self) -> tuple[float, float]:
        """The master's loss and write-down so far, as fractions of its original notional."""
        loss, recovery = np.clip(-self.slices[:2], 0.0, self.slices[2]) @ self.slices[3]
        return float(loss), float(recovery)


def union_of(pools: Sequence[Pool]) -> Pool:
    """Each surviving name once, with the curve of the first pool that has it, and the mean of its weights."""
    first: dict[str, tuple[Pool, int]] = {}
    weights: dict[str, float] = {}
    for pool in pools:
        for place, (name, weight) in enumerate(zip(pool.names, pool.weights.tolist(), strict=True)):
            other, at = first.setdefault(name, (pool, place))
            fixed = [
                bool(each.fixed_recoveries) and each.fixed_recoveries[i] for each, i in ((other, at), (pool, place))
            ]
            if any(fixed) and not (all(fixed) and other.recoveries[at] == pool.recoveries[place]):
                message = f"The children fix the recovery of {name} differently; give it the same in each"
                raise PricingError("bad_recovery", message, "children")
            weights[name] = weights.get(name, 0.0) + weight
    shares, found = np.array(list(weights.values())), first.values()
    fixed = [bool(pool.fixed_recoveries) and pool.fixed_recoveries[place] for pool, place in found]
    return Pool(
        tuple(first),
        shares / (shares.sum() or 1.0),
        np.array([pool.recoveries[place] for pool, place in found]),
        SurvivalCurves.of([pool.curves[place] for pool, place in found]),
        tuple(pool.sectors[place] if pool.sectors else None for pool, place in found),
        tuple(pool.ratings[place] if pool.ratings else None for pool, place in found),
        fixed_recoveries=tuple(fixed) if any(fixed) else (),
    )


def _with_other_curves(names: Pool, pools: Sequence[BasketPool]) -> list[str]:
    """The names to which some of the `pools` give another curve than `names` does."""

    def hazards(pool: Pool) -> Iterator[tuple[str, list[float]]]:
        return zip(pool.names, pool.curves.cumulative_hazards_at(_YEARS).T.tolist(), strict=True)

    used = dict(hazards(names))
    return list(dict.fromkeys(name for each in pools for name, own in hazards(each.pool) if own != used[name]))


def require_default_times(model: LossModel) -> DefaultTimeModel:
    by_name = model.as_default_times()
    require_loss_per_default(model)
    return by_name


def price_cdo_squared(
    model: LossModel, master: MasterPool, discount: DiscountCurve, tranches: Sequence[Tranche]
) -> TranchePrices:
    """Strikes are fractions of the children's total original notional."""
    by_name = require_default_times(model)
    loss, recovery = master.realised()
    write_down = tranches[0].schedule.conventions.write_down
    eroded = replace(master.names, realised_loss=loss, realised_recovery=recovery * write_down)
    restruck = restrike(eroded, tranches)
    paths = _MasterPaths(by_name, master, 1.0 / max(eroded.factor, 1e-300))
    schedules = [tranche.schedule for tranche in tranches]
    legs = value_legs(
        model,
        master.names,
        discount,
        schedules,
        restruck.alive,
        lambda observed, paid: simulate_expected_losses(paths, master.names, restruck.layers, observed, paid),
    )
    return TranchePrices(restruck.outstanding, legs)


@dataclass(frozen=True, eq=False)
class _MasterPaths(PathModel):
    """Paths of the master's loss and write-down, from `model`'s default times."""

    model: DefaultTimeModel
    master: MasterPool
    scale: float  # from fractions of the master's original notional to fractions of what is left

    @property
    def sampling(self) -> Sampling:
        return self.model.sampling

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        of_names = self.model.default_sampler(pool, times, sampling)
        exposures, slices = self.master.exposures, self.master.slices

        def batch_paths(batch: int) -> Iterator[LossPaths]:
            for paths in of_names(batch):
                assert paths.default_times is not None
                assert paths.recoveries is not None
                rows, names = (paths.default_times <= times[-1]).nonzero()
                dates, rates = times.searchsorted(paths.default_times[rows, names]), paths.recoveries[rows, names]
                order = np.lexsort((dates, rows))
                defaults = (rows[order], names[order], dates[order], rates[order])
                steps = np.zeros((2, paths.weights.size, times.size))
                _add_steps(*defaults, exposures, slices, steps)
                loss, recovery = self.scale * steps.cumsum(axis=2)
                yield LossPaths(paths.weights, loss, recovery, paths.discount)

        return batch_paths


@kernel
def _add_steps(
    paths: IntArray,
    names: IntArray,
    dates: IntArray,
    rates: FloatArray,
    exposures: FloatArray,
    slices: FloatArray,
    steps: FloatArray,
) -> None:
    """Add what each default, in order of path and date, takes from the master: as loss, then as write-down."""
    children = exposures.shape[1]
    totals = np.zeros((2, children))
    for entry in range(paths.size):
        fresh = entry == 0 or paths[entry] != paths[entry - 1]
        for side in range(2):
            rate, step = rates[entry] if side else 1.0 - rates[entry], 0.0
            for child in range(children):
                before = -slices[side, child] if fresh else totals[side, child]
                after = totals[side, child] = before + rate * exposures[names[entry], child]
                width = slices[2, child]
                step += slices[3, child] * (min(max(after, 0.0), width) - min(max(before, 0.0), width))
            steps[side, paths[entry], dates[entry]] += step
