"""Each day's profit from a book's slopes to its risk factors, and its convexity to all spreads together."""

from functools import cache

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.group import Group
from pricing.book.index import IndexTrade
from pricing.book.measures import RiskOptions
from pricing.book.risk import group_risk
from pricing.book.state import State
from pricing.book.valuation import Book, Valuation
from pricing.desk.name_netting import by_pillar, splits_by_tenor
from pricing.desk.risk_factors import RATE_YEARS, RiskFactors
from pricing.market.data import BASIS_POINT

_KEY_YEARS = np.array([1.0, 3.0, 5.0, 10.0])  # rates move along straight lines between these
_RATE_STEP, _QUOTE_STEP, _CORRELATION_STEP, _VOLATILITY_STEP = 1e-4, 1e-4, 1e-3, 1e-3
_CONVEXITY_STEP = 0.02  # of the logarithm of every spread: about a day's move


class SensitivityPnl:
    """Names' slopes come from the adjoint, and the few other factors' from one repricing each."""

    def __init__(self, factors: RiskFactors, moves: FloatArray, valuation: Valuation) -> None:
        self._factors, self._valuation, self._moves = factors, valuation, factors.split(moves)
        self._days, self._state = len(moves), cache(self._bumped)
        self._index_slopes = cache(self._quote_slopes)

    def of_group(self, group: Group) -> FloatArray:
        """(days, contracts), for a unit of each, in its own currency."""
        factors, moves, pinned = self._factors, self._moves, group.pinned()
        today, indices = self._values(pinned, ("", 0, 0.0)), set(group.depends_on()[1])

        def slope(block: str, place: int, step: float) -> FloatArray:
            return (self._values(pinned, (block, place, step)) - today) / step

        pnl = np.zeros((self._days, today.size))
        rates = moves.rates.reshape(self._days, -1, RATE_YEARS.size)[:, :, RATE_YEARS.searchsorted(_KEY_YEARS)]
        horizon = group.maturities.max()  # a key rate or a quote that starts beyond it moves nothing
        for place, move in enumerate(rates.reshape(self._days, -1).T):
            if move.any() and np.append(0.0, _KEY_YEARS)[place % _KEY_YEARS.size] < horizon:
                pnl += np.outer(move, slope("rates", place, _RATE_STEP))
        for place, ((name, key), move) in enumerate(zip(factors.correlations, moves.correlations.T, strict=True)):
            if move.any() and group.pool_model and group.pool_model.name == name:
                step = _CORRELATION_STEP * (1.0 if factors.models[name].parameters()[key] < 0.5 else -1.0)
                pnl += np.outer(move, slope("correlations", place, step))
        places = {each.trade.id: place for place, each in enumerate(factors.options)}
        if moves.volatilities.any() and group.positions[0].trade.id in places:
            own = np.expm1(moves.volatilities[:, [places[each.trade.id] for each in group.positions]])
            pnl += own * slope("volatilities", 0, _VOLATILITY_STEP)
        quotes = [
            place
            for place, (name, row) in enumerate(factors.quotes)
            if name in indices and (row == 0 or factors.indices[name].quotes.maturities[row - 1] < horizon - 1e-9)
        ]
        to_quotes = np.array([slope("indices", place, _QUOTE_STEP) for place in quotes]).reshape(-1, today.size)
        up, down = (self._values(pinned, ("all", 0, step)) for step in (_CONVEXITY_STEP, -_CONVEXITY_STEP))
        rises = np.expm1([_CONVEXITY_STEP, -_CONVEXITY_STEP])
        convexity = ((up - today) / rises[0] - (down - today) / rises[1]) / (rises[0] - rises[1])  # half the curvature
        through_quotes = np.array([self._index_slopes(place) for place in quotes])
        for at, (rows, slopes) in enumerate(self._name_slopes(group)):
            if quotes:  # an index stays at its quotes while its names move
                dense = np.bincount(rows, slopes, factors.pillars.coupons.size) - to_quotes[:, at] @ through_quotes
                rows, slopes = np.flatnonzero(dense), dense[dense != 0]
            ratios = np.expm1(np.hstack([moves.spreads[:, rows], moves.indices[:, quotes]]))
            slopes = np.concatenate([slopes, to_quotes[:, at]])
            together = ratios @ np.abs(slopes) / (np.abs(slopes).sum() or 1.0)
            pnl[:, at] += ratios @ slopes + convexity[at] * together**2
        return pnl

    def _values(self, group: Group, bump: tuple[str, int, float]) -> FloatArray:
        return np.asarray(group.values(self._state(*bump))[0])

    def _bumped(self, block: str, place: int, step: float) -> State:
        flat = np.zeros(self._factors.count)
        move = self._factors.split(flat)
        if block == "rates":
            currency, key = divmod(place, _KEY_YEARS.size)
            move.rates.reshape(-1, RATE_YEARS.size)[currency] = step * np.interp(
                RATE_YEARS, _KEY_YEARS, np.eye(_KEY_YEARS.size)[key]
            )
        elif block == "all":
            move.spreads[:], move.indices[:] = step, step
        elif block == "volatilities":
            move.volatilities[:] = np.log1p(step)
        elif block:
            getattr(move, block)[place] = step
        return self._factors.state(flat)[0]

    def _name_slopes(self, group: Group, valuation: Valuation | None = None) -> list[tuple[IntArray, FloatArray]]:
        """For each contract: some of the book's pillars, and its slope to the relative move of each, with every
        index's adjustment frozen."""
        factors, found = self._factors, []
        options = RiskOptions(True, splits_by_tenor(group, None), None, ["tenors"])
        risks = group_risk(valuation or self._valuation, group, options)[0]
        for risk, maturity in zip(risks, group.maturities.tolist(), strict=True):
            if risk.by_name is None or (cs01 := by_pillar(risk.by_name, maturity)) is None:
                found.append((np.empty(0, np.int64), np.empty(0)))
                continue
            names = risk.by_name.spreads.credits.names(risk.by_name.places)
            places, slots = (
                np.array([factors.market.credits.places[name] for name in names], np.int64),
                np.arange(len(cs01))[:, None],
            )
            has_pillar = slots < np.diff(factors.pillars.offsets)[places]
            rows = (factors.pillars.offsets[places] + slots)[has_pillar]
            found.append((rows, np.nan_to_num(cs01[has_pillar]) * factors.pillars.coupons[rows] / BASIS_POINT))
        return found

    def _quote_slopes(self, place: int) -> FloatArray:
        """The relative move of one index quote for that of each pillar, if the adjustment were frozen."""
        factors, (name, row) = self._factors, self._factors.quotes[place]
        spreads = factors.indices[name]
        schedule, coupon = spreads.quotes.schedules[spreads.quotes.contracts[row]], spreads.quotes.coupons[row]
        trade = IndexTrade(
            name, maturity=schedule.maturity_date, coupon_bp=coupon / BASIS_POINT, conventions=schedule.conventions
        )
        valuation = Book([trade]).value(factors.market)
        group = valuation.groups[0][1]
        ((rows, slopes),) = self._name_slopes(group, valuation)
        to_quote = float(self._values(group, ("indices", place, _QUOTE_STEP))[0] - valuation.pv[0]) / _QUOTE_STEP
        return np.asarray(np.bincount(rows, slopes, factors.pillars.coupons.size) / (to_quote or np.inf))
