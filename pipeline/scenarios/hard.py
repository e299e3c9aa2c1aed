"""x and y on one of the hard tables or rough maps, with or without an effect of x."""

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, PositiveInt

from pipeline.scenarios.data import Data
from pipeline.scenarios.maps import MAPS
from pipeline.scenarios.tables import TABLES

_T2_INFORMATION = 0.6  # about a shift, in noise with Student's law on 2 degrees of freedom


def simulate(rng: Generator, *, table: str, n: PositiveInt, effect: FiniteFloat = 0.0) -> Data:
    """Draw n rows of the named table.

    Parameters
    ----------
    effect
        The expected t statistic of an oracle who knows what z does to x and y. At 2.8 it has a
        power of 0.8.

    Returns
    -------
    Data
        Its `truth` is the slope, which differs between data sets.

    Examples
    --------
    >>> list(simulate(np.random.default_rng(0), table="season", n=50).z)
    ['z0', 'z1', 'z2', 'date']
    """
    if table not in (known := TABLES | MAPS):
        raise ValueError(f"table must be one of {', '.join(known)}, not {table!r}.")
    made = known[table](rng, n)
    shared, spread = np.asarray(made.shared, float), np.asarray(made.spread)
    if made.chance is None:
        mean = shared
        x = mean + spread * rng.normal(size=n)
    else:
        mean = np.asarray(made.chance)
        x = rng.binomial(1, mean)
    noise = rng.standard_t(2, n) if made.heavy else rng.normal(size=n)
    information = np.sum(((x - mean) / spread) ** 2) * (_T2_INFORMATION if made.heavy else 1)
    slope = effect / np.sqrt(information)
    return Data(x, shared + slope * (x - mean) + spread * noise, made.z, truth=slope)
