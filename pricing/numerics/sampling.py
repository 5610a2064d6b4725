"""Random numbers in independent batches, so that a seed gives one answer on any number of threads or workers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint

MIN_BATCHES = 64  # a standard error from 64 means is itself good to 9%
MAX_BATCHES = 1024
PATHS_PER_LARGE_BATCH = 2**18  # a fraction of a second: the grain of progress and cancellation


@dataclass(frozen=True)
class Sampling:
    """How many paths, from which streams. Standard errors come from the spread of the batches' means, which is
    honest for scrambled Sobol points and weighted paths as well as for plain ones."""

    paths: int = 65_536
    seed: int = 0
    generator: Literal["pseudo_random", "sobol"] = "sobol"

    def __post_init__(self) -> None:
        if self.paths < 2:
            raise PricingError("too_few_paths", f"{self.paths} paths give no standard error; use 2 or more", "paths")

    @property
    def batches(self) -> int:
        return min(self.paths, max(MIN_BATCHES, min(MAX_BATCHES, self.paths // PATHS_PER_LARGE_BATCH)))

    def batch_size(self, batch: int) -> int:
        return self.paths // self.batches + (batch < self.paths % self.batches)

    def chunks(self, batch: int, dimensions: int, chunk_size: int) -> Iterator[tuple[FloatArray, np.random.Generator]]:
        """One batch as (paths, dimensions) standard normals, at most `chunk_size` paths at a time, from the chosen
        generator. The stream that comes with them is for all other draws."""
        stream = np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(batch,))))
        size = self.batch_size(batch)
        chunk_size = 1 << (min(chunk_size, size).bit_length() - 1)  # Sobol points are balanced in powers of two
        sobol = SobolNormals(dimensions, stream) if self.generator == "sobol" and dimensions else None
        for done in range(0, size, chunk_size):
            checkpoint()
            count = min(chunk_size, size - done)
            yield (sobol.draw(count) if sobol else stream.standard_normal((count, dimensions))), stream


class SobolNormals:
    """Standard normals from one scrambling of the Sobol sequence."""

    def __init__(self, dimensions: int, stream: np.random.Generator) -> None:
        from scipy.stats import qmc  # half a second to import, and most requests never need it

        self._engine = qmc.Sobol(dimensions, scramble=True, bits=30, seed=stream)

    def draw(self, count: int) -> FloatArray:
        # scipy warns unless the first draw is a power of two; any count is unbiased, if less even.
        first = 1 << (count.bit_length() - 1)
        points = self._engine.random(first)
        if count > first:
            points = np.vstack([points, self._engine.random(count - first)])
        return np.asarray(ndtri(points + 2.0**-31))  # the cell's middle is never 0


def standard_error(replicates: FloatArray) -> FloatArray:
    """Of the mean of independent estimates along the first axis."""
    return np.asarray(replicates.std(axis=0, ddof=1) / np.sqrt(replicates.shape[0]))
