"""From a config to the work that it asks for."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import compress, groupby
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pipeline.planning.config import Config, Experiment, Selection
from pipeline.planning.data_files import FILES, pin
from pipeline.planning.definition import Definition, digest
from pipeline.planning.provenance import code_of
from pipeline.planning.task import Series, Task
from pipeline.system.errors import UserError, unknown

Wanted: TypeAlias = NDArray[np.bool_]
"""Which rows to compute, by series and replicate. At a byte a row, millions are no burden."""


@dataclass(frozen=True)
class Plan:
    config: Config
    experiment: Experiment
    whole: tuple[Series, ...]
    series: tuple[Series, ...]
    """The part of `whole` that `only` leaves."""

    @classmethod
    def of(cls, config: Config) -> Self:
        experiment = config.experiment
        if experiment is None:
            raise UserError(
                f"action={config.action} needs +experiment=NAME. `python -m pipeline` lists them."
            )
        config = _pinned(config, experiment)
        whole = tuple(_all_series(config, experiment))
        for claim in experiment.claims:
            for check in claim.checks:
                _refuse_unmatched(whole, check, "claims")
                if baseline := check.minus or check.over:
                    other = Selection(values=baseline.values, methods=baseline.methods)
                    _refuse_unmatched(whole, other, "claims")
        if null := experiment.under_null:  # A sweep may well leave its null values out.
            _refuse_unmatched(whole, null.model_copy(update={"values": None}), "under_null")
        _refuse_unmatched(whole, config.only, "only")
        return cls(config, experiment, whole, select(whole, config.only))

    @property
    def folder(self) -> Path:
        return self.config.root / self.experiment.name

    @cached_property
    def _sweeps_text(self) -> bool:
        return any(isinstance(series.value, str) for series in self.whole)

    def stored_value(self, series: Series) -> float | str:
        """A column has one type, so one text among the swept values makes text of them all."""
        return str(series.value) if self._sweeps_text else float(series.value)

    def scenario(self, name: str) -> dict[str, Any]:
        """A panel's scenario, with all its parameters but the swept one."""
        first = next(series for series in self.whole if series.panel == name)
        spec: dict[str, Any] = json.loads(first.scenario_definition.text)
        del spec[self.experiment.panels[name].parameter or self.experiment.sweep.parameter]
        return spec

    def refuse_idle(self, keys: Iterable[str]) -> None:
        """Refuse to override a scenario's parameter that the experiment then sets again."""
        experiment = self.experiment
        for key in keys:
            name, _, parameter = key.removeprefix("scenario.").partition(".")
            value = self.config.scenario.get(name, {}).get(parameter)
            users = [panel for panel in experiment.panels.values() if panel.scenario == name]
            if users and all(
                parameter == (panel.parameter or experiment.sweep.parameter)
                or (experiment.parameters | panel.parameters).get(parameter, value) != value
                for panel in users
            ):
                raise UserError(
                    f"{key} would have no effect, since the experiment sets {parameter} itself. "
                    "Change experiment.sweep.values or experiment.parameters."
                )

    def check_definitions(self) -> None:
        """Import every scenario and method, and refuse parameters that do not suit them."""
        for series in self.series:
            series.scenario_definition.check(f"the scenario of panel {series.panel}")
            series.method_definition.check(f"method {series.method}")

    def cells(self) -> list[list[int]]:
        """The positions of the series, grouped by the data that they share."""
        groups = groupby(enumerate(self.series), lambda item: (item[1].panel, item[1].value))
        return [[position for position, _ in group] for _, group in groups]

    def share(self) -> Wanted:
        """The rows that fall to this process."""
        replicates = self.config.replicates
        index, count = self.config.shard or (0, 1)
        wanted = np.zeros((len(self.series), replicates), dtype=bool)
        # Dealt like cards, so that every shard gets its share of the costly cells.
        for number, cell in enumerate(self.cells()):
            wanted[cell, (index - number * replicates) % count :: count] = True
        # Two labels for one definition are computed once.
        _, firsts = np.unique([series.key for series in self.series], return_index=True)
        wanted[np.setdiff1d(np.arange(len(wanted)), firsts)] = False
        return wanted

    def tasks(self, wanted: Wanted) -> Iterator[Task]:
        """Replicate by replicate, so that a run cut short has covered every cell alike."""
        cells = [(cell, [self.series[position] for position in cell]) for cell in self.cells()]
        for replicate, needed in enumerate(wanted.T):
            if needed.any():
                for cell, members in cells:
                    if series := tuple(compress(members, needed[cell])):
                        yield Task(series, replicate)


def select(series: Iterable[Series], selection: Selection) -> tuple[Series, ...]:
    return tuple(
        each
        for each in series
        if _matches(each.panel, selection.panels)
        and _matches(each.value, selection.values)
        and _matches(each.method, selection.methods)
    )


def _matches(item: float | str, patterns: Sequence[float | str] | None) -> bool:
    if patterns is None or item in patterns:
        return True
    return any(isinstance(each, str) and fnmatchcase(str(item), each) for each in patterns)


def _refuse_unmatched(series: Sequence[Series], selection: Selection, where: str) -> None:
    for axis in ("panel", "value", "method"):
        choices = [getattr(each, axis) for each in series]
        for pattern in getattr(selection, f"{axis}s") or ():
            if not any(_matches(choice, [pattern]) for choice in choices):
                way_out = " Or judge no claims: 'experiment.claims=[]'." * (where == "claims")
                raise UserError(f"{unknown(f'{axis} in `{where}`,', pattern, choices)}{way_out}")
    if not select(series, selection):
        raise UserError(f"No panel has those values and methods together. Widen `{where}`.")


def _pinned(config: Config, experiment: Experiment) -> Config:
    """With only the definitions that it uses, and with the present content of their files."""

    def pinned(spec: dict[str, Any]) -> dict[str, Any]:
        return spec | {FILES: pin(spec[FILES])} if FILES in spec else spec

    panels = experiment.panels.values()
    used = {
        "scenario": [panel.scenario for panel in panels],
        "method": [name for panel in panels for name in panel.methods],
    }
    specs = {
        kind: {name: pinned(_look_up(kind, name, getattr(config, kind))) for name in names}
        for kind, names in used.items()
    }
    return config.model_copy(update=specs)


def _all_series(config: Config, experiment: Experiment) -> Iterator[Series]:
    sweep = experiment.sweep
    for name, panel in experiment.panels.items():
        base = config.scenario[panel.scenario]
        methods = {label: Definition.of(config.method[label]) for label in panel.methods}
        parameter = panel.parameter or sweep.parameter
        for value in dict.fromkeys(panel.values or sweep.values):
            spec = base | experiment.parameters | panel.parameters | {parameter: value}
            scenario = Definition.of(spec)
            for label, method in methods.items():
                files = scenario.files + method.files
                key = digest(config.seed, scenario.identity, method.identity, *files)
                code = code_of(scenario, method)
                yield Series(name, value, label, scenario, method, config.seed, key, code)


def _look_up(kind: str, name: str, specs: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    if name not in specs:
        raise unknown(kind, name, specs)
    if "_target_" not in specs[name]:
        raise UserError(f"The {kind} {name} names no function. Add `_target_: module.function`.")
    return specs[name]
