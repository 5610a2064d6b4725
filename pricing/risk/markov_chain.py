"""The affine Markov chain's own sensitivities of tranches: to its factors, its parameters and migrations."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import unsupported
from pricing.legs.restrike import restrike
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import RatingScale
from pricing.models.markov_chain.sensitivities import Sensitivities
from pricing.pool import Pool
from pricing.products.contracts import Tranche

MAX_ENTRIES = 200_000  # tranches x (parameters + migrations)
_DELTAS = ("diffusion.initial", "cluster.initial")


class LegChange(NamedTuple):
    """A level, a derivative or a change. The legs are per unit of outstanding notional, and `pv` is money."""

    protection_leg: float
    annuity: float
    par_spread_bp: float | None
    pv: float


class MigrationEffect(NamedTuple):
    name: str
    from_rating: str
    rating: str
    change: LegChange


class ChainRisk(NamedTuple):
    value: LegChange
    deltas: dict[str, LegChange]  # by the two factors' levels today
    parameters: dict[str, LegChange]
    migrations: list[MigrationEffect]


def chain_risk(
    model: MarkovChainModel,
    pool: Pool,
    tranches: Sequence[Tranche],
    coupons: Sequence[float],
    sizes: Sequence[float],
    migrations: Sequence[tuple[str, str]] | None = None,
    include_generator: bool = False,
) -> tuple[list[ChainRisk], Numerics | None]:
    """`sizes` are notionals, negative if sold. Each migration is a name and its new rating; left out, one name of each
    rating moves a notch either way."""
    if model.method is None:
        raise unsupported("These sensitivities are not simulated; use `exact`", "model.method")
    moves, size = _moves(migrations, model.scale, pool), len(model.scale.ratings) * include_generator
    rates = {f"generator[{i}][{j}]": (i, j) for i in range(1, size) for j in range(size) if i != j}
    if (entries := len(tranches) * (len(moves) + len(rates))) > MAX_ENTRIES:
        message = (
            f"The answer would hold {entries:,} entries, and the limit is {MAX_ENTRIES:,}; ask for fewer at a time"
        )
        raise PricingError("limit_exceeded", message, "tranches")
    restruck = restrike(pool, tranches)
    schedules = [tranche.schedule for tranche, alive in zip(tranches, restruck.alive, strict=True) if alive]
    found = Sensitivities(model, pool, restruck.layers, schedules) if schedules else None

    def of_all(measure: Callable[..., FloatArray], *arguments: object) -> FloatArray:
        legs = np.zeros((3, len(tranches)))  # a tranche that is already gone responds to nothing
        if found is not None:
            legs[:, restruck.alive] = measure(found, *arguments)
        return legs.T

    values = of_all(lambda each: each.value)
    deltas = {name: of_all(Sensitivities.delta, name.partition(".")[0]) for name in _DELTAS}
    slopes = {name: of_all(Sensitivities.to_parameter, name) for name in model.parameters() if name not in _DELTAS}
    slopes |= {name: of_all(Sensitivities.to_rate, *entry) for name, entry in rates.items()}
    moved = [of_all(Sensitivities.after_migration, *move) for move in moves]

    def of_tranche(place: int) -> ChainRisk:
        per_unit = np.array([1.0, -coupons[place], -coupons[place] * tranches[place].schedule.accrued])
        reader = _Reader(sizes[place] * restruck.outstanding[place] * per_unit, values[place])
        effects = [
            MigrationEffect(
                pool.names[name], str(pool.ratings[name]), model.scale.ratings[state], reader.change(legs[place])
            )
            for (name, state), legs in zip(moves, moved, strict=True)
        ]
        by_factor, by_parameter = (
            {name: reader.derivative(legs[place]) for name, legs in each.items()} for each in (deltas, slopes)
        )
        return ChainRisk(reader.read(values[place], _spread_bp(values[place])), by_factor, by_parameter, effects)

    return list(map(of_tranche, range(len(tranches)))), found.numerics if found else None


class _Reader:
    """Of one trade's protection leg, annuity and settlement discount, or of changes in them. `money` weighs them."""

    def __init__(self, money: FloatArray, value: FloatArray) -> None:
        self._money, self._value, self._spread = money, value, _spread_bp(value)

    def read(self, legs: FloatArray, spread_bp: float | None) -> LegChange:
        return LegChange(float(legs[0]), float(legs[1]), spread_bp, float(self._money @ legs) + 0.0)

    def derivative(self, slopes: FloatArray) -> LegChange:
        spread = None if self._spread is None else (1e4 * slopes[0] - self._spread * slopes[1]) / self._value[1]
        return self.read(slopes, spread)

    def change(self, legs: FloatArray) -> LegChange:
        spread = _spread_bp(legs)
        return self.read(legs - self._value, None if spread is None or self._spread is None else spread - self._spread)


def _spread_bp(legs: FloatArray) -> float | None:
    return float(1e4 * legs[0] / legs[1]) if legs[1] > 1e-7 else None


def _moves(migrations: Sequence[tuple[str, str]] | None, scale: RatingScale, pool: Pool) -> list[tuple[int, int]]:
    """Each is a name's place in the pool, and its new state."""
    if migrations is None:
        states, firsts = np.unique(scale.states(pool) if pool.names else [], return_index=True)
        held = zip(firsts.tolist(), states.tolist(), strict=True)
        return [(name, to) for name, state in held for to in (state - 1, state + 1) if to < len(scale.ratings)]
    places, moves = {name: place for place, name in enumerate(pool.names)}, []
    for position, (moving, rating) in enumerate(migrations):
        if moving not in places:
            message = f"The basket has no surviving name {moving!r}; names must match exactly"
            raise PricingError("unknown_name", message, f"migrations[{position}].name")
        moves.append((places[moving], scale.state(rating, f"migrations[{position}].rating")))
    return moves
