"""What can be averaged over rows: rejections, times, returned numbers, and an estimator's merits.

The merits are those of Morris, White and Crowther (2019). Three of them are roots of means. A row's
part in such a root is its first-order effect on it, so these too are means of their parts, and the
spread of the parts gives the error that the delta method would.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pipeline.planning.task import LABELS, MERITS, RESERVED_PREFIX, STANDARD_ERROR, TRUTH

RATE = "rejection_rate"
_NOT_METRICS = {*LABELS, "replicate", "pvalue", "seconds", "error", "version", "code"}


def metrics_of(results: pd.DataFrame, columns: Sequence[str] = LABELS) -> list[str]:
    """The numbers that methods returned."""
    others = {*_NOT_METRICS, *columns}
    return [name for name in results if name not in others and not name.startswith(RESERVED_PREFIX)]


def measured(
    rows: pd.DataFrame, measure: str, alpha: float, columns: Sequence[str] = LABELS
) -> pd.Series:
    """Each row's part in the mean of a measure. NaN where the row failed, or lacks a finite one."""
    if measure == RATE:
        return (rows["pvalue"] <= alpha).astype(float).where(rows["pvalue"].notna())
    if measure in rows:
        return rows[measure].where(rows["error"].isna()).replace([-np.inf, np.inf], np.nan)
    if measure in MERITS and TRUTH in rows:
        return _merit(rows, measure, alpha, columns)
    return pd.Series(np.nan, rows.index)


def _merit(rows: pd.DataFrame, merit: str, alpha: float, columns: Sequence[str]) -> pd.Series:
    def over_series(parts: pd.Series, how: str) -> pd.Series:
        return parts.groupby([rows[key] for key in columns], dropna=False).transform(how)

    def root_of_mean(squares: pd.Series) -> pd.Series:
        root = np.sqrt(mean := over_series(squares, "mean"))
        return root + (squares - mean) / (2 * root.mask(root == 0, 1))

    given = rows.drop(columns=list(columns))  # The grid may have a `low` or a `high` of its own.
    given = given.reindex(columns=["estimate", STANDARD_ERROR, "low", "high", TRUTH]).astype(float)
    estimate, standard_error, low, high, truth = (given[name] for name in given)
    miss, half = estimate - truth, ndtri(1 - alpha / 2) * standard_error
    low, high = low.fillna(estimate - half), high.fillna(estimate + half)
    match merit:
        case "bias":
            return miss
        case "empirical_se":
            count = over_series(miss, "count")
            return root_of_mean((miss - over_series(miss, "mean")) ** 2 * count / (count - 1))
        case "model_se":
            return root_of_mean(standard_error**2)
        case "rmse":
            return root_of_mean(miss**2)
        case "coverage":
            return (
                truth.between(low, high).astype(float).where(low.notna() & (high + truth).notna())
            )
    return (high - low).replace(np.inf, np.nan)
