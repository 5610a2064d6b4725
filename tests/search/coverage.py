"""Standard errors against the spread that they claim: each deal is priced under many seeds, beside a better price."""

import numpy as np

from app.examples.markov_chain import markov_chain
from tests.nested import STEPPED, market_of
from tests.pools import flat_market, post
from tests.search.bounds import ERRORS

SEEDS = 100
_MARKET = flat_market(np.geomspace(0.008, 0.05, 12), np.linspace(0.25, 0.5, 12))
for _credit in _MARKET["credits"]:
    _credit["rating"] = "BB"
_TERMS = {"maturity": "3Y", "coupon_bp": 500, "notional": 1e7}
_STRIKES = [{"attachment": 0.0, "detachment": 0.06}, {"attachment": 0.06, "detachment": 0.2}]
_TRANCHES = "/v1/tranches/price", "tranches", [_TERMS | each for each in _STRIKES]
_FORWARDS = "/v1/tranches/price", "tranches", [each | {"start": "1Y"} for each in _TRANCHES[2]]
_RESETS = "/v1/tranches/price", "tranches", [each | {"reset_losses": True} for each in _FORWARDS[2]]
_SENIOR = "/v1/tranches/price", "tranches", [_TERMS | {"attachment": 0.2, "detachment": 1.0}]
_BASKETS = "/v1/nth-to-default/price", "contracts", [_TERMS | {"rank": rank} for rank in (1, 3)]
_OPTIONS = (
    "/v1/tranche-options/price",
    "options",
    [
        {"type": kind, "expiry": "1Y", "maturity": "3Y", "strike_bp": 500, **_STRIKES[1]}
        for kind in ("payer", "receiver")
    ],
)
_TRIGGERS = (
    "/v1/tranches/price",
    "tranches",
    [_TERMS | {"attachment": 0.12, "detachment": 0.3, "coupon_bp": 50, "trigger": {"loss": 0.07, "collateral": 0.2}}],
)
_STEPPED_MARKET = _MARKET | {"credits": market_of(STEPPED)["credits"][18:30]}
_GAMMA = {"type": "intensity_gamma", "drift": 0.5, "gammas": [{"shape": 0.2, "rate": 0.2}]}
_AFFINE = {"type": "affine_intensity", "initial": 0.004, "mean_reversion": 0.4, "level": 0.004, "volatility": 0.1}
_AFFINE |= {"jump_intensity": 0.05, "jump_mean": 0.2}
_SIMULATED = {"method": "monte_carlo"}
_GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
_STRUCTURAL = {"type": "structural", "volatility": 0.2, "correlation": 0.3}
_VOLATILITIES = {f"N{place}": (0.15, 0.25, 0.4)[place % 3] for place in range(12)}
_STRUCTURAL_BY_NAME = {"type": "structural", "volatilities": _VOLATILITIES, "sectors": {"intra": 0.5, "cross": 0.2}}
_WEIGHTS = {"weights": np.random.default_rng(0).dirichlet(np.full(64, 3.0)).tolist()}

# A model, a product, whether leaving out `method` gives the same price without sampling, and any other market.
CASES = {
    "Gaussian, Sobol points": (_GAUSSIAN | _SIMULATED, _TRANCHES, True),
    "Gaussian, pseudo-random forwards": (_GAUSSIAN | _SIMULATED | {"sequence": "pseudo_random"}, _FORWARDS, True),
    "Gaussian, shifted to a senior tranche": (_GAUSSIAN | _SIMULATED | {"importance_shift": 2}, _SENIOR, True),
    "Gaussian, nth-to-default": (_GAUSSIAN | _SIMULATED | {"recovery": {"type": "beta"}}, _BASKETS, True),
    "Gaussian, resetting forwards": (_GAUSSIAN, _RESETS, False),
    "Gaussian, sampled sectors": ({"type": "gaussian", "sectors": {"intra": 0.4, "cross": 0.2}}, _TRANCHES, False),
    "Implied copula": ({"type": "implied_copula", "period_ends": [1.5]} | _WEIGHTS | _SIMULATED, _TRANCHES, True),
    "Weighted Monte Carlo": ({"type": "weighted_monte_carlo"} | _WEIGHTS | _SIMULATED, _TRANCHES, True),
    "Markov chain": (markov_chain() | _SIMULATED, _TRANCHES, True),
    "Structural, large pool": (_STRUCTURAL, _TRANCHES, False),
    "Structural, finite basket": (_STRUCTURAL | _SIMULATED, _FORWARDS, False),
    "Structural, sectors and volatilities": (_STRUCTURAL_BY_NAME, _TRANCHES, False),
    "Structural options, large pool": (_STRUCTURAL, _OPTIONS, False),
    "Structural options, finite basket": (_STRUCTURAL | _SIMULATED, _OPTIONS, False),
    "Intensity gamma, stepped curves": (_GAMMA, _TRANCHES, False, _STEPPED_MARKET),
    "Affine intensities": (_AFFINE | _SIMULATED, _TRANCHES, True),
    "Affine options": (_AFFINE, _OPTIONS, False),
    "Triggers, intensity gamma": (_GAMMA, _TRIGGERS, False),
}


def scores(client, case, seeds=SEEDS):
    """(seeds, figures): each figure's miss, in its own standard errors."""
    model, (route, field, trades), is_exact, market = (*CASES[case], _MARKET)[:4]
    errors = {"value": "error_estimate", "forward_value": "forward_error_estimate"} if field == "options" else ERRORS

    def priced(settings, names):
        entries = post(client, route, market=market, model=settings, **{field: trades})[field]
        return np.array([[entry[name] for entry in entries for name in each] for each in names])

    unsampled = {name: value for name, value in model.items() if name not in ("method", "sequence", "importance_shift")}
    (better,) = priced(unsampled if is_exact else model | {"paths": 2**18, "seed": seeds}, [errors])
    runs = [priced(model | {"paths": 2048, "seed": seed}, [errors, errors.values()]) for seed in range(seeds)]
    return np.array([(values - better) / stated for values, stated in runs])
