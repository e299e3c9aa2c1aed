"""Columns of z that carry a rough function too, as other pollutants carry the weather.

Least squares gives such a column a slope for the function's sake. That hides the function from its
offset, and puts the column's own noise into the residuals of both x and y. So its terms are held
back until the offset is made, which then serves as their instrument: it cancels the function, and
keeps the column's own noise.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.shapes import Lines, Shape, variables_in
from crrt_core.regression.adjusting.variables import Blend, Sorted, Variable

_CLEARLY = 3.0  # a z score
_WEAK = 0.2  # an instrument with less of a hold would add much noise


def carriers_among(
    columns: list[Sorted], basis: Basis, nearby: Callable[[Array], Array]
) -> list[Sorted]:
    """Those whose values in nearby rows foretell a row's residuals."""
    if not (columns := [each for each in columns if each.variable.kind == "number"]):
        return []
    around = nearby(basis.rows.coordinates(tuple(each.axis for each in columns)) * basis.root)
    variances = np.square(around) @ np.square(basis.probe).T
    scores = np.abs(around @ basis.probe.T) / np.sqrt(variances + 1e-6 * len(basis.root))
    return [c for c, score in zip(columns, scores.max(axis=1), strict=True) if score > _CLEARLY]


def held_back(carriers: list[Sorted], basis: Basis) -> tuple[Basis, list[Block]]:
    """The basis without these columns, and the blocks that would restore them."""
    variables = {each.variable for each in carriers}
    places = [place for each in carriers for place in each.places]
    kept, held = [], []
    for block in basis.blocks[1:]:
        if isinstance(lines := block.shape, Lines):
            is_held = np.isin(lines.places, places)
            kept += [replace(block, shape=lines.only(~is_held))] if not is_held.all() else []
            held += [replace(block, shape=lines.only(is_held))] if is_held.any() else []
        else:
            (kept if variables.isdisjoint(_read_by(block.shape)) else held).append(block)
    bare = basis.emptied()
    bare.refit(kept)
    return bare, held


class Refit:
    """Gives residuals of least squares the slopes in some terms that an instrument finds."""

    def __init__(self, terms: Array, instruments: Array) -> None:
        """Both are (k, n). Terms with a weak instrument keep their slopes."""
        sizes = instruments @ instruments.T + 1e-4 * np.eye(len(terms))
        holds, mixtures = linalg.eigh((terms @ instruments.T).astype(float), sizes)
        mixtures = (mixtures[:, holds > _WEAK] / np.sqrt(holds[holds > _WEAK])).T
        self.terms, self.instruments = (mixtures.astype("f4") @ a for a in (terms, instruments))

    def __call__(self, residuals: Array) -> Array:
        return np.asarray(residuals - residuals @ self.instruments.T @ self.terms)


def _read_by(shape: Shape) -> set[Variable]:
    variables = variables_in(shape)
    blends = (each.read for each in variables if isinstance(each.read, Blend))
    return {*variables, *(axis.variable for blend in blends for axis in blend.main)}
