"""One replicate: make the data, then run each method on those same data."""

import time
import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

import crrt_core
from pipeline.planning.definition import digest
from pipeline.planning.task import RESERVED_NAMES, RESERVED_PREFIX, Outcome, Series, Task
from pipeline.running.timing import timed
from pipeline.scenarios import Data, Estimate


def run_task(task: Task) -> list[Outcome]:
    """One outcome per series. Whatever raises gives an error, and the data are never redrawn."""
    try:
        data, law_seconds = make_data(task.series[0], task.replicate)
    except (Exception, SystemExit) as error:
        return [Outcome(error=f"In the scenario, {_describe(error)}")] * len(task.series)
    outcomes = []
    for series in task.series:
        start = time.process_time()
        try:
            with warnings.catch_warnings(action="ignore"):  # action=replay shows them
                outcomes.append(run_method(series, task.replicate, data, law_seconds))
        except (Exception, SystemExit) as error:
            outcomes.append(Outcome(seconds=time.process_time() - start, error=_describe(error)))
    return outcomes


def make_data(series: Series, replicate: int) -> tuple[Data, float]:
    """The data with their law fitted, and the seconds that the fit took."""
    data = series.scenario_definition.function(_stream(series, replicate, "data"))
    if not isinstance(data, Data):
        raise TypeError(f"a scenario returns pipeline.scenarios.Data, not {type(data).__name__}")
    rows = data.x_given_z
    if not isinstance(rows, Estimate):
        return data, 0.0
    law, seconds = timed(
        lambda: crrt_core.fit_x_given_z(
            rows.x, rows.z, model=rows.model, rng=_stream(series, replicate, "law")
        )
    )
    return replace(data, x_given_z=law), seconds


def run_method(series: Series, replicate: int, data: Data, law_seconds: float) -> Outcome:
    method = series.method_definition
    options = {}
    if method.accepts("truth"):
        options["truth"] = data.truth
    if "x_given_z" in method.function.keywords:
        law_seconds = 0.0  # The method has set the scenario's law aside.
    else:
        options["x_given_z"] = data.x_given_z

    def call() -> Any:
        # Copies, so that a method which writes to its input cannot change what the next one sees.
        x, y, z = copy(data.x), copy(data.y), copy(data.z)
        return method.function(x, y, z, rng=_stream(series, replicate, method.identity), **options)

    result, seconds = timed(call)
    return _outcome(result, seconds + law_seconds)


def _stream(series: Series, replicate: int, purpose: str) -> np.random.Generator:
    """Seeded by content alone, so that no number depends on where or in what order it is made."""
    entropy = digest(series.seed, series.scenario_definition.identity, replicate, purpose)
    return np.random.default_rng(int(entropy, 16))


def _outcome(result: Any, seconds: float) -> Outcome:
    if isinstance(result, Mapping):
        metrics = {str(name): float(number) for name, number in result.items()}
    elif isinstance(result, Real) or hasattr(result, "pvalue"):
        metrics = {"pvalue": float(getattr(result, "pvalue", result))}
    else:
        raise TypeError(
            "a method returns a p-value, an object with .pvalue or a dict of numbers, "
            f"not {type(result).__name__}"
        )
    if not metrics or not np.isfinite(list(metrics.values())).all():
        raise ValueError(f"a method returns finite numbers, not {metrics}")
    reserved = {*RESERVED_NAMES, *(f"{name}_standard_error" for name in metrics)}
    if taken := [name for name in metrics if name in reserved or name.startswith(RESERVED_PREFIX)]:
        raise ValueError(f"the metric '{taken[0]}' has a name reserved for columns: rename it")
    # The scores expose a change in the code that a p-value on its coarse grid could hide.
    scores = np.abs(np.asarray(getattr(result, "null_distribution", ()), dtype=float))
    checksum = sum(map(abs, metrics.values())) + float(scores[np.isfinite(scores)].sum())
    pvalue = metrics.pop("pvalue", None)
    if pvalue is not None and not 0 <= pvalue <= 1:
        raise ValueError(f"a p-value lies between 0 and 1, not at {pvalue}")
    return Outcome(pvalue, metrics, checksum, seconds)


def _describe(error: BaseException) -> str:
    # Bounded and encodable, whatever the message holds, so that the row can always be stored.
    return f"{type(error).__name__}: {error}"[:2000].encode(errors="replace").decode()
