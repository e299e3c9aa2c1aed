"""Shapes for a pattern that is spread over so many columns that no grid shows it.

Most tables have none, so each has a quick score to pass before it is weighed.
"""

from collections.abc import Iterator
from itertools import accumulate, islice

import numpy as np

from crrt_core.kernels.cells import score_grids
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block, Predictor
from crrt_core.regression.adjusting.proposals import smooth
from crrt_core.regression.adjusting.shapes import Curves, Shape, variables_in
from crrt_core.regression.adjusting.steps import box_in, crossed
from crrt_core.regression.adjusting.variables import Sorted, Variable

_MANY = 4  # columns
_HINTED = 2.5  # a z score
_MOST_LIMITED, _MOST_BUMPS = 16, 400
_REACH, _BUMPS = 3.0, (4, 7, 13)  # standard deviations, and the bumps within them
_WELL_FITTED = 3.0  # an F statistic: a noisier fit would mostly hold each row's own noise
_GRID = np.array([[(0, 32, 1), (0, 1, 0), (0, 1, 0)]])


def limits(columns: list[Sorted], basis: Basis) -> Iterator[Iterator[Shape]]:
    """Whether any laboratory value is out of its range, or how many are."""
    limited = tuple(c for c in columns if c.variable.is_a_column and c.is_ordered)[:_MOST_LIMITED]
    if len(limited) < _MANY or not _bend(limited, basis, degree=2):
        return
    if (box := box_in(limited, basis)) and is_dense(box):
        yield iter([box])
        yield iter([crossed(box, limited, basis.probe)])


def curves(columns: list[Sorted], basis: Basis, found: list[Block]) -> Iterator[Iterator[Shape]]:
    """One in every column, since those that are too slight to be found add up."""
    numbers = tuple(
        c for c in columns if c.variable.is_a_column and c.is_ordered and len(c.different) > 2
    )
    if any(variables_in(block.shape) >= {c.variable for c in numbers} for block in found):
        return  # the offset cancels what that shape left, and costs less power
    counts = [k for k in _BUMPS if k * len(numbers) <= min(_MOST_BUMPS, len(basis.root))]
    if len(numbers) >= _MANY and counts and _bend(numbers, basis, degree=4):
        axes = tuple(each.axis for each in numbers)
        ladder = (Curves(axes, np.linspace(-_REACH, _REACH, k, dtype=np.float32)) for k in counts)
        yield ladder
        yield ladder  # again, from its second rung


def link(basis: Basis) -> Iterator[Iterator[Shape]]:
    """A curve in the fit itself. Effects may multiply, or two diagnoses count no more than one."""
    spare, scores = len(basis.root) - basis.size, {}
    for k, left in enumerate(basis.clipped):
        signal = np.square(basis.coordinates[k, 1:]).sum() / max(basis.size - 1, 1)
        if signal * spare > _WELL_FITTED * (left @ left):
            fit = basis.shrunk(k).astype(np.float32) @ basis.axes / basis.root
            cells = np.clip((fit - fit.mean()) / (fit.std() or 1) * 5 + 16, 0, 31).astype(np.int32)
            scores[k] = score_grids(cells[None], np.array([32]), basis.probe, _GRID)[0][0]
    if scores and scores[k := max(scores, key=scores.__getitem__)] > _HINTED:
        total = Variable("the combined effect of z", basis.predictor(basis.shrunk(k)), "blend")
        yield smooth((Sorted(total, basis.rows).axis,), basis.rows, 8)


def is_dense(shape: Shape) -> bool:
    return len(getattr(shape, "axes", ())) >= _MANY


def is_last_resort(shape: Shape) -> bool:
    """Whether it came from `curves` or `link`."""
    reads = (variable.read for variable in variables_in(shape))
    return isinstance(shape, Curves) or any(isinstance(read, Predictor) for read in reads)


def _bend(columns: tuple[Sorted, ...], basis: Basis, degree: int) -> bool:
    """Whether the residuals follow the columns' squares, or any higher power up to this one."""
    axes = tuple(each.axis for each in columns if len(each.different) > 2)
    points = basis.rows.coordinates(axes).clip(-_REACH, _REACH)
    powers = islice(accumulate([points] * degree, np.multiply), 1, None)
    return bool(axes) and any(_excess(each, basis) > _HINTED for each in powers)


def _excess(terms: Array, basis: Basis) -> float:
    """Of the terms' squared scores over their number, as a z score."""
    terms = basis.residuals(terms * basis.root.astype(np.float32))
    scores = (terms @ basis.probe.T) ** 2 / np.maximum(terms**2 @ basis.probe.T**2, 1)
    return float((scores - 1).sum() / np.sqrt(2 * scores.size))
