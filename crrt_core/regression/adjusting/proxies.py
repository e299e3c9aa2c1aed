"""Columns that follow a pattern in other columns, and so hide it from the search.

If x, y and some columns of z are each one pattern plus noise, as pollutants are over a map, then
straight lines in those columns take most of the pattern. What they leave still biases the test, but
is mostly their own noise, so no grid shows it. The columns themselves show the pattern plainly.
It is hidden too if x and y follow a column's departures from it, as of heat from the season.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.proposals import steepness
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Lines, columns_in
from crrt_core.regression.adjusting.survey import Survey, standard
from crrt_core.regression.adjusting.variables import Rows, Sorted

_FEW_VALUES = 8  # a column with no more is too coarse to hide much
_MOST_ROWS = 1000  # a pattern that is strong enough to be hidden shows in so many
_MOST_STEPS, _MOST_SHAPES = 6, 3  # of a search: in all, and for one set of suspects
_SLIGHT, _STEEP = 3.0, 5.0  # z scores of slopes, between which a column grows more suspect
_ALIKE = 0.8  # of the first suspect's share in the fit
_RELATED = 0.2  # a correlation
_OPPOSED, _MISSED = -3.0, 2.0  # z scores of a pattern in the residuals


class Proxies(NamedTuple):
    columns: list[Sorted]
    guide: Array | None
    """Their sum, if x and y follow its departures from the pattern, and so may not show that."""

    def have_misled(self, search: Search) -> bool:
        """Whether it ended early, or is busy with their spells, and not with an intricate table."""
        used = frozenset().union(*(columns_in(block.shape) for block in search.found))
        others = (each for each in search.survey.columns if each not in self.columns)
        return search.is_finished or len({c.places for c in others if c.variable in used}) < 2


def proxies_among(survey: Survey, basis: Basis, straight: Array) -> Proxies | None:
    """Columns that the `straight` fit leans on, and whose pattern the residuals still hold."""
    numbers = [each for each in survey.likeliest if each.variable.kind == "number"]
    numbers = [each for each in numbers if len(each.different) > _FEW_VALUES]
    if not numbers:
        return None
    axes = tuple(each.axis for each in numbers)
    slopes = steepness(axes, basis, straight).clip(-_STEEP, _STEEP)
    leaning = np.linalg.svd(slopes, full_matrices=False)[2][0]  # of each target, on what they share
    leaning *= np.sign(max(slopes @ leaning, key=abs))  # so that their signs change nothing
    sample, left = _Sample(survey), leaning @ basis.probe
    steps = (
        (group, total, pattern)
        for group, total in _suspects(numbers, basis.rows.coordinates(axes), slopes @ leaning)
        for pattern in islice(sample.patterns(total, group), _MOST_SHAPES)
    )
    for group, total, pattern in islice(steps, _MOST_STEPS):
        if pattern is not None:
            products = left * basis.residuals(pattern[None])[0]
            score = products.sum() / (np.linalg.norm(products) or 1)
            if not _OPPOSED < score < _MISSED:
                return Proxies(group, total if score < 0 else None)
    return None


def _suspects(
    columns: list[Sorted], points: Array, slopes: Array
) -> Iterator[tuple[list[Sorted], Array]]:
    """Related columns that go with the fit about equally, and their sum. The closest come first."""
    correlations, slopes = points @ points.T / points.shape[1], slopes.copy()
    while True:
        signs = np.sign(slopes)
        shares = signs * (correlations @ slopes)
        if shares[first := int(shares.argmax())] < _SLIGHT:
            return
        is_alike = (shares >= _ALIKE * shares[first]) & (np.abs(correlations[first]) > _RELATED)
        is_alike[first] = True
        yield [columns[j] for j in np.flatnonzero(is_alike)], signs[is_alike] @ points[is_alike]
        if is_alike.sum() > 1:  # the others may be what it follows
            yield [columns[first]], signs[first] * points[first]
        slopes[is_alike] = 0


class _Sample:
    """Some of the rows, and the likeliest variables."""

    def __init__(self, whole: Survey) -> None:
        self.whole, self.rows = whole, slice(None, None, -(-len(whole.rows.z) // _MOST_ROWS))

    @cached_property
    def survey(self) -> Survey:
        variables = [
            each.variable for each in self.whole.likeliest if each.variable.kind != "blend"
        ]
        return Survey(Rows(self.whole.rows.z[self.rows]), variables, self.whole.absorb)

    def patterns(self, values: Array, without: list[Sorted]) -> Iterator[Array | None]:
        """Their fit in all rows, after each step of a search. None for a step that adds nothing."""
        survey, target = self.survey.without(without), standard(values[None, self.rows])
        if not survey.columns:
            return
        z = survey.rows.z
        basis = Basis(survey.rows, target.astype(float), np.ones(len(z)), np.zeros(1), len(z) // 2)
        places = np.array(sorted({j for each in survey.columns for j in each.places}), int)
        basis.add(*basis.weigh(Lines.of(z, places), whole=True))
        search = Search(survey, basis, standard(target - basis.left))
        survey.plan(basis.probe, search.fitted)
        while basis.room and not search.is_finished:
            known = len(search.found)
            search.run(work=1)
            is_new = len(search.found) > known
            yield basis.predictor(basis.shrunk(0))(self.whole.rows.z) if is_new else None
