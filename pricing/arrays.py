"""Names for the array types that the package passes around."""

from math import isnan

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def optional(value: float) -> float | None:
    """In an array, NaN stands for a figure that does not exist. No result holds it: there it is None."""
    return None if isnan(value) else float(value) + 0.0  # adding zero turns -0.0 into 0.0
