"""One replicate: make the data, then run each method on those same data."""

import random
import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import crrt_core
from pipeline.planning import imports
from pipeline.planning.definition import digest
from pipeline.planning.provenance import unforeseen_imports
from pipeline.planning.task import Outcome, Series, Task
from pipeline.running.answers import outcome_of
from pipeline.running.remarks import Remarks, storable
from pipeline.running.timing import timed
from pipeline.scenarios import Data, Estimate


def run_task(task: Task) -> list[Outcome]:
    """One outcome per series. Whatever raises gives an error, and the data are never redrawn."""
    of_data = Remarks()
    try:
        with of_data.listening(), imports.watching():
            data, law_seconds = make_data(task.series[0], task.replicate, of_data)
    except (Exception, SystemExit) as error:
        failure = Outcome(error=f"In the scenario, {_describe(error)}")
        return [_annotated(failure, series, of_data) for series in task.series]
    outcomes = []
    for series in task.series:
        remarks, start = Remarks(), time.process_time()
        try:
            with remarks.listening(), imports.watching():
                outcome = run_method(series, task.replicate, data, law_seconds, remarks)
        except (Exception, SystemExit) as error:
            outcome = Outcome(seconds=time.process_time() - start, error=_describe(error))
        both = Remarks(of_data.warnings | remarks.warnings, of_data.printed + remarks.printed)
        outcomes.append(_annotated(outcome, series, both))
    return outcomes


def make_data(series: Series, replicate: int, remarks: Remarks) -> tuple[Data, float]:
    """The data with their law fitted, and the seconds that the fit took."""
    rng = _stream(series, replicate, "data")
    data = series.scenario_definition.fresh()(rng)
    if not isinstance(data, Data):
        raise TypeError(f"a scenario returns pipeline.scenarios.Data, not {type(data).__name__}")
    rows = data.x_given_z
    if not isinstance(rows, Estimate):
        return data, 0.0
    rewind = remarks.bookmark()

    def fit() -> Callable[[], Any]:
        rewind()
        rng = _stream(series, replicate, "law")
        return partial(crrt_core.fit_x_given_z, rows.x, rows.z, model=rows.model, rng=rng)

    law, seconds = timed(fit)
    return replace(data, x_given_z=law), seconds


def run_method(
    series: Series, replicate: int, data: Data, law_seconds: float, remarks: Remarks
) -> Outcome:
    method, rewind = series.method_definition, remarks.bookmark()
    options = {}
    if "x_given_z" in method.function.keywords:
        law_seconds = 0.0  # The method has set the scenario's law aside.
    else:
        options["x_given_z"] = data.x_given_z

    def test() -> Callable[[], Any]:
        rewind()
        rng = _stream(series, replicate, method.identity)
        # Copies, so that a method which writes to its input cannot change what the next one sees.
        if method.accepts("truth"):
            options["truth"] = copy(data.truth)
        return partial(method.fresh(), copy(data.x), copy(data.y), copy(data.z), rng=rng, **options)

    answer, seconds = timed(test)
    outcome = outcome_of(answer, data.truth)
    return replace(outcome, seconds=seconds + law_seconds)


def _stream(series: Series, replicate: int, purpose: str) -> np.random.Generator:
    """Seeded by content alone, so that no number depends on where or in what order it is made.

    This also seeds the global generators, apart from each other, for code that draws from those.
    """
    entropy = digest(series.seed, series.scenario_definition.identity, replicate, purpose)
    random.seed(digest(entropy, "python"))
    np.random.seed(np.frombuffer(bytes.fromhex(digest(entropy, "numpy")), "<u4"))  # noqa: NPY002
    return np.random.default_rng(int(entropy, 16))


def _annotated(outcome: Outcome, series: Series, remarks: Remarks) -> Outcome:
    unforeseen = unforeseen_imports(series.scenario_definition, series.method_definition)
    return replace(outcome, warnings=remarks.warnings, printed=remarks.printed, imports=unforeseen)


def _describe(error: BaseException) -> str:
    return storable(f"{type(error).__name__}: {error}")
