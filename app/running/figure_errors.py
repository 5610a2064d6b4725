"""The error of each figure of an answer's entry, as the entry states it or carried over from those that it states.

Each rule gives how far a figure may lie from the truth: its bound, or `STANDARD_ERRORS` standard errors. They come by
field, nested as the entry is, and a number stands for all that is below it.
"""

import math
from typing import Any

import numpy as np

from pricing.numerics.sampling import MIN_BATCHES
from pricing.simulation.summary import CONFIDENCE

Entry = dict[str, Any]
Errors = dict[Any, Any]

STANDARD_ERRORS = 4
_UNDISCOUNTED = 2.0  # how much larger an error may be before discounting, or per unit outstanding at a forward's start
_HIGH_COUPON = 0.05  # where the request does not say
_WRITE_DOWN_DEVIATION = 0.03  # of one path's annuity, by recoveries, which the protection leg's error does not see
_FIGURE_OF = {  # older answers state none of these
    "annuity_error": "annuity",
    "par_spread_error_bp": "par_spread_bp",
    "upfront_error": "upfront",
    "pv_error": "pv",
}


def errors_of(entry: Entry, terms: Entry, paths: float) -> Errors:
    """`terms` are those of the entry's trade in the request, if it has one; `paths` are the answer's."""
    times = STANDARD_ERRORS if entry.get("error_kind") == "standard_error" else 1
    errors: Errors = {}
    stated: Errors = {}
    for name, value in entry.items():
        if isinstance(value, float) and name in _FIGURE_OF:
            stated |= dict.fromkeys([name, _FIGURE_OF[name]], times * value)
        elif isinstance(value, float) and name.endswith(("error_estimate", "standard_error")):
            errors[name] = times * value  # an error is itself estimated
        elif name.startswith("probability_") and name.endswith("_error"):
            errors |= dict.fromkeys([name, name.removesuffix("_error")], STANDARD_ERRORS * value)
    if entry.keys() >= {"protection_leg", "annuity", "expected_loss", "error_estimate"}:
        errors |= _of_a_swap(entry, terms, times * entry["error_estimate"], paths if times > 1 else math.inf, stated)
    elif entry.keys() >= {"value", "forward_error_estimate"}:
        errors |= _of_an_option(entry, terms, paths)
    elif entry.keys() >= {"histogram", "standard_error"}:
        errors |= _of_an_account(entry, terms, paths)
    elif entry.keys() >= {"probabilities", "error_estimates"}:
        errors |= _of_a_distribution(entry, times)
    elif entry.keys() >= {"bias_bp", "bias_error_bp"}:
        errors |= dict.fromkeys(["bias_bp", "bias_error_bp"], STANDARD_ERRORS * entry["bias_error_bp"])
        errors |= dict.fromkeys(["limit_spread_bp", "finite_spread_bp"], math.inf)  # on few paths, which they share
    return errors | stated


def _of_a_swap(entry: Entry, terms: Entry, error: float, paths: float, stated: Errors) -> Errors:
    annuity = abs(entry["annuity"])
    years = max(annuity, 1.0) / max(1.0 - entry["expected_loss"], 0.05)  # over which a loss takes premium away
    of_annuity = years * error + annuity * STANDARD_ERRORS * _WRITE_DOWN_DEVIATION / math.sqrt(paths)
    of_annuity = stated.get("annuity", of_annuity)
    of_value = error + terms.get("coupon_bp", 1e4 * _HIGH_COUPON) / 1e4 * of_annuity
    of_upfront, spread_bp = _UNDISCOUNTED * of_value, abs(entry.get("par_spread_bp") or 0.0)
    errors = {"protection_leg": error, "annuity": of_annuity, "expected_loss": _UNDISCOUNTED * error}
    errors |= {
        "upfront": of_upfront,
        "price": 100 * stated.get("upfront", of_upfront),
        "outstanding": 0.0,
        "accrued": 0.0,
    }
    errors |= {"par_spread_bp": (1e4 * error + spread_bp * of_annuity) / (annuity or math.inf)}
    errors |= {"schedule": _UNDISCOUNTED * max(error, of_annuity)}
    if "pv" in stated or terms.get("notional"):
        of_pv = stated["pv"] if "pv" in stated else terms["notional"] * of_value
        errors |= {"pv": of_pv, "cash_settlement": _UNDISCOUNTED * of_pv}
    return errors


def _of_an_option(entry: Entry, terms: Entry, paths: float) -> Errors:
    error, of_forward = (STANDARD_ERRORS * entry[name] for name in ("error_estimate", "forward_error_estimate"))
    annuity, spread_bp = abs(entry["forward_annuity"]), abs(entry["forward_spread_bp"] or 0.0)
    of_annuity = max(annuity, 1.0) * of_forward + annuity * STANDARD_ERRORS * _WRITE_DOWN_DEVIATION / math.sqrt(paths)
    # The rule of exercise is fitted to paths too, and an error in it costs value only to second order.
    exercised, relative = entry["exercise_probability"], error / abs(entry["value"] or math.inf)
    return {
        "value": error,
        "pv": error * (terms.get("notional") or abs(entry["pv"] / (entry["value"] or math.inf))),
        "exercise_probability": _of_a_share(exercised, paths) + math.sqrt(abs(exercised * (1 - exercised)) * relative),
        "outstanding": 0.0,
        "forward_value": of_forward,
        "forward_annuity": of_annuity,
        "forward_spread_bp": (1e4 * of_forward + spread_bp * of_annuity) / (annuity or math.inf),
        "front_end_loss": _of_a_share(entry["front_end_loss"], paths),
    }


def _of_an_account(entry: Entry, terms: Entry, paths: float) -> Errors:
    edges, chances = np.array(entry["histogram"]["edges"]), np.cumsum(entry["histogram"]["probabilities"])
    of_mean = STANDARD_ERRORS * entry["standard_error"]  # it includes a simulated upfront's, which moves every outcome

    def of_quantile(level: float) -> float:
        """The span of the bins in which it may lie."""
        shift = _of_a_share(level, paths)
        low, high = chances[:-1].searchsorted([level - shift, level + shift])
        return float(edges[high + 1] - edges[low] + of_mean)

    def of_tail(quantile: Entry) -> Errors:
        stated = of_mean + STANDARD_ERRORS * (quantile["high"] - quantile["low"]) / (2 * CONFIDENCE)
        excess = abs(quantile["value"] - quantile["expected_shortfall"])
        of_shortfall = stated + STANDARD_ERRORS * excess * math.sqrt(2 / (quantile["level"] * paths))
        bounds = dict.fromkeys(["low", "high"], of_quantile(quantile["level"]))
        return {"level": 0.0, "value": stated, "expected_shortfall": of_shortfall, **bounds}

    tails = dict(enumerate(map(of_tail, entry["quantiles"])))
    stated = {each["level"]: tails[place]["value"] for place, each in enumerate(entry["quantiles"])}
    notional = terms.get("tranche", {}).get("notional") or 1.0
    levels = {"median": 0.5, "var_95": 0.05, "var_99": 0.01}
    kurtosis, noise = entry["kurtosis"] or 0.0, STANDARD_ERRORS / math.sqrt(paths)
    return {
        **{name: stated.get(level, of_quantile(level)) for name, level in levels.items()},
        **dict.fromkeys(["minimum", "maximum", "histogram"], math.inf),  # one path sets them, and the bins follow
        **dict.fromkeys(["upfront", "fair_upfront"], of_mean / notional),
        "mean": of_mean,
        "z_score": STANDARD_ERRORS * (1 + abs(entry["z_score"]) / math.sqrt(2 * MIN_BATCHES)),
        "standard_deviation": noise * entry["standard_deviation"] * math.sqrt(kurtosis) / 2,
        "skewness": noise * kurtosis,
        "kurtosis": noise * kurtosis**2,
        "quantiles": tails,
    }


def _of_a_distribution(entry: Entry, times: int) -> Errors:
    values, errors = np.array(entry["values"]), times * np.array(entry["error_estimates"])
    below, of_mean = np.maximum.accumulate(np.cumsum(entry["probabilities"])), float(errors @ values)

    def of_tail(tail: Entry) -> Errors:
        shift = np.linalg.norm(errors[values >= tail["quantile"]], 2 if times > 1 else 1)
        low, high = values[below[:-1].searchsorted([tail["level"] - shift, tail["level"] + shift])]
        return {"level": 0.0, "quantile": float(high - low), "expected_shortfall": of_mean / (1.0 - tail["level"])}

    rare = min(errors[errors > 1e-12], default=0.0) if times > 1 else 0.0  # for a value that no path reached
    of_each, tails = dict(enumerate(np.maximum(errors, rare).tolist())), dict(enumerate(map(of_tail, entry["tail"])))
    sums = dict.fromkeys(["mean", "standard_deviation"], of_mean)
    return {"probabilities": of_each, "error_estimates": of_each, "tail": tails, **sums}


def _of_a_share(share: float, paths: float) -> float:
    """Of a mean of amounts from 0 to 1."""
    return STANDARD_ERRORS * math.sqrt((abs(share * (1.0 - share)) + 1 / paths) / paths)
