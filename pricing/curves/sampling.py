"""Linear and spline curves are held as dense samples, so that every product sees one kind of curve."""

from itertools import pairwise
from math import ceil

import numpy as np

from pricing.arrays import FloatArray

SAMPLE_STEP = 1 / 16  # years; the longest gap between samples


def sample_times(nodes: FloatArray) -> FloatArray:
    """The nodes, with each gap cut into equal steps."""
    gaps = pairwise(nodes)
    steps = [np.linspace(begin, end, ceil((end - begin) / SAMPLE_STEP), endpoint=False) for begin, end in gaps]
    return np.concatenate([*steps, nodes[-1:]])
