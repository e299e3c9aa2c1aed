"""The law of x where rows depend on each other in clusters that nobody randomized.

Copies flip the signs of whole clusters' residuals, and lose again what the fit took from x. This
is a wild cluster bootstrap of x on the functions of z that either x or y needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from crrt_core.adjusted import Adjusted, Span
from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting.adjustment import OFFSET_WORDS, Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target, targets_of
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset
from crrt_core.regression.projection import Projection

_FEWEST_CLUSTERS = 30
_FEWEST_EXPOSED = 10
_EXPLAINED = 1e-8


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


def fit_flips(
    x: Array, y: Array, z: Array, covariates: tuple[Covariate, ...], clusters: Array
) -> Flips:
    """`x` is (k, n)."""
    targets = [replace(each, is_of_x=True) for column in x for each in targets_of(column)]
    targets += targets_of(y)
    changing = np.asarray(varies_within(z.T, clusters).any(axis=1))
    if varies_within(x, clusters).any():
        # A shape for each cluster would leave nothing of x, so their labels get only a level.
        searched = [each for each in covariates if not _are_labels(each, changing, clusters)]
        found, features, leaves = _search(z, searched, targets)
        units = np.arange(len(z))
    else:  # Among rows, the search would learn the clusters from z, and so leave nothing of x.
        sizes = np.bincount(clusters)
        means = np.array([np.bincount(clusters, each) / sizes for each in z.T])
        numbers = [Covariate(each.name, (j,)) for each in covariates for j in each.places]
        averaged = [
            Target(np.bincount(clusters, t.values) / sizes, False, t.is_of_x) for t in targets
        ]
        found, features, leaves = _search(means.reshape(-1, len(sizes)).T, numbers, averaged)
        units, leaves = clusters, leaves[:, clusters]
        features = np.column_stack([features[clusters], z])
        # The mean of a curve in z is no curve in the mean of z, so y's own are sought among rows,
        # and its neighbours too.
        if searched := [each for each in covariates if changing[list(each.places)].any()]:
            own, curves, finer = _search(z, searched, targets_of(y))
            words = tuple(dict.fromkeys([*found.found, *own.found]))
            found = replace(found, found=words, leaves_doubt=found.leaves_doubt or own.leaves_doubt)
            features = np.column_stack([features, curves])
            leaves = np.vstack([leaves, finer + leaves.max(initial=-1) + 1])
    projection = Projection(features)
    errors = projection.residuals(x - x.mean(axis=1, keepdims=True))
    if (errors.var(axis=1) <= _EXPLAINED * x.var(axis=1)).all():
        raise ValueError(
            "z determines x, so nothing is left to test. With one x for each cluster, z must not "
            "hold the clusters' labels or as many columns as there are clusters, and blocks must "
            "hold several clusters."
        )
    span, root = Span(projection.basis), np.ones(len(z))
    offset = Offset.of(Neighbours(leaves, span, root, units)) if len(leaves) else None
    words = tuple(each for each in found.found if offset or each not in OFFSET_WORDS)
    adjusted = replace(found, span=span, root=root, offset=offset, found=words, determines_y=False)
    return Flips((x - errors).ravel(), errors, clusters, adjusted)


def _search(
    z: Array, searched: list[Covariate], targets: list[Target]
) -> tuple[Adjusted, Array, Array]:
    """Also the functions that were found, as columns, and the leaves of any trees.

    Every column of z gets its line.
    """
    fit = Adjustment(Fit(z, tuple(searched), targets))
    leaves = fit.offset.neighbours.leaves if fit.offset else np.empty((0, len(z)), np.int32)
    return fit.adjusted(), (fit.span.axes[1:] / fit.fit.basis.root).T, leaves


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
