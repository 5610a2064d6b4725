"""Plain, slow and independent ways to the numbers that the kernels compute. Nothing here imports the product."""

from itertools import pairwise, product

import numba
import numpy as np
from scipy import optimize, special, stats


def normal_grid(nodes=2001, reach=8.0):
    z = np.linspace(-reach, reach, nodes)
    weights = np.exp(-0.5 * z * z)
    return z, weights / weights.sum()


def gaussian(probabilities, loadings, nodes=2001):
    """(nodes, names) conditional default probabilities, and the nodes' weights."""
    z, weights = normal_grid(nodes)
    loadings = np.ones(len(probabilities)) * loadings
    return special.ndtr((special.ndtri(probabilities) - loadings * z[:, None]) / np.sqrt(1 - loadings**2)), weights


def recursion(conditional, weights, units, states=None):
    """The distribution of a sum of whole `units`, one name at a time; what passes `states` is left out."""
    distribution = np.zeros((len(weights), states or sum(units) + 1))
    distribution[:, 0] = 1.0
    for p, size in zip(conditional.T[:, :, None], units, strict=True):
        moved = p * distribution[:, : max(distribution.shape[1] - size, 0)]
        distribution *= 1 - p
        distribution[:, size:] += moved
    return weights @ distribution


def enumeration(conditional, weights, losses):
    """Every set of defaults of a small pool: its loss and its probability."""
    sets = np.array(list(product([0.0, 1.0], repeat=len(losses))))
    logs = np.log(np.maximum(conditional, 1e-300)) @ sets.T + np.log(np.maximum(1 - conditional, 1e-300)) @ (1 - sets).T
    return sets @ losses, weights @ np.exp(logs)


def tranche_losses(values, probabilities, points):
    base = np.array([np.minimum(values, point) @ probabilities for point in points])
    return np.diff(base) / np.diff(points)


def equal_tranche_losses(conditional, weights, loss_rate, points):
    names = conditional.shape[1]
    distribution = recursion(conditional, weights, [1] * names)
    return tranche_losses(np.arange(names + 1) * loss_rate / names, distribution, points)


def solved(probabilities, weights, conditional):
    """Conditional probabilities `conditional(threshold)`, at the thresholds that keep each default probability."""

    def threshold(target):
        return optimize.brentq(lambda a: weights @ conditional(np.sinh(a)) - target, -12, 12, xtol=1e-13)

    return np.array([conditional(np.sinh(threshold(target))) for target in probabilities]).T, weights


def quantile_grid(law, nodes=2001):
    z, weights = normal_grid(nodes, 7.0)
    return np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z))), weights


def copula(model, p):
    """Conditional probabilities and weights straight from each copula's definition, with scipy's own laws."""
    kind, rho = model["type"], model.get("correlation")
    if kind == "gaussian":
        return gaussian(p, np.sqrt(rho))
    if kind == "student_t":
        freedom = model["degrees_of_freedom"]
        (chi, chi_weights), (z, weights) = quantile_grid(stats.chi2(freedom), 141), normal_grid(161)
        scaled = stats.t.ppf(p, freedom) * np.sqrt(chi / freedom)[:, None, None]
        conditional = special.ndtr((scaled - np.sqrt(rho) * z[:, None]) / np.sqrt(1 - rho))
        return conditional.reshape(-1, len(p)), np.outer(chi_weights, weights).ravel()
    if kind == "double_t":
        market, own = (_unit_t(model.get(f"{part}_degrees_of_freedom")) for part in ("market", "name"))
        x, weights = quantile_grid(market)
        return solved(p, weights, lambda a: own.cdf((a - np.sqrt(rho) * x) / np.sqrt(1 - rho)))
    if kind == "nig":
        return _nig(p, rho, model["alpha"], model.get("beta", 0.0))
    if kind == "clayton":
        v, weights = quantile_grid(stats.gamma(1 / model["theta"]))
        return np.exp(v[:, None] * (1 - p ** -model["theta"])), weights
    if kind == "marshall_olkin":
        share, hazards = model["common_share"], -np.log1p(-p)
        edges = np.concatenate([[0.0], np.sort(hazards), [np.inf]])
        conditional = np.where(edges[:-1, None] < hazards, 1.0, -np.expm1((share - 1) * hazards))
        return conditional, -np.diff(np.exp(-share * edges))
    if kind == "stochastic_correlation":
        parts = [(*gaussian(p, np.sqrt(state["correlation"])), state["probability"]) for state in model["states"]]
        return np.vstack([part[0] for part in parts]), np.concatenate([part[1] * part[2] for part in parts])
    if kind == "local_correlation":
        edge, (x, gauss) = special.ndtri(model["crisis_probability"]), special.roots_legendre(400)
        z = np.concatenate([edge + (x - 1) * (edge + 8) / 2, edge + (x + 1) * (8 - edge) / 2])
        weights = np.concatenate([gauss * (edge + 8) / 2, gauss * (8 - edge) / 2]) * stats.norm.pdf(z)
        common = np.where(z < edge, model["crisis_loading"], model["loading"]) * z
        deviation = np.sqrt(1 - weights @ common**2 + (weights @ common) ** 2)
        return solved(p, weights, lambda a: special.ndtr((a - common) / deviation))
    if kind == "logit":
        z, weights = normal_grid()
        return solved(p, weights, lambda a: special.expit(a - model["dispersion"] * z))
    assert kind == "poisson_mixture"
    v, weights = quantile_grid(stats.gamma(1 / model["variance"], scale=model["variance"]))
    share = model.get("systematic_share", 1.0)
    return solved(p, weights, lambda a: -np.expm1(-np.exp(min(a, 500)) * (1 - share + share * v)))


def _unit_t(freedom):
    return stats.t(freedom, scale=np.sqrt(1 - 2 / freedom)) if freedom else stats.norm()


def _nig(p, rho, alpha, beta):
    """The sum of the two NIG variables is NIG, which gives thresholds without any solving over the factor."""

    def tabulated(scale):
        gamma = np.sqrt(alpha**2 - beta**2)
        delta = scale * gamma**3 / alpha**2
        law = stats.norminvgauss(scale * alpha * delta, scale * beta * delta, -delta * beta / gamma, delta)
        t = np.linspace(-9, 9, 240_001)
        x = -delta * beta / gamma + 0.1 * np.sinh(t)
        masses = np.nan_to_num(law.pdf(x)) * np.cosh(t)
        return x, masses / masses.sum()

    def cumulative(masses):
        return masses.cumsum() - masses / 2

    (market, weights), (own, own_masses), (total, masses) = map(tabulated, (1, np.sqrt(1 / rho - 1), rho**-0.5))
    distances = (np.interp(p, cumulative(masses), total) - np.sqrt(rho) * market[::20, None]) / np.sqrt(1 - rho)
    return np.interp(distances, own, cumulative(own_masses)), weights[::20] / weights[::20].sum()


def unequal_base_losses(p, weights, recoveries, correlation, recovery, highest, states=3000):
    """Strikes from 0 to `highest`, and E[min(loss, strike)] at each, under the Gaussian copula at one date.

    `recovery` is fixed, factor_linked (Amraoui and Hitier, with a floor of 0) or default_linked (Krekel's usual law).
    """
    own, masses = gaussian(p, np.sqrt(correlation), 321)
    if recovery == "default_linked":
        below = [own, *(gaussian(share * p, np.sqrt(correlation), 321)[0] for share in (0.65, 0.35)), 0.0]
        chances = np.array([upper - lower for upper, lower in pairwise(below)])
        rates = 1 - np.array([2 * recoveries - 0.1, recoveries, 0 * recoveries + 0.1])[:, None] + 0 * chances
    elif recovery == "factor_linked":
        chances, rates = own[None], gaussian(p * (1 - recoveries), np.sqrt(correlation), 321)[0][None] / (own + 1e-300)
    else:
        chances, rates = own[None], 1 - recoveries + 0 * own[None]
    distribution = _split_recursion(chances, rates * weights * states / highest, masses, states)
    return np.linspace(0, highest, states + 1), np.append(0, (1 - distribution.cumsum()).cumsum()) * highest / states


@numba.njit
def _split_recursion(chances, units, masses, states):
    """Each amount is shared between its two neighbouring states."""
    total = np.zeros(states)
    for node in range(masses.size):
        old = np.zeros(states)
        old[0] = 1.0
        for name in range(chances.shape[2] if masses[node] > 1e-12 else 0):
            new = (1 - chances[:, node, name].sum()) * old
            for outcome in range(chances.shape[0]):
                whole, part = divmod(units[outcome, node, name], 1.0)
                for step, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
                    target, chance = new[step:], share * chances[outcome, node, name]
                    for state in range(target.size):
                        target[state] += chance * old[state]
            old = new
        total += masses[node] * old
    return total
