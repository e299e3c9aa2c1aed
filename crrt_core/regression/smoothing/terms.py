"""The functions of z that a smoother chooses among."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crrt_core.protocols import Array

_KNOTS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_ROWS_IN_CACHE = 64
_MOST_BUMPS = 60


@dataclass(frozen=True)
class Terms:
    """Each term is column `first` times column `second`, or times 1 where that is -1.

    Where `knot` is finite, the first factor is max(column, knot), which bends there.
    """

    first: Array
    second: Array
    knot: Array

    @classmethod
    def linear(cls, variables: Array) -> Self:
        return cls.products(variables, np.full(len(variables), -1))

    @classmethod
    def products(cls, first: Array, second: Array) -> Self:
        return cls(first, second, np.full(len(first), -np.inf))

    @classmethod
    def curved(cls, columns: Array, variables: Array) -> "Terms":
        """Bends in these variables, their squares, and their products in pairs."""
        i, j = np.triu_indices(len(variables))
        knots = np.sort(columns[variables])[:, (_KNOTS * columns.shape[1]).astype(int)]
        bends = cls(np.repeat(variables, len(_KNOTS)), np.full(knots.size, -1), knots.ravel())
        return cls.products(variables[i], variables[j]) + bends

    def __add__(self, other: "Terms") -> "Terms":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Terms(*map(np.concatenate, pairs))

    def __getitem__(self, places: list[int]) -> "Terms":
        return Terms(self.first[places], self.second[places], self.knot[places])

    def __call__(self, columns: Array) -> Array:
        """The (terms, n) values, from (p, n) columns."""
        values = columns[self.first]
        bent, paired = np.flatnonzero(self.knot > -np.inf), np.flatnonzero(self.second >= 0)
        values[bent] = np.maximum(values[bent], self.knot[bent, None])
        for start in range(0, len(paired), _ROWS_IN_CACHE):
            part = paired[start : start + _ROWS_IN_CACHE]
            values[part] *= columns[self.second[part]]
        return values


@dataclass(frozen=True)
class Bumps:
    """Gaussian bumps around rows spread over the data, for whatever the terms cannot express."""

    weights: Array
    centres: Array

    @classmethod
    def over(cls, columns: Array, relevance: Array) -> Self:
        weights = np.sqrt(relevance / (relevance.sum() or 1.0))
        rows = _tamed(columns).T * weights
        lengths = np.einsum("ij,ij->i", rows, rows)
        centres, distances = [int(lengths.argmin())], np.full(len(rows), np.inf)
        while len(centres) < min(_MOST_BUMPS, len(rows) // 4):  # each the farthest from the rest
            last = centres[-1]
            np.minimum(distances, lengths - rows @ (2 * rows[last]) + lengths[last], out=distances)
            centres.append(int(distances.argmax()))
        return cls(weights, rows[centres])

    def __call__(self, columns: Array) -> Array:
        rows = _tamed(columns).T * self.weights
        squares = np.square(self.centres).sum(axis=1)[:, None] + np.square(rows).sum(axis=1)
        return np.asarray(np.exp(self.centres @ rows.T - squares / 2))


def _tamed(columns: Array) -> Array:
    """Outliers would otherwise take all the centres."""
    return np.asarray(2 * np.tanh(columns / 2))
