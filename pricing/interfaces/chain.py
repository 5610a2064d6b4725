"""A pool whose loss is a Markov chain of its own. What is decided later then needs no simulation."""

from abc import ABC, abstractmethod

from pricing.arrays import FloatArray
from pricing.interfaces.losses import Numerics

CHAIN_ERROR = 1e-10  # of a probability, from truncated series and rounding


class LossChain(ABC):
    """It starts in state 0. Arrays are (states, any columns), and times are years."""

    loss: FloatArray  # in each state, as a fraction of the surviving pool; rising
    recovery: FloatArray  # likewise: the recovered notional
    numerics: Numerics

    @abstractmethod
    def forward(self, probabilities: FloatArray, start: float, end: float) -> FloatArray:
        """From those of each state at `start` to those at `end`."""

    @abstractmethod
    def backward(self, values: FloatArray, start: float, end: float) -> FloatArray:
        """From a payoff in each state at `end` to its expectation, given each state at `start`."""
