"""The saddlepoint method in single scenarios: against its formula written plainly, exact sums, and bumps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from pricing import ConditionalDefaults, ExactRecursion, NameShifts, Saddlepoint, Severities

KINDS = ["equal", "unequal", "random", "own_amounts", "own_chances"]


def scenario(kind, seed, names=12, level=0.15):
    """Severities and defaults of one scenario; and the same as plain (names, outcomes) amounts and chances."""
    stream = np.random.default_rng(seed)
    p = (level * stream.uniform(0.3, 1.7, (names, 1))).clip(0, 1)
    outcomes = 3 if kind in ("random", "own_chances") else 1
    amounts = np.full((names, 1), 6.0) if kind == "equal" else stream.integers(3, 12, (names, outcomes)) * 1.0
    shares, amounts = stream.dirichlet(np.ones(outcomes), names), amounts / 1000
    amounts[0, 1:2] = 0.0  # a full recovery
    means, defaults = (shares * amounts).sum(axis=1), ConditionalDefaults(p, np.ones(1), np.zeros(1, np.int64), 1)
    severities = Severities(means, amounts.max(axis=1), by_scenario=kind.startswith("own"))
    if outcomes > 1:
        severities = replace(severities, outcomes=amounts, chances=shares)
    own = {"own_amounts": {"amounts": amounts}, "own_chances": {"chances": (p * shares).T[:, :, None]}}
    return severities, replace(defaults, **own.get(kind, {})), amounts, p * shares


def puts(severities, defaults, strikes, method=Saddlepoint):
    return method().prepare(severities, strikes[-1]).puts(defaults, np.asarray(strikes))[0]


def distribution(amounts, chances):
    """The totals above zero and their chances, by convolution in thousandths; and the atom at zero."""
    law = np.ones(1)
    for steps, own in zip(np.rint(1000 * amounts).astype(int), chances, strict=True):
        law = np.convolve(law, np.bincount([0, *steps], [1 - own.sum(), *own]))
    totals = np.flatnonzero(law[1:]) + 1
    return totals / 1000, law[totals], law[0]


def plain_put(amounts, chances, strike):
    """The formula, with the cumulant function summed over the whole distribution."""
    totals, law, atom = distribution(amounts, chances)
    law = law / law.sum()
    mean, chord = law @ totals, (strike - totals[0]) * (totals[-1] - law @ totals) / np.ptp(totals)
    if abs(strike - mean) < 1e-12:
        put = np.sqrt(law @ (totals - mean) ** 2) * norm.pdf(0)
    else:
        root = brentq(lambda u: law @ ((totals - strike) * np.exp(u * (totals - strike))), -4000, 4000)
        w = np.sign(root) * np.sqrt(-2 * np.log(law @ np.exp(root * (totals - strike))))
        put = (strike - mean) * (norm.cdf(w) + norm.pdf(w) / w)
    return atom * strike + (1 - atom) * min(put, chord)


def mean_above_zero(amounts, chances):
    totals, law, _ = distribution(amounts, chances)
    return totals @ law / law.sum()


@pytest.mark.parametrize("level", [1e-4, 0.15, 0.55])
@pytest.mark.parametrize("kind", KINDS)
def test_puts_match_the_plain_formula(kind, level):
    severities, defaults, amounts, chances = scenario(kind, 1, level=level)
    strikes = np.linspace(0.0063, 0.9 * severities.largest.sum(), 17)
    expected = [plain_put(amounts, chances, strike) for strike in strikes]
    assert puts(severities, defaults, strikes) == pytest.approx(expected, abs=1e-13, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_strike_at_the_mean_takes_the_limit_and_those_beside_it_join_on(kind):
    severities, defaults, amounts, chances = scenario(kind, 2)
    strikes = mean_above_zero(amounts, chances) + np.array([-1e-4, -1e-5, -5e-6, 0, 5e-6, 1e-5, 1e-4])
    expected = [plain_put(amounts, chances, strike) for strike in strikes]
    assert puts(severities, defaults, strikes) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_exact_up_to_the_least_loss_and_from_the_largest(kind):
    severities, defaults, amounts, chances = scenario(kind, 3)
    totals, law, atom = distribution(amounts, chances)
    low, high = totals[0] * np.array([0.3, 1, 1 + 1e-12]), totals[-1] * np.array([1 - 1e-12, 1, 1.5])
    assert puts(severities, defaults, low) == pytest.approx(atom * low, rel=1e-10)
    assert puts(severities, defaults, high) == pytest.approx(high - totals @ law, rel=1e-10)


@pytest.mark.parametrize("kind", ["unequal", "random"])
def test_its_gap_to_the_recursion_falls_with_the_root_of_the_names(kind):
    gaps = []
    for names in (100, 1600):
        severities, defaults, amounts, chances = scenario(kind, 4, names)
        strikes = (amounts * chances).sum() + 0.003 * names**0.5 * np.linspace(-2, 2, 9)
        gaps.append(np.abs(puts(severities, defaults, strikes) - puts(severities, defaults, strikes, ExactRecursion)))
    assert gaps[0].max() < 1e-4
    assert gaps[1].max() < gaps[0].max() / 3


@pytest.mark.parametrize("level", [1e-10, 1e-3, 0.15, 0.55])
@pytest.mark.parametrize("kind", KINDS)
def test_slopes_match_bumps(kind, level):
    severities, defaults, amounts, chances = scenario(kind, 5, level=level)
    largest, stream = severities.largest.sum(), np.random.default_rng(6)
    strikes = np.sort([0.002, 0.0031, 0.0062, 0.0203, 0.05, 0.999 * largest, 1.0, mean_above_zero(amounts, chances)])
    strikes += 1e-7
    fields = [field for field in ("probabilities", "amounts", "chances") if getattr(defaults, field) is not None]
    moves = {field: (values := getattr(defaults, field)) * stream.normal(0, 0.1, values.shape) for field in fields}
    shifts = NameShifts(**{field: move[None] for field, move in moves.items()})
    slopes = Saddlepoint().slopes(severities, 0, defaults, shifts, severities.means, strikes)[0, 0]

    def bumped(name, step):
        alone = step * (np.arange(len(amounts)) == name)[:, None]
        moved = {field: getattr(defaults, field) + alone * move for field, move in moves.items()}
        return puts(severities, replace(defaults, **moved), strikes)

    step = 0.1 if level < 1e-8 else 1e-3
    expected = np.array([(bumped(name, -step) - bumped(name, step)) / (2 * step) for name in range(len(amounts))])
    assert slopes == pytest.approx(expected.T, abs=1e-4 * np.abs(expected).max() + 1e-16 / step)


@pytest.mark.parametrize("seed", range(20))
def test_lumpy_names_with_sure_and_impossible_defaults_stay_within_the_bounds_of_a_put(seed):
    stream = np.random.default_rng(seed)
    names = stream.integers(1, 30)
    amounts = stream.lognormal(0, stream.choice([0, 1e-3, 1, 4]), names) * (stream.random(names) > 0.1)
    amounts /= amounts.sum() or 1.0
    p = norm.cdf(stream.normal(size=(names, 1)) * stream.choice([0.1, 3, 30]) + np.linspace(-12, 12, 49))
    defaults, severities = ConditionalDefaults(p, np.ones(49), np.arange(49), 49), Severities.fixed(amounts)
    strikes = np.sort([*stream.random(20), *amounts.cumsum()]).clip(1e-9)
    found, means = Saddlepoint().prepare(severities, 1.0).puts(defaults, strikes), (amounts @ p)[:, None]
    assert (found >= np.maximum(strikes - means, 0) - 1e-11).all()
    assert (found <= strikes * (1 - means) + 1e-11).all()
    shifts = NameShifts((p * (1 - p) + 1e-4 * (p == 0))[None])
    assert np.abs(Saddlepoint().slopes(severities, 0, defaults, shifts, amounts, strikes)).max() < 1
