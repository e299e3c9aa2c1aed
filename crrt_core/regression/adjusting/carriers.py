"""Columns of z that carry a rough function too, as other pollutants carry the weather.

Least squares gives such a column a slope for the function's sake. That hides the function from its
offset, and puts the column's own noise into the residuals of both x and y. So its terms are held
back until the offset is made, which then serves as their instrument: it cancels the function, and
keeps the column's own noise.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.places import Place
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import Lines, Shape, variables_in
from crrt_core.regression.adjusting.spells import Process, Setting, Spell
from crrt_core.regression.adjusting.variables import Blend, Sorted, Variable

_CLEARLY = 3.0  # a z score


def process_at(
    place: Place, remainder: Remainder, fit: Fit, prepare: Callable[[Basis], Basis] | None = None
) -> Process:
    """The likeliest, with any carriers held back. `prepare` makes a basis ready for the offset."""
    basis, levels = remainder.basis, remainder.levels
    setting = Setting(place, Remainder(prepare(basis), levels) if prepare else remainder)
    if levels or not (carriers := _carriers_in(setting, fit)):
        return Process.likeliest(setting)
    basis, held = _held_back(carriers, basis)
    basis = prepare(basis) if prepare else basis
    setting, start = Setting(place, Remainder(basis)), basis.size
    basis.refit(held)
    setting.remainder, setting.carried = Remainder(basis), basis.axes[start:]
    # A carrier may also be a cause. Its true slope, which shows the process best, lies at neither
    # zero nor that of least squares, but the better of these gives an instrument to find it with.
    guesses = Process.likeliest(setting), Process.likeliest(setting.seeing(basis.probe))
    first = max(guesses, key=lambda each: each.score)
    refit = Spell(first, fit.n_of_x).refit if first.is_clear else None
    return Process.likeliest(setting.seeing(refit(basis.probe))) if refit else first


def _carriers_in(setting: Setting, fit: Fit) -> list[Sorted]:
    """The fit's proxies, and columns whose values in nearby rows foretell a row's residuals."""
    place, basis = setting.place, setting.remainder.basis
    numbers = (each for each in fit.survey.likeliest if each.variable.kind == "number")
    if not (columns := [each for each in numbers if each not in place.columns]):
        return []
    values = basis.rows.coordinates(tuple(each.axis for each in columns)) * basis.root
    nearby = setting.solved(place.covariance(place.reaches[0]), values)
    variances = np.square(nearby) @ np.square(basis.probe).T + 1e-6 * len(basis.root)
    scores = (np.abs(nearby @ basis.probe.T) / np.sqrt(variances)).max(axis=1)
    pairs = zip(columns, scores, strict=True)
    return [each for each, score in pairs if score > _CLEARLY or each.variable in fit.proxies]


def _held_back(carriers: list[Sorted], basis: Basis) -> tuple[Basis, list[Block]]:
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


def _read_by(shape: Shape) -> set[Variable]:
    variables = variables_in(shape)
    blends = (each.read for each in variables if isinstance(each.read, Blend))
    return {*variables, *(axis.variable for blend in blends for axis in blend.main)}
