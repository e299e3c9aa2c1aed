"""`screen`: from the user's tables to one row for each pair."""

import warnings
from itertools import combinations
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import sparse, stats

from crrt_core.engine.saddlepoint import LEAST
from crrt_core.engine.threads import one_blas_thread, thread_count
from crrt_core.options import as_generator, check_share, choose
from crrt_core.protocols import Array, Seed
from crrt_core.regression.additive import Additive
from crrt_core.screening.columns import Columns, count_complete, read_pairs
from crrt_core.screening.exposures import fit_exposure
from crrt_core.screening.notes import table_notes
from crrt_core.screening.outcomes import LINKS, are_counts
from crrt_core.screening.pairing import score_pairs
from crrt_core.screening.result import Screen
from crrt_core.screening.work import Workers
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.sample import identifier_notes, read_rows
from crrt_core.tables.table import Table

_SIDES = {"two-sided": ["less", "greater"], "less": ["less"], "greater": ["greater"]}
_FITS = "Approximate: each x and y was fitted on these rows, by lines, curves and products in Z."
_CORRECTIONS = {
    "bh": "Benjamini-Hochberg assumes that the p-values are independent or positively dependent.",
    "by": "Benjamini-Yekutieli holds under any dependence between the p-values.",
}


def screen(
    X: Any,
    Y: Any,
    Z: Any = None,
    *,
    pairs: Any = None,
    fdr: float = 0.1,
    alternative: str = "two-sided",
    correction: str = "bh",
    y_kind: str = "auto",
    shuffle: bool = False,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int | None = None,
) -> Screen:
    """Test many x against many y, each pair given Z alone, with p-values far into the tail.

    It is the dCRT with the saddlepoint, and each column is fitted on Z only once.

    Parameters
    ----------
    X, Y : array_like, data frame or SciPy sparse matrix, shapes (n, a) and (n, b)
        Sparse input stays sparse. An x may be binary, rare or continuous.
    Z : array_like or data frame, shape (n, p), optional
        What to condition on. It needs more than twice as many rows as columns.
    pairs : list of (x, y), or a table of them, optional
        The pairs to test, by the columns' names or places. By default, all.
    fdr : float
        The false discovery rate to hold among the pairs that could be tested.
    alternative : {"two-sided", "greater", "less"}
        The sign of the effect to look for. A two-sided p-value is twice the smaller of the others.
    correction : {"bh", "by"}
        As for `select`.
    y_kind : {"auto", "continuous", "binary", "counts"}
        By default a y with two values is binary, and one of whole numbers from 0 up is counts, as
        is every column of a sparse Y that holds such numbers, some above 1.
    shuffle : bool
        As a check, first shuffle each x among rows where Z predicts about the same x. No pair then
        has an effect, and the p-values should be uniform.
    nan_policy : {"raise", "omit"}
        Whether missing values are an error, or each pair is tested on its complete rows.
    rng : int or numpy.random.Generator, optional
        The source of randomness for `shuffle`. Nothing else is random.
    n_jobs : int, optional
        The number of workers, or -1 for all. They are threads, unless ``joblib.parallel_config``
        names another back end. It never changes the result.

    Returns
    -------
    Screen

    Examples
    --------
    >>> from crrt_core import screen
    >>> table = screen(x, np.column_stack([y, y[::-1]]), z).table
    >>> table["selected"].tolist(), bool(table["pvalue"][0] < 1e-12)
    ([True, False], True)
    """
    fdr, sides = check_share("fdr", fdr), choose("alternative", alternative, _SIDES)
    guarantee = f"{_FITS} {choose('correction', correction, _CORRECTIONS)}"
    choose("y_kind", y_kind, {"auto": None, **LINKS})
    if not isinstance(shuffle, bool):
        raise TypeError(f"shuffle must be True or False, not {shuffle!r}.")
    if n_jobs is not None:
        thread_count(n_jobs)
    stream, (xs, ys, z) = as_generator(rng), _read(X, Y, Z, nan_policy)
    (i, j), covariates = read_pairs(pairs, xs, ys), Encoder.fit(z).transform(z)
    design = _design(covariates)
    if y_kind == "auto" and sparse.issparse(ys.matrix) and (ys.stored > 1).any():
        y_kind = "counts" if are_counts(ys.stored) else y_kind
    with joblib.Parallel(n_jobs, prefer="threads") as parallel:
        workers = Workers(parallel, joblib.effective_n_jobs(parallel.n_jobs), design)
        if shuffle:
            xs = workers.shuffled(xs, workers.fit(fit_exposure, xs, i), stream)
        found = score_pairs(workers, xs, i, ys, j, covariates, y_kind)
    pvalues = np.clip(len(sides) * found[sides].to_numpy().min(axis=1), LEAST, 1)
    tested, qvalues = ~np.isnan(pvalues), pvalues.copy()
    qvalues[tested] = stats.false_discovery_control(pvalues[tested], method=correction)
    table = pd.DataFrame(
        {
            "x": xs.names[i],
            "y": ys.names[j],
            "effect": found["effect"],
            "pvalue": pvalues,
            "qvalue": qvalues,
            "selected": qvalues <= fdr,
            "y_kind": found["y_kind"].astype("category"),
            "reason": found["reason"].astype("category"),
            "n": count_complete(xs, i, ys, j),
        }
    )
    notes = (*identifier_notes(z), *table_notes(table, found["greater"] < found["less"], xs, ys))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    n = len(z.values)
    return Screen(table=table, fdr=fdr, n=n, shuffled=shuffle, guarantee=guarantee, notes=notes)


def _read(X: Any, Y: Any, Z: Any, nan_policy: str) -> tuple[Columns, Columns, Table]:
    xs, ys = Columns.read(X, "X"), Columns.read(Y, "Y")
    (z,), kept = read_rows(nan_policy, Z=np.empty((xs.matrix.shape[0], 0)) if Z is None else Z)
    parts = [(each.argument, each.matrix.shape[0], each.index) for each in (xs, ys)]
    parts.append(("Z", len(z.values if kept is None else kept), z.index))
    for (first, n, index), (second, m, other) in combinations(parts, 2):
        if n != m:
            raise ValueError(
                f"{first} and {second} must have the same length, but have {n:,} and {m:,} rows. "
                "Each variable is a column, so transpose a matrix that has them as rows."
            )
        if not (index is None or other is None or index.equals(other)):
            raise ValueError(
                f"{first} and {second} have different pandas indexes, so their rows may not match. "
                "Align them with .loc, or pass .to_numpy() if they are already in the same order."
            )
    for columns in (xs, ys) if nan_policy == "raise" else ():
        columns.refuse_gaps()
    return xs.rows(kept), ys.rows(kept), z


@one_blas_thread()
def _design(covariates: Array) -> Additive:
    design = Additive(covariates)
    if (n := len(covariates)) < design.least_rows:
        raise ValueError(
            f"A screen needs {design.least_rows:,} rows for the {design.n_lines - 1:,} columns of "
            f"Z, counting each category, and there are {n:,}. Condition on fewer, or use crrt."
        )
    return design
