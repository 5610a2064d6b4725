"""The one part of the factors' transform that is not elementary: the integral over the cluster factor's jumps."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from pricing.arrays import FloatArray
from pricing.numerics.compilation import kernel

ComplexArray = NDArray[np.complex128]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@kernel
def jump_integrals(times: FloatArray, u: ComplexArray, v: ComplexArray, size: float, decay: float) -> ComplexArray:
    """The integral of 1 - exp(-size B(s)) over s in (0, t), where B' = u - decay B and B(0) = v. Flat arrays."""
    result = np.zeros(times.size, np.complex128)
    for i in range(times.size):
        t = times[i]
        if t == 0.0:
            continue
        slope = size * (u[i] - decay * v[i])
        if decay * t <= 0.5 and abs(slope.real) + abs(slope.imag) <= 1.0 / t:  # the integrand hardly moves
            for j in range(_NODES.size):
                s = 0.5 * t * (1.0 + _NODES[j])
                elapsed = -math.expm1(-decay * s) / decay if decay > 0.0 else s
                result[i] += 0.5 * t * _WEIGHTS[j] * (1.0 - cmath.exp(-size * v[i] - slope * elapsed))
        elif slope == 0.0:
            result[i] = t * (1.0 - cmath.exp(-size * v[i]))
        else:
            c = -slope / decay
            logarithm = cmath.log(c)
            early = _scaled_exponential_integral(c, logarithm)
            late = _scaled_exponential_integral(c * math.exp(-decay * t), logarithm - decay * t)
            growth = cmath.exp(-c * math.expm1(-decay * t))
            result[i] = t - cmath.exp(-size * v[i]) * (growth * late - early) / decay
    return result


@kernel
def _scaled_exponential_integral(z: complex, logarithm: complex) -> complex:
    """exp(z) E1(z), to about 1e-13. The logarithm of z is given, since z itself may have underflowed."""
    modulus = math.sqrt(z.real * z.real + z.imag * z.imag)
    margin = modulus + z.real  # the series loses this many e-folds, and the fraction converges with it
    if margin < 5.0 and modulus < 60.0:
        term = total = z
        for n in range(2, int(12.0 + 2.7 * modulus + 6.0 * math.sqrt(modulus))):
            term *= z * ((1.0 - n) / (n * n))
            total += term
        return cmath.exp(z) * (total - np.euler_gamma - logarithm)
    depth = 8 if modulus >= 60.0 else 5 + int(135.0 / margin)
    tail = z + (2.0 * depth + 1.0)
    for n in range(depth, 0, -1):
        tail = z + (2.0 * n - 1.0) - tail.conjugate() * (n * n / (tail.real * tail.real + tail.imag * tail.imag))
    return 1.0 / tail
