"""causal-learn's PC on nonlinear graphs: errors in the skeleton, and time, for three tests."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Array, row, speed_row, verdict

_VARIABLES, _EDGES, _ROWS, _GRAPHS = 10, 12, 1000, 2
_LEVEL = 0.01
_LINKS = (lambda v: 1.5 * np.tanh(2 * v), lambda v: 1.5 * np.sin(2 * v), lambda v: 1.5 * abs(v))


def run() -> Iterator[str]:
    from crrt_core.integrations import register_causal_learn

    register_causal_learn()
    discover("crrt", draw(0)[0][:, :3])
    tests = ("crrt", "fisherz", "kci")
    totals = np.sum([[score(test, seed) for test in tests] for seed in range(_GRAPHS)], axis=0)
    ours, work = totals[0], f"PC on {_GRAPHS} graphs of {_EDGES} edges"
    for peer, theirs in zip(tests[1:], totals[1:], strict=True):
        errors = (f"{each[0]:.0f} missed, {each[1]:.0f} false" for each in (ours, theirs))
        goal = verdict("no more", ours[:2].sum() <= theirs[:2].sum()) * (peer == "kci")
        yield row(f"{work}: errors", peer, *errors, "", goal)
        yield speed_row(f"{work}: time", peer, ours[2], theirs[2], 10 if peer == "kci" else None)


def score(test: str, seed: int) -> tuple[int, int, float]:
    """Edges missed, false edges, and CPU seconds."""
    (data, true), start = draw(seed), time.process_time()
    found = discover(test, data)
    return int(np.sum(true & ~found)), int(np.sum(found & ~true)), time.process_time() - start


def discover(test: str, data: Array) -> Array:
    from causallearn.search.ConstraintBased.PC import pc

    with warnings.catch_warnings(action="ignore"):
        return np.triu(pc(data, _LEVEL, test, show_progress=False).G.graph != 0)


def draw(seed: int) -> tuple[Array, Array]:
    """Each variable is a sum of curves in its parents, plus noise. The columns are shuffled."""
    rng = np.random.default_rng(seed)
    edges = np.zeros((_VARIABLES, _VARIABLES), bool)
    possible = np.transpose(np.triu_indices(_VARIABLES, 1))
    edges[*rng.choice(possible, _EDGES, replace=False).T] = True
    data = rng.normal(size=(_ROWS, _VARIABLES))
    for child in range(_VARIABLES):
        for parent in np.flatnonzero(edges[:, child]):
            data[:, child] += rng.choice([-1, 1]) * _LINKS[rng.integers(3)](data[:, parent])
        data[:, child] = (data[:, child] - data[:, child].mean()) / data[:, child].std()
    order = rng.permutation(_VARIABLES)
    return data[:, order], np.triu((edges | edges.T)[np.ix_(order, order)])
