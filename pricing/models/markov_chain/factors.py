"""The three processes that drive the short rate and the clock, and their joint Laplace transform.

With Z the diffusion and cluster factors, the short rate is `rate_loading` . Z, and the clock is the integral of
`clock_loading` . Z plus the shock's jumps. D is the stochastic discount factor.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import expm1, log1p

from pricing.arrays import BoolArray, FloatArray
from pricing.models.markov_chain.cluster_integral import ComplexArray, jump_integrals

TAIL = 1e-10  # the probability that the clock passes its reach


@dataclass(frozen=True)
class Diffusion:
    """dZ = a (1 - Z) dt + sqrt(2 c Z) dW, with a the mean reversion and c the variance scale."""

    initial: float
    mean_reversion: float
    variance_scale: float
    rate_loading: float
    clock_loading: float

    def exponents(self, t: FloatArray, u: ComplexArray, v: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """A and B in E[exp(-u integral of Z - v Z(t))] = exp(-A - B Z(0)). It holds at c = 0 too."""
        root, decayed, elapsed = self._solution(t, u)
        q = (v - root) * elapsed
        bend = self.variance_scale * q
        small = np.abs(bend) < 1e-9
        damping = np.where(small, 1.0 - 0.5 * bend, log1p(bend) / np.where(small, 1.0, bend))
        return self.mean_reversion * (root * t + q * damping), root + (v - root) * decayed / (1.0 + bend)

    def tilted_mean(self, t: FloatArray, u: ComplexArray) -> ComplexArray:
        """E[Z(t) X] / E[X], for X = exp(-u integral of Z)."""
        root, decayed, elapsed = self._solution(t, u)
        scale = 1.0 / (1.0 - self.variance_scale * root * elapsed)
        return np.asarray(scale * (self.mean_reversion * elapsed + self.initial * decayed * scale))

    def has_moment(self, t: float, growth: FloatArray) -> BoolArray:
        """Whether E[exp(growth x integral of Z)] is finite, with a margin."""
        frequency = np.sqrt(np.maximum(4.0 * self.variance_scale * growth - self.mean_reversion**2, 0.0))
        return np.asarray(0.5 * frequency * t < 0.98 * (0.5 * np.pi + np.arctan2(self.mean_reversion, frequency)))

    def _solution(self, t: FloatArray, u: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        gamma = np.sqrt(self.mean_reversion**2 + 4.0 * self.variance_scale * u)
        fall = expm1(-gamma * t)
        return 2.0 * u / (gamma + self.mean_reversion), 1.0 + fall, -fall / gamma


@dataclass(frozen=True)
class Cluster:
    """Jumps by `jump_size` at the rate `intensity`, and decays at their product, so that its long-run mean is 1."""

    initial: float
    jump_size: float
    intensity: float
    rate_loading: float
    clock_loading: float

    @property
    def decay(self) -> float:
        return self.jump_size * self.intensity

    def elapsed(self, t: FloatArray) -> FloatArray:
        """The integral of exp(-decay s) to t."""
        return -np.expm1(-self.decay * t) / self.decay if self.decay else t

    def exponents(self, t: FloatArray, u: ComplexArray, v: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """As the diffusion's."""
        slope = u * self.elapsed(t) + v * np.exp(-self.decay * t)
        if not self.decay:
            return np.zeros_like(slope), slope
        times = np.broadcast_to(t, slope.shape).flatten()
        rates, ends = (np.broadcast_to(each, slope.shape).flatten() for each in (u, v))
        integrals = jump_integrals(times, rates, ends, float(self.jump_size), float(self.decay))
        return self.intensity * integrals.reshape(slope.shape), slope

    def tilted_mean(self, t: FloatArray, u: ComplexArray) -> ComplexArray:
        """As the diffusion's."""
        elapsed = self.elapsed(t)
        exponent = self.jump_size * u * elapsed
        small = np.abs(exponent) < 1e-100
        damping = np.where(small, 1.0, -expm1(-exponent) / np.where(small, 1.0, exponent))
        return np.asarray(self.initial * np.exp(-self.decay * t) + self.decay * elapsed * damping)


@dataclass(frozen=True)
class Shock:
    """The clock jumps by `clock_loading` x `jump_size`, at the rate 1 / `jump_size`."""

    jump_size: float
    clock_loading: float

    def rate(self, s: ComplexArray) -> ComplexArray:
        """Minus the log of E[exp(-s x its part of the clock)], a year."""
        return np.asarray(-expm1(-s * self.clock_loading * self.jump_size) / self.jump_size)


@dataclass(frozen=True, eq=False)
class Affine:
    """The function exp(-constant - diffusion x Z1 - cluster x Z2) of the two factors."""

    constant: ComplexArray
    diffusion: ComplexArray
    cluster: ComplexArray

    def at(self, diffusion: float | FloatArray, cluster: float | FloatArray) -> ComplexArray:
        return np.asarray(np.exp(-self.constant - self.diffusion * diffusion - self.cluster * cluster))


ZERO = np.zeros(1, np.complex128)
_ONE = Affine(ZERO, ZERO, ZERO)


@dataclass(frozen=True)
class Factors:
    """What drives the Markov chain's clock and its short rate."""

    diffusion: Diffusion
    cluster: Cluster
    shock: Shock

    @property
    def parameters(self) -> dict[str, float]:
        """By path, such as "cluster.jump_size"."""
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        return {f"{name}.{field}": value for name, part in parts.items() for field, value in vars(part).items()}

    def changed(self, parameters: dict[str, float]) -> "Factors":
        result = self
        for path, value in parameters.items():
            part, field = path.split(".")
            result = replace(result, **{part: replace(getattr(result, part), **{field: value})})
        return result

    def over(self, years: FloatArray, s: ComplexArray, discounted: bool, then: Affine = _ONE) -> Affine:
        """E[D exp(-s x clock) x `then`] over a stretch of time, as a function of the factors at its start."""
        first, second = self.diffusion, self.cluster
        a1, b1 = first.exponents(years, discounted * first.rate_loading + s * first.clock_loading, then.diffusion)
        a2, b2 = second.exponents(years, discounted * second.rate_loading + s * second.clock_loading, then.cluster)
        return Affine(then.constant + a1 + a2 + years * self.shock.rate(s), b1, b2)

    def today(self, function: Affine) -> ComplexArray:
        return function.at(self.diffusion.initial, self.cluster.initial)

    def short_rate(self, diffusion: float | FloatArray, cluster: float | FloatArray) -> FloatArray:
        return np.asarray(self.diffusion.rate_loading * diffusion + self.cluster.rate_loading * cluster)

    def discount_factors(self, times: FloatArray) -> FloatArray:
        return self.today(self.over(np.asarray(times, dtype=np.float64), ZERO, True)).real

    def transform(self, observed: FloatArray, paid: FloatArray, s: ComplexArray) -> Affine:
        """E[D(paid) exp(-s x clock(observed))], shaped (pairs of times, exponents)."""
        parts = np.empty((3, observed.size, s.size), np.complex128)
        for rows, late in ((paid >= observed, True), (paid < observed, False)):
            gap, both = np.abs(paid - observed)[rows, None], np.minimum(paid, observed)[rows, None]
            gaps, which = np.unique(gap.round(14), return_inverse=True)  # few, on a regular schedule
            rest = self.over(gaps[:, None], ZERO if late else s, late)
            rest = Affine(*(part[which.ravel()] for part in vars(rest).values()))
            parts[:, rows] = list(vars(self.over(both, s, True, rest)).values())
        return Affine(*parts)

    def weighted_transforms(self, times: FloatArray, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The derivative in time of E[exp(-s x clock)], and E[short rate x D exp(-s x clock)]: (times, exponents)."""
        t, parts = times[:, None], (self.diffusion, self.cluster)
        speed = sum(z.clock_loading * z.tilted_mean(t, s * z.clock_loading) for z in parts)
        rate = sum(z.rate_loading * z.tilted_mean(t, z.rate_loading + s * z.clock_loading) for z in parts)
        slope = -(s * speed + self.shock.rate(s)) * self.today(self.over(t, s, False))
        return slope, rate * self.today(self.over(t, s, True))

    def reach(self, years: float, tail: float = TAIL, event_rate: float | None = None) -> float:
        """What the clock passes by then with probability below `tail`, by Chernoff's bound. With `event_rate`, the
        same for the number of events that arrive at that rate on the clock."""
        tilts = np.geomspace(1e-7, 1e6, 131)
        with np.errstate(all="ignore"):  # the largest tilts overflow, and are left out
            growth = tilts if event_rate is None else event_rate * np.expm1(tilts)
            finite = self.diffusion.has_moment(years, growth * self.diffusion.clock_loading) & (growth < 1e7)
            tilts, growth = tilts[finite], growth[finite]
            moment = self.over(np.array([years]), -growth.astype(np.complex128), False)
            logarithms = moment.constant + moment.diffusion * self.diffusion.initial
            levels = (-(logarithms + moment.cluster * self.cluster.initial).real - np.log(tail)) / tilts
        return float(levels[levels > 0].min(initial=np.inf))
