"""Seeded random requests over every model, product, recovery and convention, with many awkward cases."""

from typing import NamedTuple

import numpy as np

from app.examples.markov_chain import markov_chain
from tests.pools import TODAY

ROUTES = {"tranches": "/v1/tranches/price", "contracts": "/v1/nth-to-default/price"}
FIRST_INTENSITY_SEED = 2048  # from this one on, the models are the `INTENSITIES`
RATINGS = markov_chain()["ratings"][2:]


class Deal(NamedTuple):
    seed: int
    trades: str  # the field that holds them
    body: dict

    @property
    def route(self):
        return ROUTES[self.trades]


class Dice:
    def __init__(self, seed):
        self.stream = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.stream.integers(len(choices))]

    def chance(self, probability):
        return self.stream.random() < probability

    def between(self, low, high):
        return float(f"{self.stream.uniform(low, high):.4g}")

    def log_between(self, low, high):
        return float(f"{np.exp(self.stream.uniform(np.log(low), np.log(high))):.4g}")

    def correlation(self, highest=1.0):
        return min(self.pick(0.0, 1e-4, 0.99, 0.999, 1.0) if self.chance(0.2) else self.between(0.02, 0.9), highest)


def random_deal(seed):
    """One whose error is a bound."""
    dice = Dice(seed)
    model, baskets = _model(dice) if seed < FIRST_INTENSITY_SEED else _intensity(dice), dice.chance(0.15)
    names = dice.pick(1, 2, 3, 5, 8) if baskets else dice.pick(1, 2, 3, 5, 10, 10, 20, 35, 35, 60, 125)
    if model["type"] in ("base_correlation", "local_intensity"):
        baskets = False
    if model["type"] == "local_intensity":
        model["contagion"] = [
            (1 + dice.log_between(0.01, 3) * np.arange(names) ** dice.between(0, 1.3)).tolist() for _ in "ab"
        ]
    if model["type"] in ("student_t", "affine_markov_chain", "weighted_monte_carlo", "implied_copula"):
        names = min(names, 35)
    if model["type"] == "student_t" and seed % 4:  # its two factors make a finer price slow
        names = min(names, 5)
    alike = names == 125 or model["type"] == "affine_markov_chain" or dice.chance(0.3)
    alike = alike or (baskets and model["type"] in INTENSITIES)  # or the nth default's loss would be simulated
    flat = model["type"] == "intensity_gamma"  # on other curves it is sampled: see `coverage.py`
    market, basket = _market(dice, names, alike, flat=flat), _basket(dice, names, alike)
    if (recovery := _recovery(dice, model, baskets, names)) is not None:
        model["recovery"] = recovery
    if model["type"] == "gaussian" and names <= 20 and dice.chance(0.1) and recovery != {"type": "factor_linked"}:
        model["method"] = "fft"
    if model.get("mapping"):
        market["credits"] += [{"name": f"I{at}", "hazard_rate": 0.003 * (1 + at % 7)} for at in range(40)]
        market["indices"] = [{"name": "IG", "basket": _equal(f"I{at}" for at in range(40))}]
    maturity = dice.pick("3M", "1Y", "3Y", "5Y", "5Y", "5Y", "7Y", "10Y")
    body = {"market": market, "basket": basket, "model": model, "conventions": _conventions(dice)}
    terms = {"maturity": maturity, "coupon_bp": dice.pick(0, 100, 500), "notional": 1e7}
    if baskets:
        ranks = sorted({1, min(2, names), names})
        return Deal(seed, "contracts", body | {"contracts": [terms | {"rank": rank} for rank in ranks]})
    if dice.chance(0.15) and maturity not in ("3M", "1Y"):
        terms["start"] = dice.pick("6M", "2Y")
    return Deal(seed, "tranches", body | {"tranches": [terms | each for each in _strikes(dice)]})


def small_deal(seed):
    """A Gaussian one that `enumeration.py` can price: few names, fixed recoveries, and plain conventions."""
    dice = Dice(seed)
    names = dice.pick(1, 2, 3, 4, 6)
    market = _market(dice, names, False, plain=True)
    body = {
        "market": market,
        "basket": _basket(dice, names, dice.chance(0.3)),
        "model": {"type": "gaussian", "correlation": dice.correlation(0.99)},
        "conventions": dice.pick("continuous", "period_end"),
    }
    terms = {"maturity": dice.pick("1Y", "3Y", "5Y"), "coupon_bp": dice.pick(100, 500), "notional": 1e7}
    if dice.chance(0.4):
        ranks = sorted({1, min(2, names), names})
        return Deal(seed, "contracts", body | {"contracts": [terms | {"rank": rank} for rank in ranks]})
    return Deal(seed, "tranches", body | {"tranches": [terms | each for each in _strikes(dice)]})


def _equal(names):
    return {"constituents": [{"name": name, "notional": 1.0} for name in names]}


def _market(dice, names, alike, plain=False, flat=False):
    level = dice.log_between(0.1, 0.6) if dice.chance(0.12) else dice.log_between(0.002, 0.05)
    shape = dice.pick("flat", "flat", "step", "points") if plain else dice.pick("flat", "quotes", "step", "points")
    shape = "flat" if flat else shape
    recoveries_differ, credits = not alike and dice.chance(0.7), []
    for place in range(names):
        hazard = level * dice.log_between(0.3, 3.0) * (20.0 if place == 1 and dice.chance(0.15) else 1.0)
        recovery = dice.between(0.15, 0.55) if recoveries_differ else 0.4
        curve = _curve(dice, shape if shape != "step" or place == 0 else "flat", hazard, recovery)
        credits.append({"name": f"N{place}", "recovery": recovery, "rating": dice.pick(*RATINGS), **curve})
    if names > 3 and not plain and dice.chance(0.1):
        credits[-1] = {"name": f"N{names - 1}", "default": {"date": "2024-11-01", "recovery": dice.between(0, 0.7)}}
    discount = {"type": "flat", "rate": dice.pick(0.0, -0.005, 0.03, 0.05, 0.15)}
    if not plain and dice.chance(0.3):
        points = [{"years": years, "rate": dice.between(0.01, 0.06)} for years in (0.3, 1.1, 2.4, 6.0, 12.0)]
        discount = {"type": "zero_rates", "points": points}
    return {"valuation_date": TODAY.isoformat(), "discount": discount, "credits": credits}


def _curve(dice, shape, hazard, recovery):
    if shape == "quotes" and hazard < 0.15:
        spread, slope = 1e4 * hazard * (1 - recovery), dice.between(-0.05, 0.35)
        tenors = (1, 3, 5, 7, 11)
        return {"quotes": [{"tenor": f"{at}Y", "par_spread_bp": spread * (at / 5) ** slope} for at in tenors]}
    if shape == "step":
        when = dice.between(0.05, 4.0)
        years = np.array([when, when + dice.pick(0.003, 0.01, 0.1), 12.0])
        hazards = hazard * years + np.array([0.0, 1.0, 1.0]) * dice.between(0.1, 2.0)
    elif shape == "points":
        years = np.array([dice.between(0.2, 1.5), dice.between(1.6, 6.0), 12.0])
        hazards = np.cumsum(np.diff(years, prepend=0.0) * [hazard * dice.log_between(0.3, 3.0) for _ in years])
    else:
        return {"hazard_rate": hazard}
    return {"survival": [{"years": at, "probability": np.exp(-each)} for at, each in zip(years, hazards, strict=True)]}


def _basket(dice, names, alike):
    basket = _equal(f"N{place}" for place in range(names))
    if not alike and dice.chance(0.75):
        for each in basket["constituents"]:
            each["notional"] = dice.between(5.0, 15.0)
        if dice.chance(0.25):
            basket["constituents"][0]["notional"] = 10.0 * names * dice.between(0.2, 2.0)
    return basket


def _strikes(dice):
    first, second, thin = dice.between(0.01, 0.06), dice.between(0.07, 0.35), dice.between(0.0, 0.3)
    edges = [(0.0, first), (first, second), (second, 1.0)]
    if dice.chance(0.25):
        edges.append((thin, thin + dice.pick(0.001, 0.01)))
    return [{"attachment": low, "detachment": high} for low, high in edges]


def _conventions(dice):
    if dice.chance(0.85):
        return dice.pick("market", "market", "market", "continuous", "period_end", "mid_period")
    return {
        "base": "period_end",
        "payment_times": dice.pick("monthly", "semiannual", "annual"),
        "premium_on": dice.pick("outstanding", "average", "closing"),
        "losses_paid": dice.pick("at_default", "mid_period", "period_end"),
        "write_down": dice.pick(True, False),
    }


def _recovery(dice, model, baskets, names):
    if dice.chance(0.55) or model["type"] == "local_intensity":
        return None
    laws = [
        {"type": "beta", "standard_deviation": dice.between(0.02, 0.3)},
        {"type": "parabolic", "half_width": dice.between(0.02, 0.15)},
        {"type": "discrete", "values": [dice.between(0.0, 0.3), dice.between(0.4, 0.9)], "probabilities": [0.6, 0.4]},
    ]
    if not baskets and model["type"] != "affine_markov_chain":
        laws += [{"type": "factor_linked"}] * 2
    if not baskets and model["type"] in (
        "gaussian",
        "base_correlation",
        "student_t",
        "stochastic_correlation",
        *INTENSITIES,
    ):
        laws += [{"type": "default_linked"}] * 2
    return dice.pick(*laws)


def _model(dice):
    kind = dice.pick(*MODELS, "gaussian", "gaussian", "gaussian", "base_correlation", "base_correlation")
    return {"type": kind, **MODELS[kind](dice)}


def _intensity(dice):
    kind = dice.pick(*INTENSITIES)
    return {"type": kind, **INTENSITIES[kind](dice)}


def _gammas(dice):
    shapes = [dice.log_between(0.001, 5) for _ in range(dice.pick(1, 2, 3))]
    gammas = [{"shape": shape, "rate": shape * dice.log_between(0.1, 10)} for shape in shapes]
    return {"drift": dice.pick(0.02, 0.3, 1, 1), "gammas": gammas}


def _affine(dice):
    """A name's loading is its hazard rate, so the common intensity is a share of that."""
    speed, size = dice.log_between(0.02, 5), dice.log_between(0.1, 100)
    return {
        "reference_hazard": 1,
        "initial": dice.pick(0, 0.02, 0.15),
        "level": dice.pick(0, 0.02, 0.15),
        "mean_reversion": speed,
        "volatility": dice.pick(0, 0.1, 0.5, 2),
        "jump_mean": size,
        "jump_intensity": dice.pick(0, 0.05, 0.15, 0.15) * max(speed, 0.1) / size,
    }


def _skew(dice):
    levels = sorted(dice.between(0.1, 0.9) for _ in range(4))
    points = [
        {"detachment": at, "correlation": each} for at, each in zip((0.03, 0.07, 0.15, 0.35), levels, strict=True)
    ]
    mapping = {"mapping": dice.pick("expected_loss", "at_the_money"), "index": "IG"} if dice.chance(0.5) else {}
    return {"points": points, "extrapolation": "flat", **mapping}


def _weights(dice):
    return {"weights": dice.stream.dirichlet(np.full(64, 2.0)).tolist()}


MODELS = {
    "gaussian": lambda dice: {"correlation": dice.correlation()},
    "base_correlation": _skew,
    "student_t": lambda dice: {"correlation": dice.correlation(), "degrees_of_freedom": dice.log_between(2, 40)},
    "double_t": lambda dice: {
        "correlation": dice.correlation(),
        "market_degrees_of_freedom": dice.pick(2.5, 4, 10),
        "name_degrees_of_freedom": dice.pick(2.5, 4, 10),
    },
    "nig": lambda dice: {"correlation": dice.pick(0.1, 0.4, 0.9), "alpha": dice.pick(0.4, 3), "beta": -0.2},
    "clayton": lambda dice: {"theta": dice.log_between(0.01, 10)},
    "marshall_olkin": lambda dice: {"common_share": dice.correlation()},
    "stochastic_correlation": lambda dice: {
        "states": [{"correlation": dice.correlation(), "probability": each} for each in (0.7, 0.3)]
    },
    "local_correlation": lambda dice: {
        "loading": dice.between(0.0, 0.6),
        "crisis_loading": dice.between(0.6, 0.99),
        "crisis_probability": dice.log_between(0.005, 0.3),
    },
    "logit": lambda dice: {"dispersion": dice.log_between(0.05, 15)},
    "poisson_mixture": lambda dice: {
        "variance": dice.log_between(0.05, 5),
        "systematic_share": dice.between(0.3, 0.95),
    },
    "implied_copula": _weights,
    "weighted_monte_carlo": lambda dice: {"correlation": dice.between(0.05, 0.6), **_weights(dice)},
    "affine_markov_chain": lambda dice: markov_chain(),
}
INTENSITIES = {
    "intensity_gamma": _gammas,
    "affine_intensity": _affine,
    "local_intensity": lambda dice: {"period_ends": [dice.between(0.1, 0.4), dice.between(0.5, 3)]},
}
