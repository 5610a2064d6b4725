"""Each day's move of each risk factor, with a stated rule for what a day lacks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.desk.risk_factors import RATE_YEARS, PastMarket, RiskFactors
from pricing.errors import Notice, PricingError, listed
from pricing.numerics.shards import map_shards

_LONGEST_DAY = 5  # calendar days: a weekend between two holidays


def daily_moves(factors: RiskFactors, history: Sequence[PastMarket]) -> tuple[FloatArray, list[Notice]]:
    """(days, factors). Reading each market is a shard."""
    dates = [each.date for each in history]
    if len(dates) < 2:
        raise PricingError("invalid_history", "a history needs at least two markets", "history")
    for place, (earlier, later) in enumerate(pairwise(dates), start=1):
        if later <= earlier:
            message = f"{later} does not come after {earlier}; give one market a date, in date order"
            raise PricingError("invalid_history", message, f"history[{place}]")
    levels = np.array(list(map_shards(lambda day: factors.levels(history[day]), len(history))))
    flat = np.diff(levels, axis=0)
    notices = _follow_peers(factors, flat)
    moves, home = factors.split(flat), factors.market.home.currency or "the market's currency"
    codes = [code or home for code in factors.currencies]
    held = (
        ("the rates of", moves.rates, np.repeat(codes, RATE_YEARS.size).tolist()),
        ("the exchange rate of", moves.fx, codes),
        ("a volatility for", moves.volatilities, [str(each.trade.id) for each in factors.options]),
        ("a fit of the model", moves.correlations, [name for name, _ in factors.correlations]),
    )
    for what, block, labels in held:
        if (missing := np.isnan(block)).any():
            notices.append(_missing(what, missing, labels, "so that did not move then"))
            block[missing] = 0.0
    if gaps := [str(later) for earlier, later in pairwise(dates) if (later - earlier).days > _LONGEST_DAY]:
        notices.append(
            Notice(
                "gap_in_history",
                f"The moves to {listed(gaps)} each span more than {_LONGEST_DAY} days, and count as one day's.",
            )
        )
    return np.nan_to_num(flat), notices


def _follow_peers(factors: RiskFactors, flat: FloatArray) -> list[Notice]:
    """A name moves by the median of its sector's five-year ratios, and an index by that of its names'. Failing that,
    either moves by the median of the market's names, and then of its indices."""
    moves, whole, notices = factors.split(flat), factors.whole.credits, []
    everyone = _median(moves.benchmarks, _median(moves.indices, np.zeros(len(flat))))
    if (missing := np.isnan(moves.spreads)).any():
        names = factors.market.credits.names(factors.pillars.owners)
        sectors = np.array([credit.sector or "" for credit in whole.listed])
        own = sectors[[whole.places[name] for name in names]]
        for sector in set(own[missing.any(axis=0)].tolist()):
            peers = _median(moves.benchmarks[:, sectors == sector], everyone) if sector else everyone
            np.copyto(moves.spreads, peers[:, None], where=missing & (own == sector))
        rule = "so each moved then by the median ratio of its sector's five-year spreads, or else of all names'"
        notices.append(_missing("a spread for", missing, names, rule))
    if (missing := np.isnan(moves.indices)).any():
        owners = [name for name, _ in factors.quotes]
        for name in factors.indices:
            peers = _median(moves.benchmarks[:, factors.whole.indices[name].members.places], everyone)
            np.copyto(moves.indices, peers[:, None], where=missing & (np.array(owners) == name))
        notices.append(_missing("a quote for", missing, owners, "so each moved then by the median ratio of its names"))
    return notices


def _median(moves: FloatArray, otherwise: FloatArray) -> FloatArray:
    medians, known = otherwise.copy(), ~np.isnan(moves).all(axis=1)
    if known.any():
        medians[known] = np.nanmedian(moves[known], axis=1)
    return medians


def _missing(what: str, missing: BoolArray, labels: Sequence[str], rule: str) -> Notice:
    which = listed(list(dict.fromkeys(labels[at] for at in np.flatnonzero(missing.any(axis=0)).tolist())))
    days = f"On {int(missing.any(axis=1).sum()):,} of {len(missing):,} days"
    return Notice("missing_from_history", f"{days} the history lacks {what} {which}, {rule}.")
