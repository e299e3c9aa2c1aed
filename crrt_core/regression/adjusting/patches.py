"""Signs of a pattern over a map that is too rough for any surface, as soil and pollution are.

It is to two columns what a spell is to one, and gets the same offset. That leaves some of its bias,
so a small p-value has a note as well.
"""

from collections import Counter
from collections.abc import Collection
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.carriers import process_at
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.places import Map
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import Bumps, Turns
from crrt_core.regression.adjusting.spells import Process
from crrt_core.regression.adjusting.survey import standard
from crrt_core.regression.adjusting.variables import Axis, Sorted, Variable

_FINE = 1.5  # times √n terms, of which a rough function leaves about 0.75 standard errors of bias
_MOST_COLUMNS, _MOST_PAIRS, _NEIGHBOURS, _MOST_ROWS = 16, 10, 4, 5000
_BY_CHANCE = 0.01
_BESIDE_A_SURFACE = 1.0  # a z score, which is low since the surface hides most of the pattern
_NOTABLE = 1.5  # the z score of x with y, below which there is no bias worth the search


class Patches:
    def __init__(self, fit: Fit, remainder: Remainder) -> None:
        self.fit, self.remainder = fit, remainder

    @property
    def columns(self) -> list[Sorted]:
        return [c for c in self.fit.survey.likeliest if c.variable.is_a_column and c.is_ordered]

    @property
    def surface(self) -> tuple[Axis, ...]:
        return _of_fine_surface(self.fit.basis)

    def process(self, grouped: Collection[Variable]) -> Process | None:
        """One in both x and y, unless x is little else. It is clear, or beside a fine surface."""
        probe, n_of_x = self.remainder.probe, self.fit.n_of_x
        score = np.abs(_products(probe, n_of_x)).max() / np.sqrt(probe.shape[1])
        axes = self.surface or (self._with_like_rows(_BY_CHANCE) if score > _NOTABLE else ())
        variables = {part.variable for axis in axes for part in axis.parts}
        pair = tuple(c for c in self.columns if c.variable in variables)
        if not len(pair) == len(variables) == 2:
            return None
        place = Map(pair)
        if any(c.variable in grouped and 2 * len(c.counts) > len(place.points) for c in pair):
            return None  # its sites have levels
        found = process_at(place, self.remainder, self.fit)
        if found.fills[:n_of_x].any() or not found.is_in_both(n_of_x, share=0):
            return None
        if self.surface:
            return found if found.score > _BESIDE_A_SURFACE else None
        return found if found.is_clear and not found.is_of_ties else None  # ties are left to `kin`

    def names(self, by_neighbours: bool, n_tests: int) -> str:
        """Those of the map's columns, if there is a sign of one."""
        axes = self.surface or (self._with_like_rows(_BY_CHANCE / n_tests) if by_neighbours else ())
        return " and ".join(dict.fromkeys(axis.variable.name for axis in axes))

    def _with_like_rows(self, chance: float) -> tuple[Axis, ...]:
        """Two columns in which close rows are alike in what the residuals of x and y share."""
        if not self._pairs:
            return ()
        axes, score = self._most_alike
        return axes if score > -ndtri(chance / len(self._pairs)) else ()

    @cached_property
    def _pairs(self) -> list[tuple[Sorted, Sorted]]:
        columns = [each for each in self.columns if each.has_small_groups]
        return list(combinations(columns[:_MOST_COLUMNS], 2))

    @cached_property
    def _most_alike(self) -> tuple[tuple[Axis, ...], float]:
        shared, pairs = closest_pair(self.remainder.probe, self.fit.n_of_x).sum(axis=0), self._pairs
        if len(pairs) > _MOST_PAIRS:  # a grid is quick, and neighbours are keener
            scores = self.fit.survey.score_pairs(pairs, standard(shared[None]))
            pairs = [pairs[k] for k in np.argsort(-scores, kind="stable")[:_MOST_PAIRS]]
        each = ((one.axis, other.axis) for one, other in pairs)
        found = [(axes, _likeness(shared, self.fit.rows.coordinates(axes).T)) for axes in each]
        return max(found, key=lambda pair: pair[1])


def _of_fine_surface(basis: Basis) -> tuple[Axis, ...]:
    """It hides what is finer still, so a smooth pattern can hardly be told from a rough one."""
    terms: Counter[tuple[Axis, ...]] = Counter()
    for block in basis.blocks:
        shape = block.shape.surface if isinstance(block.shape, Turns) else block.shape
        if isinstance(shape, Bumps) and len(shape.axes) > 1:
            terms[shape.axes] += len(block.mixing)
    return terms.most_common()[0][0] if terms.total() > _FINE * np.sqrt(len(basis.root)) else ()


def _products(probe: Array, n_of_x: int) -> Array:
    return np.asarray(probe[: n_of_x or None] @ probe[n_of_x:].T)


def closest_pair(probe: Array, n_of_x: int) -> Array:
    """(2, n): the residuals of x and of y that go together most, turned so that they agree."""
    products = _products(probe, n_of_x)
    i, j = np.unravel_index(np.abs(products).argmax(), products.shape)
    return np.array([probe[i], np.sign(products[i, j]) * probe[n_of_x + j]])


def _likeness(values: Array, points: Array) -> float:
    """A z score. Closer rows count more, and two that are each other's neighbours count once."""
    from scipy.spatial import KDTree  # few results need it

    # A part of the map, and not a thinner sample, in which neighbours would be farther apart.
    rows = np.argsort(np.square(points).sum(axis=1), kind="stable")[:_MOST_ROWS]
    values, (gaps, near) = values[rows], KDTree(points[rows]).query(points[rows], 1 + _NEIGHBOURS)
    own, others = np.indices(near.shape)[0].ravel(), near.ravel()
    keys = np.minimum(own, others) * len(values) + np.maximum(own, others)
    links = np.unique(keys, return_index=True)[1]
    links = links[own[links] != others[links]]
    weights = np.exp(-2 * gaps.ravel()[links] / (gaps.mean() or 1))
    products = weights * values[own[links]] * values[others[links]]
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))
