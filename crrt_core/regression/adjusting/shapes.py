"""Families of functions of z. Each gives (m, n) features at any rows, and can say what it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol, Self

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.variables import DAY, Axis, Blend, Rows, Variable
from crrt_core.regression.projection import unit_columns

_MOST_NAMES = 4
_TILT = 0.02  # the share by which the last group's features are smaller than the first one's
_MISPLACED = 0.5  # the root of the chance that a row next to a step is on its wrong side


class Shape(Protocol):
    def __call__(self, rows: Rows) -> Array:
        """Features whose coefficients are, a priori, about equally large."""

    @property
    def words(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Lines:
    places: Array
    means: Array
    scales: Array
    words = "straight lines"

    @classmethod
    def of(cls, z: Array, places: Array) -> Self:
        return cls(places, z.mean(axis=0)[places], unit_columns(z.T[places])[1])

    def only(self, chosen: Array) -> "Lines":
        return Lines(self.places[chosen], self.means[chosen], self.scales[chosen])

    def __call__(self, rows: Rows) -> Array:
        return np.asarray((rows.z.T[self.places] - self.means[:, None]) * self.scales[:, None])


@dataclass(frozen=True)
class Constant:
    words = "the mean"

    def __call__(self, rows: Rows) -> Array:
        return np.ones((1, len(rows.z)))


@dataclass(frozen=True, eq=False)
class Products:
    axes: tuple[Axis, ...]
    factors: tuple[tuple[int, ...], ...]

    def __call__(self, rows: Rows) -> Array:
        coordinates = rows.coordinates(self.axes)
        return np.array([coordinates[list(each)].prod(axis=0) for each in self.factors])

    @property
    def words(self) -> str:
        used = tuple(self.axes[j] for j in sorted({j for each in self.factors for j in each}))
        if len(used) == 1:
            return f"a curve in {_names(used)}"
        alone = len(self.factors[-1]) == len(used)
        return f"{'the product' if alone else 'products'} of {_names(used)}"


@dataclass(frozen=True, eq=False)
class Boxes:
    """A box, and others that differ from it by a few rows, since its sides are estimates."""

    axes: tuple[Axis, ...]
    bounds: Array
    """(boxes, axes, 2): from the first value, up to but not including the second."""

    def __call__(self, rows: Rows) -> Array:
        inside = np.ones((len(self.bounds), len(rows.z)), bool)
        for axis, (low, high) in zip(self.axes, self.bounds.transpose(1, 2, 0), strict=True):
            values = rows.values(axis.variable)
            inside &= (low[:, None] <= values) & (values < high[:, None])
        features = inside.astype(np.float32)
        features[1:] = (features[1:] - features[0]) * _MISPLACED
        return features

    @property
    def words(self) -> str:
        steps = []
        for axis, bounds in zip(self.axes, self.bounds.transpose(1, 2, 0), strict=True):
            variable = axis.variable
            cuts = " and ".join(_cut(variable, side) for side in bounds if np.isfinite(side[0]))
            steps.append(variable.name + f" at {cuts}" * (variable.kind in ("number", "date")))
        return f"a step in {steps[0]}" if len(steps) == 1 else f"a subgroup by {listed(steps)}"


@dataclass(frozen=True, eq=False)
class Crossed:
    """A box, and a step along the whole length of each of its sides."""

    box: Boxes

    def __call__(self, rows: Rows) -> Array:
        bounds = self.box.bounds
        sides = [Boxes((axis,), bounds[:, [j]])(rows) for j, axis in enumerate(self.axes)]
        return np.vstack([self.box(rows), *sides])

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.box.axes

    @property
    def words(self) -> str:
        return self.box.words.replace("a subgroup", "subgroups", 1)


@dataclass(frozen=True, eq=False)
class Staircase:
    steps: tuple[Boxes, ...]
    """Each of all the values below one."""
    is_even: bool = False
    """In width and in height."""
    is_bare: bool = True
    """Without the steps' neighbours, which guard against bias and are no evidence against it."""

    def __call__(self, rows: Rows) -> Array:
        features = [step(rows) for step in self.steps]
        steps = np.array([each[0] for each in features])
        steps = steps.sum(axis=0, keepdims=True) if self.is_even else steps
        return np.vstack([steps, *(each[1:] for each in features if not self.is_bare)])

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.steps[0].axes

    @property
    def words(self) -> str:
        variable = self.axes[0].variable
        cuts = listed([_cut(variable, step.bounds[:, 0, 1]) for step in self.steps])
        return f"steps in {variable.name}" + f" at {cuts}" * (variable.kind in ("number", "date"))


@dataclass(frozen=True, eq=False)
class Edge:
    """A step across a curved line, and how it would change if the line were moved."""

    terms: Products
    weights: Array

    def __call__(self, rows: Rows) -> Array:
        values = self.terms(rows)
        heights = np.tanh(self.weights.astype(np.float32) @ values)
        slopes = 1 - heights**2
        return np.vstack([heights / 2, values * slopes / 4, heights * slopes])

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.terms.axes

    @property
    def words(self) -> str:
        return f"a step across a boundary in {_names(self.axes)}"


@dataclass(frozen=True, eq=False)
class Bumps:
    """Gaussian bumps, which add up to any function that is smooth at their width."""

    axes: tuple[Axis, ...]
    centres: Array
    width: float

    def __call__(self, rows: Rows) -> Array:
        return bumps(rows.coordinates(self.axes), self.centres, self.width)

    @property
    def words(self) -> str:
        return f"{'a curve' if len(self.axes) == 1 else 'a surface'} in {_names(self.axes)}"


@dataclass(frozen=True, eq=False)
class Curves:
    """The same evenly spaced bumps along each of many axes."""

    axes: tuple[Axis, ...]
    centres: Array

    def __call__(self, rows: Rows) -> Array:
        centres, width = self.centres[:, None], float(self.centres[1] - self.centres[0])
        return np.vstack(
            [bumps(each[None], centres, width) for each in rows.coordinates(self.axes)]
        )

    @property
    def words(self) -> str:
        return f"a curve in each of {_names(self.axes)}"


@dataclass(frozen=True, eq=False)
class Turns:
    """Bumps along blends of columns, and how their fit would change if the blends were turned."""

    surface: Bumps
    coefficients: Array
    """(targets, bumps)"""
    parts: tuple[Axis, ...]

    def __call__(self, rows: Rows) -> Array:
        surface, points = self.surface, rows.coordinates(self.surface.axes)
        heights = surface(rows)
        slopes = gradients(points, surface.centres, surface.width, heights, self.coefficients)
        turns = slopes.reshape(-1, 1, len(rows.z)) * rows.coordinates(self.parts)
        return np.vstack([heights, turns.reshape(-1, len(rows.z))])

    @property
    def words(self) -> str:
        return self.surface.words


@dataclass(frozen=True, eq=False)
class Groups:
    """Another shape, anew in each group of rows that agree on some variables."""

    variables: tuple[Variable, ...]
    keys: Array
    """(groups, variables)"""
    within: Shape
    centres: Array | None = None
    """(groups, features), which each group's features lose."""

    def __call__(self, rows: Rows) -> Array:
        members = np.ones((len(self.keys), len(rows.z)), bool)
        for variable, keys in zip(self.variables, self.keys.T, strict=True):
            members &= keys[:, None] == rows.values(variable)
        features = members[:, None] * self.within(rows).astype(np.float32)
        if self.centres is not None:
            np.subtract(features, self.centres[..., None], out=features, where=members[:, None])
        # Where only some of equally large groups can be fitted, rounding must not choose them.
        features *= np.linspace(1, 1 - _TILT, len(members), dtype=np.float32)[:, None, None]
        return np.asarray(features.reshape(-1, len(rows.z)))

    @property
    def words(self) -> str:
        what = "a level" if isinstance(self.within, Constant) else self.within.words
        if isinstance(self.within, Products):
            what = f"a slope in {_names(self.within.axes)}"
        return f"{what} for each value of {listed([each.name for each in self.variables])}"


def bumps(points: Array, centres: Array, width: float) -> Array:
    """(centres, n), from (r, n) points and (centres, r)."""
    points, centres = points / np.float32(width), centres / np.float32(width)
    extended = np.vstack([points, np.ones_like(points[:1]), np.square(points).sum(axis=0)[None]])
    halves = np.full((len(centres), 1), -0.5, np.float32)
    logs = np.hstack([centres, halves * np.square(centres).sum(axis=1)[:, None], halves]) @ extended
    # Products of smaller numbers would be subnormal, which processors are slow at.
    return np.asarray(np.exp(np.maximum(logs, -20, out=logs), out=logs))


def gradients(
    points: Array, centres: Array, width: float, heights: Array, coefficients: Array
) -> Array:
    """(fits, r, n): the slopes of sums of bumps, times the width."""
    pulls = (coefficients[:, None] * centres.T) @ heights
    return np.asarray((pulls - (coefficients @ heights)[:, None] * points) / np.float32(width))


def blend_of(parts: tuple[Axis, ...], weights: Array) -> Variable:
    blend = Blend(parts, tuple(weights.tolist()))
    name = "a blend of " * (len(blend.main) > 1) + _names(blend.main)
    return Variable(name, blend, "blend")


def variables_in(shape: Shape) -> frozenset[Variable]:
    if isinstance(shape, Groups):
        return variables_in(shape.within).union(shape.variables)
    shape = shape.surface if isinstance(shape, Turns) else shape
    return frozenset(axis.variable for axis in getattr(shape, "axes", ()))


def grouped_in(shapes: Iterable[Shape]) -> set[Variable]:
    return {each for shape in shapes if isinstance(shape, Groups) for each in shape.variables}


def columns_in(shape: Shape) -> frozenset[Variable]:
    """A blend of two columns is no new finding beside another function of the same two."""
    variables = variables_in(shape)
    parts = {
        each: [axis.variable for axis in each.read.main]
        for each in variables
        if isinstance(each.read, Blend) and len(each.read.main) <= 2
    }
    return variables.difference(parts).union(*parts.values())


def _cut(variable: Variable, places: Array) -> str:
    """The first of a side's places, with the digits that tell it from the others."""
    value, doubt = places[0], np.ptp(places[np.isfinite(places)])
    if variable.kind == "date" and abs(value) < 6e10:
        form = "%Y-%m-%d" if doubt > DAY / 2 or not value % DAY else "%Y-%m-%d %H:%M"
        return datetime.fromtimestamp(value, UTC).strftime(form)
    digits = 2 + int(np.log10(abs(value) / doubt)) if value and doubt else 0
    return f"{float(f'{value:.{max(digits, 4)}g}'):.15g}"


def _names(axes: tuple[Axis, ...]) -> str:
    return listed(list(dict.fromkeys(axis.variable.name for axis in axes)))


def listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
