"""The law of x where rows depend on each other in clusters that nobody randomized.

Copies flip the signs of whole clusters' residuals, and lose again what the fit took from x. This
is a wild cluster bootstrap of x on the functions of z that either x or y needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from crrt_core.adjusted import Adjusted, Span
from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting.adjustment import OFFSET_WORDS, Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target, targets_of
from crrt_core.regression.adjusting.households import Levels, levels_among
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset
from crrt_core.regression.adjusting.variables import Sorted, variables_of
from crrt_core.regression.projection import Projection

_FEWEST_CLUSTERS = 30
_FEWEST_EXPOSED = 10
_EXPLAINED = 1e-8
_BY_CHANCE = 0.05  # that a link of x and y shows where there is none


@dataclass(frozen=True)
class Flips:
    """A copy holds the k columns of x end to end."""

    mean: Array
    errors: Array
    """(k, n)."""
    clusters: Array
    adjusted: Adjusted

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
    def by(cls, fit: Fit) -> Self:
        adjustment, basis = Adjustment(fit, in_clusters=True), fit.basis
        offset, none = adjustment.offset, np.empty((0, len(basis.root)), np.int32)
        features = (basis.axes[1:] / basis.root).T
        leaves = offset.neighbours.leaves if offset else none
        return cls(adjustment.adjusted(), features, leaves, adjustment.levels)


def fit_flips(
    x: Array, y: Array, z: Array, covariates: tuple[Covariate, ...], clusters: Array
) -> Flips:
    """`x` is (k, n)."""
    targets = [replace(each, is_of_x=True) for column in x for each in targets_of(column)]
    targets += targets_of(y)
    outcomes = np.array([each.values for each in targets if not each.is_of_x])
    is_by_row = all(varies_within(each, clusters).any() for each in (x, outcomes))
    found = (_among_rows if is_by_row else _among_clusters)(z, covariates, targets, clusters)
    span, root = Span(Projection(found.features).basis), np.ones(len(z))
    if found.levels:
        span = found.levels.beside(span.axes, root)
    errors = _left_by(span, x)
    if _are_explained(x, errors):
        raise ValueError(
            "z determines x, so nothing is left to test. With one x for each cluster, z must not "
            "hold the clusters' labels or as many columns as there are clusters, and blocks must "
            "hold several clusters."
        )
    units = None if is_by_row else clusters
    offset = Offset.of(Neighbours(found.leaves, span, root, units)) if len(found.leaves) else None
    words = tuple(each for each in found.adjusted.found if offset or each not in OFFSET_WORDS)
    adjusted = replace(found.adjusted, span=span, root=root, offset=offset, found=words)
    determines_y = _are_explained(outcomes, _left_by(span, outcomes))
    adjusted = replace(adjusted, determines_y=determines_y, clustered_by="")
    return Flips((x - errors).ravel(), errors, clusters, adjusted)


def _left_by(span: Span, columns: Array) -> Array:
    centred = columns - columns.mean(axis=1, keepdims=True)
    return np.asarray(centred - span.fit(centred))


def _are_explained(columns: Array, left: Array) -> bool:
    return bool((left.var(axis=1) <= _EXPLAINED * columns.var(axis=1)).all())


def _among_rows(
    z: Array, covariates: tuple[Covariate, ...], targets: list[Target], clusters: Array
) -> _Found:
    """A shape for each cluster could leave nothing of x, so their labels get only a level."""
    changing = np.asarray(varies_within(z.T, clusters).any(axis=1))
    labels = tuple(each for each in covariates if _are_labels(each, changing, clusters))
    fit = Fit(z, tuple(each for each in covariates if each not in labels), targets, absorb=True)
    found = _Found.by(fit)
    if labels and fit.is_searchable:
        column = Sorted(next(variables_of(labels, z)), fit.rows)
        return replace(found, adjusted=replace(found.adjusted, rival=_rival_slopes(fit, column)))
    return found


def _rival_slopes(fit: Fit, clusters: Sorted) -> str:
    """Slopes that differ among the clusters, in words, if no link of x and y shows beside them."""
    basis = fit.basis
    if not (levels := levels_among([clusters], None, fit.survey.likeliest, basis)):
        return ""
    of_x, of_y = np.split(levels.beside(basis.axes, basis.root).project(basis.probe), [fit.n_of_x])
    sums = np.array([np.bincount(clusters.ranks, one * other) for one in of_x for other in of_y])
    needed = -ndtri(_BY_CHANCE / 2 / len(sums)) * np.linalg.norm(sums, axis=1)
    return "" if any(np.abs(sums.sum(axis=1)) > needed) else " and ".join(levels.words[1:])


def _among_clusters(
    z: Array, covariates: tuple[Covariate, ...], targets: list[Target], clusters: Array
) -> _Found:
    """For an x or y that is fixed in each, which a search among rows would learn from z whole."""
    sizes = np.bincount(clusters)
    means = np.array([np.bincount(clusters, each) / sizes for each in z.T])
    numbers = tuple(Covariate(each.name, (j,)) for each in covariates for j in each.places)
    averaged = [Target(np.bincount(clusters, t.values) / sizes, False, t.is_of_x) for t in targets]
    coarse = _Found.by(Fit(means.reshape(-1, len(sizes)).T, numbers, averaged))
    adjusted, leaves = coarse.adjusted, coarse.leaves[:, clusters]
    features = np.column_stack([coarse.features[clusters], z])
    # The mean of a curve in z is no curve in the mean of z, so the other one's own are sought
    # among rows, and its neighbours too.
    is_x = any(t.is_of_x and varies_within(t.values[None], clusters).any() for t in targets)
    others = [replace(each, is_of_x=False) for each in targets if each.is_of_x == is_x]
    changing = np.asarray(varies_within(z.T, clusters).any(axis=1))
    if searched := tuple(each for each in covariates if changing[list(each.places)].any()):
        fine = _Found.by(Fit(z, searched, others))
        words = tuple(dict.fromkeys([*adjusted.found, *fine.adjusted.found]))
        doubt = adjusted.leaves_doubt or fine.adjusted.leaves_doubt
        adjusted = replace(adjusted, found=words, leaves_doubt=doubt)
        features = np.column_stack([features, fine.features])
        leaves = np.vstack([leaves, fine.leaves + leaves.max(initial=-1) + 1])
    return _Found(adjusted, features, leaves)


def _are_labels(covariate: Covariate, changing: Array, clusters: Array) -> bool:
    places = list(covariate.places)
    return len(places) > clusters.max() and not changing[places].any()


def varies_within(columns: Array, groups: Array) -> Array:
    """Where each of (m, n) columns differs from the first row of its group."""
    firsts = np.unique(groups, return_index=True)[1]
    return np.asarray(columns != columns[:, firsts[groups]])


def cluster_cautions(law: Flips, x: Array, x_name: str) -> Iterator[str]:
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
