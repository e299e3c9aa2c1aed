"""The logistic lasso, by proximal Newton steps on a working set.

Minimise Σ w_i (log(1 + exp η_i) - y_i η_i) + λ‖β‖₁ with η = β₀ + Xβ. The weights w sum to 1, and
are zero on held-out rows. Each step solves the quadratic model on the working set by coordinate
descent. The fit ends when the optimality conditions hold on *all* columns, so the working set, the
starting point and the age of the Hessian change the time taken and not the answer.

Where no η moves by more than 1, the curvature changes by at most a factor e, and a step on a fresh
Hessian lowers the objective. Shortening steps to that length takes the place of a line search.

`design` is (1 + p, n) in single precision, which doubles the speed and is accurate to about 1e-5
in the coefficients. Its first row is all ones, and the others are standardised columns.
"""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel, routine
from crrt_core.kernels.penalties import GRID_SIZE, STAGE, has_turned_up, least_error, penalty_grid
from crrt_core.kernels.products import ROWS, dots
from crrt_core.kernels.vectors import dot, exp
from crrt_core.protocols import Array

# Violations of the optimality conditions that are tolerated, as shares of the penalty.
_FOLD_TOLERANCE = 5e-3
_FINAL_TOLERANCE = 1e-5
_ROUNDING = 1e-7
_MOST_STEPS = 200
_MOST_SWEEPS = 500
_LIKELY_TO_ENTER = 0.8  # share of the penalty that a gradient needs to join the working set


@kernel
def cross_validated_logistic(design: Array, y: Array, edges: Array) -> tuple[Array, float]:
    """The intercept and coefficients at the penalty of least deviance, and that penalty."""
    folds, (p, n) = len(edges) - 1, design.shape
    weights = np.empty((folds + 1, n), np.float32)
    recent = np.zeros((folds + 1, 2, p))
    for fold in range(folds + 1):
        start, stop = (edges[fold], edges[fold + 1]) if fold < folds else (n, n)
        _start_at_null_model(y, start, stop, weights[fold], recent[fold])
    grid = penalty_grid(_largest_penalty(design, y))
    if grid[0] < 10 * _ROUNDING:  # y is constant, or no column varies with it
        return recent[folds, 0], grid[0]
    deviances = np.zeros(GRID_SIZE)
    eta = np.empty((STAGE, n), np.float32)
    stop = 0
    while stop < GRID_SIZE and not has_turned_up(deviances[: max(stop, 1)], n):
        start, stop = stop, stop + STAGE
        for fold in range(folds):
            descend(design, y, weights[fold], grid[start:stop], _FOLD_TOLERANCE, recent[fold], eta)
            first, last = edges[fold], edges[fold + 1]
            for k in range(STAGE):
                deviances[start + k] += _mean_loss(y[first:last], eta[k, first:last])
    best = least_error(deviances[:stop])
    for k in range(best % STAGE, best + 1, STAGE):
        tolerance = _FINAL_TOLERANCE if k == best else 10 * _FOLD_TOLERANCE
        descend(design, y, weights[folds], grid[k : k + 1], tolerance, recent[folds], eta)
    return recent[folds, 0], grid[best]


@routine
def descend(
    design: Array,
    y: Array,
    weights: Array,
    penalties: Array,
    tolerance: float,
    recent: Array,
    eta: Array,
) -> None:
    """Fit at each penalty in turn, and write its η. `recent` holds the last two solutions."""
    p, n = design.shape
    coefficients = recent[0]
    residual, curvature = np.empty(n, np.float32), np.empty(n, np.float32)
    gradient, moved = np.empty(p, np.float32), np.empty(n, np.float32)
    working, hessian = np.empty(0, np.int64), np.empty((0, 0), np.float32)
    step = np.zeros(p)
    for k, penalty in enumerate(penalties):
        _extrapolate(coefficients, recent[1])
        _combine(design, coefficients, eta[k])
        previous = 1e300
        for _ in range(_MOST_STEPS):
            _derivatives(y, weights, eta[k], residual, curvature)
            np.dot(design, residual, gradient)
            violation = _violation(gradient, coefficients, penalty)
            if violation <= max(tolerance * penalty, _ROUNDING):
                break
            if violation > 0.4 * previous or _misses_a_column(working, gradient, penalty):
                working = _working_set(gradient, coefficients, penalty, n)
                hessian = _hessian(design, working, curvature)
            previous = violation
            _solve_quadratic(hessian, working, gradient, coefficients, penalty, violation, step)
            _combine(design, step, moved)
            _take_step(step, moved, coefficients, eta[k])


@inner
def _start_at_null_model(y: Array, start: int, stop: int, weights: Array, recent: Array) -> None:
    size, positives = len(y) - (stop - start), 0.0
    for i in range(len(y)):
        trains = not start <= i < stop
        weights[i] = trains / size
        positives += trains * y[i]
    # A training set may lack the rare class altogether.
    recent[0, 0] = recent[1, 0] = np.log(max(positives, 1e-3) / max(size - positives, 1e-3))


@inner
def _largest_penalty(design: Array, y: Array) -> float:
    largest = 0.0
    for column in design[1:]:
        largest = max(largest, abs(dot(column, y)) / len(y))
    return largest


@inner
def _extrapolate(latest: Array, earlier: Array) -> None:
    """Guess the next solution along the line through the last two, stopping at zero."""
    for j in range(len(latest)):
        guess = 2 * latest[j] - earlier[j]
        earlier[j] = latest[j]
        latest[j] = guess if guess * latest[j] > 0 else 0.0


@inner
def _combine(design: Array, coefficients: Array, total: Array) -> None:
    for i in range(len(total)):
        total[i] = 0
    for j in range(len(coefficients)):
        if coefficients[j] != 0:
            coefficient, column = np.float32(coefficients[j]), design[j]
            for i in range(len(total)):
                total[i] += coefficient * column[i]


@inner
def _derivatives(y: Array, weights: Array, eta: Array, residual: Array, curvature: Array) -> None:
    for i in range(len(y)):
        probability = 1 / (1 + exp(-np.float64(eta[i])))
        residual[i] = weights[i] * (y[i] - probability)
        curvature[i] = weights[i] * probability * (1 - probability)


@inner
def _mean_loss(y: Array, eta: Array) -> float:
    loss = 0.0
    for i in range(len(y)):
        loss += max(eta[i], 0.0) - y[i] * eta[i] + np.log1p(np.exp(-abs(eta[i])))
    return loss / len(y)


@inner
def _violation(gradient: Array, coefficients: Array, penalty: float) -> float:
    worst = abs(float(gradient[0]))
    for j in range(1, len(gradient)):
        pull = penalty if coefficients[j] > 0 else -penalty
        off = abs(gradient[j]) - penalty if coefficients[j] == 0 else abs(gradient[j] - pull)
        worst = max(worst, off)
    return worst


@inner
def _misses_a_column(working: Array, gradient: Array, penalty: float) -> bool:
    missing = 0
    for j in range(len(gradient)):
        missing += abs(gradient[j]) > penalty
    for j in working:
        missing -= abs(gradient[j]) > penalty
    return missing > 0 or len(working) == 0


@routine
def _working_set(gradient: Array, coefficients: Array, penalty: float, n: int) -> Array:
    """The intercept, the active columns, and up to about n that may soon join them."""
    members = np.empty(len(gradient), np.int64)
    bar = _LIKELY_TO_ENTER * penalty
    while True:
        size = newcomers = 0
        largest = 0.0
        for j in range(len(gradient)):
            is_active = j == 0 or coefficients[j] != 0
            if is_active or abs(gradient[j]) >= bar:
                members[size] = j
                size += 1
                if not is_active:
                    newcomers += 1
                    largest = max(largest, abs(gradient[j]))
        if newcomers <= n or largest <= 1.05 * bar:
            return members[:size]
        bar *= 1.05


@routine
def _hessian(design: Array, working: Array, curvature: Array) -> Array:
    root = np.empty_like(curvature)
    for i in range(len(root)):
        root[i] = np.sqrt(curvature[i])
    scaled = np.empty((len(working), len(root)), np.float32)
    for k in range(len(working)):
        column, target = design[working[k]], scaled[k]
        for i in range(len(root)):
            target[i] = root[i] * column[i]
    hessian = np.empty((len(working), len(working)), np.float32)
    for start in range(0, len(working), ROWS):
        stop = start + ROWS
        dots(scaled[start:stop], scaled[:stop], hessian[start:stop])
    for k in range(len(working)):
        for other in range(k):
            hessian[other, k] = hessian[k, other]
    return hessian


@routine
def _solve_quadratic(
    hessian: Array,
    working: Array,
    gradient: Array,
    coefficients: Array,
    penalty: float,
    violation: float,
    step: Array,
) -> None:
    """Write the step that minimises the quadratic model, to a small share of `violation`."""
    size = len(working)
    slope, target, reach = np.empty(size, np.float32), np.empty(size), np.empty(size)
    for k in range(size):
        slope[k], target[k] = gradient[working[k]], coefficients[working[k]]
        reach[k] = 1 / (hessian[k, k] + 1e-12)
    for _ in range(_MOST_SWEEPS):
        if _sweep(hessian, reach, penalty, slope, target) <= 0.05 * violation:
            break
    for k in range(size):
        step[working[k]] = target[k] - coefficients[working[k]]


@inner
def _sweep(hessian: Array, reach: Array, penalty: float, slope: Array, target: Array) -> float:
    """One round of coordinate descent. Returns the largest violation that it mended."""
    largest = 0.0
    for k in range(len(target)):
        free, shrink = target[k] + slope[k] * reach[k], (penalty * reach[k] if k else 0.0)
        value = free - min(max(free, -shrink), shrink)
        change, row = np.float32(value - target[k]), hessian[k]
        if change != 0:
            target[k] = value
            largest = max(largest, abs(change) * row[k])
            for other in range(len(slope)):
                slope[other] -= change * row[other]
    return largest


@inner
def _take_step(step: Array, moved: Array, coefficients: Array, eta: Array) -> None:
    """Move along `step`, which moves η by `moved`, as far as is safe, and clear it."""
    longest = np.float32(1)
    for i in range(len(eta)):
        longest = max(longest, abs(moved[i]))
    length = np.float32(1) / longest
    for i in range(len(eta)):
        eta[i] += length * moved[i]
    for j in range(len(step)):
        coefficients[j] += length * step[j]
        step[j] = 0
