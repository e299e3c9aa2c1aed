"""Judge from what the search found how much it has missed, and choose an offset to match."""

from typing import NamedTuple

import numpy as np

from crrt_core.regression.adjusting.diffuse import is_dense, is_last_resort
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset, grow, lumpy
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import (
    Bumps,
    Edge,
    Shape,
    Turns,
    columns_in,
    grouped_in,
    variables_in,
)
from crrt_core.regression.adjusting.spells import Spell
from crrt_core.regression.adjusting.variables import Sorted

_AMPLE_ROWS = 400  # for a search that finds nothing to be believed
_UNEVEN = 0.1  # the standard deviation of the log of the spread
_SUSPECT, _INTRICATE = 1.5, 2  # findings, from which on some may have been missed, or probably were
_MUCH = 0.03  # evidence for each row, which is about half of a share of variance
_MANY_LUMPY = 3  # columns, among which one finding is seldom all there is
_ROWS_FOR_DETAIL = 2000  # below which the search misses much that is finer than the usual leaves
_FINER, _NEARLY_WHOLE = 0.5, 0.97  # the size of leaves for that, and the share of their multiple
OFFSET_WORDS = "many small irregularities", "irregularities that so few rows could hide"


class Choice(NamedTuple):
    offset: Offset | None = None
    words: str = ""
    is_intricate: bool = False


def choose_offset(
    fit: Fit, remainder: Remainder, spell: Spell | None, labels: list[Sorted]
) -> Choice:
    """An uneven spread and long tails count too, and more so together: they mark real data."""
    if not fit.is_searchable:
        return Choice()
    found, was_baffled, likeliest = fit.found, fit.was_baffled, fit.survey.likeliest
    # Levels and spells explain what the search made of their columns.
    if levels := remainder.levels:
        found = [shape for shape in found if variables_in(shape) != {levels.column.variable}]
    found = [shape for shape in found if not (spell and spell.explains(shape))]
    was_baffled &= not (levels or spell)
    uneven = bool(np.log(fit.spread.scales).std(axis=1).max() > _UNEVEN)
    signs = _findings([shape for shape in found if not is_last_resort(shape)]) + 2 * was_baffled
    signs += bool(spell) + uneven + fit.has_long_tails + (uneven and fit.has_long_tails)
    # A last resort mends what the others missed. A slight one, as any logistic x has, is no sign.
    mended = sum(block.evidence for block in fit.basis.blocks if is_last_resort(block.shape))
    if mended > _MUCH * len(fit.rows.z):
        signs = max(signs, _INTRICATE)
    if {each.variable for each in labels} - grouped_in(fit.found):
        signs = max(signs + 1, _SUSPECT)

    def neighbours(intricacy: float, scale: float = 1.0) -> Neighbours:
        leaves = grow(likeliest + labels, fit.fitted, found, intricacy, bool(levels), scale)
        return Neighbours(leaves, remainder.span, fit.basis.root)

    if found and signs < _INTRICATE and neighbours(_INTRICATE).are_alike(remainder.clipped):
        signs = _INTRICATE
    columns, n = [each for each in likeliest if each.variable.is_a_column], len(fit.rows.z)
    rough = lumpy(columns)
    if signs >= _INTRICATE:
        seems_real = (uneven or fit.has_long_tails) and 2 * rough >= len(columns)
        fine = Offset.of(neighbours(signs, _FINER)) if seems_real and n < _ROWS_FOR_DETAIL else None
        # Fine leaves that must be cut back leave more bias than the usual ones.
        offset = fine if fine and fine.share > _NEARLY_WHOLE else Offset.of(neighbours(signs))
        return Choice(offset, OFFSET_WORDS[0], is_intricate=True)
    if rough and n < _AMPLE_ROWS:
        return Choice(Offset.of(neighbours(max(signs, _SUSPECT))), OFFSET_WORDS[1])
    if signs == 1 and rough >= _MANY_LUMPY:
        signs = _SUSPECT
    # What one surface misses in a smooth z is too fine for leaves that would spare the power.
    is_suspect = signs > 1 and rough
    return Choice(Offset.of(neighbours(signs)), OFFSET_WORDS[0]) if is_suspect else Choice()


def _findings(shapes: list[Shape]) -> float:
    """The number of separate findings, with more for those that can only be approximate."""
    sets = {columns_in(shape) for shape in shapes}
    separate = sum(not any(each < other for other in sets) for each in sets)
    turned = [columns_in(shape) for shape in shapes if isinstance(shape, Turns)]
    slanted = any(variable.kind == "blend" for each in sets for variable in each)
    dense = any(map(is_dense, shapes))
    surfaces = [len(shape.axes) - 1 for shape in shapes if isinstance(shape, Bumps | Edge)]
    surfaces += [1] * (bool(turned) and not slanted)
    return separate + slanted + 1.7 * dense + max(surfaces, default=0) / 2
