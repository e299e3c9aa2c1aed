"""Signs of a pattern over a map that is too rough for any surface, as soil and pollution are.

It is to two columns what a spell is to one. Nothing cancels its bias, so these only give notes.
"""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.shapes import Bumps, Turns
from crrt_core.regression.adjusting.variables import Axis

_FINE = 1.5  # times √n terms, of which a rough function leaves about 0.75 standard errors of bias
_MOST_COLUMNS, _NEIGHBOURS, _MOST_ROWS = 5, 4, 5000
_BY_CHANCE = 0.01


def patchy_in(fit: Fit, probe: Array | None, n_tests: int) -> str:
    """The names of such columns, if any. Without the residuals' `probe`, only surfaces count."""
    axes = _of_fine_surface(fit.basis)
    if not axes and probe is not None:
        axes = _with_like_rows(fit, probe, _BY_CHANCE / n_tests)
    return " and ".join(dict.fromkeys(axis.variable.name for axis in axes))


def _of_fine_surface(basis: Basis) -> tuple[Axis, ...]:
    """It hides what is finer still, so a smooth pattern cannot be told from a rough one."""
    terms: Counter[tuple[Axis, ...]] = Counter()
    for block in basis.blocks:
        shape = block.shape.surface if isinstance(block.shape, Turns) else block.shape
        if isinstance(shape, Bumps) and len(shape.axes) > 1:
            terms[shape.axes] += len(block.mixing)
    return terms.most_common()[0][0] if terms.total() > _FINE * np.sqrt(len(basis.root)) else ()


def _with_like_rows(fit: Fit, probe: Array, chance: float) -> tuple[Axis, ...]:
    """Two columns in which close rows are alike in what the residuals of x and y share."""
    from scipy.spatial import KDTree  # few results need it

    columns = [c for c in fit.survey.likeliest if c.variable.is_a_column and c.is_ordered]
    axes = [each.axis for each in columns if each.has_small_groups][:_MOST_COLUMNS]
    if len(axes) < 2:
        return ()
    shared, pairs, scores = _shared(probe, fit.n_of_x), list(combinations(axes, 2)), []
    for pair in pairs:
        points = fit.rows.coordinates(pair).T
        # A part of the map, and not a thinner sample, in which neighbours would be farther apart.
        rows = np.argsort(np.square(points).sum(axis=1), kind="stable")[:_MOST_ROWS]
        gaps, near = KDTree(points[rows]).query(points[rows], 1 + _NEIGHBOURS)
        scores.append(_likeness(shared[rows], gaps, near))
    return pairs[np.argmax(scores)] if max(scores) > -ndtri(chance / len(pairs)) else ()


def _shared(probe: Array, n_of_x: int) -> Array:
    of_x, of_y = probe[: n_of_x or None], probe[n_of_x:]
    products = of_x @ of_y.T
    i, j = np.unravel_index(np.abs(products).argmax(), products.shape)
    return np.asarray(of_x[i] + np.sign(products[i, j]) * of_y[j])


def _likeness(values: Array, gaps: Array, near: Array) -> float:
    """A z score. Closer rows count more, and two that are each other's neighbours count once."""
    own, others = np.indices(near.shape)[0].ravel(), near.ravel()
    keys = np.minimum(own, others) * len(values) + np.maximum(own, others)
    links = np.unique(keys, return_index=True)[1]
    links = links[own[links] != others[links]]
    weights = np.exp(-2 * gaps.ravel()[links] / (gaps.mean() or 1))
    products = weights * values[own[links]] * values[others[links]]
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))
