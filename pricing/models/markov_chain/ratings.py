"""One or two names: transition probabilities, bonds, spreads and joint defaults.

The paper diagonalises the generator, which fails for repeated eigenvalues. Here the chain is uniformised: the number of
its events is Poisson on the clock, and a discrete Fourier transform writes exp(clock x generator) as a sum of
exponentials in the clock. That is exact but for the chance of more events than terms, which is kept below 1e-13.
"""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.models.markov_chain.factors import ZERO, Affine, Factors
from pricing.models.markov_chain.scale import RatingScale

ERROR = 1e-11  # a bound on any probability's, from the terms left out and rounding
MAX_TERMS = 8192
_LEAST_BOND = 1e-100
_CELLS = 2**18  # pairs of exponents held at once
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True, eq=False)
class Migrations:
    """Good to the horizon that it was made for. Results are by state, with default first."""

    factors: Factors
    exponents: ComplexArray  # exp(clock x generator) is the sum of coefficient x exp(-exponent x clock)
    coefficients: ComplexArray  # (exponents, from, to)

    @classmethod
    def of(cls, scale: RatingScale, factors: Factors, years: float) -> "Migrations":
        if not (events := factors.reach(years, 1e-13, scale.event_rate)) < MAX_TERMS:
            message = (
                f"A name can migrate over {MAX_TERMS:,} times in {years:.3g} years, which is the limit; "
                "shorten the horizon, or slow the generator or the clock"
            )
            raise PricingError("limit_exceeded", message, "model")
        if factors.discount_factors(np.array([years]))[0] < _LEAST_BOND:
            message = (
                f"The model's rates make 1 in {years:.3g} years worth under {_LEAST_BOND:g}; lower the rate loadings"
            )
            raise PricingError("limit_exceeded", message, "model")
        count, jumps = int(events) + 2, scale.jump_matrix
        powers = [np.eye(len(jumps))]
        while len(powers) < count:
            powers.append(powers[-1] @ jumps)
        exponents = np.asarray(scale.event_rate * (1.0 - np.exp(2j * np.pi * np.arange(count) / count)), np.complex128)
        return cls(factors, exponents, np.fft.fft(powers, axis=0) / count)

    def transitions(self, times: FloatArray) -> FloatArray:
        """(times, from, to)."""
        transform = self._transform(times, np.zeros(times.size))
        return np.asarray(np.tensordot(transform, self.coefficients, 1).real.clip(0.0, 1.0))

    def defaults(self, observed: FloatArray, paid: FloatArray) -> FloatArray:
        """(times, from): E[D(paid), if the name has defaulted by `observed`]."""
        return self._defaulted(self._transform(observed, paid)).clip(0.0, 1.0)

    def densities(self, times: FloatArray) -> FloatArray:
        """(times, from): of the default time, a year."""
        return self._defaulted(self.factors.weighted_transforms(times, self.exponents)[0]).clip(0.0)

    def default_payments(self, times: FloatArray) -> FloatArray:
        """(times, from): today's value of 1 paid at default, if that comes by each time.

        The clock jumps, so this is integrated by parts: a payment at the end, and the interest on it since default.
        """
        edges = np.union1d(np.append(0.0, times), np.append(0.5 ** np.arange(1, 14), np.arange(0.0, times.max(), 0.5)))
        edges = edges[edges <= times.max()]
        widths = 0.5 * np.diff(edges)[:, None]
        nodes = edges[:-1, None] + widths * (1.0 + _NODES)
        interest = self._defaulted(self.factors.weighted_transforms(nodes.ravel(), self.exponents)[1])
        panels = widths * (_WEIGHTS @ interest.reshape(*nodes.shape, -1))
        return np.asarray(self.defaults(times, times) + panels.cumsum(axis=0)[edges.searchsorted(times) - 1])

    def survival_ratios(self, tenor: float, diffusion: FloatArray, cluster: FloatArray) -> FloatArray:
        """(paths, times, from): a zero-recovery bond over a riskless one, with the factors at (paths, times) levels."""
        riskless, risky = (self.factors.over(np.array([tenor]), s, True) for s in (ZERO, self.exponents))
        ratio = Affine(
            *(ours - theirs for ours, theirs in zip(vars(risky).values(), vars(riskless).values(), strict=True))
        )
        levels = zip(diffusion[:, :, None], cluster[:, :, None], strict=True)
        return 1.0 - np.array([self._defaulted(ratio.at(*path)) for path in levels])

    def joint_defaults(self, times: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
        """(pairs, times, times): that a name from the first state has defaulted by the row's time, and another from
        the second by the column's. `times` rise."""
        factors, s, column = self.factors, self.exponents, self.coefficients[:, :, 0]
        half = s.size // 2 + 1  # the other exponents are conjugates of these
        doubled = column[:half] * np.where(2 * np.arange(half) % s.size, 2.0, 1.0)[:, None]
        joint = np.empty((first.size, times.size, times.size))
        for row, later in zip(*np.triu_indices(times.size), strict=True):
            rest, by_states = factors.over(times[[later]] - times[row], s, False), np.zeros((column.shape[1],) * 2)
            for part in np.array_split(np.arange(half), 1 + half * s.size // _CELLS):
                both = factors.today(factors.over(times[[row]], s[part, None] + s, False, rest))
                by_states += (doubled[part].T @ both @ column).real
            joint[:, row, later], joint[:, later, row] = by_states[first, second], by_states[second, first]
        return joint.clip(0.0, 1.0)

    def _transform(self, observed: FloatArray, paid: FloatArray) -> ComplexArray:
        return self.factors.today(self.factors.transform(observed, paid, self.exponents))

    def _defaulted(self, transform: ComplexArray) -> FloatArray:
        return np.asarray((transform @ self.coefficients[:, :, 0]).real)
