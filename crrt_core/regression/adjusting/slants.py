"""Functions of one or two blends of many columns, by projection pursuit."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from crrt_core.kernels.cells import score_grids
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.proposals import cover, smooth, snapped
from crrt_core.regression.adjusting.shapes import (
    Bumps,
    Products,
    Shape,
    Turns,
    blend_of,
    bumps,
    gradients,
)
from crrt_core.regression.adjusting.variables import Axis, Rows, Scale

_STAGES = {1: (7, 7, 12, 12, 20, 20), 2: (20, 20, 36, 36, 36)}  # bumps, at each turn
_MOST_ROWS = 20000
_GRID = np.array([[(0, 32, 1), (0, 1, 0), (0, 1, 0)]])


def ladders(parts: tuple[Axis, ...], basis: Basis, fitted: Array) -> Iterator[Iterator[Shape]]:
    """Surfaces along the blends in which the residuals show a pattern, and all products of two."""
    d, rows, probe = len(parts), basis.rows, basis.probe
    if d < 2 or len(rows.z) < 10 * d:
        return
    points = rows.coordinates(parts)
    for directions in _starts(points, probe, fitted):
        turns = _pursue(parts, directions, rows, probe)
        main = tuple(dict.fromkeys(part for each in turns.surface.axes for part in each.parts))
        # Two blends of two columns are those columns, whose surface can be made as fine as need be.
        is_plain = len(main) <= len(directions)
        yield smooth(main, rows, len(turns.surface.centres)) if is_plain else iter([turns])
    squares, freedom = points**2, d * (d + 1) / 2 * len(probe)
    sums = np.array([(points * each) @ points.T for each in probe])
    variances = np.array([(squares * each**2) @ squares.T for each in probe])
    if np.triu(sums**2 / np.maximum(variances, 1)).sum() > freedom + 3 * np.sqrt(2 * freedom):
        yield iter([Products(parts, tuple(combinations_with_replacement(range(d), 2)))])


def _starts(points: Array, probe: Array, fitted: Array) -> Iterator[Array]:
    """(r, d) directions in which the targets rise, or in which their residuals bend (Li, 1992)."""
    d, n = points.shape
    values, vectors = np.linalg.eigh(points @ points.T / n)
    whiten = (vectors / np.sqrt(np.maximum(values, 0) + 0.01)).T
    white = whiten @ points

    def bends(residuals: Array) -> Array:
        each = [(white * residual) @ white.T for residual in residuals]
        sizes, turns = np.linalg.eigh(np.sum([bend @ bend for bend in each], axis=0) / n)
        clear = sizes > 2.2 * (d + 4) * (1 + np.sqrt(len(probe)))  # above what noise gives
        return np.asarray(turns.T[clear][::-1] @ whiten)

    slope, turns = np.linalg.svd(fitted @ white.T)[2][:1] @ whiten, bends(probe)
    for directions in [
        slope,
        *[turns[:1]] * (len(turns) > 0),
        *[turns[:2]] * (len(turns) > 1 < d - 1),
    ]:
        along = directions[:1] @ points
        ranks = np.clip((along / (along.std() or 1) + 2.5) * 6.4, 0, 31).astype(np.int32)
        if score_grids(ranks, np.array([32]), probe, _GRID)[0][0] > 2.5:
            yield directions
    # The slope's own size may bend, in another direction.
    if d > 2 and len(across := bends(probe * np.tanh(2 * slope @ points).astype(np.float32))):
        yield np.vstack([slope, across[:1]])


def _pursue(parts: tuple[Axis, ...], directions: Array, rows: Rows, probe: Array) -> Turns:
    """Turn the directions, by Gauss and Newton, until bumps along them fit the residuals best.

    Bumps are nearly collinear, so in single precision the rounding would steer the turns.
    """
    stride = -(-len(rows.z) // _MOST_ROWS)  # the rows may be sorted
    points, probe = (each[:, ::stride].astype(float) for each in (rows.coordinates(parts), probe))
    (r, d), n = directions.shape, points.shape[1]
    directions = directions * np.copysign(1, directions @ points[:, :1])  # LAPACK may give either
    for count in _STAGES[r]:
        directions = _whitened(directions, points)
        along = (directions @ points).astype(np.float32)
        centres, width = cover(snapped(along), min(count, n // 10 + 2))
        design = np.vstack([bumps(along, centres, width), points])
        inverse = np.linalg.inv(design @ design.T + 0.02 * np.eye(len(design)))
        coefficients = (probe @ design.T) @ inverse
        left, fits = probe - coefficients @ design, coefficients[:, : len(centres)]
        slopes = gradients(along, centres, width, design[: len(centres)], fits) / width
        curvature, pull, turned = np.eye(r * d), np.zeros(r * d), directions
        for slope, residual in zip(slopes, left, strict=True):
            turns = (slope[:, None] * points).reshape(-1, n)
            overlaps = turns @ design.T
            curvature += turns @ turns.T - overlaps @ inverse @ overlaps.T
            pull += turns @ residual
        curvature += 0.01 * np.trace(curvature) / len(pull) * np.eye(len(pull))
        step = np.linalg.solve(curvature, pull).reshape(r, d)
        directions = directions + step / max(1, 2 * float((step @ points).std()))
    blends = [blend_of(parts, each) for each in turned]
    axes = tuple(Axis(blend, Scale(0, 0, 0, 1)) for blend in blends)
    fits /= 3 * (np.abs(fits).max() or 1)
    return Turns(Bumps(axes, centres, width), fits.astype(np.float32), parts)


def _whitened(directions: Array, points: Array) -> Array:
    along = directions @ points
    covariance = along @ along.T / points.shape[1]
    ridge = 1e-6 * np.trace(covariance) + 1e-30
    return np.linalg.solve(np.linalg.cholesky(covariance + ridge * np.eye(len(along))), directions)
