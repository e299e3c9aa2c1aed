"""Ordinary tables in which x and y share a function of z that a simple fit misses.

The default test was developed on those down to `growing_noise`. The last eleven confirm it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit


@dataclass(frozen=True)
class Table:
    z: pd.DataFrame
    shared: Any
    spread: Any = 1.0
    chance: Any = None
    """Of a binary x. Otherwise x is `shared` plus noise."""
    heavy: bool = False


TABLES: dict[str, Callable[[Generator, int], Table]] = {}


def _table(make: Callable[[Generator, int], Table]) -> Callable[[Generator, int], Table]:
    TABLES[make.__name__.lstrip("_")] = make
    return make


def _frame(rng: Generator, n: int, normal: int, **named: Any) -> pd.DataFrame:
    return pd.DataFrame({f"z{j}": rng.normal(size=n) for j in range(normal)} | named)


def _times(rng: Generator, n: int, start: str, span: int, unit: str = "D") -> pd.DatetimeIndex:
    return pd.Timestamp(start) + pd.to_timedelta(rng.integers(span, size=n), unit)


@_table
def _linear(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 8)
    return Table(z, z.z0 + z.z1 / 2)


@_table
def _season(rng: Generator, n: int) -> Table:
    date = _times(rng, n, "2015", 6 * 365)
    years = (date - pd.Timestamp("2015")).days / 365.25
    return Table(_frame(rng, n, 3, date=date), 1.4 * np.sin(2 * np.pi * years))


@_table
def _weekend(rng: Generator, n: int) -> Table:
    date = _times(rng, n, "2021", 730)
    return Table(_frame(rng, n, 3, date=date), 1.5 * (date.day_of_week > 4))


@_table
def _site_codes(rng: Generator, n: int) -> Table:
    site = rng.integers(50, size=n)
    return Table(_frame(rng, n, 3, site=101 + site), rng.normal(size=50)[site])


@_table
def _site_slopes(rng: Generator, n: int) -> Table:
    site = rng.integers(20, size=n)
    z = _frame(rng, n, 3, site=np.char.add("s", site.astype(str)))
    return Table(z, z.z0 * rng.normal(size=20)[site])


@_table
def _step(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 5)
    return Table(z, 3 * (z.z0 > 0.3))


@_table
def _eligibility(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, age=rng.uniform(30, 90, n))
    return Table(z, 2 * (z.age >= 65), chance=0.15 + 0.7 * (z.age >= 65))


@_table
def _subgroup(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    return Table(z, 3 * (z.z0 > 0.4) * (z.z1 < -0.3))


@_table
def _three_way(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    return Table(z, z.z0 * z.z1 * z.z2)


@_table
def _smooth(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    return Table(z, np.cos(2 * z.z2) + 1.5 * np.sin(z.z0 * z.z1))


@_table
def _map(rng: Generator, n: int) -> Table:
    north, east = rng.random((2, n))
    hills = zip(rng.normal(size=40), *rng.random((2, 40)), strict=True)
    field = sum(h * np.exp(-100 * ((north - a) ** 2 + (east - b) ** 2)) for h, a, b in hills)
    z = _frame(rng, n, 3, latitude=50 + north, longitude=8 + east)
    return Table(z, field / np.std(field))


@_table
def _log_income(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, income=rng.lognormal(10, 2, n))
    return Table(z, np.log(z.income))


@_table
def _missing_code(rng: Generator, n: int) -> Table:
    age, known = rng.normal(50, 10, n).round(), rng.random(n) > 0.05
    return Table(_frame(rng, n, 3, age=np.where(known, age, -99)), known * (age - 50) / 7)


@_table
def _shared_spread(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 4)
    return Table(z, z.z1, spread=0.3 + z.z0**2)


@_table
def _group_averages(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, members=np.ceil(np.exp(6 * rng.random(n))))
    return Table(z, 0.3 * z.z0, spread=3 / np.sqrt(z.members))


@_table
def _noisy_corner(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 4)
    return Table(z, z.z1, spread=1 + 7 * (z.z0 > 1.7))


@_table
def _rare_exposure(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 4)
    return Table(z, z.z0, chance=expit(0.3 * z.z0 + np.log(15 / n)))


@_table
def _mutations(rng: Generator, n: int) -> Table:
    lineages = rng.normal(size=(n, 4)) @ rng.normal(0, 0.4, (4, 150))
    carried = (rng.normal(lineages) > rng.uniform(1, 3, 150)).astype(int)
    chance = expit(carried[:, :2].sum(axis=1) + np.log(12 / n))
    effects = carried[:, :30] @ rng.normal(0, 1.5, 30)
    return Table(pd.DataFrame(carried).add_prefix("m"), effects, chance=chance)


@_table
def _heavy_tails(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 4)
    return Table(z, z.z0, heavy=True)


@_table
def _night_shift(rng: Generator, n: int) -> Table:
    time = _times(rng, n, "2023", 200 * 24 * 60, "min")
    return Table(_frame(rng, n, 3, time=time), 1.5 * ((time.hour < 6) | (time.hour >= 22)))


@_table
def _body_mass(rng: Generator, n: int) -> Table:
    height = rng.normal(1.7, 0.1, n)
    index = rng.lognormal(3.25, 0.18, n)
    z = _frame(rng, n, 3, height=height, weight=index * height**2)
    return Table(z, np.abs(index - 24) / 3)


@_table
def _triage(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 7)
    return Table(z, 2 * (z.z0 + 0.8 * z.z1 - 0.6 * z.z2 + 0.5 * z.z3 > 1))


@_table
def _ring_road(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 5)
    return Table(z, 2.5 * np.exp(-(((np.hypot(z.z1, z.z3) - 1.2) / 0.4) ** 2)))


@_table
def _best_of_four(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    return Table(z, 1.5 * z.iloc[:, :4].max(axis=1))


@_table
def _school_years(rng: Generator, n: int) -> Table:
    school, year = rng.integers(9, size=n), rng.integers(6, size=n)
    z = _frame(rng, n, 3, school=school, year=2010 + year)
    return Table(z, rng.normal(size=(9, 6))[school, year])


@_table
def _growth_spurts(rng: Generator, n: int) -> Table:
    age, breed = rng.uniform(0, 20, n), rng.integers(4, size=n)
    z = _frame(rng, n, 2, age=age, breed=np.array(list("abcd"))[breed])
    return Table(z, 4 * expit(1.5 * (age - 5 - 3 * breed)))


@_table
def _chequers(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    return Table(z, 2 * ((z.z2 > 0.2) ^ (z.z4 > -0.5)))


@_table
def _tax_brackets(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, income=rng.lognormal(10.5, 0.8, n))
    return Table(z, np.array([0, 2, 0.5, 2.5, 1])[np.digitize(z.income, [15e3, 3e4, 5e4, 1e5])])


@_table
def _heaped_ages(rng: Generator, n: int) -> Table:
    age = rng.uniform(18, 80, n).round()
    age = np.where(rng.random(n) < 0.3, 5 * (age / 5).round(), age)
    return Table(_frame(rng, n, 3, age=age), age / 20 + 1.5 * (age % 5 == 0))


@_table
def _symptoms(rng: Generator, n: int) -> Table:
    shown = rng.binomial(1, 0.3, (n, 8))
    ill = shown.sum(axis=1) >= 3
    return Table(pd.DataFrame(shown).add_prefix("s"), 2 * ill, chance=0.2 + 0.5 * ill)


@_table
def _noisy_labs(rng: Generator, n: int) -> Table:
    lab = rng.integers(12, size=n)
    z = _frame(rng, n, 3, lab=lab)
    return Table(z, np.abs(z.z0), spread=rng.lognormal(0, 0.8, 12)[lab])


@_table
def _one_pair_of_forty(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 40)
    return Table(z, z.z0 + 1.5 * np.tanh(2 * z.z17) * np.abs(z.z31))


@_table
def _dose_per_kilo(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, dose=rng.lognormal(4, 0.7, n), weight=rng.uniform(10, 100, n))
    return Table(z, 5 * z.dose / (z.dose + z.weight))


@_table
def _two_towns(rng: Generator, n: int) -> Table:
    east, north = rng.uniform(0, 100, (2, n))
    distance = np.minimum(np.hypot(east - 30, north - 60), np.hypot(east - 75, north - 25))
    return Table(_frame(rng, n, 3, east=east, north=north), 4 * np.exp(-distance / 15))


@_table
def _growing_noise(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 5)
    size = np.exp(0.5 * z.z0 + 0.3 * z.z1)
    return Table(z, 2 * size, spread=size)


@_table
def _payday(rng: Generator, n: int) -> Table:
    date = _times(rng, n, "2019", 4 * 365)
    return Table(_frame(rng, n, 3, date=date), 2 * np.exp(-(date.day - 1) / 4))


@_table
def _lockdown(rng: Generator, n: int) -> Table:
    date = _times(rng, n, "2018", 5 * 365)
    since = (date - pd.Timestamp("2020-03-20")).days.to_numpy()
    return Table(_frame(rng, n, 3, date=date), 3 * (since >= 0) * np.exp(-np.abs(since) / 300))


@_table
def _either_rule(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 4, income=rng.lognormal(10, 0.7, n), age=rng.integers(18, 90, n))
    entitled = (z.income < 12000) | (z.age >= 75)
    return Table(z, 2 * entitled, chance=0.2 + 0.6 * entitled)


@_table
def _clinic_trends(rng: Generator, n: int) -> Table:
    clinic, month = rng.integers(15, size=n), rng.integers(36, size=n)
    levels, trends = rng.normal(size=(2, 15))
    z = _frame(rng, n, 2, clinic=[f"c{k}" for k in clinic], month=month)
    return Table(z, levels[clinic] + trends[clinic] * (month - 18) / 12)


@_table
def _top_coded(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, hours=np.minimum(rng.gamma(4, 9, n).round(), 60))
    return Table(z, np.sqrt(z.hours) / 2 + 2 * (z.hours == 60))


@_table
def _mismatch(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 6)
    z["z1"] = 0.7 * z.z0 + 0.7 * z.z1
    return Table(z, 2 * np.abs(z.z0 - z.z1))


@_table
def _epistasis(rng: Generator, n: int) -> Table:
    z = pd.DataFrame(rng.binomial(2, 0.35, (n, 15))).add_prefix("g")
    return Table(z, 1.5 * (z.g2 > 0) * (z.g7 == 1) + (z.g11 == 2))


@_table
def _age_bands(rng: Generator, n: int) -> Table:
    z = _frame(rng, n, 3, age=rng.uniform(0, 95, n))
    band = np.digitize(z.age, [6, 18, 50, 75])
    chance = np.array([0.7, 0.2, 0.35, 0.6, 0.85])[band]
    return Table(z, np.array([2, 0, 0.5, 1.5, 3])[band] + z.age / 50, chance=chance)


@_table
def _price_lists(rng: Generator, n: int) -> Table:
    day = rng.integers(1500, size=n)
    prices = rng.normal(0, 1.2, 7)[np.digitize(day, np.sort(rng.integers(1500, size=6)))]
    date = pd.Timestamp("2019") + pd.to_timedelta(day, "D")
    return Table(_frame(rng, n, 3, date=date), prices)


@_table
def _river(rng: Generator, n: int) -> Table:
    east, north = rng.uniform(0, 30, (2, n))
    distance = np.abs(north - 15 - 7 * np.sin(east / 5))
    return Table(_frame(rng, n, 4, east=east, north=north), 3 * np.exp(-distance / 4))


@_table
def _discordant(rng: Generator, n: int) -> Table:
    size, sugar = rng.normal(size=(2, n))
    z = _frame(rng, n, 3, mass=27 * np.exp(size / 6), glucose=110 * np.exp((size + 2 * sugar) / 10))
    return Table(z, 1.8 * ((z.mass > 28) != (z.glucose > 115)))
