"""The exact lasso path, followed from one breakpoint to the next.

With covariances G and c of the columns and of y, minimise β'Gβ / 2 - c'β + λ‖β‖₁. On the active set
A with signs s, β = G_AA⁻¹ (c_A - λs), and every other column's correlation c - Gβ lies within ±λ.
Both are linear in λ until a correlation reaches ±λ and its column enters, or a coefficient reaches
zero and its column leaves.

Either event is one pivot of the sweep operator (Goodnight, 1979). G swept on A is a matrix S whose
row j holds all that the event needs: how each coefficient and each correlation responds to column
j. With d = S_jj and v = S_j ∓ e_j (minus to enter), a pivot takes S to S - vv' / d ∓ 2 e_j e_j'.
We keep the vectors v instead of S, so a breakpoint costs one matrix-vector product and no
triangular solve.
"""

from typing import NamedTuple

import numpy as np

from crrt_core.kernels.compiling import inner, routine
from crrt_core.kernels.gram import Gram, compute_rows, read_row
from crrt_core.kernels.pivots import Pivots, forget, is_full, new_pivots, record, subtract_row
from crrt_core.kernels.room import Room
from crrt_core.kernels.vectors import first_least
from crrt_core.protocols import Array

_NEVER = 1e300
_PARALLEL = 1e-9  # a correlation that closes on ±λ more slowly than this belongs to a duplicate
_COLLINEAR = 1e-10  # a column with less variance than this left by the active ones may not enter
_ILL_CONDITIONED = 1e4  # undoing a pivot this large costs digits, so the pivots are made afresh


class Path(NamedTuple):
    gram_index: int
    value: Array  # an active column's coefficient, or an inactive one's correlation
    slope: Array  # the change in `value` as λ falls by 1
    sign: Array  # ±1 if active, else 0
    barred: Array  # whether the column was found to lie in the span of the active ones
    distance: Array  # how far λ may fall before the column's next event
    pivots: Pivots
    row: Array  # scratch: a row of S
    penalty: Array  # (1,): λ


@routine
def new_path(gram: Gram, gram_index: int, correlations: Array, room: Room) -> Path:
    """A path at the least penalty that keeps every coefficient at zero."""
    p = len(correlations)
    capacity = 3 * min(p, int(gram.sizes[gram_index])) // 2 + 8
    start = np.zeros(1)
    for j in range(p):
        start[0] = max(start[0], abs(correlations[j]))
    return Path(
        gram_index,
        correlations,
        np.zeros(p),
        np.zeros(p),
        np.zeros(p),
        np.empty(p),
        new_pivots(room.pivots[gram_index, :capacity]),
        np.empty(p),
        start,
    )


@routine
def descend(gram: Gram, path: Path, penalties: Array, coefficients: Array) -> None:
    """Follow the path down through `penalties`, and write one row of coefficients for each."""
    reached = 0
    # Ties are broken by least index, which cannot cycle. The limit guards against rounding.
    events_left = 1000 * len(path.pivots.vectors)
    while True:
        j = next_breakpoint(path)
        fall = path.distance[j] if events_left > 0 else _NEVER
        while path.penalty[0] - penalties[reached] <= fall:
            _read_coefficients(path, penalties[reached], coefficients[reached])
            reached += 1
            if reached == len(penalties):
                return
        _lower_penalty(path, fall)
        if gram.slot[j] < 0:
            compute_rows(gram, j, path.value)
        pivot = _swept_row(gram, path, j)
        if path.sign[j] != 0:
            _leave(path, j)
        elif pivot > _COLLINEAR and not is_full(path.pivots):
            _enter(path, j)
        else:
            path.barred[j] = 1
        if pivot < -_ILL_CONDITIONED or is_full(path.pivots):
            _pivot_afresh(gram, path)
        events_left -= 1


@inner
def next_breakpoint(path: Path) -> int:
    """The column whose event comes first."""
    value, slope, sign, barred, distance = path[1:6]
    penalty = path.penalty[0]
    for j in range(len(value)):
        rises = value[j] + penalty * slope[j] > 0  # the side of zero that it would end on
        side = 1.0 if rises else -1.0
        active = sign[j] != 0
        gap = sign[j] * value[j] if active else penalty - side * value[j]
        speed = -sign[j] * slope[j] if active else 1 + side * slope[j]
        time = max(gap, 0.0) / max(speed, _PARALLEL)
        distance[j] = time if (speed > _PARALLEL) & (barred[j] == 0) else _NEVER
    return first_least(distance)


@inner
def _read_coefficients(path: Path, penalty: float, coefficients: Array) -> None:
    fall = path.penalty[0] - penalty
    for j in range(len(coefficients)):
        coefficients[j] = abs(path.sign[j]) * (path.value[j] + fall * path.slope[j])


@inner
def _lower_penalty(path: Path, fall: float) -> None:
    for j in range(len(path.value)):
        path.value[j] += fall * path.slope[j]
    path.penalty[0] -= fall


@routine
def _swept_row(gram: Gram, path: Path, j: int) -> float:
    """Put row j of S in `path.row`, and return its diagonal entry."""
    read_row(gram, path.gram_index, j, path.row)
    subtract_row(path.pivots, j, path.row, path.distance)
    path.row[j] -= 2 * abs(path.sign[j])
    return float(path.row[j])


@inner
def _pivot(path: Path, j: int, shift: float, response: float) -> None:
    """Record the pivot on `path.row`, and let all slopes respond to the change in column j's."""
    record(path.pivots, path.row, j, shift)
    for k in range(len(path.row)):
        path.slope[k] -= response * path.row[k]


@inner
def _activate(path: Path, j: int, sign: float) -> None:
    response = (sign + path.slope[j]) / path.row[j]
    _pivot(path, j, -1.0, response)
    path.slope[j], path.sign[j] = response, sign


@inner
def _enter(path: Path, j: int) -> None:
    _activate(path, j, 1.0 if path.value[j] > 0 else -1.0)
    path.value[j] = 0


@inner
def _leave(path: Path, j: int) -> None:
    sign, response = path.sign[j], path.slope[j] / path.row[j]
    _pivot(path, j, 1.0, response)
    path.value[j], path.slope[j], path.sign[j] = sign * path.penalty[0], -sign - response, 0
    for k in range(len(path.barred)):
        path.barred[k] = 0


@routine
def _pivot_afresh(gram: Gram, path: Path) -> None:
    """Forget the pivots of columns that have left, and the rounding error that came with them."""
    signs = path.sign.copy()
    forget(path.pivots)
    for j in range(len(signs)):
        path.distance[j] = j if signs[j] != 0 else _NEVER  # the order in which they return
        path.sign[j] = path.slope[j] = 0
    for j in range(len(signs)):
        if signs[j] != 0:
            if gram.slot[j] < 0:
                compute_rows(gram, j, signs)
            path.row[j] = max(_swept_row(gram, path, j), _COLLINEAR)
            _activate(path, j, signs[j])
