"""Ordinary tables in which x and y share a function of z that a simple fit misses.

The default test was developed on the tables down to `heavy_tails`. The others confirm it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import FiniteFloat, PositiveInt
from scipy.special import expit

from pipeline.scenarios.data import Data

_T2_INFORMATION = 0.6  # about a shift, in noise with Student's law on 2 degrees of freedom


@dataclass(frozen=True)
class _Table:
    z: pd.DataFrame
    shared: Any
    spread: Any = 1.0
    chance: Any = None
    """Of a binary x. Otherwise x is `shared` plus noise."""
    heavy: bool = False


_TABLES: dict[str, Callable[[Generator, int], _Table]] = {}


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

    Examples
    --------
    >>> list(simulate(np.random.default_rng(0), table="season", n=50).z)
    ['z0', 'z1', 'z2', 'date']
    """
    if table not in _TABLES:
        raise ValueError(f"table must be one of {', '.join(_TABLES)}, not {table!r}.")
    made = _TABLES[table](rng, n)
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
    return Data(x, shared + slope * (x - mean) + spread * noise, made.z)


def _table(make: Callable[[Generator, int], _Table]) -> Callable[[Generator, int], _Table]:
    _TABLES[make.__name__.lstrip("_")] = make
    return make


def _frame(rng: Generator, n: int, normal: int, **named: Any) -> pd.DataFrame:
    return pd.DataFrame({f"z{j}": rng.normal(size=n) for j in range(normal)} | named)


def _times(rng: Generator, n: int, start: str, span: int, unit: str = "D") -> pd.DatetimeIndex:
    return pd.Timestamp(start) + pd.to_timedelta(rng.integers(span, size=n), unit)


@_table
def _linear(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 8)
    return _Table(z, z.z0 + z.z1 / 2)


@_table
def _season(rng: Generator, n: int) -> _Table:
    date = _times(rng, n, "2015", 6 * 365)
    years = (date - pd.Timestamp("2015")).days / 365.25
    return _Table(_frame(rng, n, 3, date=date), 1.4 * np.sin(2 * np.pi * years))


@_table
def _weekend(rng: Generator, n: int) -> _Table:
    date = _times(rng, n, "2021", 730)
    return _Table(_frame(rng, n, 3, date=date), 1.5 * (date.day_of_week > 4))


@_table
def _site_codes(rng: Generator, n: int) -> _Table:
    site = rng.integers(50, size=n)
    return _Table(_frame(rng, n, 3, site=101 + site), rng.normal(size=50)[site])


@_table
def _site_slopes(rng: Generator, n: int) -> _Table:
    site = rng.integers(20, size=n)
    z = _frame(rng, n, 3, site=np.char.add("s", site.astype(str)))
    return _Table(z, z.z0 * rng.normal(size=20)[site])


@_table
def _step(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 5)
    return _Table(z, 3 * (z.z0 > 0.3))


@_table
def _eligibility(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 3, age=rng.uniform(30, 90, n))
    return _Table(z, 2 * (z.age >= 65), chance=0.15 + 0.7 * (z.age >= 65))


@_table
def _subgroup(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 6)
    return _Table(z, 3 * (z.z0 > 0.4) * (z.z1 < -0.3))


@_table
def _three_way(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 6)
    return _Table(z, z.z0 * z.z1 * z.z2)


@_table
def _smooth(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 6)
    return _Table(z, np.cos(2 * z.z2) + 1.5 * np.sin(z.z0 * z.z1))


@_table
def _map(rng: Generator, n: int) -> _Table:
    north, east = rng.random((2, n))
    hills = zip(rng.normal(size=40), *rng.random((2, 40)), strict=True)
    field = sum(h * np.exp(-100 * ((north - a) ** 2 + (east - b) ** 2)) for h, a, b in hills)
    z = _frame(rng, n, 3, latitude=50 + north, longitude=8 + east)
    return _Table(z, field / np.std(field))


@_table
def _log_income(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 3, income=rng.lognormal(10, 2, n))
    return _Table(z, np.log(z.income))


@_table
def _missing_code(rng: Generator, n: int) -> _Table:
    age, known = rng.normal(50, 10, n).round(), rng.random(n) > 0.05
    return _Table(_frame(rng, n, 3, age=np.where(known, age, -99)), known * (age - 50) / 7)


@_table
def _shared_spread(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 4)
    return _Table(z, z.z1, spread=0.3 + z.z0**2)


@_table
def _group_averages(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 3, members=np.ceil(np.exp(6 * rng.random(n))))
    return _Table(z, 0.3 * z.z0, spread=3 / np.sqrt(z.members))


@_table
def _noisy_corner(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 4)
    return _Table(z, z.z1, spread=1 + 7 * (z.z0 > 1.7))


@_table
def _rare_exposure(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 4)
    return _Table(z, z.z0, chance=expit(0.3 * z.z0 + np.log(15 / n)))


@_table
def _mutations(rng: Generator, n: int) -> _Table:
    lineages = rng.normal(size=(n, 4)) @ rng.normal(0, 0.4, (4, 150))
    carried = (rng.normal(lineages) > rng.uniform(1, 3, 150)).astype(int)
    chance = expit(carried[:, :2].sum(axis=1) + np.log(12 / n))
    effects = carried[:, :30] @ rng.normal(0, 1.5, 30)
    return _Table(pd.DataFrame(carried).add_prefix("m"), effects, chance=chance)


@_table
def _heavy_tails(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 4)
    return _Table(z, z.z0, heavy=True)


@_table
def _night_shift(rng: Generator, n: int) -> _Table:
    time = _times(rng, n, "2023", 200 * 24 * 60, "min")
    return _Table(_frame(rng, n, 3, time=time), 1.5 * ((time.hour < 6) | (time.hour >= 22)))


@_table
def _body_mass(rng: Generator, n: int) -> _Table:
    height = rng.normal(1.7, 0.1, n)
    index = rng.lognormal(3.25, 0.18, n)
    z = _frame(rng, n, 3, height=height, weight=index * height**2)
    return _Table(z, np.abs(index - 24) / 3)


@_table
def _triage(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 7)
    return _Table(z, 2 * (z.z0 + 0.8 * z.z1 - 0.6 * z.z2 + 0.5 * z.z3 > 1))


@_table
def _ring_road(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 5)
    return _Table(z, 2.5 * np.exp(-(((np.hypot(z.z1, z.z3) - 1.2) / 0.4) ** 2)))


@_table
def _best_of_four(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 6)
    return _Table(z, 1.5 * z.iloc[:, :4].max(axis=1))


@_table
def _school_years(rng: Generator, n: int) -> _Table:
    school, year = rng.integers(9, size=n), rng.integers(6, size=n)
    z = _frame(rng, n, 3, school=school, year=2010 + year)
    return _Table(z, rng.normal(size=(9, 6))[school, year])


@_table
def _growth_spurts(rng: Generator, n: int) -> _Table:
    age, breed = rng.uniform(0, 20, n), rng.integers(4, size=n)
    z = _frame(rng, n, 2, age=age, breed=np.array(list("abcd"))[breed])
    return _Table(z, 4 * expit(1.5 * (age - 5 - 3 * breed)))


@_table
def _chequers(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 6)
    return _Table(z, 2 * ((z.z2 > 0.2) ^ (z.z4 > -0.5)))


@_table
def _tax_brackets(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 3, income=rng.lognormal(10.5, 0.8, n))
    return _Table(z, np.array([0, 2, 0.5, 2.5, 1])[np.digitize(z.income, [15e3, 3e4, 5e4, 1e5])])


@_table
def _heaped_ages(rng: Generator, n: int) -> _Table:
    age = rng.uniform(18, 80, n).round()
    age = np.where(rng.random(n) < 0.3, 5 * (age / 5).round(), age)
    return _Table(_frame(rng, n, 3, age=age), age / 20 + 1.5 * (age % 5 == 0))


@_table
def _symptoms(rng: Generator, n: int) -> _Table:
    shown = rng.binomial(1, 0.3, (n, 8))
    ill = shown.sum(axis=1) >= 3
    return _Table(pd.DataFrame(shown).add_prefix("s"), 2 * ill, chance=0.2 + 0.5 * ill)


@_table
def _noisy_labs(rng: Generator, n: int) -> _Table:
    lab = rng.integers(12, size=n)
    z = _frame(rng, n, 3, lab=lab)
    return _Table(z, np.abs(z.z0), spread=rng.lognormal(0, 0.8, 12)[lab])


@_table
def _one_pair_of_forty(rng: Generator, n: int) -> _Table:
    z = _frame(rng, n, 40)
    return _Table(z, z.z0 + 1.5 * np.tanh(2 * z.z17) * np.abs(z.z31))
