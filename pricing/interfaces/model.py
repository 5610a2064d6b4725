"""The interface of every model. Only `expected_losses` must be written: each other method adds an ability."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, Notice, PricingError
from pricing.interfaces.chain import LossChain
from pricing.interfaces.losses import ExpectedLosses, Layers, Resolution, Slopes
from pricing.interfaces.parameters import Parametrised
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.market import Market
from pricing.numerics.checkpoints import checkpoint
from pricing.pool import Pool
from pricing.products.contracts import Tranche

if TYPE_CHECKING:
    from pricing.interfaces.paths import DefaultTimeModel, PathModel, StateModel

GAUSS_POINTS = 0.5 + 0.5 * np.array([-1.0, 1.0]) / np.sqrt(3.0)  # as shares of a period
# (pool of equal weights, names' loss rates, layers, times, bump) -> the nth default's rate and density at those points.
NthLossRates = Callable[[Pool, FloatArray, Layers, FloatArray, float], tuple[FloatArray, FloatArray]]


class Diagnosis(NamedTuple):
    """What a model says of its own workings."""

    report: object = None  # of the model's own type
    notices: tuple[Notice, ...] = ()


class LossModel(Parametrised, ABC):
    """A model holds parameters and numerical settings, and no pool: per-name parameters are keyed by name."""

    needs: ClassVar[Needs] = "curve"  # of each surviving credit

    @abstractmethod
    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        """At rising `times` in years, for a pool with at least one name. Time 0 includes any immediate default."""

    def kinks(self, last: float) -> FloatArray | None:
        """Times up to `last` at which the slope of an expected loss jumps, though no hazard rate does."""
        return None

    def recovery_model(self) -> Recovery:
        return FixedRecovery()

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        """Raise if it cannot price this pool, and otherwise give its caveats."""
        return self.recovery_model().notices(pool)

    def diagnose(self, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
        """What it has to say of its own workings, in pricing these tranches of a pool with at least one name."""
        return Diagnosis()

    # What else it can price.

    def own_rates(self) -> "StochasticRatesModel | None":
        """Itself, if its own short rate discounts in place of the market's curve."""
        return None

    def as_paths(self) -> "PathModel":
        raise unsupported("The model has no paths of the pool's loss")

    def as_default_times(self) -> "DefaultTimeModel":
        raise unsupported("The model has no default times of single names")

    def as_states(self) -> "StateModel":
        raise unsupported("The model has no state on which to exercise an option or unwind a trade")

    def loss_chain(self, pool: Pool, years: float) -> LossChain | None:
        """Up to that time, if the pool's loss is all of its state. Options and triggers then need no paths."""
        return None

    def counting(self) -> "LossModel | None":
        """A model with the same default times, in which each name loses its weight times one less its recovery.

        On a pool of equal weights and zero recoveries it gives the number of defaults. None if there is no such model.
        """
        return None

    def nth_loss_rates(self) -> NthLossRates | None:
        """A way to find the expected loss rate of the nth default in each period, if it has one without simulating."""
        return None

    def for_repricing(self) -> "LossModel | None":
        """A version that is quick and smooth enough to price thousands of simulated markets, if there is one."""
        return None

    def at_resolution(self, resolution: Resolution) -> "LossModel":
        """For small moves from a pricing whose `Numerics` had this resolution."""
        return self

    # How it follows a shifted market.

    @property
    def indices(self) -> tuple[str, ...]:
        """The market's indices whose curves it reads, beside those of the pool that it prices."""
        return ()

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        """With the same parameters, and all that it takes from a market taken from this one."""
        return self

    @property
    def skew_points(self) -> Sequence[str]:
        """The parameters that are each the correlation at one point of a skew."""
        return ()

    @property
    def is_mapped(self) -> bool:
        """Whether it has a skew that is mapped to the pool again whenever a curve moves."""
        return False

    def held(self, pool: Pool, maturities: FloatArray) -> "LossModel":
        """The same prices for this pool and these maturities, from a model that is not mapped again."""
        return self

    # Its adjoint.

    def slope_times(self, times: FloatArray) -> FloatArray:
        """The `times`, and any others at which it reads the names' curves."""
        return times

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        """Of the sum over `times` of `weights`, (2, times, layers), on each layer's expected loss and write-down.

        `shifts`, (shifts, times, names), are changes of default probabilities. A jump's own loss counts at every time.
        """
        raise NoAdjointError("its names are not independent in given scenarios")

    def mapping_slopes(
        self,
        market: Market,
        pool: BasketPool,
        maturities: FloatArray,
        values: "Callable[[LossModel], FloatArray]",
        shifts: Sequence[SurvivalCurves],
    ) -> FloatArray:
        """(shifts, trades, the market's credits): what mapping again adds to the slopes of the `held` model.

        `values` prices the trades under any model, and `shifts` are of the curves of the market's credits.
        """
        return np.zeros((len(shifts), maturities.size, len(market.credits.listed)))

    def mapping_jumps(
        self, market: Market, pool: BasketPool, layers: Layers, times: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """(layers, the market's credits): what mapping again adds to the `held` model's jumps, as in `layer_slopes`.

        NaN marks a credit for which only repricing can tell.
        """
        return np.full((len(layers), len(market.credits.listed)), np.nan if self.is_mapped else 0.0)


class StochasticRatesModel(LossModel):
    """A model whose own short rate discounts, so that legs need expectations of discounted losses."""

    @abstractmethod
    def discount_factors(self, times: FloatArray) -> FloatArray:
        """The expected discount factor D at each time, in any order."""

    @abstractmethod
    def discounted_losses(
        self, pool: Pool, layers: Layers, observation_times: FloatArray, payment_times: FloatArray
    ) -> ExpectedLosses:
        """E[D(payment) x loss(observation)], one row a pair. A payment may come a little before or after its
        observation; one at time 0 asks for the undiscounted loss."""

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        return self.discounted_losses(pool, layers, times, np.zeros(times.size))

    def own_rates(self) -> Self:
        return self


def unsupported(reason: str, field: str = "model.type") -> PricingError:
    return PricingError("unsupported_by_model", reason, field)


def discounting(model: LossModel, market_curve: DiscountCurve) -> Callable[[FloatArray], FloatArray]:
    """The expected discount factor at any times."""
    checkpoint()  # it is asked once a trade for a schedule, with no kernel between
    return own.discount_factors if (own := model.own_rates()) else market_curve.discount
