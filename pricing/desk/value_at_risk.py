"""Historical value at risk: today's book on today's market, moved as each past day moved."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import bdtr

from pricing.arrays import FloatArray
from pricing.book.state import State
from pricing.desk.daily_moves import daily_moves
from pricing.desk.marks import Marks
from pricing.desk.risk_factors import PastMarket, RiskFactors
from pricing.desk.sensitivity_pnl import SensitivityPnl
from pricing.errors import Notice, PricingError, listed
from pricing.market.market import Market
from pricing.numerics.shards import map_shards

_ENOUGH_DAYS = 100  # for the 1% quantile to be more than the worst day


class Tail(NamedTuple):
    """Of the days' profits, so a loss is negative."""

    var: float  # the least profit with at least that share of days at or below it
    expected_shortfall: float  # the mean of that share of days
    low: float | None  # of a 95% interval for `var`, by order statistics; None if there are too few days
    high: float | None

    @classmethod
    def of(cls, pnl: FloatArray, share: float) -> "Tail":
        ordered, count = np.sort(pnl), round(share * pnl.size, 9)
        var = float(ordered[int(np.ceil(count)) - 1])
        beyond = float(np.minimum(ordered - var, 0.0).sum()) / count  # from `var`, so rounding cannot put it above
        low, high = bdtr(np.arange(pnl.size), pnl.size, share).searchsorted([0.025, 0.975]).tolist()
        ends = float(ordered[low - 1]) if low else None, float(ordered[high]) if high < pnl.size else None
        return cls(var, var + beyond, *ends)


class HistoricalPnl(NamedTuple):
    """In the market's currency."""

    dates: list[date]  # the later market's of each move
    pnl: FloatArray  # of the whole book
    by_part: FloatArray  # (parts, days)
    notices: list[Notice]

    def tail(self, share: float) -> Tail:
        """For the 99% value at risk, a share of 0.01."""
        return Tail.of(self.pnl, share)


def historical_pnl(
    marks: Marks,
    history: Sequence[Market | PastMarket],
    method: Literal["full", "sensitivities"] = "full",
    parts: Sequence[Sequence[int]] = (),
) -> HistoricalPnl:
    """Spreads, exchange rates and volatilities move by their ratio, and rates and marked correlations by their
    difference. No time passes, and no name defaults. Each of `parts` lists holdings to total by themselves."""
    book, valuation = marks.book, marks.book.valuation
    past = [PastMarket.of(each) if isinstance(each, Market) else each for each in history]
    factors = RiskFactors(book, list(dict.fromkeys(name for each in past for name in each.models)))
    moves, notices = daily_moves(factors, past)
    dates, weights = [each.date for each in past[1:]], _weights(marks, [range(len(book.holdings)), *parts])
    codes = np.array([factors.currencies.index(each.schedule.currency) for each in valuation.positions], np.int64)
    fx = np.exp(factors.split(moves).fx)

    # A simulation's slopes are too noisy to be multiplied by a day's move, so its groups are always repriced.
    repriced = [each for each in valuation.groups if method == "full" or any(at.paths for at in each[1].numerics)]
    by_slopes = [each for each in valuation.groups if method != "full" and not any(at.paths for at in each[1].numerics)]

    def profits(state: State, day: int) -> FloatArray:
        """Of the contracts that are repriced."""
        if not by_slopes:
            return np.asarray(valuation.values(state)[0] * fx[day, codes] - marks.units.pv)
        found = np.zeros(codes.size)
        for places, group in repriced:
            found[places] = group.values(state)[0] * fx[day, codes[places]] - marks.units.pv[places]
        return found

    def of_day(day: int) -> FloatArray:
        """The parts' profits; then whether correlations were limited, and how many curves."""
        try:
            state, limited = factors.state(moves[day])
            found = profits(state, day)
        except PricingError as error:
            raise error.at(f"history[{day + 1}]", f"After the move to {dates[day]}") from None
        return np.append(weights @ found, [limited.correlations, len(set(limited.names))])

    def of_group(number: int) -> FloatArray:
        places, group = by_slopes[number]
        today = marks.units.pv[places]
        return np.asarray(weights[:, places] @ ((today + slopes.of_group(group)) * fx[:, codes[places]] - today).T)

    pnl = np.zeros((1 + len(parts), len(dates)))
    if method == "full" or repriced:
        *rows, capped, curves = np.array(list(map_shards(of_day, len(dates)))).T
        pnl += rows
        notices += [
            Notice("move_limited", f"On {listed([str(dates[at]) for at in np.flatnonzero(days)])}, {what}.")
            for days, what in ((capped, _CAPPED), (curves, _UNFITTED))
            if days.any()
        ]
    if by_slopes:
        slopes = SensitivityPnl(factors, moves, valuation)
        for each in map_shards(of_group, len(by_slopes)):
            pnl += each
    if ahead := [str(day) for day in dates if day > book.market.valuation_date]:
        message = f"The moves to {listed(ahead)} come after the valuation date, when they were not yet known."
        notices.append(Notice("history_ahead", f"{message} For a backtest, end the history on that date."))
    return HistoricalPnl(dates, pnl[0] + 0.0, pnl[1:] + 0.0, notices + _caveats(marks, factors, len(dates)))


_CAPPED = "a correlation stopped at the end of its range"
_UNFITTED = "no curve fitted some moved spreads, so those moved by their five-year ratio or, failing that, not at all"


def _weights(marks: Marks, parts: Sequence[Sequence[int]]) -> csr_array:
    """(parts, contracts): how much each part holds, in the market's currency."""
    book, holdings = marks.book, np.concatenate([np.asarray(part, np.int64) for part in parts])
    rows, held = np.repeat(np.arange(len(parts)), list(map(len, parts))), book.contracts[holdings] >= 0
    places = rows[held], book.contracts[holdings][held]
    return csr_array(((book.sizes * book.fx)[holdings][held], places), (len(parts), len(book.valuation.positions)))


def _caveats(marks: Marks, factors: RiskFactors, days: int) -> list[Notice]:
    notices, groups = [], marks.book.valuation.groups
    models = {group.pool_model.name: group.pool_model.model for _, group in groups if group.pool_model}
    if held := [name for name in models if name not in dict(factors.correlations)]:
        remedy = "Give a model a `calibration` without a `market`, and history moves its correlations."
        notices.append(
            Notice(
                "parameters_held", f"The parameters of {listed(held)} did not move, so their risk is left out. {remedy}"
            )
        )
    if rated := [name for name, model in models.items() if model.needs == "rating"]:
        notices.append(
            Notice(
                "no_spread_risk",
                f"The trades under {listed(rated)} are priced from ratings, so spreads and rates did not move them.",
            )
        )
    if days < _ENOUGH_DAYS:
        notices.append(
            Notice(
                "short_history",
                f"With {days} days, the 99% value at risk is just the worst one. It needs at least {_ENOUGH_DAYS}.",
            )
        )
    return notices
