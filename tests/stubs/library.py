"""A model and two loss methods that the product does not know, written against the public interfaces alone."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

import pricing


@dataclass(frozen=True)
class Catastrophe(pricing.PathModel):
    """Paths of the pool and no names: it all fails at once, at `severity` times its mean default probability."""

    severity: float = 1.0

    @property
    def sampling(self):
        return pricing.Sampling(2**14)

    def sampler(self, pool, times, sampling):
        chances = self.severity * pool.curves.default_probabilities(times) @ pool.weights

        def batch_paths(batch):
            for normals, _ in sampling.chunks(batch, 1, 4096):
                failed, loss = ndtr(normals) < chances, pool.losses.sum()
                yield pricing.LossPaths(np.ones(len(normals)), loss * failed, (1.0 - loss) * failed)

        return batch_paths


class AllOrNothing(pricing.LossMethod):
    """In each scenario the pool loses all that it can, or nothing, and keeps its mean. It has no slopes."""

    name, approximate = "all_or_nothing", True

    def prepare(self, severities, highest_strike, level=0, positive=False):
        def puts(defaults, strikes):
            lost = severities.means @ defaults.probabilities / severities.largest.sum()
            spared = np.bincount(defaults.groups, defaults.weights * (1.0 - lost), defaults.group_count)
            return spared[:, None] * strikes

        return pricing.PutPricer(puts)


class AllOrNothingWithSlopes(AllOrNothing):
    def slopes(self, severities, level, defaults, shifts, jumps, strikes):
        by_group = (shifts.probabilities * defaults.weights) @ np.eye(defaults.group_count)[defaults.groups]
        slopes = np.einsum("sng,k,n->sgkn", by_group, strikes / severities.largest.sum(), severities.means)
        return np.concatenate([slopes, np.zeros_like(slopes[:1])])
