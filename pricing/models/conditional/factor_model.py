"""Conditional independence: weighted scenarios, in each of which names default independently."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.errors import Notice
from pricing.interfaces.parameters import Parametrised
from pricing.interfaces.recovery import Recovery
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.numerics.least_squares import Range, SearchSpace
from pricing.pool import Pool

if TYPE_CHECKING:
    from pricing.models.conditional.bumps import Bumps
    from pricing.models.conditional.conditioning import Conditioning

GAUSSIAN, INDEPENDENCE = "the Gaussian copula", "independent defaults"


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Each date has scenarios of its own, so that they can sit where that date's payoffs change."""

    dates: IntArray  # (scenarios,), rising: the row of the thresholds that each belongs to
    weights: FloatArray  # they sum to one for each date and replicate, less any left out under `Focus.defaults`
    factors: FloatArray  # (any number, scenarios): whatever the model's `conditional` needs
    replicates: IntArray | None = None  # if sampled: the independent set that each belongs to, rising within a date
    evenly_spaced: bool = False  # each date's are all the steps of one trapezoid rule

    def __len__(self) -> int:
        return self.weights.size

    def __getitem__(self, rows: slice) -> "Scenarios":
        replicates = None if self.replicates is None else self.replicates[rows]
        dates, factors = np.ascontiguousarray(self.dates[rows]), np.ascontiguousarray(self.factors[:, rows])
        return Scenarios(dates, self.weights[rows], factors, replicates)


class Focus(NamedTuple):
    """What the scenarios must resolve."""

    level: int = 0  # each level halves the spacing of a quadrature
    defaults: float = np.inf  # scenarios that surely have more defaults than this may be left out
    # One a date, for a sampled model: 0 at a maturity, which needs the whole sample. Other dates weigh little in the
    # legs, so each may take one part of it, by this number; their errors then cancel. None is 0 everywhere.
    parts: IntArray | None = None
    stretch: float = 1.0  # of the spacing, where a rule's first level is finer than the tolerance needs


@dataclass(frozen=True, eq=False)
class Draws:
    """Simulated latent variables. A name has defaulted by a date when its latent lies below that date's barrier."""

    latents: FloatArray  # (paths, names)
    barriers: FloatArray  # (tables, dates, names), rising with the date
    tables: IntArray  # (paths,): the table of barriers that each path uses
    conditional: Callable[[FloatArray, int], FloatArray]  # (thresholds, date) -> (names, paths) probabilities
    # If the latents are not on the thresholds' scale: (thresholds, date) -> (paths, names) whether each is passed.
    passes: Callable[[FloatArray, int], BoolArray] | None = None
    # If the model says what is known: date -> (1 or paths, names) chances that a living name defaults by the last.
    outlook: Callable[[int], FloatArray] | None = None


class FactorModel(Parametrised, ABC):
    """Implement this, and `ConditionalModel` supplies every loss method, recovery and product."""

    # How scenarios stand for the factors: a quadrature to refine, the model's own finite set, or random replicates.
    @property
    def integration(self) -> Literal["quadrature", "finite", "sampled"]:
        return "quadrature"

    tolerance: ClassVar[float] = 4e-8  # of a tranche's expected loss, at which a quadrature is fine enough
    static: ClassVar[bool] = True  # time enters only through each name's default probability
    has_latents: ClassVar[bool] = False  # `Draws.latents` are on the scale of the thresholds, or it has `passes`
    replicate_count: ClassVar[int] = 1  # more, if sampled
    search_ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}  # within which a calibration seeks each parameter

    @property
    def table_error(self) -> float:
        """What the model's own tables may add to the error of a tranche's expected loss."""
        return 0.0

    @property
    def sample(self) -> tuple[int, int] | None:
        """If sampled, the number of points and their seed."""
        return None

    @abstractmethod
    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        """From (dates, names) default probabilities to what `conditional` needs, with dates and names first."""

    def linked_thresholds(
        self, pool: Pool, times: FloatArray, probabilities: FloatArray, own: FloatArray
    ) -> FloatArray:
        """For a recovery's lower `probabilities`, of events that imply the default that has the `own` thresholds."""
        return self.thresholds(pool, times, probabilities)

    @abstractmethod
    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        """`thresholds` may hold the pool's names several times over, side by side; all must be resolved."""

    @abstractmethod
    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        """(names, scenarios) default probabilities, in C order."""

    def default_probabilities(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        """The model's own, (dates, names), given the curves'. Override it if the model does not keep them."""
        return probabilities

    @abstractmethod
    def dimensions(self, pool: Pool) -> int:
        """How many standard normals drive one path's factors. The first is the market's, and low is bad."""

    @abstractmethod
    def drawer(
        self, pool: Pool, times: FloatArray, thresholds: FloatArray
    ) -> Callable[[FloatArray, np.random.Generator], Draws]:
        """A function from (paths, dimensions) normals, and a stream for the names' own variables, to latents."""

    def reduced(self) -> "FactorModel":
        """The simpler model that this one equals, where a parameter is at a limit that its own formulas cannot take."""
        return self

    @property
    def collapsed_to(self) -> str | None:
        """The plainer model that these parameters make of it, if any: `GAUSSIAN` or `INDEPENDENCE`."""
        return None

    def search_space(self, fixed: Collection[str]) -> SearchSpace:
        """How a calibration searches the parameters that are not `fixed`, starting from their values here."""
        own = self.parameters()
        free = (name for name in self.search_ranges if name in own and name not in fixed)
        return SearchSpace({name: Range(own[name], *self.search_ranges[name]) for name in free})

    def bumps(self, centre: "Conditioning", shifts: FloatArray) -> "Bumps | None":
        """Its own way to differentiate, if a name's thresholds depend on more than that name's curve."""
        return None

    # The rest answer for `ConditionalModel`, as `LossModel` describes them.

    def kinks(self, last: float) -> FloatArray | None:
        return None

    def check(self, pool: Pool, recovery: Recovery) -> tuple[Notice, ...]:
        return ()

    def report(self, pool: Pool, maturities: FloatArray) -> object:
        return None

    @property
    def indices(self) -> tuple[str, ...]:
        return ()

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        return self

    def slope_times(self, times: FloatArray) -> FloatArray:
        return times
