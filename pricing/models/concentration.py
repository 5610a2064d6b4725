"""The weights of a pool's names and sectors, and the average correlation that Rosen and Saunders find from them."""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError, listed
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool


def default_probabilities(pool: Pool, horizon: float) -> FloatArray:
    return np.asarray(pool.curves.default_probabilities(np.array([horizon]))[0])


def loss_weights(pool: Pool, horizon: float) -> FloatArray | None:
    """Each name's share of the expected loss to `horizon`; None if no loss is possible."""
    losses = pool.losses * default_probabilities(pool, horizon)
    return losses / losses.sum() if losses.sum() > 0 else None


def grouped(labels: Sequence[str | None]) -> tuple[list[str | None], IntArray]:
    """The distinct labels, as they first appear, and each name's place among them."""
    places: dict[str | None, int] = {}
    groups = np.array([places.setdefault(label, len(places)) for label in labels], dtype=np.int64)
    return list(places), groups


def summed(groups: IntArray, weights: FloatArray) -> FloatArray:
    return np.asarray(np.bincount(groups, weights), dtype=np.float64)


def herfindahl(weights: FloatArray) -> float:
    """The sum of squared shares. Its inverse is the number of equal parts that would be as concentrated."""
    return float(weights @ weights / weights.sum() ** 2)


def average_correlation(pool: Pool, horizon: float, sectors: Sectors) -> float:
    """The one correlation that gives the latent variables, weighted by expected loss, the same variance."""
    groups, weights = sector_groups(pool, sectors), loss_weights(pool, horizon)
    weights = pool.weights if weights is None else weights
    by_name, by_sector = herfindahl(weights), herfindahl(summed(groups, weights))
    same_sector = (by_sector - by_name) / (1.0 - by_name) if by_name < 1.0 - 1e-12 else 1.0
    return sectors.cross + (sectors.intra - sectors.cross) * min(max(same_sector, 0.0), 1.0)


def unsectored(pool: Pool, sectors: Sectors) -> list[str]:
    """The names that lack the sector which these correlations need."""
    labels = pool.sectors or (None,) * len(pool.names)
    missing = [name for name, label in zip(pool.names, labels, strict=True) if label is None]
    return missing if sectors.intra != sectors.cross else []


def sector_groups(pool: Pool, sectors: Sectors) -> IntArray:
    if missing := unsectored(pool, sectors):
        message = f"No sector for {listed(missing)}; give every credit of both pools a sector"
        raise PricingError("missing_sector", message, "model.sectors")
    return grouped(pool.sectors or (None,) * len(pool.names))[1]
