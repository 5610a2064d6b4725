"""Each name's spread risk and jump to default: by the adjoint where it applies, and otherwise by repricing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.market.built import ResolvedPool
from app.risk.book import Book
from app.risk.markets import with_credits, with_defaults
from app.risk.positions import CdsPositions, IndexPositions, PortfolioPositions, State
from app.risk.spreads import SMALL_MOVE, MarketSpreads
from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.models.base_correlation.mapping_slopes import mapping_slopes
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.conditional.bumps import NoAdjointError
from pricing.products.cds import cds_legs
from schemas.basket import Basket
from schemas.market import Default


@dataclass(frozen=True, eq=False)
class NameSlopes:
    """In money, over the credits of the book's market."""

    cs01: FloatArray  # (slots, trades, credits); a single slot for all tenors unless `by_tenor`
    jumps: FloatArray  # (trades, credits)
    by_tenor: bool = True


def adjoint_slopes(book: Book, positions: PortfolioPositions, by_tenor: bool) -> tuple[NameSlopes, list[str | None]]:
    """NaN where only repricing can tell; and for each trade, why the adjoint does not apply."""
    state, spreads, model = book.today, book.markets.spreads, book.today.model
    assert model is not None
    tangents = spreads.curves.tangents if by_tenor else [spreads.parallel]
    resolved = state.market.pool(positions.basket, 0.0, by_rating=state.by_rating)
    cs01 = np.zeros((len(tangents), len(positions), len(tangents[0])))
    jumps, reasons = np.zeros(cs01.shape[1:]), list[str | None]([None] * len(positions))
    if not resolved.pool.names:
        return NameSlopes(cs01, jumps, by_tenor), reasons
    own, mapped = (
        _on_pool(resolved, tangents),
        model if isinstance(model, BaseCorrelationModel) and model.mapping else None,
    )
    maturities = book.maturities[: len(positions)]
    for each, group in positions.groups(mapped.held(resolved.pool, maturities) if mapped else model):
        places = np.array(group)
        try:
            if book.stretched:
                raise NoAdjointError("its scenarios are stretched to a correlation again after every move")
            if mapped and not isinstance(each, BaseCorrelationModel):
                raise NoAdjointError("a marked recovery moves the mapped skew")
            slopes = positions.slopes(state, each, places, own)
            cs01[:, places[:, None], resolved.places] = slopes.moves
            jumps[places[:, None], resolved.places] = np.nan if slopes.jumps is None else slopes.jumps
            if mapped:
                cs01[:, places] += _through_mapping(book, positions, mapped, tangents)[:, places]
                jumps[places] = np.nan
        except NoAdjointError as error:
            cs01[:, places] = jumps[places] = np.nan
            for place in group:
                reasons[place] = str(error)
    return NameSlopes(cs01 * positions.sizes[:, None], jumps * positions.sizes[:, None], by_tenor), reasons


def repriced_slopes(book: Book, today: FloatArray, known: NameSlopes, places: IntArray) -> NameSlopes:
    """Fill in what the adjoint left, for the credits at `places`, by moving one at a time. Paths stay the same."""
    base, spreads, count = book.markets.base, book.markets.spreads, known.jumps.shape[0]
    cs01, jumps = known.cs01.copy(), known.jumps.copy()
    unmoved = np.setdiff1d(np.arange(jumps.shape[1]), places)
    cs01[:, :, unmoved] = jumps[:, unmoved] = 0.0

    def defaulted(place: int) -> State:
        default = Default(date=base.valuation_date, recovery=float(base.credits.recoveries[place]))
        return book.state(with_defaults(base, {place: default}))

    def moved(tangent: SurvivalCurves, place: int, size: float) -> State:
        curves = base.credits.curves.plus(tangent, size * (np.arange(len(tangent)) == place))
        return book.state(with_credits(base, replace(base.credits, curves=curves)))

    if np.isnan(jumps).any():
        found = (book.totals([partial(defaulted, place) for place in places.tolist()]) - today)[:, :count].T
        jumps[:, places] = np.where(np.isnan(jumps[:, places]), found, jumps[:, places])
    if np.isnan(cs01).any() and not book.today.by_rating:
        for slot, tangent in enumerate(spreads.curves.tangents if known.by_tenor else [spreads.parallel]):
            # A side that needs a negative hazard rate stays where it is.
            up, down = (
                base.credits.curves.plus(tangent, np.full(len(tangent), side)).least_rises() >= 0
                for side in (1.0, -1.0)
            )
            steps = np.array([1.0 * (up | ~down), -1.0 * down]).T
            quoted = places[np.diff(spreads.curves.pillars.offsets)[places] > slot]
            sides = book.totals([partial(moved, tangent, at, size) for at in quoted.tolist() for size in steps[at]])
            found = np.zeros(jumps.shape)
            found[:, quoted] = (sides[0::2] - sides[1::2])[:, :count].T / (steps[quoted, 0] - steps[quoted, 1])
            cs01[slot] = np.where(np.isnan(cs01[slot]), found, cs01[slot])
    return NameSlopes(cs01, jumps, known.by_tenor)


def cds_slopes(spreads: MarketSpreads, positions: CdsPositions) -> FloatArray:
    """(slots, trades): each contract's `cs01` by tenor of its own name."""
    market, every = spreads.market, np.arange(len(positions))

    def values(tangent: SurvivalCurves, size: float) -> FloatArray:
        curves = market.credits.curves.plus(tangent, np.full(len(tangent), size))
        return positions.on_curves(market, every, positions.schedules, curves)

    moves = [values(tangent, SMALL_MOVE) - values(tangent, -SMALL_MOVE) for tangent in spreads.curves.tangents]
    return np.asarray(positions.sizes * np.array(moves) / (2.0 * SMALL_MOVE))


def index_slopes(spreads: MarketSpreads, positions: IndexPositions) -> NameSlopes:
    """An index is a sum over its names, so all can move at once."""
    market, tangents = spreads.market, spreads.curves.tangents
    cs01 = np.zeros((len(tangents), len(positions), len(tangents[0])))
    jumps = np.zeros(cs01.shape[1:])
    for row, (name, schedule) in enumerate(zip(positions.names, positions.schedules, strict=True)):
        resolved = market.pool(positions.baskets[name], 0.0)
        pool, coupon = resolved.pool, positions.coupons[row]
        sizes, steps = positions.sizes[row] * pool.factor * pool.weights, np.full(len(pool.names), SMALL_MOVE)
        curves = [
            pool.curves.plus(tangent, side) for tangent in _on_pool(resolved, tangents) for side in (steps, -steps)
        ]
        values = np.array(
            [
                cds_legs(schedule, market.discount, each, pool.recoveries).value(coupon)
                for each in [*curves, pool.curves]
            ]
        )
        cs01[:, row, resolved.places] = sizes * (values[0:-1:2] - values[1:-1:2]) / (2.0 * SMALL_MOVE)
        jumps[row, resolved.places] = sizes * (1.0 - pool.recoveries - values[-1])
    return NameSlopes(cs01, jumps)


def _on_pool(resolved: ResolvedPool, tangents: Sequence[SurvivalCurves]) -> list[SurvivalCurves]:
    """A frozen adjustment is linear in the hazard rates, so it scales their moves as it scales them."""
    own = [tangent.take(resolved.places) for tangent in tangents]
    return [resolved.index.adjustment.apply(each) for each in own] if resolved.index else own


def _through_mapping(
    book: Book, positions: PortfolioPositions, model: BaseCorrelationModel, tangents: Sequence[SurvivalCurves]
) -> FloatArray:
    """(slots, trades, credits), per unit. The index's names count only if they are this market's."""
    assert model.mapping is not None
    market, count = book.today.market, len(positions)
    resolved, index = (
        market.pool(positions.basket, 0.0),
        book.skew_index and market.pool(Basket(index=book.skew_index), 0.0),
    )
    curves = model.mapping.index.curves
    still = [replace(curves, cumulative_hazards=np.zeros(curves.times.size))] * len(tangents)
    own, theirs = mapping_slopes(
        model,
        resolved.pool,
        book.maturities[:count],
        lambda each: positions.values(replace(book.today, model=each))[0] / positions.sizes,
        (_on_pool(resolved, tangents), _on_pool(index, tangents) if index else still),
    )
    total = np.zeros((len(tangents), count, len(tangents[0])))
    total[:, :, resolved.places] = own
    if index:
        total[:, :, index.places] += theirs
    return total
