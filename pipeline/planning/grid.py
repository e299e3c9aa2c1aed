"""Cross an experiment's panels, swept values, methods and grid into series."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from pipeline.planning.config import Config
from pipeline.planning.definition import Definition, digest
from pipeline.planning.experiment import Experiment, Factor, Setting
from pipeline.planning.provenance import code_of
from pipeline.planning.selection import matches
from pipeline.planning.task import Series


def all_series(config: Config, experiment: Experiment) -> Iterator[Series]:
    """Those that share their data come together."""
    codes: dict[str, str] = {}
    for name, panel in experiment.panels.items():
        base = config.scenario[panel.scenario] | experiment.parameters | panel.parameters
        methods = [
            (entry, method, Definition.of(spec), settings)
            for entry in dict.fromkeys(panel.methods)
            for method, spec, settings in variants(entry, config.method, experiment.grid)
        ]
        factors = {k: f for k, f in experiment.grid.items() if f.panels and matches(name, f.panels)}
        values = dict.fromkeys(panel.values or experiment.sweep.values)
        for of_data, value in product(_crossed(factors), values):
            scenario = Definition.of(base | of_data | {experiment.swept(name): value})
            for entry, method, definition, of_method in methods:
                files = scenario.files + definition.files
                key = digest(config.seed, scenario.identity, definition.identity, *files)
                code = code_of(scenario, definition)
                if codes.setdefault(key, code) != code:  # the same dicts, in another order
                    key = digest(key, scenario.order, definition.order)
                yield Series(
                    panel=name,
                    value=value,
                    method=method,
                    entry=entry,
                    grid=tuple((of_data | of_method).items()),
                    scenario_definition=scenario,
                    method_definition=definition,
                    seed=config.seed,
                    key=key,
                    code=code,
                )


def variants(
    entry: str, specs: Mapping[str, dict[str, Any]], grid: Mapping[str, Factor]
) -> Iterator[tuple[str, dict[str, Any], dict[str, Setting]]]:
    """The name, the definition and the grid's settings of each method that an entry stands for."""
    factors = {
        key: factor
        for key, factor in grid.items()
        if factor.methods
        and matches(entry, factor.methods)
        and not (factor.suffix and re.search(rf"{re.escape(factor.suffix)}\d+$", entry))
    }
    for settings in _crossed(factors):
        named = {key: value for key, value in settings.items() if grid[key].suffix}
        name = entry + "".join(f"{grid[key].suffix}{value}" for key, value in named.items())
        # A method that is defined under the longer name stands as it is.
        own = specs[name] if named and name in specs else specs[entry] | named
        spec = own | {key: value for key, value in settings.items() if key not in named}
        yield name, spec, {key: spec.get(key, value) for key, value in settings.items()}


def _crossed(factors: Mapping[str, Factor]) -> list[dict[str, Setting]]:
    choices = (dict.fromkeys(factor.values) for factor in factors.values())
    return [dict(zip(factors, each, strict=True)) for each in product(*choices)]
