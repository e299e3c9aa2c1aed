"""The law of x where rows depend on each other in clusters that nobody randomized.

Copies flip the signs of whole clusters' residuals, and lose again what the fit took from x. This
is a wild cluster bootstrap of x on the functions of z that either x or y needs.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator

from crrt_core.adjusted import Adjusted, Span
from crrt_core.laws.trends import rival_trend
from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target, targets_of
from crrt_core.regression.adjusting.households import Levels
from crrt_core.regression.adjusting.intricacy import OFFSET_WORDS
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset
from crrt_core.regression.adjusting.ordering import row_order
from crrt_core.regression.projection import Projection
from crrt_core.tables.groups import Groups
from crrt_core.tables.sample import Sample
from crrt_core.tables.table import is_identifier

_FEWEST_CLUSTERS = 30
_FEWEST_EXPOSED = 10
_EXPLAINED = 1e-8
_NEARLY_FIXED = 0.01  # the share of a variance that lies within clusters

# A curve in the sum of the clusters' levels and of time would be a staggered start itself.
_search = partial(Fit, seek_link=False)


@dataclass(frozen=True)
class Flips:
    """A copy holds the k columns of x end to end."""

    mean: Array
    errors: Array
    """(k, n)."""
    clusters: Array
    adjusted: Adjusted
    is_by_row: bool
    """Whether z was searched among rows, and not among the clusters' means."""

    @property
    def variance(self) -> Array:
        return np.square(self.errors).ravel()

    def draw(self, count: int, rng: Generator) -> Array:
        signs = rng.choice([-1.0, 1.0], (count, 1, self.clusters.max() + 1))
        flipped = (signs[..., self.clusters] * self.errors).reshape(-1, len(self.clusters))
        flipped -= self.adjusted.span.fit(flipped)
        return np.asarray(self.mean + flipped.reshape(count, -1))

    def log_density(self, values: Array) -> Array:
        raise NotImplementedError("Rows that depend on each other have no densities of their own.")


@dataclass(frozen=True)
class _Found:
    """What a search of z found, for a fit in which all rows weigh alike."""

    adjusted: Adjusted
    features: Array
    """(n, functions)."""
    leaves: Array
    """(trees, n), of any offset."""
    levels: Levels | None = None

    @classmethod
    def by(cls, fit: Fit, labels: Collection[str] = ()) -> Self:
        adjustment, basis = Adjustment(fit, labels), fit.basis
        offset, none = adjustment.offset, np.empty((0, len(basis.root)), np.int32)
        features = (basis.axes[1:] / basis.root).T
        leaves = offset.neighbours.leaves if offset else none
        return cls(adjustment.adjusted(), features, leaves, adjustment.remainder.levels)


def fit_flips(x: Array, sample: Sample, clusters: Groups, labels: Collection[str]) -> Flips:
    """`x` is (k, n), and `labels` names any columns of z that are the clusters' labels."""
    alphabetical = np.argsort(list(map(str, clusters.labels))).argsort()[clusters.codes]
    order = row_order(sample.z, alphabetical, x.T, sample.y)
    firsts, codes = np.unique(clusters.codes[order], return_index=True, return_inverse=True)[1:]
    codes, back = firsts.argsort().argsort()[codes], order.argsort()
    rows = x[:, order], sample.y[order], sample.z[order]
    errors, adjusted, is_by_row = _fit(*rows, sample.covariates, codes, labels)
    errors = errors[:, back]
    return Flips((x - errors).ravel(), errors, codes[back], adjusted.restored(order), is_by_row)


def _fit(
    x: Array,
    y: Array,
    z: Array,
    covariates: tuple[Covariate, ...],
    clusters: Array,
    labels: Collection[str],
) -> tuple[Array, Adjusted, bool]:
    """x's errors, what was taken out, and whether it was sought among rows."""
    targets = [replace(each, is_of_x=True) for column in x for each in targets_of(column)]
    targets += targets_of(y)
    outcomes = np.array([each.values for each in targets if not each.is_of_x])
    within = [_share_within(each, clusters) for each in (x, outcomes)]
    needs_levels = labels or any(_may_number_groups_in(each, clusters) for each in z.T)
    if is_by_row := min(within) > (0 if needs_levels else _NEARLY_FIXED):
        # A shape for each cluster could leave nothing of x, so a category gets only its lines.
        searched = (c for c in covariates if c.name not in labels or c.kind != "category")
        found = _Found.by(_search(z, tuple(searched), targets, absorb=True), labels)
    else:
        finer = [each for each in targets if each.is_of_x == (within[0] > within[1])]
        found = _among_clusters(z, covariates, targets, finer, clusters)
    span, root = Span(Projection(found.features).basis), np.ones(len(z))
    if found.levels:
        span = found.levels.beside(span.axes, root)
    errors, left = _left_by(span, x), _left_by(span, outcomes)
    if _are_explained(x, errors):
        raise ValueError(
            "z determines x, so nothing is left to test. With one x for each cluster, z must not "
            "hold the clusters' labels or as many columns as there are clusters, and blocks must "
            "hold several clusters."
        )
    units = None if is_by_row else clusters
    offset = Offset.of(Neighbours(found.leaves, span, root, units)) if len(found.leaves) else None
    lines = _may_trend(z, covariates, clusters, found.levels) if labels and is_by_row else {}
    adjusted = replace(
        found.adjusted,
        span=span,
        root=root,
        offset=offset,
        residuals=left,
        spreads=left[:0],
        found=tuple(each for each in found.adjusted.found if offset or each not in OFFSET_WORDS),
        determines_y=_are_explained(outcomes, left),
        rival_trend=rival_trend(errors, left, lines, clusters, span.axes) if lines else "",
    )
    return errors, adjusted, is_by_row


def _may_trend(
    z: Array, covariates: tuple[Covariate, ...], clusters: Array, levels: Levels | None
) -> dict[str, Array]:
    """The columns that vary within clusters, and name no groups."""
    codes = {each.variable.name for each in levels.columns} if levels else set()
    changing = _changing(z, covariates, clusters)
    single = (each for each in changing if len(each.places) == 1 and each.name not in codes)
    return {each.name: z[:, each.places[0]] for each in single}


def _left_by(span: Span, columns: Array) -> Array:
    centred = columns - columns.mean(axis=1, keepdims=True)
    return np.asarray(centred - span.fit(centred))


def _are_explained(columns: Array, left: Array) -> bool:
    return bool((left.var(axis=1) <= _EXPLAINED * columns.var(axis=1)).all())


def _among_clusters(
    z: Array,
    covariates: tuple[Covariate, ...],
    targets: list[Target],
    finer: list[Target],
    clusters: Array,
) -> _Found:
    """For an x or y that is fixed in each, which a search among rows would learn from z whole.

    The other one's targets are `finer`.
    """
    changing = _changing(z, covariates, clusters)
    averaged = [Covariate(each.name, (j,)) for each in changing for j in each.places]
    means = [Target(_means(t.values[None], clusters)[0], False, t.is_of_x) for t in targets]
    searched = (*(each for each in covariates if each not in changing), *averaged)
    coarse = _Found.by(_search(_means(z.T, clusters).T, searched, means))
    adjusted, leaves = coarse.adjusted, coarse.leaves[:, clusters]
    features = np.column_stack([coarse.features[clusters], z])
    # The mean of a curve in z is no curve in the mean of z, so curves are sought among rows too.
    if changing:
        fine = _Found.by(_search(z, changing, [replace(each, is_of_x=False) for each in finer]))
        words = tuple(dict.fromkeys([*adjusted.found, *fine.adjusted.found]))
        doubt = adjusted.leaves_doubt or fine.adjusted.leaves_doubt
        adjusted = replace(adjusted, found=words, leaves_doubt=doubt)
        features = np.column_stack([features, fine.features])
        leaves = np.vstack([leaves, fine.leaves + leaves.max(initial=-1) + 1])
    return _Found(adjusted, features, leaves)


def _changing(
    z: Array, covariates: tuple[Covariate, ...], clusters: Array
) -> tuple[Covariate, ...]:
    changes = np.asarray(varies_within(z.T, clusters).any(axis=1))
    return tuple(each for each in covariates if changes[list(each.places)].any())


def _may_number_groups_in(column: Array, clusters: Array) -> bool:
    """Whether it holds whole numbers that repeat, of which none is in two clusters."""
    numbers, groups = np.unique(column, return_inverse=True)
    if (numbers % 1).any() or is_identifier(len(numbers), len(column)):
        return False
    return not varies_within(clusters[None], groups).any()


def _means(columns: Array, clusters: Array) -> Array:
    """(m, clusters), of (m, n) columns. A value that is fixed in a cluster is not rounded."""
    firsts, sizes = columns[:, np.unique(clusters, return_index=True)[1]], np.bincount(clusters)
    rises = [np.bincount(clusters, each) for each in columns - firsts[:, clusters]]
    return np.asarray(firsts + np.reshape(rises, firsts.shape) / sizes)


def _share_within(columns: Array, clusters: Array) -> float:
    """Of the variance of whichever column has the most there."""
    within = (columns - _means(columns, clusters)[:, clusters]).var(axis=1)
    return float(np.max(within / np.where(within > 0, columns.var(axis=1), 1)))


def varies_within(columns: Array, groups: Array) -> Array:
    """Where each of (m, n) columns differs from the first row of its group."""
    firsts = np.unique(groups, return_index=True)[1]
    return np.asarray(columns != columns[:, firsts[groups]])


def cluster_cautions(law: Flips, x: Array, x_name: str, numbered: list[str]) -> Iterator[str]:
    """`numbered` names the columns of z that hold the clusters' labels as numbers or dates."""
    if numbered and not law.is_by_row:
        yield (
            f"{numbered[0]} names the clusters, and {x_name} or the outcome never varies within "
            "one, so a level for each would leave nothing to test. It was adjusted for only as a "
            "quantity, as years are for a trend. If it is no quantity, leave it out of z."
        )
    shares = np.bincount(law.clusters, np.square(law.errors).sum(axis=0))
    _, kinds, counts = np.unique(x, axis=1, return_inverse=True, return_counts=True)
    is_usual = kinds.ravel() == counts.argmax()
    exposed, unexposed = (len(np.unique(law.clusters[rows])) for rows in (~is_usual, is_usual))
    fewer = min(exposed, unexposed) if len(counts) == 2 else exposed
    remedy = "the p-value and the interval may be far off"
    if len(shares) < _FEWEST_CLUSTERS:
        yield (
            f"There are only {len(shares)} clusters. With fewer than {_FEWEST_CLUSTERS}, {remedy}. "
            f"If {x_name} was assigned at random, say so, and the test is exact."
        )
    elif fewer < _FEWEST_EXPOSED or shares.max() > shares.sum() / 2:
        yield f"Too few of the clusters hold most of the variation in {x_name}, so {remedy}."
