"""`select`, and what it returns."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from crrt_core.engine.threads import one_blas_thread
from crrt_core.options import as_generator, check_count, check_share, choose
from crrt_core.protocols import Seed
from crrt_core.selection.gaussian import covariance_notes, read_covariance
from crrt_core.selection.knockoffs import filter_by_knockoffs
from crrt_core.selection.per_column import rank_each_column
from crrt_core.selection.task import Task
from crrt_core.statistics.resolve import as_statistic
from crrt_core.tables.outcome import outcome_labels, outcome_notes, read_outcome
from crrt_core.tables.sample import identifier_notes, read_rows, refuse_repeats

_USUAL_COPIES = {
    "crrt": None,
    "knockoffs": 1,
    "multiple_knockoffs": 5,
    "modified_multiple_knockoffs": 11,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """The columns that `select` chose.

    Attributes
    ----------
    selected : list
        Column names for a data frame, and otherwise indices.
    table : pandas.DataFrame
        One row per column, with `selected` and the column's `statistic`. The CRRT adds `pvalue`,
        and `is_bound`, which marks a test that stopped early: its full p-value is at least that.
        Knockoffs add the real column's `rank` among its copies, and the `margin` τ between the
        best two of them.
    method : str
    fdr : float
    n : int
        The number of rows used.
    n_resamples : int
        The number of copies of each column, or the most that it could get.
    guarantee : str
        What can be said of the false discovery rate.
    notes : tuple of str
        The warnings that it gave.

    Examples
    --------
    >>> from crrt_core import select
    >>> list(select(z, y, rng=0).table)
    ['selected', 'statistic', 'pvalue', 'is_bound']
    """

    selected: list[Any]
    table: pd.DataFrame
    method: str
    fdr: float
    n: int
    n_resamples: int
    guarantee: str
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        count = f"{len(self.selected)} of {len(self.table)} columns"
        head = f"{self.method} selects {count} at a false discovery rate of {self.fdr:g}"
        return "\n".join([f"{head}: {self.selected}", self.guarantee, *self.notes])


def select(
    X: Any,
    y: Any,
    *,
    z: Any = None,
    fdr: float = 0.1,
    method: str = "crrt",
    statistic: Any = None,
    n_resamples: int | Literal["auto"] | None = None,
    correction: str = "bh",
    covariance: Any = None,
    construction: str = "entropy",
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Selection:
    """Find the columns of X that tell us something about y, given all the others.

    Parameters
    ----------
    X : array_like or data frame, shape (n, p)
    y : array_like, series or data frame
    z : array_like or data frame, shape (n, q), optional
        Columns to adjust for, which are never selected. Knockoffs adjust for them linearly.
    fdr : float
        The false discovery rate to hold.
    method : {"crrt", "knockoffs", "multiple_knockoffs", "modified_multiple_knockoffs"}
        A CRRT of each column and then `correction`; the knockoff+ filter; Gimenez and Zou's filter
        for several knockoffs; or the paper's modification of it. Knockoffs assume that X is normal.
    statistic : optional
        As for `crrt`. By default "auto" for the CRRT, and for knockoffs the lasso or, for classes,
        the logistic lasso.
    n_resamples : int or "auto", optional
        Copies of each column. The CRRT takes enough that a lone signal can be selected, and stops a
        column as soon as it cannot be, which never changes the selection. The knockoff methods
        take 1, 5 and 11. With "auto", the CRRT gives every column a p-value as `crrt` does, down
        to 1e-5, or lower if there are so many columns that a lone signal needs it.
    correction : {"bh", "by"}
        Benjamini-Hochberg, or Benjamini-Yekutieli, which holds under any dependence.
    covariance : array_like, shape (p, p), optional
        If X is normal with this known covariance. Otherwise the CRRT estimates each column's law as
        `crrt` does, and knockoffs estimate the covariance with cross-validated shrinkage.
    construction : {"entropy", "equicorrelated"}
        How far knockoffs lie from their columns: by greatest entropy, or all equally.
    nan_policy, rng, n_jobs
        As for `crrt`.

    Returns
    -------
    Selection

    Examples
    --------
    >>> from crrt_core import select
    >>> select(z, y, fdr=0.05, rng=0).selected
    [0, 1]
    >>> select(z[:, :1], y, z=np.column_stack([x, z[:, 1:]]), rng=0).selected
    []
    """
    fdr, usual = check_share("fdr", fdr), choose("method", method, _USUAL_COPIES)
    copies = usual if n_resamples is None else n_resamples
    if copies == "auto" and method != "crrt":
        raise ValueError("n_resamples='auto' needs method='crrt'. Give knockoffs a number.")
    if copies not in (None, "auto"):
        copies = check_count("n_resamples", copies)
    if method == "knockoffs" and copies != 1:
        raise ValueError("method='knockoffs' draws one copy. Use 'multiple_knockoffs' for more.")
    dependent = choose("correction", correction, {"bh": False, "by": True})
    equal = choose("construction", construction, {"entropy": False, "equicorrelated": True})
    if equal if method == "crrt" else dependent:
        idle = "construction" if method == "crrt" else "correction"
        raise ValueError(f"{idle} has no effect with method={method!r}. Leave it out.")
    scoring = None if statistic is None else as_statistic(statistic)
    (table, y_table, z_table), _ = read_rows(nan_policy, X=X, y=y, z=z)
    if table.width == 0:
        raise ValueError("X has no columns to select from.")
    if both := [label for label in z_table.labels or () if label in (table.labels or ())]:
        raise ValueError(f"X and z both have a column {both[0]!r}. Leave it out of one of them.")
    if covariance is not None and z_table.width:
        raise ValueError("covariance says nothing of how X depends on z. Leave one of them out.")
    refuse_repeats(y_table, table)
    refuse_repeats(y_table, z_table)
    outcome, known = read_outcome(y_table), read_covariance(covariance, table)
    task = Task(table, z_table, outcome, fdr, copies, scoring, known, outcome_labels(y_table))
    with one_blas_thread():
        if method == "crrt":
            found = rank_each_column(task, dependent, as_generator(rng), n_jobs)
        else:
            found = filter_by_knockoffs(
                task, method.startswith("modified"), equal, as_generator(rng)
            )
    notes = (*identifier_notes(table), *identifier_notes(z_table), *outcome_notes(y_table))
    notes += (*covariance_notes(known, table), *found.notes)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    index = pd.Index(table.labels or range(table.width), name="column", tupleize_cols=False)
    frame, n = pd.DataFrame(found.columns, index), len(task.y)
    selected = index[found.columns["selected"]].tolist()
    return Selection(
        selected=selected,
        table=frame,
        method=method,
        fdr=fdr,
        n=n,
        n_resamples=found.n_resamples,
        guarantee=found.guarantee,
        notes=notes,
    )
