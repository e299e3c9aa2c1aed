"""Where the rows lie, along one column or on a map of two, and a covariance K between those sites.

K fades as exp(-distance / reach), with the reach in usual gaps between sites.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from crrt_core.kernels.vecchia import apply_covariance, regress_sites
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.variables import Sorted

Solver: TypeAlias = Callable[[Array], Array]
"""A symmetric map of (sites, m) arrays."""

_NEAREST = 1e-4  # in reaches: closer sites would make K singular
_SCREEN, _NOISY_SCREEN = 6, 14  # earlier sites that stand for all, without noise and with it
_SEED = 0x2545F4914F6CDD1D


class Place(Protocol):
    columns: tuple[Sorted, ...]
    sites: Array
    """Each row's, numbered from 0."""
    reaches: tuple[float, ...]
    """Those worth trying."""
    bar: float
    """The z score at which a process there counts as clear."""

    def covariance(self, reach: float) -> Solver: ...

    def posterior(self, reach: float, precisions: Array) -> Solver:
        """What is left of K once each site is seen with that precision."""


def name_of(place: Place) -> str:
    link = " for the same " if isinstance(place, Series) else " and "
    return link.join(each.variable.name for each in place.columns)


class Line:
    """K is that of an Ornstein-Uhlenbeck process, whose inverse is tridiagonal."""

    reaches: tuple[float, ...] = 1.4, 2, 2.8, 4, 6, 12, 24
    bar = 3.0

    def __init__(self, column: Sorted) -> None:
        self.columns: tuple[Sorted, ...] = (column,)
        self.sites, self.gaps = column.ranks, np.diff(column.axis.scale(column.different))
        self.usual = _usual(self.gaps)

    def covariance(self, reach: float) -> Solver:
        return self.posterior(reach, np.zeros(1))

    def posterior(self, reach: float, precisions: Array) -> Solver:
        links = np.exp(-np.maximum(self.gaps / (reach * self.usual), _NEAREST))
        beside = -links / (1 - links**2)
        diagonal = 1 - np.convolve(links * beside, [1, 1]) + precisions
        return partial(_solve_tridiagonal, diagonal, beside)


class Series(Line):
    """A line for each group, as each person has their own good and bad weeks."""

    def __init__(self, column: Sorted, groups: Sorted) -> None:
        self.columns, width = (column, groups), len(column.counts)
        if groups.has_small_groups:  # whose levels and slopes hide much of it
            self.bar = 2.0
        keys = groups.ranks.astype(np.int64) * width + column.ranks
        keys, sites = np.unique(keys, return_inverse=True)
        self.sites = sites.astype(np.int32)
        gaps = np.diff(column.axis.scale(column.different)[keys % width])
        self.gaps = np.where(np.diff(keys // width), np.inf, gaps)
        self.usual = _usual(within) if len(within := gaps[np.isfinite(self.gaps)]) else 1.0


class Map:
    """In a random order, each site is regressed on the nearest earlier ones (Vecchia, 1988)."""

    reaches: tuple[float, ...] = 1.4, 2.8, 6, 12
    bar = 3.0

    def __init__(self, columns: tuple[Sorted, ...]) -> None:
        from scipy.spatial import KDTree  # few tables need it

        self.columns = columns
        keys = np.ravel_multi_index([c.ranks for c in columns], [len(c.counts) for c in columns])
        _, firsts, sites = np.unique(keys, return_index=True, return_inverse=True)
        order = np.random.default_rng(_SEED).permutation(len(firsts))
        self.sites = order.argsort()[sites]
        points = np.column_stack([c.axis.scale(c.values[firsts[order]]) for c in columns])
        self.points = points / _usual(KDTree(points).query(points, 2)[0][:, 1])
        self.earlier = np.full((len(points), _NOISY_SCREEN), -1)
        """The nearest first, and -1 where there are no more."""
        stop = len(points)
        while stop > 1:
            start, count = int(stop / 1.5), min(stop, 2 * _NOISY_SCREEN)
            near = KDTree(points[:stop]).query(points[start:stop], count)[1]
            near[near >= np.arange(start, stop)[:, None]] = -1
            first = np.argsort(near < 0, axis=1, kind="stable")[:, :_NOISY_SCREEN]
            self.earlier[start:stop, :count] = np.take_along_axis(near, first, axis=1)
            stop = start

    def covariance(self, reach: float) -> Solver:
        noises = np.full(len(self.points), _NEAREST)
        return partial(_covariance_times, *self._regressions(reach, noises, _SCREEN))

    def posterior(self, reach: float, precisions: Array) -> Solver:
        noises = 1 / np.maximum(precisions, _NEAREST)[:, None]
        earlier, slopes, left = self._regressions(reach, noises[:, 0] + _NEAREST, _NOISY_SCREEN)
        sites = np.column_stack([earlier.clip(0), np.arange(len(left))])
        entries = np.column_stack([-slopes, np.ones(len(left))]) / np.sqrt(left)[:, None]
        starts = np.arange(0, sites.size + 1, sites.shape[1])
        whitener = sparse.csr_array((entries.ravel(), sites.ravel(), starts))
        return partial(_left_unseen, whitener, noises)

    def _regressions(self, reach: float, noises: Array, count: int) -> tuple[Array, Array, Array]:
        """Each site's earlier ones, its slopes on them, and its variance beyond them."""
        earlier = self.earlier[:, :count].copy()
        slopes = np.zeros(earlier.shape)
        return earlier, slopes, regress_sites(self.points / reach, earlier, noises, slopes)


def _covariance_times(earlier: Array, slopes: Array, left: Array, sums: Array) -> Array:
    apply_covariance(earlier, slopes, left, values := np.array(sums, float, order="C"))
    return values


def _solve_tridiagonal(diagonal: Array, beside: Array, sums: Array) -> Array:
    return np.asarray(lapack.dptsv(diagonal, beside, sums)[2])


def _left_unseen(root: sparse.csr_array, noises: Array, sums: Array) -> Array:
    """By Woodbury's identity, from the whitener of K with that noise."""
    return np.asarray(noises * (sums - root.T @ (root @ (noises * sums))))


def _usual(gaps: Array) -> float:
    """Rows may come in bursts, or in towns."""
    return float(np.minimum(gaps, 3 * np.median(gaps)).mean()) or _NEAREST
