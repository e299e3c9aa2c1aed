"""A CRRT of each column given the others, then the step-up rule of Benjamini and Hochberg."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from crrt_core.engine.analysis import Procedure
from crrt_core.engine.progress import track
from crrt_core.engine.ranking import AUTO_COLUMNS, AUTO_REACHES
from crrt_core.engine.threads import thread_map
from crrt_core.laws.assumptions import pose
from crrt_core.protocols import Array, Covariate
from crrt_core.result import Result
from crrt_core.samplers import Independent
from crrt_core.selection.gaussian import conditional_law
from crrt_core.selection.task import Findings, Task
from crrt_core.statistics import Auto
from crrt_core.tables.decoding import Decoder
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.sample import Sample
from crrt_core.tables.table import Table

# A lone signal is selected at p ≤ fdr / columns. This many copies may then still beat it.
_RANKS_THAT_SUFFICE = 4
_LEAST_RESAMPLES = 199
_ROUND = 16  # columns between updates of what can still be selected, whatever the threads


def rank_each_column(task: Task, dependent: bool, rng: Generator, n_jobs: int) -> Findings:
    table, width = task.table.beside(task.z), task.table.width
    encoder = Encoder.fit(table)
    design, sources = encoder.transform(table), encoder.sources
    covariates, originals = encoder.describe(table), Decoder.of(table, encoder, task.y_labels)
    testable, notes = _testable(task, table)
    m = max(len(testable), 1)
    step = task.fdr / m / (sum(1 / k for k in range(1, m + 1)) if dependent else 1)
    procedure = replace(_procedure(task, step), n_tests=m)
    b = procedure.columns - 1
    if (fewest := math.ceil(1 / (step * (b + 1)) - 1e-9)) > 1:
        notes.append(
            f"With n_resamples={b}, columns can be selected only {fewest} or more at a time. "
            f"Raise it to {math.ceil(1 / step) - 1} to let one be selected alone."
        )
    procedure.require_room(design, 1)
    seeds = rng.integers(2**63, size=width)
    precision = None if task.covariance is None else np.linalg.inv(task.covariance)

    def analyse(job: tuple[int, int]) -> Result:
        j, give_up_at = job
        sample = Sample(table.values[:, j].copy(), task.y, design[:, sources != j])
        sample = replace(sample, covariates=_others(covariates, np.flatnonzero(sources == j)))
        sample = replace(sample, x_levels=table.levels.get(j, ()), x_name=table.name(j))
        sample = replace(sample, originals=originals.testing(j))
        law = None if precision is None else conditional_law(table.values, precision, j)
        stream = np.random.default_rng(seeds[j])
        question = pose(sample, law, procedure.needs, stream)
        return procedure.analyse(question, stream, give_up_at=give_up_at)

    # Until a column is tested its p-value could be the least, so `pvalues` holds lower bounds.
    pvalues, statistics = np.ones(width), np.full(width, np.nan)
    pvalues[testable], is_bound = 0, np.zeros(width, bool)

    def rounds() -> Iterator[tuple[int, Result]]:
        for start in range(0, len(testable), _ROUND):
            members = testable[start : start + _ROUND]
            hopeless = int(step_up(pvalues[testable], step) * (b + 1) + 1e-6) + 1
            jobs = [(j, hopeless) for j in members]
            yield from zip(members, thread_map(analyse, jobs, n_jobs), strict=True)

    for j, result in track(rounds(), len(testable), "Testing columns"):
        pvalues[j], statistics[j] = result.pvalue, result.statistic
        is_bound[j] = task.n_resamples != "auto" and len(result.null_distribution) < b
        notes += result.notes
    selected = pvalues <= step_up(pvalues[testable], step)
    columns = {
        "selected": selected,
        "statistic": statistics,
        "pvalue": pvalues,
        "is_bound": is_bound,
    }
    return Findings(
        columns, b, _guarantee(task.covariance is not None, dependent), tuple(dict.fromkeys(notes))
    )


def _procedure(task: Task, step: float) -> Procedure:
    """With enough copies to tell whether a lone signal's p-value is below `step`."""
    b = task.n_resamples or max(_LEAST_RESAMPLES, math.ceil(_RANKS_THAT_SUFFICE / step) - 1)
    most = max(AUTO_COLUMNS, math.ceil(AUTO_REACHES / step))
    return Procedure("CRRT", Independent(), task.statistic or Auto(), b, auto_columns=most)


def step_up(pvalues: Array, step: float) -> float:
    """The largest k × step that k of the p-values reach. It can only fall as they rise."""
    thresholds = step * np.arange(1, len(pvalues) + 1) * (1 + 1e-12)
    return float(thresholds[np.sort(pvalues) <= thresholds].max(initial=0))


def _others(covariates: tuple[Covariate, ...], gone: Array) -> tuple[Covariate, ...]:
    """The covariates of a design that has lost the columns `gone`."""
    return tuple(
        replace(each, places=tuple(place - int(np.sum(gone < place)) for place in each.places))
        for each in covariates
        if each.places[0] not in gone
    )


def _testable(task: Task, table: Table) -> tuple[list[int], list[str]]:
    """The columns that are not identifiers, constant or repeated, and a note for each repeat."""
    testable, notes, identifiers = [], [], table.identifiers()
    names = [part.name(j) for part in (task.table, task.z) for j in range(part.width)]
    for j, column in enumerate(task.table.values.T):
        if j in identifiers or np.ptp(column) == 0:
            continue
        repeats = table.repeats(column, table.levels.get(j, ()))
        if twins := [k for k in repeats if k != j and k not in identifiers]:
            notes.append(
                f"{task.table.describe(j)} repeats {names[twins[0]]}, so it adds nothing given "
                "the others and cannot be selected. Leave one of them out."
            )
        else:
            testable.append(j)
    return testable, notes


def _guarantee(known: bool, dependent: bool) -> str:
    laws = (
        "Each p-value is exact if X is normal with the given covariance, up to its estimated mean."
        if known
        else "Approximate: each column's law given the others was estimated from these rows."
    )
    if dependent:
        return f"{laws} Benjamini-Yekutieli holds under any dependence between the p-values."
    return f"{laws} Benjamini-Hochberg assumes that they are independent or positively dependent."
