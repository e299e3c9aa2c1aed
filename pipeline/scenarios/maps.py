"""Tables in which x and y share a pattern over a map that is too rough for any surface.

The pattern has the variance of their noise. The terrain is the Jacksboro fault's, from Matplotlib's
sample data, and the photograph is scikit-learn's `china.jpg`.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from pipeline.scenarios.covariates import Array
from pipeline.scenarios.tables import Table

_WAVES, _TOWNS = 1000, 15
_DIAGONAL = np.array([[0.5, 0.125], [0.5, -0.125]])


def gaussian_field(rng: Generator, places: Array, reach: float) -> Array:
    """Waves with Cauchy frequencies, which give it the covariance exp(-distance / reach)."""
    frequencies = rng.normal(size=(2, _WAVES)) / np.abs(rng.normal(size=_WAVES)) / reach
    angles = places @ frequencies + rng.uniform(0, 2 * np.pi, _WAVES)
    return np.asarray(np.cos(angles).sum(axis=1) * np.sqrt(2 / _WAVES))


@cache
def _terrain() -> Array:
    from matplotlib.cbook import get_sample_data

    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as file:
        return np.asarray(file["elevation"], float)


@cache
def _photograph() -> Array:
    from sklearn.datasets import load_sample_image

    return np.asarray(load_sample_image("china.jpg").mean(axis=2))


def _read_off(picture: Callable[[], Array], rng: Generator, places: Array) -> Array:
    from scipy.ndimage import map_coordinates

    pixels = places * (np.array(picture().shape) - 1)
    return np.asarray(map_coordinates(picture(), pixels.T, order=1))


def _anywhere(rng: Generator, n: int) -> Array:
    return rng.random((n, 2))


def _mostly_in_towns(rng: Generator, n: int) -> Array:
    centres, radii = rng.random((_TOWNS, 2)), rng.uniform(0.01, 0.06, (_TOWNS, 1))
    town = rng.choice(_TOWNS, n, p=rng.dirichlet(np.ones(_TOWNS)))
    homes = (centres[town] + radii[town] * rng.normal(size=(n, 2))).clip(0, 1)
    return np.where(rng.random((n, 1)) < 0.8, homes, _anywhere(rng, n))


def _on_a_grid(rng: Generator, n: int) -> Array:
    side = math.ceil(n**0.5)
    return np.asarray(np.column_stack(np.divmod(np.arange(n), side)) / side)


def _map(
    sample: Callable[[Generator, int], Array], pattern: Callable[[Generator, Array], Array]
) -> Callable[[Generator, int], Table]:
    def make(rng: Generator, n: int) -> Table:
        places = sample(rng, n)
        shared = pattern(rng, places)
        columns = np.column_stack([rng.normal(size=(n, 3)), places])
        z = pd.DataFrame(columns, columns=["z0", "z1", "z2", "east", "north"])
        return Table(z, (shared - shared.mean()) / shared.std())

    return make


MAPS = {
    "terrain": _map(_anywhere, partial(_read_off, _terrain)),
    "terrain_in_towns": _map(_mostly_in_towns, partial(_read_off, _terrain)),
    "photograph": _map(_anywhere, partial(_read_off, _photograph)),
    "stretched_field": _map(_anywhere, lambda rng, at: gaussian_field(rng, at @ _DIAGONAL, 0.04)),
    "skewed_field": _map(_anywhere, lambda rng, at: np.exp(0.7 * gaussian_field(rng, at, 0.12))),
    "field_on_a_grid": _map(_on_a_grid, partial(gaussian_field, reach=0.1)),
}
