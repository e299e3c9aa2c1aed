"""Where the sharp steps in the residuals lie: the sides of a box, or several along one column."""

from itertools import product

import numpy as np

from crrt_core.kernels.cells import fit_box
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, principal_axes
from crrt_core.regression.adjusting.ordering import column_order
from crrt_core.regression.adjusting.shapes import Boxes, Crossed, Staircase
from crrt_core.regression.adjusting.variables import Sorted

_SIDE_GAIN = 10.0  # what a step must add to the sum of squares
_MANY_STEPS, _MOST_STEPS = 8, 40
_PHASES = 128  # at which even stairs may start
_NARROWEST = 1 / 150  # of the rows: a few that are noisy make no stair
_RIDGE = 1e-9  # for a column with so few values that its steps make up a line
_SMOOTH = 4  # terms of a curve, beside which a step must show, or any slope would pass for stairs


def box_in(columns: tuple[Sorted, ...], basis: Basis) -> Boxes | None:
    order = column_order(each.ranks for each in columns)  # in which the sides are moved
    ranks, counts = (each[order] for each in _ranked(columns))
    whole = np.column_stack([0 * counts, counts - 1])
    if len(columns) <= 3:
        sides = _best_thirds(ranks, counts, basis.probe)
    else:  # too many to try in thirds
        sides = whole + counts[:, None] // (8 * len(columns)) * np.array([1, -1])
    fit_box(ranks, counts, basis.probe, sides)
    gain = _gain(ranks, basis, sides)
    for j, side in np.argwhere(sides != whole):
        wider = sides.copy()
        wider[j, side] = whole[j, side]
        if (own := _gain(ranks, basis, wider)) > gain - _SIDE_GAIN:
            sides, gain = wider, max(own, gain)
    return _boxes(columns, sides[np.argsort(order)])


def crossed(box: Boxes, columns: tuple[Sorted, ...], probe: Array) -> Crossed:
    """Each side is placed anew, since the rows along its whole length now bear on it."""
    columns = tuple(each for each in columns if each.axis in box.axes)
    ranks, counts = _ranked(columns)
    pairs = zip(columns, box.bounds[0], strict=True)
    sides = np.array([each.different.searchsorted(bounds) for each, bounds in pairs]) - [0, 1]
    for j in column_order(ranks):
        is_side = np.isfinite(box.bounds[0, j])
        others = np.delete(_within(ranks, sides), j, axis=0).all(axis=0)
        strata = [rows for rows in (others, ~others) if rows.any()]
        residuals = [(probe - probe[:, rows].mean(axis=1)[:, None]) * rows for rows in strata]
        fit_box(ranks[[j]], counts[[j]], np.vstack(residuals), moved := sides[[j]])
        sides[j, is_side] = moved[0, is_side]
    return Crossed(_boxes(columns, sides) or box)


def staircase(column: Sorted, basis: Basis) -> Staircase | None:
    """Two or more steps, by forward selection. A curve would leave a spike at each of them."""
    steps, cuts = _Steps(column, basis), list[int]()
    while len(cuts) < _MOST_STEPS and (best := steps.best_beside(cuts))[1] > _SIDE_GAIN:
        cuts.append(best[0])
    if len(cuts) < 2:
        return None
    for _ in range(len(cuts)):  # the first were placed without the last
        cut, gain = steps.best_beside(cuts := cuts[1:])
        cuts += [cut] * (gain > _SIDE_GAIN)
    return _stairs(column, cuts)


def even_stairs(column: Sorted, period: float, basis: Basis) -> Staircase | None:
    """These are so like a line that no step shows alone. What the line leaves is a sawtooth."""
    offsets = column.different - column.different[0]
    if (count := offsets[-1] / period) > _MOST_STEPS:
        return None
    sums = np.array([np.bincount(column.ranks, each * basis.root) for each in basis.probe])
    places, best = np.arange(_PHASES), (0.0, period, 0.0)
    teeth = (places - places[:, None]) % _PHASES - (_PHASES - 1) / 2
    for width in period * (1 + np.linspace(-0.2, 0.2, 41) / count):
        bins = (offsets * (_PHASES / width)).astype(int) % _PHASES
        fits = teeth @ np.array([np.bincount(bins, each, _PHASES) for each in sums]).T
        gains = np.square(fits).sum(axis=1)
        best = max(best, (gains.max(), width, width * gains.argmax() / _PHASES))
    _, width, start = best
    cuts = offsets.searchsorted(np.arange(start or width, offsets[-1], width)) - 1
    return _stairs(column, cuts.tolist(), is_even=True)


def _stairs(column: Sorted, cuts: list[int], is_even: bool = False) -> Staircase | None:
    reach = 2 if len(cuts) < _MANY_STEPS else 1
    boxes = (_boxes((column,), np.array([[0, cut]]), reach) for cut in sorted(set(cuts)))
    return Staircase(tuple(filter(None, boxes)), is_even) if len(set(cuts)) > 1 else None


class _Steps:
    """A step after each value of a column, less a smooth curve in it, known by running sums."""

    def __init__(self, column: Sorted, basis: Basis) -> None:
        bent = basis.rows.coordinates((column.axis,))[0]
        straight = (column.values - column.values.mean()) / column.values.std()
        waves = np.cos(np.pi * np.outer(range(_SMOOTH), column.ranks / len(column.different)))
        lines = np.vstack([straight, bent, waves]) * basis.root
        lines = principal_axes(lines, 1e5 * len(bent))[1] @ lines
        left = basis.probe - (basis.probe @ lines.T) @ lines
        terms = np.vstack([basis.root, lines, left]) * basis.root
        running = np.array([np.r_[0, np.bincount(column.ranks, t).cumsum()[:-1]] for t in terms])
        self.weights, self.sums, self.n_lines = running[0], running[1:], len(lines)
        self.total, self.count = np.square(left).sum(), left.size
        self.narrowest = _NARROWEST * basis.root @ basis.root

    def best_beside(self, cuts: list[int]) -> tuple[int, float]:
        """The last rank below the step that adds most to these, and its gain over the noise."""
        k, (sizes, sums, taken) = self.n_lines, self._between(cuts)
        inverse = np.linalg.inv((1 + _RIDGE) * np.eye(k) - taken[:k, :k])
        overlaps = inverse @ sums[:k]
        sizes = np.maximum(sizes - np.einsum("kn,kn->n", sums[:k], overlaps), self.narrowest)
        gains = np.square(sums[k:] + taken[k:, :k] @ overlaps).sum(axis=0)[1:] / sizes[1:]
        fitted = np.trace(taken[k:, k:] + taken[k:, :k] @ inverse @ taken[:k, k:])
        rest = self.total - fitted - gains.max()
        return int(gains.argmax()), float(gains.max() / max(rest / self.count, 1e-3))

    def _between(self, cuts: list[int]) -> tuple[Array, Array, Array]:
        """What these steps leave of each step's size and sums, and take of the terms' products.

        Fitting them ties each running sum to zero at their places, as a Brownian bridge is tied.
        """
        knots = np.unique([-1, *cuts]) + 1
        lengths = np.diff(knots, append=len(self.weights))
        rises = np.diff(self.sums[:, knots], append=0)
        densities = np.append(1 / np.diff(self.weights[knots]), 0)
        beyond = self.weights - self.weights[knots].repeat(lengths)
        sums = self.sums - self.sums[:, knots].repeat(lengths, axis=1)
        sums -= (rises * densities).repeat(lengths, axis=1) * beyond
        return beyond - beyond**2 * densities.repeat(lengths), sums, rises * densities @ rises.T


def _ranked(columns: tuple[Sorted, ...]) -> tuple[Array, Array]:
    counts = np.array([len(column.different) for column in columns], np.int64)
    return np.array([column.ranks for column in columns]), counts


def _within(ranks: Array, sides: Array) -> Array:
    return np.asarray((sides[:, :1] <= ranks) & (ranks <= sides[:, 1:]))


def _best_thirds(ranks: Array, counts: Array, probe: Array) -> Array:
    """The least and greatest ranks of the best box whose sides lie at thirds."""
    thirds = np.ravel_multi_index((2 * ranks + 1) * 3 // (2 * counts[:, None]), [3] * len(ranks))
    sums = np.array([np.bincount(thirds, each, 3 ** len(ranks)) for each in (*probe, None)])
    spans = np.array(list(product([(0, 1), (1, 2), (2, 3), (0, 2), (1, 3)], repeat=len(ranks))))
    cells = np.indices([3] * len(ranks)).reshape(len(ranks), -1)
    totals = ((spans[..., :1] <= cells) & (cells < spans[..., 1:])).all(axis=1) @ sums.T
    best = (np.square(totals[:, :-1]).sum(axis=1) / (1 + totals[:, -1])).argmax()
    sides = (2 * spans[best] * counts[:, None] + 2) // 6 - [0, 1]
    sides[:, 0] = np.minimum(sides[:, 0], counts - 1)
    sides[:, 1] = np.maximum(sides[:, 0], sides[:, 1])
    return np.asarray(sides)


def _gain(ranks: Array, basis: Basis, sides: Array) -> float:
    """Beside the basis: what a line leaves of a step looks like a box with two sides."""
    inside = _within(ranks, sides).all(axis=0) * basis.root
    left = basis.residuals(inside)
    return float(
        np.square(basis.probe @ left).sum() / max(left @ left, 1e-3 * inside @ inside, 1e-9)
    )


def _boxes(columns: tuple[Sorted, ...], sides: Array, near: int = 2) -> Boxes | None:
    """The box between these ranks, and its neighbours up to `near` ranks away."""
    counts, boxes = np.array([len(column.different) for column in columns]), [sides]
    is_side = sides != np.column_stack([0 * counts, counts - 1])
    for j, side in np.argwhere(is_side):
        is_blend = columns[j].variable.kind == "blend"
        reach = int(0.4 * np.sqrt(len(columns[j].ranks))) if is_blend else near
        for shift in range(-reach, reach + 1):
            boxes += [sides.copy()] * bool(shift)
            boxes[-1][j, side] += shift
    used = np.flatnonzero(is_side.any(axis=1))
    bounds = [
        np.r_[-np.inf, columns[j].different[1:], np.inf][np.clip(each + np.arange(2), 0, counts[j])]
        for j, each in zip(used, np.array(boxes).transpose(1, 0, 2)[used], strict=True)
    ]
    return Boxes(tuple(columns[j].axis for j in used), np.stack(bounds, axis=1)) if bounds else None
