"""The affine Markov chain's own sensitivities of tranches."""

from collections.abc import Callable, Mapping

import numpy as np

from app.calculations.portfolio_answers import answer_fields
from app.calculations.tranches import PreparedTranche, prepare_tranche, trades_seconds
from app.examples.example import Example
from app.examples.markov_chain import markov_chain
from app.examples.tranches import tranche_request
from app.models.markov_chain import chain_diagnostics
from app.models.registry import Modelled
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.outcomes import Outcomes
from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.legs.restrike import restrike
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import RatingScale
from pricing.models.markov_chain.sensitivities import Sensitivities
from pricing.pool import Pool
from schemas import markov_chain as wire
from schemas.models.markov_chain import AffineMarkovChain
from schemas.tranches import TrancheTrade

MAX_ENTRIES = 200_000  # tranches x (parameters + migrations)
_DELTAS = ("diffusion.initial", "cluster.initial")


def sensitivities(request: wire.ChainSensitivitiesRequest, context: Context) -> wire.ChainSensitivitiesAnswer:
    """Analytic deltas of both legs to the two factors, derivatives by each parameter, and the effect of migrations."""
    modelled = Modelled.of(request, request.model, context)
    model, pool, spec = modelled.model, modelled.deal.pool, modelled.spec
    assert isinstance(model, MarkovChainModel)
    assert isinstance(spec, AffineMarkovChain)
    if model.method is None:
        raise PricingError("unsupported_by_model", "These sensitivities are not simulated; use `exact`", "model.method")
    prepared = Outcomes(request.tranches, "tranches", lambda trade: _prepare(modelled, trade), partial=False).prepared
    moves, size = _moves(request, model.scale, pool), len(model.scale.ratings) * request.include_generator
    rates = {f"generator[{i}][{j}]": (i, j) for i in range(1, size) for j in range(size) if i != j}
    if (entries := len(prepared) * (len(moves) + len(rates))) > MAX_ENTRIES:
        message = (
            f"The answer would hold {entries:,} entries, and the limit is {MAX_ENTRIES:,}; ask for fewer at a time"
        )
        raise PricingError("limit_exceeded", message, "tranches")

    restruck = restrike(pool, [item.tranche for item in prepared])
    schedules = [item.tranche.schedule for item, alive in zip(prepared, restruck.alive, strict=True) if alive]
    found = Sensitivities(model, pool, restruck.layers, schedules) if schedules else None

    def of_all(measure: Callable[..., FloatArray], *arguments: object) -> FloatArray:
        legs = np.zeros((3, len(prepared)))  # a tranche that is already gone responds to nothing
        if found is not None:
            legs[:, restruck.alive] = measure(found, *arguments)
        return legs.T

    values = of_all(lambda each: each.value)
    deltas = {path: of_all(Sensitivities.delta, path.partition(".")[0]) for path in _DELTAS}
    slopes = {
        path: of_all(Sensitivities.to_parameter, path) for path in model.factors.parameters if path not in _DELTAS
    }
    slopes |= {path: of_all(Sensitivities.to_rate, *entry) for path, entry in rates.items()}
    moved = [of_all(Sensitivities.after_migration, *move) for move in moves]
    answer_fields(modelled, [found.numerics] if found else [])  # for its warnings
    tranches = []
    for place, item in enumerate(prepared):
        reader = _Reader(item, float(restruck.outstanding[place]), values[place])
        migrations = [
            wire.MigrationEffect(
                name=pool.names[name],
                from_rating=str(pool.ratings[name]),
                rating=model.scale.ratings[state],
                **dict(reader.change(legs[place])),
            )
            for (name, state), legs in zip(moves, moved, strict=True)
        ]
        entry = wire.ChainTrancheSensitivities(
            id=item.trade.id,
            attachment=item.trade.attachment,
            detachment=item.trade.detachment,
            value=reader.read(values[place], _spread_bp(values[place])),
            deltas={path: reader.derivative(legs[place]) for path, legs in deltas.items()},
            parameters={path: reader.derivative(legs[place]) for path, legs in slopes.items()},
            migrations=migrations,
        )
        tranches.append(entry)
    return wire.ChainSensitivitiesAnswer(diagnostics=chain_diagnostics(spec, context), tranches=tranches)


class _Reader:
    """From one trade's protection leg, annuity and settlement discount, or changes in them, to the answer's fields."""

    def __init__(self, item: PreparedTranche, outstanding: float, value: FloatArray) -> None:
        coupon, self._value, self._spread = item.trade.coupon_bp / 1e4, value, _spread_bp(value)
        per_unit = np.array([1.0, -coupon, -coupon * item.tranche.schedule.accrued])
        self._money = item.trade.sign * item.trade.notional * outstanding * per_unit

    def read(self, legs: FloatArray, spread_bp: float | None) -> wire.LegChange:
        return wire.LegChange(
            protection_leg=legs[0], annuity=legs[1], par_spread_bp=spread_bp, pv=self._money @ legs + 0.0
        )

    def derivative(self, slopes: FloatArray) -> wire.LegChange:
        spread = None if self._spread is None else (1e4 * slopes[0] - self._spread * slopes[1]) / self._value[1]
        return self.read(slopes, spread)

    def change(self, legs: FloatArray) -> wire.LegChange:
        spread = _spread_bp(legs)
        return self.read(legs - self._value, None if spread is None or self._spread is None else spread - self._spread)


def _spread_bp(legs: FloatArray) -> float | None:
    return float(1e4 * legs[0] / legs[1]) if legs[1] > 1e-7 else None


def _prepare(modelled: Modelled, trade: TrancheTrade) -> PreparedTranche:
    if trade.reset_losses:
        message = "A resetting forward is simulated, and has no analytic sensitivities; use /v1/tranches/risk"
        raise PricingError("unsupported_by_model", message, "reset_losses")
    return prepare_tranche(modelled, trade)


def _moves(request: wire.ChainSensitivitiesRequest, scale: RatingScale, pool: Pool) -> list[tuple[int, int]]:
    """Each is a name's place in the pool, and its new state."""
    if request.migrations is None:
        states, firsts = np.unique(scale.states(pool) if pool.names else [], return_index=True)
        held = zip(firsts.tolist(), states.tolist(), strict=True)
        return [(name, to) for name, state in held for to in (state - 1, state + 1) if to < len(scale.ratings)]
    places, moves = {name: place for place, name in enumerate(pool.names)}, []
    for position, migration in enumerate(request.migrations):
        if migration.name not in places:
            message = f"The basket has no surviving name {migration.name!r}; names must match exactly"
            raise PricingError("unknown_name", message, f"migrations[{position}].name")
        moves.append((places[migration.name], scale.state(migration.rating, f"migrations[{position}].rating")))
    return moves


def _seconds(request: wire.ChainSensitivitiesRequest, context: Context) -> float:
    rates = 2 * len(request.model.ratings or range(8)) ** 2 * request.include_generator
    pricings = 25 + 0.25 * (rates + len(request.migrations or range(10)))
    return pricings * trades_seconds(request, request.model, request.tranches, context)


def _examples() -> Mapping[str, Example]:
    body = tranche_request(model=markov_chain(), conventions="period_end")
    return {"index": Example("Deltas, parameters and one-notch migrations for a capital structure", body)}


CHAIN_SENSITIVITIES = Calculation(
    "markov_chain_sensitivities",
    "/v1/markov-chain/sensitivities",
    "Find tranches' sensitivities in the Markov chain",
    wire.ChainSensitivitiesRequest,
    wire.ChainSensitivitiesAnswer,
    sensitivities,
    _examples,
    _seconds,
)
