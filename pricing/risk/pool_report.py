"""A pool's concentration by name, sector and rating, alone or beside another's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError, listed
from pricing.models.concentration import (
    average_correlation,
    default_probabilities,
    grouped,
    herfindahl,
    loss_weights,
    summed,
    unsectored,
)
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool
from pricing.risk.concentration import diversification, tail_loss


class Share(NamedTuple):
    label: str | None
    names: int
    notional_weight: float
    expected_loss_weight: float | None  # None if no loss is possible


class Herfindahl(NamedTuple):
    herfindahl: float
    effective_number: float


class Breakdown(NamedTuple):
    weights: list[Share]
    by_notional: Herfindahl
    by_expected_loss: Herfindahl | None


class PoolConcentration(NamedTuple):
    """The measures from `average_correlation` on need sectors: see `TailLoss` and `Diversification`."""

    expected_loss: float
    names: Breakdown
    sectors: Breakdown
    ratings: Breakdown
    average_correlation: float | None
    large_pool_quantile: float | None
    granularity_adjustment: float | None
    diversification_factor: float | None
    capital_diversification_factor: float | None
    capital_herfindahl: float | None
    notices: tuple[Notice, ...]


class PoolComparison(NamedTuple):
    correlation_ratio: float | None
    expected_loss_ratio: float | None
    shared_names: int
    overlap: float  # the sum over shared names of the smaller weight


def pool_concentration(
    pool: Pool, years: float, sectors: Sectors, confidence: float = 0.999, field: str = "basket"
) -> PoolConcentration:
    """To a horizon of `years`. Messages call the pool by `field`."""
    if not pool.names:
        raise PricingError("no_survivors", f"Every name of the {field} has defaulted; choose another", field)
    notices, by_loss = [], loss_weights(pool, years)
    correlation = tail = spread = None
    if missing := unsectored(pool, sectors):
        message = (
            f"The {field} has no sector for {listed(missing)}, so the measures that need correlations are null. "
            "Give them sectors, or set `intra` and `cross` equal."
        )
        notices.append(Notice("missing_sector", message))
    else:
        correlation = average_correlation(pool, years, sectors)
        tail = tail_loss(pool, years, correlation, confidence)
        spread = diversification(pool, years, sectors, confidence)
    if tail and tail.large_pool + (tail.granularity_adjustment or 0.0) > pool.losses.sum():
        message = (
            f"The {field} has too few names for a first-order granularity adjustment, which takes its quantile past "
            "its largest loss. /v1/loss-distributions gives the exact quantile."
        )
        notices.append(Notice("too_few_names", message))
    return PoolConcentration(
        expected_loss=float(pool.losses @ default_probabilities(pool, years)),
        names=_breakdown(pool.names, pool.weights, by_loss),
        sectors=_breakdown(pool.sectors, pool.weights, by_loss),
        ratings=_breakdown(pool.ratings, pool.weights, by_loss),
        average_correlation=correlation,
        large_pool_quantile=tail.large_pool if tail else None,
        granularity_adjustment=tail.granularity_adjustment if tail else None,
        diversification_factor=spread.volatility if spread else None,
        capital_diversification_factor=spread.capital if spread else None,
        capital_herfindahl=spread.capital_herfindahl if spread else None,
        notices=tuple(notices),
    )


def _breakdown(labels: Sequence[str | None], by_notional: FloatArray, by_loss: FloatArray | None) -> Breakdown:
    distinct, groups = grouped(labels)
    notionals = summed(groups, by_notional)
    losses = None if by_loss is None else summed(groups, by_loss)
    weights = [
        Share(
            label=label,
            names=count,
            notional_weight=notionals[place],
            expected_loss_weight=None if losses is None else losses[place],
        )
        for place, (label, count) in enumerate(zip(distinct, np.bincount(groups).tolist(), strict=True))
    ]
    by_expected_loss = None if losses is None else _herfindahl(losses)
    return Breakdown(weights=weights, by_notional=_herfindahl(notionals), by_expected_loss=by_expected_loss)


def _herfindahl(weights: FloatArray) -> Herfindahl:
    index = herfindahl(weights)
    return Herfindahl(herfindahl=index, effective_number=1.0 / index)


def compare_pools(ours: PoolConcentration, theirs: PoolConcentration) -> PoolComparison:
    """Ratios are ours over theirs."""

    def ratio(above: float | None, below: float | None) -> float | None:
        return above / below if below and above is not None else None

    held = {share.label: share.notional_weight for share in theirs.names.weights}
    shared = [min(share.notional_weight, held[share.label]) for share in ours.names.weights if share.label in held]
    return PoolComparison(
        correlation_ratio=ratio(ours.average_correlation, theirs.average_correlation),
        expected_loss_ratio=ratio(ours.expected_loss, theirs.expected_loss),
        shared_names=len(shared),
        overlap=sum(shared),
    )
