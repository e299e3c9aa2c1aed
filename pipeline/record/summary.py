"""Rows to rates and means, each with its Monte Carlo error."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pipeline.planning.plan import Plan
from pipeline.planning.task import LABELS, MERITS
from pipeline.record.measures import RATE, measured, metrics_of

Z95: float = ndtri(0.975)


def error_column(measure: str) -> str:
    return "standard_error" if measure == RATE else f"{measure}_standard_error"


def summarise(results: pd.DataFrame, alpha: float, columns: Sequence[str] = LABELS) -> pd.DataFrame:
    """One row per series. Failed rows are counted, and are in no mean."""
    metrics = metrics_of(results, columns)
    parts = {name: measured(results, name, alpha, columns) for name in (RATE, "seconds", *metrics)}
    # A number that a method returns keeps its name.
    merits = {name: measured(results, name, alpha, columns) for name in MERITS if name not in parts}
    merits = {name: each for name, each in merits.items() if each.notna().any()}
    failed = results["error"].notna()
    rows = results[list(columns)].assign(**parts, **merits, replicates=~failed, failures=failed)
    groups = rows.groupby(list(columns), sort=False, dropna=False)
    summary = groups[["replicates", "failures"]].sum()
    rate, count = groups[RATE].mean(), groups[RATE].count()
    summary[RATE] = rate
    summary["standard_error"] = np.sqrt(rate * (1 - rate) / count)
    summary["wilson_low"], summary["wilson_high"] = wilson(rate, count)
    summary["seconds"] = groups["seconds"].mean()
    for name in (*metrics, *merits):
        mean, count, error = groups[name].mean(), groups[name].count(), groups[name].sem()
        if name in merits and name == "empirical_se":
            error = mean / np.sqrt(2 * (count - 1).clip(1))
        elif name in merits and name == "coverage":
            error = np.sqrt(mean * (1 - mean) / count)
        summary[name], summary[error_column(name)] = mean, error
    return summary.reset_index()


def wilson(rate: pd.Series, count: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Wilson's 95% interval."""
    pull = Z95**2 / count
    centre = (rate + pull / 2) / (1 + pull)
    half = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return (centre - half).clip(0, rate), (centre + half).clip(rate, 1)


def paired_differences(plan: Plan, results: pd.DataFrame) -> pd.DataFrame:
    """Each pair of methods at one place in the grid, on the data sets that both finished."""
    grid = plan.experiment.grid
    by_series = dict(iter(results.groupby(plan.places(results))))
    pairs = [
        pair
        for cell in plan.cells()
        for pair in combinations([place for place in cell if place in by_series], 2)
    ]
    labels, found = plan.labels.to_dict("records"), []
    for measure in plan.experiment.measure_names:
        parts = measured(results, measure, plan.config.alpha, plan.columns)
        scores = {k: parts[rows.index].set_axis(rows["replicate"]) for k, rows in by_series.items()}
        for first, second in pairs:
            ours, theirs = (dict(plan.series[k].grid) for k in (first, second))
            if any(
                ours[key] != theirs[key] for key in ours.keys() & theirs if not grid[key].suffix
            ):
                continue
            if not (gaps := (scores[first] - scores[second]).dropna()).empty:
                place = labels[first] | {key: labels[second][key] for key in theirs.keys() - ours}
                numbers = measure, len(gaps), gaps.mean(), gaps.sem()
                found.append((*place.values(), labels[second]["method"], *numbers))
    columns = [*plan.columns, "minus", "measure", "replicates", "difference", "standard_error"]
    return pd.DataFrame(found, columns=columns)
