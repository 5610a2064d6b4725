"""Any convention's legs as one form: sums of weight x discount(payment time) x notional(observation time).

What is paid at default is integrated against a parabola through each panel's ends and middle.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.checkpoints import checkpoint
from pricing.products.schedule import Schedule

LONGEST_PANEL = 0.27  # years: any quarter, however its dates are moved
_SAME_TIME = 1e-9  # years
_UNLIKE_WIDTHS = 9.0  # differences across panels of more unlike widths would only magnify noise
_GAUSS = (0.5 + 0.5 * np.sqrt(0.6) * np.array([-1.0, 0.0, 1.0]), np.array([5.0, 8.0, 5.0]) / 18.0)
_SIMPSON = (np.array([0.0, 0.5, 1.0]), np.array([1.0, 4.0, 1.0]) / 6.0)

Term = tuple[float, float, float, float]  # observation time, payment time, protection weight, premium weight


@dataclass(frozen=True, eq=False)
class LegTerms:
    """With L the expected loss and N the outstanding notional at `times[observed]`, and D the discount factors at
    `payment_times`: protection = sum(protection x D x L), dirty annuity = `constant` + sum(premium x D x N)."""

    times: FloatArray  # rising, from the start to the maturity
    observed: IntArray
    payment_times: FloatArray
    protection: FloatArray
    premium: FloatArray
    constant: float
    panels: IntArray  # (panels, 3): the ends and middle, in `times`, of each interval of integration
    runs: IntArray  # (panels, 2): the first and last of the `times` around each panel that have no kink between them
    integrates_losses: bool
    integrates_premium: bool


@lru_cache(maxsize=256)
def leg_terms(
    schedule: Schedule,
    first_panel: float,
    discount_knots: tuple[float, ...] | None,
    cuts: tuple[float, ...] = (),
    kinks: tuple[float, ...] = (),
) -> LegTerms:
    """Panels grow from `first_panel` years, since a junior tranche of a risky pool is lost early.

    Integrals are split at the `discount_knots`. None stands for smooth discounting, and keeps payments on the panels'
    own three times, which suits a model with stochastic rates. Panels are also split at the `cuts`, and at the `kinks`
    of the expected loss.
    """
    checkpoint()
    conventions = schedule.conventions
    continuous = conventions.payment_times == "continuous"
    at_default = conventions.losses_paid == "at_default"
    accrues_on_default = conventions.premium_on == "outstanding" and not continuous
    terms: list[Term] = [(schedule.start, schedule.start, 0.0, 0.0)]
    panels: list[tuple[float, float, float]] = []
    constant = 0.0
    if schedule.start == 0.0:  # an immediate default is paid at once, with the premium accrued until then
        constant = -schedule.accrual_rate * schedule.accrual_origins[0] if accrues_on_default else 0.0
        terms.append((0.0, 0.0, 1.0, -constant))

    for period, (start, end) in enumerate(pairwise(schedule.bounds)):
        payment = schedule.payment_times[period]
        if not continuous:
            opening = 0.5 if conventions.premium_on == "average" else 0.0
            accrual = schedule.accruals[period]
            terms += [(start, payment, 0.0, opening * accrual), (end, payment, 0.0, (1.0 - opening) * accrual)]
        if not at_default:
            paid = 0.5 * (start + end) if conventions.losses_paid == "mid_period" else payment
            terms += [(start, paid, -1.0, 0.0), (end, paid, 1.0, 0.0)]
        if not (at_default or accrues_on_default or continuous):
            continue
        edges = _panel_edges(start, end, first_panel)
        for cut in kinks + cuts:
            if start < cut < end and min(abs(cut - edge) for edge in edges) > _SAME_TIME:
                edges.append(cut)
        for low, high in pairwise(sorted(edges)):
            nodes = (low, 0.5 * (low + high), high)
            at, value, slope = _parabola_weights(nodes, discount_knots)
            premium = schedule.accrual_rate * value if continuous else np.zeros_like(slope)
            if accrues_on_default:
                premium = -schedule.accrual_rate * (at - schedule.accrual_origins[period]) * slope
            protection = slope if at_default else np.zeros_like(slope)
            for node, protection_row, premium_row in zip(nodes, protection.tolist(), premium.tolist(), strict=True):
                terms += zip([node] * at.size, at.tolist(), protection_row, premium_row, strict=True)
            panels.append(nodes)

    observation_times, payment_times, protections, premiums = np.array(terms).T.copy()
    times, observed = np.unique(observation_times, return_inverse=True)
    panel_nodes = np.searchsorted(times, np.array(panels).reshape(-1, 3))
    integrals = panel_nodes, _runs(times, panel_nodes, kinks), at_default, accrues_on_default or continuous
    return LegTerms(times, observed, payment_times, protections, premiums, constant, *integrals)


def _runs(times: FloatArray, panels: IntArray, kinks: tuple[float, ...]) -> IntArray:
    low, _, high = panels.T
    if not low.size:
        return np.empty((0, 2), np.int64)
    kinked = (np.abs(times[low[1:], None] - np.array(kinks)) <= _SAME_TIME).any(axis=1)
    unlike = np.abs(np.diff(np.log(times[high] - times[low]))) > np.log(_UNLIKE_WIDTHS)
    opens = np.append(True, kinked | unlike)
    return np.asarray(np.column_stack([low[opens], high[np.append(opens[1:], True)]])[opens.cumsum() - 1])


def _panel_edges(start: float, end: float, first_panel: float) -> list[float]:
    edges = [start]
    while edges[-1] + 1.5 * (step := max(first_panel, 0.25 * edges[-1])) < end and step < 0.5 * LONGEST_PANEL:
        edges.append(edges[-1] + step)
    last = edges[-1]
    count = max(1, int(np.ceil((end - last) / LONGEST_PANEL)))
    return [*edges, *(last + (end - last) * part / count for part in range(1, count)), end]


def _parabola_weights(
    nodes: tuple[float, float, float], discount_knots: tuple[float, ...] | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Times s, and (3, s) weights that turn f(s) and g at the nodes into the integrals of f g dt and of f dg."""
    low, _, high = nodes
    if discount_knots is None:
        x, weights = _SIMPSON
        at = np.array(nodes)
    else:
        cuts = np.array([0.0, *((knot - low) / (high - low) for knot in discount_knots if low < knot < high), 1.0])
        x = (cuts[:-1, None] + np.diff(cuts)[:, None] * _GAUSS[0]).ravel()
        weights = (np.diff(cuts)[:, None] * _GAUSS[1]).ravel()
        at = low + (high - low) * x
    value = np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])
    slope = np.array([4 * x - 3, 4 - 8 * x, 4 * x - 1])
    return at, value * weights * (high - low), slope * weights
