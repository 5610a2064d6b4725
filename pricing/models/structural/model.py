"""The structural model of tranche losses: in the large-pool limit, or for the finite basket name by name."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import Diagnosis, unsupported
from pricing.interfaces.paths import DefaultTimeModel, LossPaths, Sampler, StateModel
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.copulas.structure import sector_places
from pricing.models.dated_defaults import paths_of_defaults
from pricing.models.structural.by_name import NameDynamics, NameNoise, outlooks
from pricing.models.structural.diagnosis import diagnose_structural
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.market_factor import MarketFactor, MarketPaths
from pricing.models.structural.scheme import Scheme
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool, per_pool
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule

MATCHED_TENOR = "5Y"
JUMP_PARAMETERS = ("jumps.intensity", "jumps.mean", "jumps.standard_deviation")
_CELLS = 2**18  # paths x (names + dates) held at once
_FEW_A_YEAR = 4  # monitoring dates
# A shift toward crisis helps a calm pool's tranches, and hurts a distressed pool's, so it fades between these two
# five-year default probabilities.
_USUAL_SHIFT, _CALM_TO_DISTRESSED = 0.8, (0.05, 0.12)
_NEVER = np.empty(0)

Simulate = Callable[[MarketPaths, np.random.Generator], LossPaths]


@dataclass(frozen=True, eq=False)
class StructuralModel(DefaultTimeModel, StateModel):
    """`scheme` None simulates the finite basket. Each name matches its curve's par spread on the CDS `matched`.

    The finite basket also takes `volatilities` by name, in place of that of the `dynamics`, and a `sector_correlation`
    between two names of one sector. `correlation` is then that between sectors, and no larger.
    """

    dynamics: Dynamics
    correlation: float
    matched: Schedule
    scheme: Scheme | None = field(default_factory=KernelStep)
    own_sampling: Sampling = field(default_factory=Sampling)
    importance_shift: float | None = None  # left out: a mild one, for the large pool on Sobol points
    matched_tenor: str = MATCHED_TENOR  # of `matched`, on another market
    volatilities: Mapping[str, float] | None = None
    sector_correlation: float | None = None

    max_correlation = 0.999

    def __post_init__(self) -> None:
        if self.scheme is not None and not self.names_are_alike:
            message = "The large-pool limit has one volatility and one factor; simulate the finite basket instead"
            raise unsupported(message, "model.method")
        if (intra := self.sector_correlation) is not None and not self.correlation <= intra <= self.max_correlation:
            message = f"Intra {intra} and cross {self.correlation} must keep cross <= intra <= {self.max_correlation}"
            raise PricingError("bad_correlation", message, "model.sectors")

    @classmethod
    def of(
        cls, market: Market, volatility: float, correlation: float, conventions: Conventions = MARKET
    ) -> "StructuralModel":
        """With the market's rates, quarterly monitoring and no jumps."""
        return cls(Dynamics(volatility, market.discount), correlation, market.schedule(MATCHED_TENOR, conventions))

    @property
    def names_are_alike(self) -> bool:
        """Whether they differ in their starting distances alone."""
        return self.volatilities is None and self.sector_correlation is None

    def name_dynamics(self, pool: Pool) -> NameDynamics:
        return NameDynamics.of(self.dynamics, self.volatilities, pool)

    @per_pool
    def distances(self, pool: Pool) -> FloatArray:
        return self.name_dynamics(pool).distances(self.matched)

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        self.name_dynamics(pool)
        self._noise(pool)
        return super().check(pool)

    def reference(self) -> Self | None:
        return None if self.scheme is None else replace(self, scheme=self.scheme.reference())

    def kinks(self, last: float) -> FloatArray:
        """Losses are spread evenly between monitoring dates. Where those are many, their kinks are slight."""
        per_year = self.dynamics.per_year
        return np.arange(1.0, last * per_year if per_year <= _FEW_A_YEAR else 0.0) / per_year

    def diagnose(self, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
        return diagnose_structural(self, pool, discount, tranches) if tranches else Diagnosis()

    def counting(self) -> "StructuralModel":
        """Only the finite basket has a number of defaults."""
        return replace(self, scheme=None)

    @property
    def sampling(self) -> Sampling:
        return self.own_sampling

    @property
    def path_numerics(self) -> Numerics:
        simulated = super().path_numerics
        return simulated if self.scheme is None else replace(simulated, method="large_pool", approximate=True)

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        return self._sampler(pool, times, sampling, _NEVER, by_name=False)

    def as_default_times(self) -> Self:
        if self.scheme is not None:
            message = (
                "The large-pool limit has no single names, and this needs their default times; "
                'set "method": "monte_carlo" to simulate the basket name by name'
            )
            raise unsupported(message, "model.method")
        return self

    def default_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        return self.as_default_times()._sampler(pool, times, sampling, _NEVER, by_name=True)

    def state_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, expiries: FloatArray) -> Sampler:
        """The loss is that found by the last monitoring date."""
        return self._sampler(pool, times, sampling, expiries, by_name=False)

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        matched = market.dates.quoted_schedule(self.matched_tenor, self.matched.conventions)
        pool.require(matched.maturity)
        return replace(self, dynamics=replace(self.dynamics, discount=market.discount), matched=matched)

    def _own_parameters(self) -> dict[str, float]:
        jumps = dict(zip(JUMP_PARAMETERS, astuple(self.dynamics.jumps), strict=True))
        shared = {"volatility": self.dynamics.volatility} if self.volatilities is None else {}
        if self.sector_correlation is None:
            return {**shared, "correlation": self.correlation, **jumps}
        return {**shared, "sectors.intra": self.sector_correlation, "sectors.cross": self.correlation, **jumps}

    def _correlation_names(self) -> Sequence[str]:
        return ["correlation"] if self.sector_correlation is None else ["sectors.intra", "sectors.cross"]

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        new = self._own_parameters() | dict(values)
        jumps = Jumps(*(new[name] for name in JUMP_PARAMETERS))
        dynamics = replace(self.dynamics, volatility=new.get("volatility", self.dynamics.volatility), jumps=jumps)
        cross = new[self._correlation_names()[-1]]
        return replace(self, dynamics=dynamics, correlation=cross, sector_correlation=new.get("sectors.intra"))

    def _sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, states: FloatArray, by_name: bool) -> Sampler:
        market = self._market(pool, times)
        if self.scheme is None:
            simulate, width = self._finite_basket(pool, times, market, states, by_name), len(pool.names)
        else:
            simulate, width = self._large_pool(self.scheme, pool, times, market, states), 0
        chunk_size = max(16, _CELLS // (width + times.size + market.dimensions))

        def batch_paths(batch: int) -> Iterator[LossPaths]:
            for normals, stream in sampling.chunks(batch, market.dimensions, chunk_size):
                yield simulate(market.draw(normals, stream, sampling.generator == "sobol"), stream)

        return batch_paths

    def _market(self, pool: Pool, times: FloatArray) -> MarketFactor:
        shift = balanced = self.importance_shift or 0.0
        if self.importance_shift is None and self.scheme is not None:
            risk = float(pool.curves.default_probabilities(np.array([self.matched.maturity]))[0] @ pool.weights)
            balanced = float(np.interp(risk, _CALM_TO_DISTRESSED, (_USUAL_SHIFT, 0.0)))
        return MarketFactor.of(self.dynamics, self.correlation, float(times[-1]), (shift, balanced))

    def _noise(self, pool: Pool) -> NameNoise:
        cross, intra, per_year = self.correlation, self.sector_correlation, self.dynamics.per_year
        if intra is None:
            return NameNoise.of(cross, cross, np.zeros(len(pool.names), np.int64), per_year)
        return NameNoise.of(cross, intra, sector_places(pool), per_year)

    def _solver(
        self, scheme: Scheme, pool: Pool, masses: FloatArray, market: MarketFactor
    ) -> Callable[[FloatArray], FloatArray]:
        distances = self.distances(pool)
        if not (risky := np.isfinite(distances)).any():
            return np.zeros_like
        years, highest = market.drifts.size / self.dynamics.per_year, 0.0
        if self.dynamics.jumps.intensity:  # a jump can bring down any name, however far it has risen
            highest = distances[risky].max() + np.maximum(market.drifts, 0.0).sum() + 5.0 * math.sqrt(years)
        return scheme.solver(distances[risky], masses[risky], self._noise(pool).own_deviation, highest)

    def _large_pool(
        self, scheme: Scheme, pool: Pool, times: FloatArray, market: MarketFactor, states: FloatArray
    ) -> Simulate:
        """The equation is linear, so unequal notionals and recoveries are only weights on the starting masses."""
        alike = np.ptp(pool.recoveries) == 0.0
        first = self._solver(scheme, pool, pool.weights if alike else pool.losses, market)
        second = first if alike else self._solver(scheme, pool, pool.weights * pool.recoveries, market)
        periods, shares = self.dynamics.periods(times)

        def at_times(amounts: FloatArray) -> FloatArray:
            before = np.take(amounts, np.maximum(periods - 1, 0), axis=1) * ((1.0 - shares) * (periods > 0))
            return np.ascontiguousarray(before + np.take(amounts, periods, axis=1) * shares)

        def simulate(paths: MarketPaths, stream: np.random.Generator) -> LossPaths:
            found = first(paths.moves)
            loss = at_times(found)
            if alike:
                rate = pool.recoveries[0]
                found, loss, recovered = (1.0 - rate) * found, (1.0 - rate) * loss, rate * loss
            else:
                recovered = at_times(second(paths.moves))
            state = np.zeros((paths.weights.size, states.size, 2))
            for column, (period, share) in enumerate(zip(*self.dynamics.periods(states), strict=True)):
                state[:, column, 0] = paths.moves[:, :period].sum(axis=1)
                state[:, column, 0] += market.move_within(paths, period, share, stream.spawn(1)[0])
                if (seen := period + int(share)) > 0:
                    state[:, column, 1] = found[:, seen - 1]
            return LossPaths(paths.weights, loss, recovered, state=state)

        return simulate

    def _finite_basket(
        self, pool: Pool, times: FloatArray, market: MarketFactor, states: FloatArray, by_name: bool
    ) -> Simulate:
        start, noise, per_year = self.distances(pool), self._noise(pool), self.dynamics.per_year
        # The market's moves hold the drift of `dynamics`, so each name adds what its own drift has beyond that.
        whole = self.name_dynamics(pool).drifts(market.drifts.size)
        drifts = whole - market.drifts[:, None]
        differ = bool(noise.sector_deviation or drifts.any())
        state_periods, state_shares = self.dynamics.periods(states)

        def simulate(paths: MarketPaths, stream: np.random.Generator) -> LossPaths:
            count = paths.weights.size
            distances, periods = np.tile(start, (count, 1)), np.full((count, start.size), np.inf)
            state, own = np.zeros((count, states.size, 4 if differ else 2)), np.empty(distances.shape)
            draw = noise.drawer(stream)
            for period in range(market.drifts.size):
                draw(own)
                if differ:
                    own += drifts[period]
                for column in np.flatnonzero(state_periods == period).tolist():
                    share, aside = state_shares[column], stream.spawn(1)[0]
                    bridge = np.empty(own.shape)
                    noise.drawer(aside, math.sqrt(share * (1.0 - share)))(bridge)
                    then = distances + share * own + bridge + market.move_within(paths, period, share, aside)[:, None]
                    gone = (periods < period) | ((then <= 0.0) & (share == 1.0))
                    years = max(times[-1] - states[column], 1.0 / per_year)
                    outlook, *further = (
                        outlooks(np.where(gone, np.inf, then), whole[period:], years, per_year, noise, pool.losses)
                        if differ
                        else [(ndtr(-then / math.sqrt(years)) * ~gone) @ pool.losses]
                    )
                    state[:, column] = np.column_stack([outlook, gone @ pool.losses, *further])
                distances += own
                distances += paths.moves[:, period, None]
                hit = np.nonzero(distances <= 0.0)
                distances[hit], periods[hit] = np.inf, period
            when = (periods + 1.0 - stream.random(periods.shape)) / per_year
            rows, names = np.nonzero(when <= times[-1])
            rates = pool.recoveries[names]
            losses = paths_of_defaults(pool, times, paths.weights, (rows, names), when[rows, names], rates, by_name)
            return replace(losses, state=state)

        return simulate
