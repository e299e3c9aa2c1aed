"""Let the sides of a box slant and bend."""

from itertools import combinations_with_replacement

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.shapes import Boxes, Edge, Products
from crrt_core.regression.adjusting.variables import Rows

_STEPS = 12
_MOST_ROWS = 20000


def bend(box: Boxes, rows: Rows, probe: Array) -> Edge:
    """Fit tanh of a quadratic to the residuals, by Gauss and Newton, starting from the box."""
    places = range(len(box.axes))
    factors = [each for size in range(3) for each in combinations_with_replacement(places, size)]
    terms = Products(box.axes, tuple(factors))
    some = slice(None, None, -(-len(rows.z) // _MOST_ROWS))  # the rows may be sorted
    values, probe = terms(rows)[:, some].astype(np.float64), probe[:, some]
    inside, ridge = box(rows)[0, some], 0.02 * np.eye(len(values))
    weights, lines = np.zeros(len(values)), values[: 1 + len(places)]
    for step in range(_STEPS):
        heights = np.tanh(weights @ values)
        if step < _STEPS // 3:
            slopes, pull = values * (1 - heights**2), values @ (2 * inside - 1 - heights)
            weights = weights + np.linalg.solve(slopes @ values.T + ridge, pull)
            continue
        design = np.vstack([heights, lines])
        fits = np.linalg.lstsq(design @ design.T, design @ probe.T)[0]
        slopes, left = values * (1 - heights**2), probe - fits.T @ design
        curvature = (fits[0] @ fits[0]) * (slopes @ slopes.T)
        weights = weights + np.linalg.solve(curvature + ridge, slopes @ (fits[0] @ left))
    return Edge(terms, weights)
