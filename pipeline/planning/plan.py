"""From a config to the work that it asks for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.planning.config import Config
from pipeline.planning.data_files import FILES
from pipeline.planning.definition import WORDS
from pipeline.planning.experiment import AXES, Experiment, Selection
from pipeline.planning.grid import all_series
from pipeline.planning.resolving import resolve
from pipeline.planning.selection import refuse_unmatched, select
from pipeline.planning.task import LABELS, Series, Task
from pipeline.system.console import warn
from pipeline.system.errors import UserError, unknown

Wanted: TypeAlias = NDArray[np.bool_]
"""Which rows to compute, by series and replicate. At a byte a row, millions are no burden."""
_MOST_ROWS = 10**9


@dataclass(frozen=True)
class Plan:
    config: Config
    experiment: Experiment
    whole: tuple[Series, ...]
    series: tuple[Series, ...]
    """The part of `whole` that `only` leaves."""

    @classmethod
    def of(cls, config: Config) -> Self:
        if config.experiment is None:
            raise UserError(
                f"action={config.action} needs +experiment=NAME. `python -m pipeline` lists them."
            )
        config, experiment = resolve(config, config.experiment)
        whole = tuple(all_series(config, experiment))
        if (rows := len(whole) * config.replicates) > _MOST_ROWS:
            raise UserError(
                f"That is {rows:,} rows, and the most is {_MOST_ROWS:,}. Lower replicates."
            )
        for check in (check for claim in experiment.claims for check in claim.checks):
            refuse_unmatched(whole, check, "claims")
            if baseline := check.minus or check.over:
                refuse_unmatched(
                    whole, Selection(**baseline.model_dump(exclude={"measure", "label"})), "claims"
                )
            if strange := set(check.pool) - {*AXES, *experiment.grid}:
                raise unknown("axis in `pool`,", strange.pop(), [*AXES, *experiment.grid])
        if null := experiment.under_null:  # A sweep may well leave its null values out.
            refuse_unmatched(whole, null.model_copy(update={"values": None}), "under_null")
        refuse_unmatched(whole, config.only, "only")
        return cls(config, experiment, whole, select(whole, config.only))

    @property
    def folder(self) -> Path:
        return self.config.root / self.experiment.name

    @property
    def columns(self) -> list[str]:
        """Those that say which series a row of the results belongs to."""
        return [*LABELS, *self.experiment.grid]

    @cached_property
    def labels(self) -> pd.DataFrame:
        """These columns for each of `series`, which is also the index."""
        rows = [{key: getattr(s, key) for key in LABELS} | dict(s.grid) for s in self.whole]
        columns = {key: _one_type([row.get(key) for row in rows]) for key in self.columns}
        return pd.DataFrame(columns).set_axis(pd.Index(self.whole)).loc[list(self.series)]

    def places(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """The position in `series` of each row of the results or of the summary."""
        labels = self.labels.reset_index(drop=True).reset_index(names="_place")
        return np.asarray(rows[self.columns].merge(labels, how="left")["_place"])

    def refuse_idle(self, keys: Iterable[str]) -> None:
        """Refuse to override a parameter that the experiment then sets again.

        One that it never uses gets a warning only, since a multirun's other experiments may use it.
        """
        swept = set(map(self.experiment.swept, self.experiment.panels))
        for key in keys:
            kind, name, parameter, *_ = [*key.split("."), "", ""]
            specs = {"scenario": self.config.scenario, "method": self.config.method}.get(kind, {})
            if specs and name and name not in specs:
                warn(f"{key} has no effect: {self.experiment.name} uses no {kind} named {name}.")
            if (kind, name) == ("experiment", "parameters") and swept == {parameter}:
                warn(f"{key} has no effect, since {parameter} is swept. Change the sweep's values.")
            if parameter in specs.get(name, ()) and parameter not in (FILES, WORDS):
                users = [each for each in self.whole if name in self._names(each, kind)]
                given = specs[name][parameter]
                if users and not any(self._keeps(each, kind, parameter, given) for each in users):
                    raise UserError(
                        f"{key} would have no effect, since the experiment sets {parameter} "
                        "itself. Change its sweep, grid or parameters, or the methods that its "
                        "grid names."
                    )

    def _names(self, series: Series, kind: str) -> set[str]:
        panel = self.experiment.panels[series.panel]
        return {panel.scenario} if kind == "scenario" else {series.entry, series.method}

    def _keeps(self, series: Series, kind: str, parameter: str, value: object) -> bool:
        definition = series.scenario_definition if kind == "scenario" else series.method_definition
        swept = kind == "scenario" and parameter == self.experiment.swept(series.panel)
        return not swept and definition.spec.get(parameter) == value

    def check_definitions(self) -> None:
        """Import every scenario and method, and refuse parameters that do not suit them."""
        scenarios = {s.scenario_definition: f"the scenario of panel {s.panel}" for s in self.series}
        methods = {s.method_definition: f"method {s.method}" for s in self.series}
        for definition, name in (scenarios | methods).items():
            definition.check(name)

    def cells(self) -> list[list[int]]:
        """The positions of the series, grouped by the data that they share."""
        data = [(each.panel, each.scenario_definition) for each in self.series]
        return [list(group) for _, group in groupby(range(len(data)), data.__getitem__)]

    def share(self) -> Wanted:
        """The rows that fall to this process."""
        replicates = self.config.replicates
        index, count = self.config.shard or (0, 1)
        wanted = np.zeros((len(self.series), replicates), dtype=bool)
        # Dealt like cards, so that every shard gets its share of the costly cells.
        for number, cell in enumerate(self.cells()):
            wanted[cell, (index - number * replicates) % count :: count] = True
        # Two labels for one definition are computed once.
        wanted[np.setdiff1d(np.arange(len(wanted)), list(self.firsts.values()))] = False
        return wanted

    @cached_property
    def firsts(self) -> dict[str, int]:
        """The position of the first series that has each key."""
        return {series.key: k for k, series in reversed(list(enumerate(self.series)))}

    def tasks(self, wanted: Wanted) -> Iterator[Task]:
        """Replicate by replicate, so that a run cut short has covered every cell alike."""
        cells = self.cells()
        for replicate, column in enumerate(wanted.T):
            if any(needed := column.tolist()):
                for cell in cells:
                    if series := tuple(self.series[k] for k in cell if needed[k]):
                        yield Task(series, replicate)


def _one_type(values: Sequence[Any]) -> pd.Series:
    """A column has one type, so one text among the values makes text of them all."""
    if any(isinstance(value, str | bool) for value in values):
        return pd.Series([None if value is None else str(value) for value in values])
    return pd.Series(values, dtype=float)
