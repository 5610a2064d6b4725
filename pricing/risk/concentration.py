"""How concentrated a pool is, by the measures in Rosen and Saunders' slides on bespoke CDOs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pricing.arrays import FloatArray
from pricing.models.concentration import default_probabilities, herfindahl, sector_groups
from pricing.models.copulas.normal_quadrature import normal_thresholds, residual
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool

_FACTOR = np.linspace(-8.0, 8.0, 801)
_FACTOR_WEIGHTS = np.exp(-0.5 * _FACTOR**2) / np.exp(-0.5 * _FACTOR**2).sum()


@dataclass(frozen=True)
class TailLoss:
    """Fractions of the surviving notional."""

    large_pool: float  # the quantile of the loss if names were infinitely small
    granularity_adjustment: float  # what their true sizes add, to first order


def tail_loss(pool: Pool, horizon: float, correlation: float, confidence: float) -> TailLoss | None:
    """Under one Gaussian factor z, with the loss's conditional mean m and variance v, the adjustment is
    -(φ v / m')' / 2φ at the factor's quantile. None where m does not move with z, as at a correlation of 0 or 1."""
    probabilities = default_probabilities(pool, horizon)
    z, slope = -ndtri(confidence), np.sqrt(correlation) / residual(correlation)
    x = normal_thresholds(probabilities) / residual(correlation) - slope * z
    p, losses = ndtr(x), pool.losses
    dp = -slope * np.exp(-0.5 * x * x) / np.sqrt(2.0 * np.pi)
    dm, d2m = losses @ dp, losses @ (slope * x * dp)
    if correlation >= 1.0 or dm > -1e-12:
        return None
    v, dv = losses**2 @ (p * (1.0 - p)), losses**2 @ (dp * (1.0 - 2.0 * p))
    return TailLoss(float(losses @ p), float(-0.5 * (dv - z * v - v * d2m / dm) / dm))


@dataclass(frozen=True)
class Diversification:
    """Systematic risk with a factor for each sector, over that with all names in one sector."""

    volatility: float  # exact
    capital: float  # as if the sectors' losses were jointly normal
    capital_herfindahl: float  # of the sectors' stand-alone capitals


def diversification(pool: Pool, horizon: float, sectors: Sectors, confidence: float) -> Diversification | None:
    """None if there is no systematic risk to diversify."""
    groups, probabilities = sector_groups(pool, sectors), default_probabilities(pool, horizon)
    thresholds = normal_thresholds(probabilities)

    def sector_losses(correlation: float, factor: FloatArray) -> FloatArray:
        conditional = ndtr((thresholds[:, None] - np.sqrt(correlation) * factor) / residual(correlation))
        sums = np.zeros((groups.max() + 1, factor.size))
        np.add.at(sums, groups, pool.losses[:, None] * conditional)
        return sums

    def variance(losses: FloatArray) -> float:
        return float(((losses - (losses @ _FACTOR_WEIGHTS)[..., None]) ** 2 @ _FACTOR_WEIGHTS).sum())

    within, between = sector_losses(sectors.intra, _FACTOR), sector_losses(sectors.cross, _FACTOR)
    stressed = sector_losses(sectors.intra, np.array([-ndtri(confidence)]))[:, 0]
    capitals = np.maximum(stressed - np.bincount(groups, pool.losses * probabilities), 0.0)
    undiversified = variance(within.sum(axis=0))
    if sectors.intra == 0.0 or undiversified < 1e-24 or capitals.sum() <= 0.0:
        return None
    diversified = variance(within) + variance(between.sum(axis=0)) - variance(between)
    share, index = sectors.cross / sectors.intra, herfindahl(capitals)  # `share` correlates two sectors' factors
    return Diversification((diversified / undiversified) ** 0.5, (share + (1.0 - share) * index) ** 0.5, index)
