"""x and y on one of the hard tables or rough maps, with or without an effect of x."""

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, NonNegativeInt, PositiveInt

from pipeline.scenarios.data import Data
from pipeline.scenarios.maps import MAPS
from pipeline.scenarios.tables import TABLES, Table

_T2_INFORMATION = 0.6  # about a shift, in noise with Student's law on 2 degrees of freedom


def simulate(
    rng: Generator,
    *,
    table: str,
    n: PositiveInt,
    effect: FiniteFloat = 0.0,
    proxies: NonNegativeInt = 0,
) -> Data:
    """Draw n rows of the named table.

    Parameters
    ----------
    effect
        The expected t statistic of an oracle who knows what z does to x and y. At 2.8 it has a
        power of 0.8.
    proxies
        The number of further columns of z that measure what x and y share. Each is that pattern
        times a factor, of either sign and a size from 0.5 to 3, plus standard normal noise.

    Returns
    -------
    Data
        Its `truth` is the slope, which differs between data sets.

    Examples
    --------
    >>> list(simulate(np.random.default_rng(0), table="season", n=50).z)
    ['z0', 'z1', 'z2', 'date']
    """
    made = _make(table, rng, n)
    x, mean = _exposure(made, rng)
    slope = effect / np.sqrt(_information(made, x - mean))
    y = np.asarray(made.shared, float) + slope * (x - mean) + _noise(made, rng)
    readings = {f"proxy{j}": _proxy(made, rng) for j in range(proxies)}
    return Data(x, y, made.z.assign(**readings), truth=slope)


def many_columns(
    rng: Generator,
    *,
    table: str,
    n: PositiveInt,
    nulls: PositiveInt,
    signals: PositiveInt,
    effect: FiniteFloat,
) -> Data:
    """Columns to select from, of which the null ones share the table's pattern with y.

    Parameters
    ----------
    nulls
        The number of columns that are drawn as `simulate` draws x. They come first.
    signals
        The number of standard normal columns that move y.
    effect
        An oracle's expected t statistic, for each signal.

    Returns
    -------
    Data
        Its `x` has the columns, and its `truth` is as `pipeline.methods.select` reads it.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> many_columns(rng, table="season", n=50, nulls=2, signals=1, effect=5).truth[0]
    array([False, False,  True])
    """
    made = _make(table, rng, n)
    idle, real = [_exposure(made, rng)[0] for _ in range(nulls)], rng.normal(size=(signals, n))
    moved = sum(effect / np.sqrt(_information(made, column)) * column for column in real)
    y = np.asarray(made.shared, float) + moved + _noise(made, rng)
    matters = np.arange(nulls + signals) >= nulls
    return Data(np.column_stack([*idle, *real]), y, made.z, truth=(matters, None))


def _make(table: str, rng: Generator, n: int) -> Table:
    if table not in (known := TABLES | MAPS):
        raise ValueError(f"table must be one of {', '.join(known)}, not {table!r}.")
    return known[table](rng, n)


def _exposure(made: Table, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """x, and its mean given z."""
    if made.chance is not None:
        return rng.binomial(1, chance := np.asarray(made.chance)), chance
    mean = np.asarray(made.shared, float)
    return mean + np.asarray(made.spread) * rng.normal(size=len(made.z)), mean


def _proxy(made: Table, rng: Generator) -> np.ndarray:
    factor = rng.choice([-1, 1]) * rng.uniform(0.5, 3)
    return np.asarray(rng.normal(factor * np.asarray(made.shared, float)))


def _noise(made: Table, rng: Generator) -> np.ndarray:
    n = len(made.z)
    errors = rng.standard_t(2, n) if made.heavy else rng.normal(size=n)
    return np.asarray(np.asarray(made.spread) * errors)


def _information(made: Table, column: np.ndarray) -> float:
    """About the column's slope."""
    squares = np.sum((column / np.asarray(made.spread)) ** 2)
    return float(squares * (_T2_INFORMATION if made.heavy else 1))
