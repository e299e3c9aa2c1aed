"""What a reader must know before trusting the numbers."""

import json
from collections.abc import Iterator

import pandas as pd

from pipeline.planning.plan import Plan
from pipeline.planning.task import MERITS
from pipeline.record.measures import RATE, measured, metrics_of
from pipeline.record.results import COPIES, WARNINGS, Record
from pipeline.report.labels import Labels, listed
from pipeline.system.errors import unknown


def cautions(record: Record, results: pd.DataFrame) -> Iterator[str]:
    plan = record.plan
    planned = int((results["replicate"] < plan.config.replicates).sum())
    if missing := len(plan.series) * plan.config.replicates - planned:
        yield f"{missing:,} of the planned rows have not been computed."
    if failures := results["error"].count():
        yield f"{failures:,} rows failed. They are in no rate, which may bias it."
    if count := record.set_aside():
        yield f"{count:,} stored rows are left out, since their code may give other numbers."
    if record.witnesses().any():
        yield (
            "The code has changed since some rows were made, and may now give other numbers. "
            "action=run checks them."
        )
    if record.is_patchwork():
        yield (
            "These methods were run by different code, so comparing them may mislead. A run with "
            "no `only` checks them all against the current code."
        )
    if not (warned := warnings_of(results)).empty:
        kinds = warned.groupby("kind")["rows"].sum()
        counts = listed(f"{kind} in {rows:,}" for kind, rows in kinds.items())
        yield f"{results[WARNINGS].count():,} rows gave warnings: {counts}. The report lists them."
    yield from _about_copies(plan, results)
    yield from _about_measures(plan, results)


def warnings_of(results: pd.DataFrame) -> pd.DataFrame:
    """For each panel, method and kind of warning: the rows that gave it, and its first message."""
    rows = results.dropna(subset=WARNINGS)
    each = [
        (panel, method, kind, message)
        for panel, method, text in zip(rows["panel"], rows["method"], rows[WARNINGS], strict=True)
        for kind, message in json.loads(text).items()
    ]
    groups = pd.DataFrame(each, columns=["panel", "method", "kind", "message"]).groupby(
        ["panel", "method", "kind"], sort=False
    )
    return groups["message"].agg(rows="size", message="first").reset_index()


def _about_copies(plan: Plan, results: pd.DataFrame) -> Iterator[str]:
    series = results.groupby(plan.places(results)).agg({COPIES: "max", "pvalue": "min"})
    asked = [plan.series[k].method_definition.spec.get("n_resamples") for k in series.index]
    copies = series[COPIES].fillna(pd.to_numeric(pd.Series(asked, series.index), errors="coerce"))
    for alpha in sorted({plan.config.alpha, *(claim.alpha for claim in plan.experiment.claims)}):
        blunt = series.index[(alpha < 1 / (copies + 1)) & (series["pvalue"] > alpha)]
        if names := list(dict.fromkeys(Labels(plan).method(plan.series[k].method) for k in blunt)):
            most = int(copies[blunt].max())
            yield (
                f"At the level {alpha:g}, {listed(names)} can never reject: with {most:,} copies, "
                f"no p-value is below 1 / {most + 1:,}. Raise n_resamples, or the level."
            )


def _about_measures(plan: Plan, results: pd.DataFrame) -> Iterator[str]:
    experiment = plan.experiment
    checks = [check for claim in experiment.claims for check in claim.checks]
    measures = {*experiment.measure_names, *experiment.guides, *(each.measure for each in checks)}
    measures |= {b.measure for each in checks if (b := each.minus or each.over) and b.measure}
    codes = results.groupby(plan.columns, dropna=False)["code"].nunique()
    if "seconds" in measures and codes.max() > 1:
        yield "The times come from several versions of the code. For fresh ones, use a new output."
    known = [RATE, "seconds", *metrics_of(results, plan.columns)]
    if RATE in measures and results["pvalue"].isna().all() and results["error"].isna().any():
        yield "No method gives a p-value. Name the numbers to show in experiment.measures."
    for measure in sorted(measures):
        yield from _about_gaps(plan, results[results["error"].isna()], measure)
    for measure in sorted(measures - set(known)) if plan.series == plan.whole else ():
        if measure not in MERITS:
            yield str(unknown("measure", measure, [*known, *MERITS]))
        elif measured(results, measure, plan.config.alpha, plan.columns).isna().all():
            yield (
                f"No row gives {measure}. It needs a scenario whose truth is a number, and a "
                "method that returns `estimate`, with `standard_error` or `low` and `high`."
            )


def _about_gaps(plan: Plan, rows: pd.DataFrame, measure: str) -> Iterator[str]:
    """Rows that lack a measure which others of their series give."""
    lacks = measured(rows, measure, plan.config.alpha, plan.columns).isna()
    gaps = rows[lacks & ~lacks.groupby(plan.places(rows)).transform("all")]
    if not gaps.empty:
        labels = Labels(plan)
        yield (
            f"{len(gaps):,} rows of {listed(map(labels.method, gaps['method'].unique()))} give no "
            f"finite number for the {labels.measure(measure)}. Without them, it may be biased."
        )
