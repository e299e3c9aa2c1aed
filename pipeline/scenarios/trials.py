"""Small studies with a known effect, one for each way in which x can be assigned."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import FiniteFloat
from scipy import stats
from scipy.special import expit

from pipeline.scenarios.data import Data

_ROWS, _CLUSTERS = 60, 30
_BLOCK_SIZES = {"blocked": 6, "paired": 2, "clustered": 6}


def simulate(
    rng: Generator,
    *,
    design: Literal["complete", "blocked", "paired", "clustered", "known_law", "schools"],
    effect: FiniteFloat = 1.0,
) -> Data:
    """Draw a study of 60 rows, or of 30 clusters of unequal size, with skewed noise.

    Parameters
    ----------
    design
        The first four are randomized, and a third of each block is treated, or one of each pair.
        In "known_law", each row has its own known chance. In "schools", a cluster's chance follows
        its wealth, and is not known.
    effect
        What x adds to y in every row.

    Returns
    -------
    Data
        Its z also holds `block` and `cluster`, where the design has them.

    Examples
    --------
    >>> list(simulate(np.random.default_rng(0), design="clustered").z)
    ['wealth', 'age', 'block', 'cluster']
    """
    has_clusters = design in ("clustered", "schools")
    units = _CLUSTERS if has_clusters else _ROWS
    sizes = np.ceil(rng.lognormal(2.2, 0.8, units)).astype(int) if has_clusters else 1
    unit, size = np.repeat(np.arange(units), sizes), _BLOCK_SIZES.get(design, units)
    wealth, block = rng.normal(size=units), unit // size
    z = pd.DataFrame({"wealth": wealth[unit], "age": rng.normal(size=len(unit))})
    if design in ("known_law", "schools"):
        x = rng.binomial(1, expit(wealth))
        law = stats.bernoulli(expit(wealth)) if design == "known_law" else None
    else:
        arms = np.tile(np.arange(size) < max(1, size // 3), (units // size, 1))
        x, law = rng.permuted(arms, axis=1).ravel().astype(int), "randomized"
    noise = rng.exponential(size=units)[unit] + rng.normal(size=len(unit))
    y = effect * x[unit] + z.wealth + np.abs(z.age) + block + noise
    labels = {"block": block} if design in _BLOCK_SIZES else {}
    return Data(
        x[unit], y, z.assign(**labels, **{"cluster": unit} if has_clusters else {}), law, effect
    )
