"""From a lead to shapes that might explain it. A ladder is one shape at ever finer scales."""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod

import numpy as np

from crrt_core.kernels.cells import fit_box, spread_out
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.edges import bend
from crrt_core.regression.adjusting.shapes import (
    Boxes,
    Bumps,
    Constant,
    Crossed,
    Groups,
    Products,
    Shape,
)
from crrt_core.regression.adjusting.survey import Lead
from crrt_core.regression.adjusting.variables import Axis, Rows, Sorted

_MOST_BUMPS, _MOST_GROUPS = 400, 1000
_MOST_POINTS = 5000  # among which centres are chosen
_SIDE_GAIN = 10.0  # what a side must add to a box's sum of squares


def ladders(lead: Lead, basis: Basis) -> Iterator[Iterator[Shape]]:
    rows, axes = basis.rows, tuple(column.axis for column in lead.ordered)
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
    if box := _box(lead.ordered, basis):
        yield iter([box])
        if len(box.axes) > 1:
            yield iter([Crossed(box)])
            yield iter([bend(box, rows, basis.probe)])
    yield smooth(axes, rows, max(lead.cells, 8 ** len(axes)))


def smooth(axes: tuple[Axis, ...], rows: Rows, start: int) -> Iterator[Bumps]:
    n = len(rows.z)
    points = np.ascontiguousarray(rows.coordinates(axes)[:, :: -(-n // _MOST_POINTS)])
    most = min(_MOST_BUMPS, n // 3)
    count = min(start, most, 64)
    while count > 1:
        centres, width = cover(points, count)
        yield Bumps(axes, centres, width)
        if count == most or len(centres) < count:
            return
        count = most if 2.5 * count > most else 2 * count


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
    keys, factors = keys[: _MOST_BUMPS // 3], ((), *((j,) for j in range(len(axes))))
    yield Groups(variables, keys, Products(axes, factors))
    for curve in smooth(axes, rows, 5 * len(axes)):
        if len(keys) * len(curve.centres) > min(_MOST_BUMPS, len(rows.z) / 3):
            return
        yield Groups(variables, keys, curve)


def _box(columns: tuple[Sorted, ...], basis: Basis) -> Boxes | None:
    probe, ranks = basis.probe, np.array([column.ranks for column in columns])
    counts = np.array([len(column.different) for column in columns], np.int64)
    whole = np.column_stack([0 * counts, counts - 1])
    # Start from the best of the boxes whose sides lie at thirds.
    thirds = np.ravel_multi_index((2 * ranks + 1) * 3 // (2 * counts[:, None]), [3] * len(ranks))
    sums = np.array([np.bincount(thirds, each, 3 ** len(ranks)) for each in (*probe, None)])
    spans = np.array(list(product([(0, 1), (1, 2), (2, 3), (0, 2), (1, 3)], repeat=len(ranks))))
    cells = np.indices([3] * len(ranks)).reshape(len(ranks), -1)
    totals = ((spans[..., :1] <= cells) & (cells < spans[..., 1:])).all(axis=1) @ sums.T
    best = (np.square(totals[:, :-1]).sum(axis=1) / (1 + totals[:, -1])).argmax()
    sides = (2 * spans[best] * counts[:, None] + 2) // 6 - [0, 1]
    sides[:, 0] = np.minimum(sides[:, 0], counts - 1)
    sides[:, 1] = np.maximum(sides[:, 0], sides[:, 1])
    fit_box(ranks, counts, probe, sides)
    gain = _gain(ranks, basis, sides)
    for j, side in np.argwhere(sides != whole):
        wider = sides.copy()
        wider[j, side] = whole[j, side]
        if (own := _gain(ranks, basis, wider)) > gain - _SIDE_GAIN:
            sides, gain = wider, max(own, gain)
    boxes = [sides]
    for j, side in np.argwhere(sides != whole):
        reach = int(0.4 * np.sqrt(len(thirds))) if columns[j].variable.kind == "blend" else 2
        for shift in range(-reach, reach + 1):
            boxes += [sides.copy()] * bool(shift)
            boxes[-1][j, side] += shift
    used = np.flatnonzero((sides != whole).any(axis=1))
    bounds = [
        np.r_[-np.inf, columns[j].different[1:], np.inf][np.clip(each + np.arange(2), 0, counts[j])]
        for j, each in zip(used, np.array(boxes).transpose(1, 0, 2)[used], strict=True)
    ]
    return Boxes(tuple(columns[j].axis for j in used), np.stack(bounds, axis=1)) if bounds else None


def _gain(ranks: Array, basis: Basis, sides: Array) -> float:
    """Beside the basis: what a line leaves of a step looks like a box with two sides."""
    inside = ((sides[:, :1] <= ranks) & (ranks <= sides[:, 1:])).all(axis=0) * basis.root
    left = basis.residuals(inside)
    return float(
        np.square(basis.probe @ left).sum() / max(left @ left, 1e-3 * inside @ inside, 1e-9)
    )
