"""Rows to rates and means, each with its Monte Carlo error."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pipeline.planning.task import RESERVED_PREFIX
from pipeline.record.results import LABELS

RATE = "rejection_rate"
Z95: float = ndtri(0.975)
_NOT_METRICS = {*LABELS, "replicate", "pvalue", "seconds", "error", "version", "code"}


def metrics_of(results: pd.DataFrame) -> list[str]:
    return [
        name
        for name in results
        if name not in _NOT_METRICS and not name.startswith(RESERVED_PREFIX)
    ]


def measured(results: pd.DataFrame, measure: str, alpha: float) -> pd.Series:
    """Each row's part in the mean of a measure. NaN where the row failed or lacks it."""
    if measure == RATE:
        return (results["pvalue"] <= alpha).astype(float).where(results["pvalue"].notna())
    if measure not in results:
        return pd.Series(np.nan, results.index)
    return results[measure].where(results["error"].isna())


def summarise(results: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """One row per panel, value and method. Failed rows are counted, and are in no mean."""
    metrics = metrics_of(results)
    columns = {name: measured(results, name, alpha) for name in (RATE, "seconds", *metrics)}
    failed = results["error"].notna()
    rows = results[LABELS].assign(**columns, replicates=~failed, failures=failed)
    groups = rows.groupby(LABELS, sort=False)
    summary = groups[["replicates", "failures"]].sum()
    rate, count = groups[RATE].mean(), groups[RATE].count()
    summary[RATE] = rate
    summary["standard_error"] = np.sqrt(rate * (1 - rate) / count)
    summary["wilson_low"], summary["wilson_high"] = wilson(rate, count)
    summary["seconds"] = groups["seconds"].mean()
    for name in metrics:
        summary[name], summary[f"{name}_standard_error"] = groups[name].mean(), groups[name].sem()
    return summary.reset_index()


def wilson(rate: pd.Series, count: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Wilson's 95% interval."""
    pull = Z95**2 / count
    centre = (rate + pull / 2) / (1 + pull)
    half = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return (centre - half).clip(0, rate), (centre + half).clip(rate, 1)


def paired_differences(results: pd.DataFrame, measures: list[str], alpha: float) -> pd.DataFrame:
    """Each pair of methods, on the data sets that both finished."""
    rows = []
    for measure in measures:
        scored = results.assign(score=measured(results, measure, alpha)).dropna(subset="score")
        for (panel, value), cell in scored.groupby(["panel", "value"], sort=False):
            scores = cell.pivot(index="replicate", columns="method", values="score")
            for first, second in combinations(cell["method"].unique(), 2):
                gaps = (scores[first] - scores[second]).dropna()
                rows.append(
                    (panel, value, first, second, measure, len(gaps), gaps.mean(), gaps.sem())
                )
    columns = [*LABELS, "minus", "measure", "replicates", "difference", "standard_error"]
    return pd.DataFrame(rows, columns=columns)
