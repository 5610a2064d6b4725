"""A quadratic spline that is increasing and concave whenever its points are, with one extra knot between each two."""

import numpy as np

from pricing.arrays import FloatArray


def concave_spline(knots: FloatArray, values: FloatArray, at: FloatArray) -> FloatArray:
    """Base losses (dates, at), from (dates, knots) that start at (0, 0). The curve is flat after the last knot.

    Its slope, the chance of a larger loss, is piecewise linear and equals each chord's at that chord's extra knot.
    Where the points are not concave, the chord itself is used.
    """
    widths = np.diff(knots)
    chords = np.diff(values, axis=1) / widths
    positive = np.maximum(chords, 0.0)
    inner = np.sqrt(positive[:, :-1] * positive[:, 1:])  # geometric, since the chances fall by orders of magnitude
    first = np.minimum(2.0 * chords[:, :1] - (inner[:, :1] if inner.size else 0.0), 1.0)
    last = np.maximum(2.0 * chords[:, -1:] - (inner[:, -1:] if inner.size else first), 0.0)
    slopes = np.hstack([first, inner, last])

    piece = np.clip(knots.searchsorted(at, side="right") - 1, 0, widths.size - 1)
    width, chord = widths[piece], chords[:, piece]
    x = np.clip(at - knots[piece], 0.0, width)
    above, below = slopes[:, piece] - chord, chord - slopes[:, piece + 1]
    curved = (above > 0) & (below > 0)
    share = np.clip(np.where(curved, below, 1.0) / np.where(curved, above + below, 2.0), 1e-12, 1.0 - 1e-12)
    left, right, y = share * width, (1.0 - share) * width, width - x
    bulge = np.where(x <= left, above * x * (1.0 - 0.5 * x / left), below * y * (1.0 - 0.5 * y / right))
    return np.asarray(values[:, piece] + chord * x + np.where(curved, bulge, 0.0))
