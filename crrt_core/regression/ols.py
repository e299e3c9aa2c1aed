"""Ordinary least squares."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array
from crrt_core.regression.linear import LinearFit
from crrt_core.regression.projection import Projection
from crrt_core.regression.targets import Targets, is_labels


@dataclass(frozen=True)
class LeastSquares:
    def regress(self, design: Array, y: Array, rng: Generator) -> LinearFit:
        projection, root_n = project(design, spare=0), np.sqrt(len(y))
        targets = Targets.of(y, as_classes=is_labels(y))
        moments = design.mean(axis=0), projection.scales * root_n
        coefficients = projection.coefficients(targets.distinct) / root_n
        return LinearFit(design, targets, *moments, targets.distinct.mean(axis=0), coefficients)


def project(design: Array, spare: int) -> Projection:
    projection, (n, p) = Projection(design), design.shape
    if projection.freedom <= spare:
        raise ValueError(
            f"'ols' needs at least {p + spare + 2} rows to fit {p + spare} columns and an "
            f"intercept, and it has {n}. Use 'lasso', which works with more columns than rows."
        )
    return projection
