"""The legs of `small_deal`s, from every set of defaults and a dense rule in time. Nothing here imports the product."""

from itertools import pairwise

import numpy as np
from scipy import special

from tests.slow_losses import enumeration, normal_grid

_POINTS, _WEIGHTS = special.roots_legendre(6)


def enumerated_legs(deal):
    """(2, trades): protection legs and annuities."""
    body = deal.body
    trades, credits, rate = body[deal.trades], body["market"]["credits"], body["market"]["discount"]["rate"]
    curves, years = [_curve(credit) for credit in credits], int(trades[0]["maturity"][:-1])
    quarters = np.arange(4 * years + 1) / 4
    times, weights = _rule(quarters, curves)
    speeds = np.array([_speeds(body, trades, curves, time) for time in times]).swapaxes(0, 1) * weights[:, None]
    if body["conventions"] == "continuous":  # a default at t loses the premium from t to the maturity
        after = (np.exp(-rate * times) - np.exp(-rate * years)) / rate if rate else years - times
        return np.array([np.exp(-rate * times) @ speeds[0], weights @ np.exp(-rate * times) - after @ speeds[1]])
    period, factors = quarters.searchsorted(times), np.exp(-rate * quarters)
    after = factors[::-1].cumsum()[::-1] / 4
    return np.array([factors[period] @ speeds[0], after[1] - after[period] @ speeds[1]])


def _curve(credit):
    """Times and cumulative hazards."""
    if "hazard_rate" in credit:
        return np.array([0.0, 100.0]), np.array([0.0, 100.0 * credit["hazard_rate"]])
    return np.array([(0.0, 0.0), *((each["years"], -np.log(each["probability"])) for each in credit["survival"])]).T


def _rule(quarters, curves):
    """Gauss's, on pieces that end at every knot, shrink toward zero, and hold little of any name's hazard."""
    edges = np.unique(np.concatenate([quarters, 0.25 * 0.4 ** np.arange(1, 22), *(times for times, _ in curves)]))
    pieces = []
    for low, high in pairwise(edges[edges <= quarters[-1]]):
        rises = [np.diff(np.interp([low, high], *curve).clip(0, 25))[0] for curve in curves]
        before = [max(np.interp(low, *curve), 1e-3) for curve in curves]
        count = int(max(8 * max(rises), 3 * max(np.log1p(np.array(rises) / before)))) + 1
        shares = np.linspace(0, 1, count + 1) ** (3 if count > 2 else 1)
        pieces += pairwise(low + (high - low) * shares)
    low, high = np.array(pieces).T[:, :, None]
    return (low + (high - low) * (_POINTS + 1) / 2).ravel(), ((high - low) * _WEIGHTS / 2).ravel()


def _speeds(body, trades, curves, time):
    """(2, trades): how fast each pays and loses notional. A name defaults now, and the others have or have not."""
    hazards, ahead = (np.array([np.interp(at, *curve) for curve in curves]) for at in (time, time * (1 + 1e-6)))
    densities = np.exp(-hazards) * (ahead - hazards) / (1e-6 * time)
    thresholds = np.where(hazards < 1, special.ndtri(-np.expm1(-hazards)), -special.ndtri(np.exp(-hazards))).clip(
        -30, 30
    )
    rho, (z, weights) = body["model"]["correlation"], normal_grid(41, 7.0)
    sizes = np.array([each["notional"] for each in body["basket"]["constituents"]])
    rates = np.array([1 - credit["recovery"] for credit in body["market"]["credits"]])
    losses, speeds = sizes * rates / sizes.sum(), np.zeros((2, len(trades)))
    for name, threshold in enumerate(thresholds):
        others = np.arange(sizes.size) != name
        factor = np.sqrt(rho) * threshold + np.sqrt(1 - rho) * z  # given that this name is at its threshold
        chances = special.ndtr((thresholds[others] - np.sqrt(rho) * factor[:, None]) / np.sqrt(1 - rho))
        amounts = np.column_stack([losses[others], np.ones(others.sum())])
        totals, probabilities = (
            enumeration(chances, weights, amounts) if others.any() else (np.zeros((1, 2)), np.ones(1))
        )
        for column, trade in enumerate(trades):
            if "rank" in trade:
                step = probabilities @ (totals[:, 1] == trade["rank"] - 1) * np.array([rates[name], 1.0])
            else:
                low, high = trade["attachment"], trade["detachment"]
                step = probabilities @ ((totals[:, 0] + losses[name]).clip(low, high) - totals[:, 0].clip(low, high))
                step /= high - low
            speeds[:, column] += densities[name] * step
    return speeds
