"""From a lead to shapes that might explain it. A ladder is one shape at ever finer scales."""

from collections.abc import Iterator
from itertools import combinations
from math import prod

import numpy as np

from crrt_core.kernels.cells import spread_out
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.edges import bend
from crrt_core.regression.adjusting.shapes import Bumps, Constant, Groups, Products, Shape
from crrt_core.regression.adjusting.slopes import Slopes
from crrt_core.regression.adjusting.steps import box_in, crossed, even_stairs, staircase
from crrt_core.regression.adjusting.survey import Lead
from crrt_core.regression.adjusting.variables import Axis, Reading, Rows, Sorted

_MOST_BUMPS, _MOST_GROUPS = 400, 1000
_MOST_SHAPED = _MOST_BUMPS // 3  # groups with a level and slopes in one shape
_MOST_POINTS = 5000  # among which centres are chosen
_MOST_BENT, _ROWS_PER_BEND = 8, 25
_STEEP = 4.0  # a z score
_LATTICE = 32  # points for each standard deviation


def ladders(lead: Lead, basis: Basis) -> Iterator[Iterator[Shape]]:
    rows, axes = basis.rows, tuple(column.axis for column in lead.ordered)
    only = lead.groups[0] if len(lead.groups) == 1 else None
    if only and axes and len(only.different) > _MOST_SHAPED and not only.has_many_groups:
        # A shape for just some of them would hide the slopes of the others.
        yield from (iter([Slopes(only, column).shape]) for column in lead.ordered)
        return
    if lead.groups:
        yield (ladder := _grouped(lead.groups, axes, rows))
        yield ladder  # again, from its second rung: curves may differ where slopes do not
        return
    if len(axes) > 1 and prod(len(each.different) for each in lead.ordered) <= len(rows.z) / 3:
        yield _grouped(lead.ordered, (), rows)  # the numbers may be codes
    if len(axes) > 1:
        places = range(len(axes))
        factors = (each for size in range(2, len(axes) + 1) for each in combinations(places, size))
        yield iter([Products(axes, tuple(factors))])
    if box := box_in(lead.ordered, basis):
        yield iter([box])
        if len(box.axes) > 1:
            yield iter([crossed(box, lead.ordered, basis.probe)])
            yield iter([bend(box, rows, basis.probe)])
    if len(axes) == 1 and axes[0].variable.kind != "blend":
        yield filter(None, [staircase(lead.ordered[0], basis)])
    if lead.source and isinstance(cycle := axes[0].variable.read, Reading):
        yield filter(None, [even_stairs(lead.source, cycle.period, basis)])
    yield smooth(axes, rows, max(lead.cells, 8 ** len(axes)))


def smooth(axes: tuple[Axis, ...], rows: Rows, start: int) -> Iterator[Bumps]:
    n = len(rows.z)
    points = np.ascontiguousarray(rows.coordinates(axes)[:, :: -(-n // _MOST_POINTS)])
    points = snapped(points) if any(each.variable.kind == "blend" for each in axes) else points
    most = min(_MOST_BUMPS, n // 3)
    count = min(start, most, 64)
    while count > 1:
        centres, width = cover(points, count)
        yield Bumps(axes, centres, width)
        if count == most or len(centres) < count:
            return
        count = most if 2.5 * count > most else 2 * count


def bends(columns: list[Sorted], basis: Basis, fitted: Array) -> Products | None:
    """Squares, cubes and products of the columns with the steepest slopes.

    A curve too slight to be found can still bias the test. These terms are chosen without a look
    at the residuals, so each costs only one row's worth of information.
    """
    numbers = (each for each in columns if each.is_ordered and len(each.different) > 2)
    axes = tuple(each.axis for each in numbers if each.variable.kind != "blend")
    scores, n = np.abs(steepness(axes, basis, fitted)).max(axis=1), len(basis.root)
    steepest = [j for j in np.argsort(-scores, kind="stable")[:_MOST_BENT] if scores[j] > _STEEP]
    factors: list[tuple[int, ...]] = []
    for j in range(len(steepest)):
        factors += [(j, j), *((k, j) for k in range(j)), (j, j, j)]
    factors = factors[: min(n // _ROWS_PER_BEND, basis.room // 5)]
    return Products(tuple(axes[j] for j in steepest), tuple(factors)) if factors else None


def steepness(axes: tuple[Axis, ...], basis: Basis, fitted: Array) -> Array:
    """(axes, targets): the slopes of the fit, roughly as z scores."""
    points, n = basis.rows.coordinates(axes), len(basis.root)
    noises = np.maximum((basis.clipped / basis.root).std(axis=1), 1e-6)
    slopes = np.linalg.solve(points @ points.T + 0.05 * n * np.eye(len(axes)), points @ fitted.T)
    return np.asarray(slopes / noises * np.sqrt(n))


def snapped(points: Array) -> Array:
    """Blends carry rounding errors, which must not choose among points that are equally far."""
    return np.asarray(np.rint(points * _LATTICE) / _LATTICE)


def cover(points: Array, count: int) -> tuple[Array, float]:
    """Centres that leave no (r, n) point far from one, and a width at which their bumps overlap."""
    chosen, gaps = spread_out(points, count + 1)
    count = 1 + int(np.count_nonzero(gaps[: count - 1] > 1e-4))
    return points.T[chosen[:count]], 1.1 * float(np.sqrt(gaps[count - 2]) or 1)


def _grouped(groups: tuple[Sorted, ...], axes: tuple[Axis, ...], rows: Rows) -> Iterator[Shape]:
    codes = np.ravel_multi_index([g.ranks for g in groups], [len(g.different) for g in groups])
    _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    keys = np.column_stack([column.values[firsts[order]] for column in groups])
    variables = tuple(column.variable for column in groups)
    if not axes:
        yield Groups(variables, keys[:_MOST_GROUPS], Constant())
        return
    keys, factors = keys[:_MOST_SHAPED], ((), *((j,) for j in range(len(axes))))
    yield Groups(variables, keys, Products(axes, factors))
    for curve in smooth(axes, rows, 5 * len(axes)):
        if len(keys) * len(curve.centres) > min(_MOST_BUMPS, len(rows.z) / 3):
            return
        yield Groups(variables, keys, curve)
