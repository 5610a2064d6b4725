"""Normal latent variables, fast: Marsaglia and Tsang's ziggurat, without the branch on the sign that slows numba's own.

A draw takes 32 random bits: 8 choose a layer, and 24 the signed position in it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel

_LAYERS = 256
_TAIL = 3.6541528853610088  # where the lowest of 256 layers of equal area hands over to the tail
_POSITIONS = 2.0**23


def _layer_edges() -> FloatArray:
    """The right edge of each layer from the bottom, and then 0. The lowest is widened to hold the tail's area."""
    area = _TAIL * math.exp(-0.5 * _TAIL**2) + math.sqrt(math.pi / 2.0) * math.erfc(_TAIL / math.sqrt(2.0))
    edges = [area / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2.0 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()


def normal_latents(
    stream: np.random.Generator, systematic: FloatArray, row_of: IntArray, scales: FloatArray, residuals: FloatArray
) -> FloatArray:
    """(paths, names): scales x systematic[:, row_of] + residuals x independent standard normals."""
    bits = stream.bit_generator.random_raw((systematic.shape[0] * row_of.size + 1) // 2).view(np.int32)
    return _latents(stream, bits, _EDGES, systematic, row_of.view(np.uint64), scales, residuals)


@kernel
def _latents(
    stream: np.random.Generator,
    bits: NDArray[np.int32],
    edges: FloatArray,
    systematic: FloatArray,
    row_of: NDArray[np.uint64],
    scales: FloatArray,
    residuals: FloatArray,
) -> FloatArray:
    paths, names = systematic.shape[0], row_of.size
    normals, doubtful = np.empty(paths * names), np.empty(paths * names + 1, np.int64)
    count = 0
    for k in range(paths * names):
        layer = bits[k] & (_LAYERS - 1)
        normals[k] = ((bits[k] >> 8) + 0.5) / _POSITIONS * edges[layer]
        if abs(normals[k]) >= edges[layer + 1]:  # 1.5% of draws fall outside the layer's inner rectangle
            doubtful[count] = k
            count += 1
    for k in doubtful[:count]:
        layer, x = bits[k] & (_LAYERS - 1), normals[k]
        if layer == 0:
            beyond = stream.standard_exponential() / _TAIL
            while 2.0 * stream.standard_exponential() < beyond * beyond:
                beyond = stream.standard_exponential() / _TAIL
            normals[k] = math.copysign(_TAIL + beyond, x)
        else:
            low, high = math.exp(-0.5 * edges[layer] ** 2), math.exp(-0.5 * edges[layer + 1] ** 2)
            if low + stream.random() * (high - low) > math.exp(-0.5 * x * x):
                normals[k] = stream.standard_normal()  # a rejected draw starts again

    latents = normals.reshape(paths, names)
    for path in range(paths):
        if systematic.shape[1] == 1:
            common = systematic[path, 0]
            for name in range(names):
                latents[path, name] = scales[name] * common + residuals[name] * latents[path, name]
        else:
            for name in range(names):
                latents[path, name] = (
                    scales[name] * systematic[path, row_of[name]] + residuals[name] * latents[path, name]
                )
    return latents
