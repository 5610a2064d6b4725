"""The objectives other than entropy, and their least value under linear conditions: linear and quadratic programs."""

from dataclasses import dataclass
from typing import Any, Literal

import clarabel
import numpy as np
from scipy import sparse

from pricing.arrays import FloatArray
from pricing.numerics.checkpoints import checkpoint

Objective = Literal["entropy", "smoothness", "l1", "l2", "l_infinity"]


@dataclass(frozen=True, eq=False)
class Criterion:
    """What is minimised. The prior gives equal weights; distances are of each weight over the prior's, from 1."""

    objective: Objective
    positions: FloatArray  # of the scenarios, for smoothness

    def __call__(self, weights: FloatArray) -> float:
        ratios = weights * weights.size
        if self.objective == "entropy":
            return float(weights @ np.log(np.maximum(ratios, 1e-300)))
        if self.objective == "smoothness":
            return float(np.sum((self._bends() @ weights) ** 2))
        gaps = np.abs(ratios - 1.0)
        return float({"l1": gaps.mean(), "l2": np.mean(gaps**2), "l_infinity": gaps.max()}[self.objective])

    def minimise(
        self,
        weights: FloatArray,
        payoffs: FloatArray,
        bands: tuple[FloatArray, FloatArray],
        softness: FloatArray,
        damping: float,
    ) -> FloatArray | None:
        """The best weights whose mean `payoffs` lie within the `bands`, or are penalised where `softness` is positive.

        `damping` holds them near `weights`. The unknowns are the weights over the prior's, the penalised misses, and
        what a distance needs. None if the solver fails.
        """
        count, soft, scale = weights.size, softness > 0.0, max(self(weights), 1e-6)
        ratios, identity = weights * count, sparse.identity(count)
        extra = {"l1": count, "l_infinity": 1}.get(self.objective, 0)
        nearness = damping / (count * (ratios + 0.1))
        squares, linear = sparse.diags(nearness), -nearness * ratios
        if self.objective == "smoothness":
            bends = self._bends() / count
            squares = squares + (2.0 / scale) * (bends.T @ bends)
        elif self.objective == "l2":
            squares, linear = squares + 2.0 / (scale * count) * identity, linear - 2.0 / (scale * count)

        means, slack = payoffs.T / count, np.eye(soft.size)[:, soft] * np.sqrt(softness[soft] * scale)
        rows: list[list[Any]] = [
            [np.full((1, count), 1.0 / count), None],
            [means, -slack],
            [-means, slack],
            [-identity, None],
        ]
        limits = [np.ones(1), bands[1], -bands[0], np.zeros(count)]
        rows = [[*row, None] for row in rows]
        if extra:
            reach = identity if extra > 1 else np.ones((count, 1))
            rows += [[identity, None, -reach], [-identity, None, -reach]]
            limits += [np.ones(count), -np.ones(count)]
        blocks = sparse.bmat([[None if block is None else sparse.coo_array(block) for block in row] for row in rows])
        costs = sparse.block_diag([squares, sparse.diags(np.append(np.ones(soft.sum()), np.zeros(extra + 1)))], "csc")
        linear = np.concatenate([linear, np.zeros(soft.sum()), np.ones(extra) / (scale * max(extra, 1))])

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(blocks.shape[0] - 1)]
        quadratic = sparse.triu(costs[:-1, :-1], format="csc")
        checkpoint()
        solved = clarabel.DefaultSolver(
            quadratic, linear, blocks.tocsc(), np.concatenate(limits), cones, settings
        ).solve()
        found = np.maximum(np.array(solved.x[:count]), 1e-12)
        return found / found.sum() if np.isfinite(found).all() and "Infeasible" not in str(solved.status) else None

    def _bends(self) -> Any:
        """Hull and White's second differences, each over the root of the distance that it spans."""
        count, spans = self.positions.size, np.abs(self.positions[2:] - self.positions[:-2])
        return sparse.diags(spans**-0.5) @ sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(count - 2, count))
