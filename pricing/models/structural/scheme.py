"""What a solver of the large pool's equation offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from pricing.arrays import FloatArray

# (paths, periods) common moves, with the drift -> (paths, periods) mass that has defaulted by each period's end
Solver = Callable[[FloatArray], FloatArray]


class Scheme(ABC):
    """Given the market's path, the density of distances spreads by the names' own noise, and is cut at the barrier."""

    @abstractmethod
    def solver(self, distances: FloatArray, masses: FloatArray, deviation: float, highest: float) -> Solver:
        """Masses start at finite `distances`, and spread by `deviation` a period. Above `highest` they are safe."""

    @abstractmethod
    def finer(self) -> "Scheme":
        """With all steps halved, which at least halves the error."""

    def reference(self) -> "Scheme":
        """One with under a quarter of its bias."""
        return self.finer()
