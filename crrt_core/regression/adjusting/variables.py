"""The columns of z as the search sees them, with the parts of dates and any cycles beside them."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from crrt_core.protocols import Array, Covariate

DAY = 86400.0
_YEAR = 365.2425 * DAY
_FEWEST_YEARS = 1.75  # for a season to be told from a trend
_FAR = 5.0  # standard deviations: a variable with a value beyond this is drawn in
_CHASM, _MOST_CHASMS = 3.0, 4  # a gap so many times as wide as all the lesser ones together
_FEWEST_SERIALS = 200  # values, which is more than an age or a score takes
_FLAT = 2.4  # a kurtosis, between the uniform law's and the normal one's
_MANY_GROUPS = 400
_FEW_VALUES = 8  # among which a row's is found sooner than the rows are sorted
_FEWEST_CYCLES, _CYCLE_BINS, _CYCLE_EVIDENCE = 6, 2048, 7.0


@dataclass(frozen=True)
class Reading:
    """A weighted sum of columns of the design, or its place in a cycle."""

    places: tuple[int, ...]
    weights: tuple[float, ...] = (1.0,)
    period: float = 0.0
    unit: float = 0.0
    """The cycle's places are counted in these, if it is not 0."""

    def __call__(self, z: Array) -> Array:
        values = z[:, self.places] @ np.array(self.weights)
        values = values % self.period if self.period else values
        return np.asarray(values // self.unit if self.unit else values)


@dataclass(frozen=True)
class DayOfMonth:
    place: int

    def __call__(self, z: Array) -> Array:
        days = (z[:, self.place] // DAY).astype("datetime64[D]")
        return np.asarray((days - days.astype("datetime64[M]")).astype(float))


@dataclass(frozen=True)
class Variable:
    name: str
    read: "Callable[[Array], Array] | Blend"
    kind: str = "number"
    """Or "date", "category", "cycle", or "blend" for a fitted combination of others."""
    source: "Variable | None" = None
    """For a cycle that was found in a number."""

    @property
    def is_a_column(self) -> bool:
        """One of the user's, and not made from them."""
        return isinstance(self.read, Reading) and not (self.read.period or self.read.unit)


@dataclass(frozen=True)
class Scale:
    """Standardises a variable, and draws in its long tails as a logarithm would."""

    origin: float
    knee: float
    """The distance from the origin at which it bends. 0 for no bend."""
    mean: float
    deviation: float
    knots: tuple[tuple[float, ...], ...] = ()
    """Values, and where they go once the chasms between them are closed."""

    @classmethod
    def of(cls, ordered: Array) -> Self:
        """From sorted values."""
        if knots := _closing(ordered):
            return replace(cls._fitted(np.interp(ordered, knots[0], knots[1])), knots=knots)
        return cls._fitted(ordered)

    @classmethod
    def _fitted(cls, ordered: Array) -> Self:
        n, different = len(ordered), ordered[np.r_[True, ordered[1:] > ordered[:-1]]]
        scales = [cls._bent(ordered, 0, 0)]
        if len(different) > 2 and np.abs(scales[0](ordered[[0, -1]])).max() > _FAR:
            few, middle = 1 + len(different) // 100, ordered[n // 2]
            gaps = np.abs(ordered - middle)
            scales += [
                cls._bent(ordered, different[0], different[few] - different[0]),
                cls._bent(ordered, middle, float(np.median(gaps[gaps > 0]))),
            ]
            spans = [np.ptp(scale(ordered[[0, -1]])) for scale in scales]
            if different[0] > 0:  # a plain logarithm, unless it is clearly worse
                scales.append(cls._bent(ordered, 0, different[0] / 10))
                spans.append(np.ptp(scales[-1](ordered[[0, -1]])) / 1.5)
            return scales[int(np.argmin(spans))]
        return scales[0]

    @classmethod
    def _bent(cls, values: Array, origin: float, knee: float) -> Self:
        bent = cls(origin, knee, 0, 1)(values)
        return cls(origin, knee, bent.mean(), bent.std() or 1.0)

    def __call__(self, values: Array) -> Array:
        values = np.interp(values, self.knots[0], self.knots[1]) if self.knots else values
        bent = np.arcsinh((values - self.origin) / self.knee) if self.knee else values
        return np.asarray((bent - self.mean) / self.deviation)


def _closing(ordered: Array) -> tuple[tuple[float, ...], ...]:
    """A far code, such as 99999 for a missing age, would squeeze the real values into a point."""
    gaps, few = np.diff(ordered), len(ordered) // 100
    if np.count_nonzero(gaps) < 10:
        return ()
    rest = np.partition(gaps, -_MOST_CHASMS)[:-_MOST_CHASMS].sum()
    chasms = np.flatnonzero(gaps > _CHASM * rest)
    if not ((few <= chasms) & (chasms < len(gaps) - few)).any():  # a mere tail, which bending suits
        return ()
    ends = np.r_[ordered[0] - rest, ordered[np.c_[chasms, chasms + 1].ravel()], ordered[-1] + rest]
    lengths = np.diff(ends)
    lengths[1::2] = rest / 2
    return tuple(ends), tuple(np.r_[0, lengths.cumsum()])


@dataclass(frozen=True)
class Axis:
    """A variable with the scale that was fitted to it. Shapes are made of these."""

    variable: Variable
    scale: Scale

    @property
    def parts(self) -> tuple["Axis", ...]:
        """What it is mainly made of, if it is a blend."""
        return self.variable.read.main if isinstance(self.variable.read, Blend) else (self,)


class Rows:
    """A design, which remembers the values of its variables."""

    def __init__(self, z: Array) -> None:
        self.z = z
        self._values: dict[Variable, Array] = {}
        self._coordinates: dict[Axis, Array] = {}

    def values(self, variable: Variable) -> Array:
        if variable not in self._values:
            read = variable.read
            self._values[variable] = read.of(self) if isinstance(read, Blend) else read(self.z)
        return self._values[variable]

    def coordinates(self, axes: tuple[Axis, ...]) -> Array:
        """(axes, n), in single precision."""
        for axis in axes:
            if axis not in self._coordinates:
                self._coordinates[axis] = axis.scale(self.values(axis.variable)).astype(np.float32)
        return np.array([self._coordinates[axis] for axis in axes]).reshape(-1, len(self.z))


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted sum of coordinates."""

    axes: tuple[Axis, ...]
    weights: tuple[float, ...]

    def of(self, rows: Rows) -> Array:
        return np.asarray(np.array(self.weights) @ rows.coordinates(self.axes))

    @cached_property
    def main(self) -> tuple[Axis, ...]:
        """Those that count for much, the heaviest first."""
        sizes = np.abs(self.weights)
        order = np.argsort(-sizes, kind="stable")
        return tuple(self.axes[j] for j in order if sizes[j] > sizes.max() / 5)


class Sorted:
    """A variable on the rows of the fit."""

    def __init__(self, variable: Variable, rows: Rows) -> None:
        self.variable, self.values = variable, rows.values(variable)
        self.different, self.counts = np.unique(self.values, return_counts=True)
        if len(self.different) <= _FEW_VALUES:
            ranks = self.different.searchsorted(self.values)
        else:
            ranks = np.empty(len(self.values), np.int32)
            ranks[self.values.argsort()] = np.repeat(np.arange(len(self.counts)), self.counts)
        self.ranks = ranks.astype(np.int32)
        self.is_ordered = variable.kind != "category" or len(self.different) == 2

    @cached_property
    def axis(self) -> Axis:
        return Axis(self.variable, Scale.of(np.repeat(self.different, self.counts)))

    def as_category(self) -> Self:
        column = copy(self)
        column.is_ordered = False
        return column

    @property
    def places(self) -> tuple[int, ...]:
        """The columns of the design that it is read from, unless it was fitted to them."""
        return getattr(self.variable.read, "places", ())

    @property
    def is_skewed(self) -> bool:
        return len(self.different) > 2 and bool(self.axis.scale.knee or self.axis.scale.knots)

    @property
    def repeats(self) -> bool:
        """Whether its values may stand for groups."""
        return len(self.different) < 0.7 * len(self.values)

    @property
    def has_small_groups(self) -> bool:
        """More groups than rows in each, which the survey sees poorly."""
        return len(self.different) ** 2 > len(self.values)

    @property
    def has_many_groups(self) -> bool:
        return self.repeats and len(self.different) > _MANY_GROUPS

    @cached_property
    def is_serial(self) -> bool:
        """Whole numbers that seldom repeat, and do not thin out at the ends as measurements do."""
        is_whole = self.variable.kind == "number" and not np.any(self.different % 1)
        if not is_whole or self.repeats or len(self.different) < _FEWEST_SERIALS:
            return False
        squares = np.square((self.values - self.values.mean()) / np.ptp(self.values))
        return bool(np.mean(squares**2) < _FLAT * squares.mean() ** 2)


def variables_of(covariates: tuple[Covariate, ...], z: Array) -> Iterator[Variable]:
    for each in covariates or (Covariate(f"z[:, {j}]", (j,)) for j in range(z.shape[1])):
        name, places = each.name, each.places
        if places:
            yield Variable(name, Reading(places, tuple(range(1, len(places) + 1))), each.kind)
        if each.kind == "date" and np.ptp(z[:, places]) > _FEWEST_YEARS * _YEAR:
            yield Variable(f"the time of year of {name}", Reading(places, period=_YEAR), "cycle")
        if each.kind == "date":
            yield Variable(f"the time of day of {name}", Reading(places, period=DAY), "cycle")
            yield Variable(
                f"the weekday of {name}", Reading(places, (1,), 7 * DAY, DAY), "category"
            )
            yield Variable(f"the day of the month of {name}", DayOfMonth(places[0]), "cycle")
            yield Variable(f"the day of {name}", Reading(places, unit=DAY), "category")


def hidden_cycle(column: Sorted, residuals: Array, echo: float) -> Variable | None:
    """The place in a cycle of a number, such as a count of hours, if its spectrum has a peak."""
    read, values = column.variable.read, column.different
    if not isinstance(read, Reading) or column.variable.kind != "number" or len(values) < 50:
        return None
    step = max(np.ptp(values) / _CYCLE_BINS, np.diff(values).min())
    bins = np.rint((values - values[0]) / step).astype(np.int64)[column.ranks]
    length = 8 * _CYCLE_BINS
    sums = np.array([np.bincount(bins, each) for each in residuals], np.float32)
    noise = np.maximum(np.square(sums).sum(axis=1, keepdims=True), 1e-30)
    powers = (np.abs(fft.rfft(sums, length)) ** 2 / noise).sum(axis=0) / echo
    peak = int(powers.argmax())
    slow = peak * sums.shape[1] < _FEWEST_CYCLES * length
    if slow or powers[peak] < np.log(_CYCLE_BINS) + _CYCLE_EVIDENCE + len(residuals):
        return None
    period = step * length / peak
    if abs(period - round(period)) < period / peak:  # as near as the spectrum can tell
        period = round(period)
    name = f"a cycle of {period:.4g} in {column.variable.name}"
    return Variable(name, Reading(read.places, period=period), "cycle", column.variable)
