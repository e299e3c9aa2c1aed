"""Prints a package's version, then answers each line "task, rows, file" with the seconds taken."""

import contextlib
import importlib.metadata
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def cross_validate(path: Callable[..., Any], design: Any, y: Any, fold: Any) -> None:
    """`path` gives intercepts and (penalties, p) coefficients, with warm starts."""
    grid = np.abs(design.T @ y).max() / len(y) * np.geomspace(1, 0.01, 100)
    errors = np.zeros(100)
    for k in range(5):
        intercepts, coefficients = path(np.asfortranarray(design[fold != k]), y[fold != k], grid)
        fitted = intercepts[:, None] + coefficients @ design[fold == k].T
        errors += np.mean((y[fold == k] - fitted) ** 2, axis=1)
    path(design, y, grid[: errors.argmin() + 1])


def adelie(design: Any, y: Any, fold: Any) -> None:
    from adelie import glm, grpnet

    def path(design: Any, y: Any, grid: Any) -> Any:
        fit = grpnet(design, glm.gaussian(y), lmda_path=grid, early_exit=False, progress_bar=False)
        return fit.intercepts, fit.betas

    cross_validate(path, design, y, fold)


def skglm(design: Any, y: Any, fold: Any) -> None:
    from skglm import Lasso

    def path(design: Any, y: Any, grid: Any) -> Any:
        solutions = Lasso().path(design, y, grid)[1]
        return solutions[-1], solutions[:-1].T

    cross_validate(path, design, y, fold)


def hidimstat(z: Any, y: Any, x: Any) -> float:
    """Its own screening picks the columns to test. Returns how many that was."""
    from hidimstat import D0CRT
    from sklearn.linear_model import LassoCV

    lasso = LassoCV(eps=0.01)
    test = D0CRT(lasso, model_distillation_x=lasso, random_state=0)
    test.fit_importance(np.column_stack([x, z]), y)
    return float(np.sum(test.selection_set_))


def mlconfound(z: Any, y: Any, x: Any) -> None:
    """Its sampler is not public on its own, so this is the loop of its `cpt`, with 50 steps."""
    from mlconfound.stats import _generate_X_CPT_MC as walk

    log_densities = -((x[:, None] - 0.5 * z[:, 0]) ** 2) / 1.5
    hub = walk(50, log_densities, np.arange(len(x)), 0)
    for seed in range(199):
        x[walk(50, log_densities, hub.copy(), seed)]


def pyfixest(design: Any, y: Any, x: Any) -> None:
    """The design holds blocks, clusters and z. Its quickest test scores the plain coefficient."""
    import pandas as pd
    from pyfixest import feols

    frame = pd.DataFrame(design, columns=["block", "cluster", "a", "b", "c"]).assign(y=y, x=x)
    fit = feols("y ~ x + a + b + c | block", frame, vcov={"CRV1": "cluster"})
    fit.ritest("x", cluster="cluster", reps=5000, type="randomization-c", choose_algorithm="fast")


def pysceptre(folder: Path) -> float:
    """With its defaults, on all pairs. Saves the p-values, and returns the CPU seconds."""
    import pandas as pd
    from pysceptre.pipeline.api import run_discovery_analysis
    from scipy import sparse

    X, Y = (sparse.load_npz(folder / name) for name in ("X.npz", "Y.npz"))
    design = np.column_stack([np.ones(X.shape[0]), np.load(folder / "Z.npy")])
    cells = {f"x{i}": X[:, [i]].indices for i in range(X.shape[1])}
    counts, genes = sparse.csr_matrix(Y.T), [f"y{j}" for j in range(Y.shape[1])]
    pairs = pd.MultiIndex.from_product([cells, genes], names=["grna_target", "response_id"])
    listed = pairs.to_frame(index=False)
    run_discovery_analysis(counts, genes, design, cells, listed.head(2), seed=0)  # to compile
    start = time.process_time()
    found = run_discovery_analysis(counts, genes, design, cells, listed, seed=0)
    seconds = time.process_time() - start
    np.save(folder / "pvalues.npy", found.set_index(pairs.names)["p_value"].reindex(pairs))
    return seconds


def serve(package: str) -> None:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        print(importlib.metadata.version(package), flush=True)
        warnings.simplefilter("ignore")
        clock = time.process_time if package == "pyfixest" else time.perf_counter  # as its suite
        for line in sys.stdin:
            _, n, path = line.rstrip("\n").split("\t")
            if package == "pysceptre":
                with contextlib.redirect_stdout(sys.stderr):
                    seconds = pysceptre(Path(path))
                print(seconds, flush=True)
                continue
            table = np.fromfile(path).reshape(-1, int(n)).T
            start = clock()
            with contextlib.redirect_stdout(sys.stderr):
                tested = globals()[package](table[:, 2:], table[:, 0], table[:, 1])
            print((clock() - start) / (tested or 1), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
