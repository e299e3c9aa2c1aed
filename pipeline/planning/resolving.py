"""Settle all that needs the user's modules or files, so that a stored config needs neither."""

import inspect
import pkgutil
from contextlib import suppress
from typing import Any

from pipeline.planning import imports
from pipeline.planning.config import Config
from pipeline.planning.data_files import FILES, pin
from pipeline.planning.definition import WORDS
from pipeline.planning.experiment import Experiment, Factor
from pipeline.planning.grid import variants
from pipeline.planning.selection import matches
from pipeline.system.errors import UserError, unknown

Specs = dict[str, dict[str, Any]]


def resolve(config: Config, experiment: Experiment) -> tuple[Config, Experiment]:
    """Also leaves out the definitions that the experiment does not use."""
    panels = experiment.panels.values()
    scenarios = _resolved("scenario", [panel.scenario for panel in panels], config.scenario)
    methods = _resolved("method", [m for panel in panels for m in panel.methods], config.method)
    of_panels = {name: scenarios[panel.scenario] for name, panel in experiment.panels.items()}
    grid = {key: _placed(key, each, of_panels, methods) for key, each in experiment.grid.items()}
    longer = {name for entry in methods for name, _, _ in variants(entry, methods, grid)}
    methods |= _resolved(
        "method", sorted(longer & set(config.method) - set(methods)), config.method
    )
    experiment = experiment.model_copy(update={"grid": grid})
    update = {"scenario": scenarios, "method": methods, "experiment": experiment}
    return config.model_copy(update=update), experiment


def _resolved(kind: str, names: list[str], specs: Specs) -> Specs:
    resolved = {}
    for name in dict.fromkeys(names):
        if name not in specs:
            raise unknown(kind, name, specs)
        resolved[name] = spec = dict(specs[name])
        if "_target_" not in spec:
            raise UserError(
                f"The {kind} {name} names no function. Add `_target_: module.function`."
            )
        if FILES in spec:
            spec[FILES] = pin(spec[FILES])
        if WORDS not in spec:
            spec[WORDS] = _take_words(spec)
    return resolved


def _take_words(spec: dict[str, Any]) -> dict[str, str]:
    """A function that has a parameter of one of these names gets it, as it gets any other."""
    target = _target(spec)
    given = [key for key in ("label", "description") if key in spec and not _names(target, key)]
    summary = (inspect.getdoc(target) or "").partition("\n\n")[0] if target else ""
    return {"description": " ".join(summary.split())} | {key: str(spec.pop(key)) for key in given}


def _placed(key: str, factor: Factor, of_panels: Specs, methods: Specs) -> Factor:
    """With the panels or the methods that take it."""

    def takers(specs: Specs) -> list[str]:
        return [name for name, spec in specs.items() if key in spec or _names(_target(spec), key)]

    if factor.panels or factor.methods:
        kind, names = ("panel", of_panels) if factor.panels else ("method", methods)
        for pattern in factor.panels or factor.methods or ():
            if not any(matches(name, [pattern]) for name in names):
                raise unknown(f"{kind} in `grid.{key}`,", pattern, names)
        return factor
    found = {"panels": takers(of_panels), "methods": takers(methods)}
    if all(found.values()):
        raise UserError(
            f"Both scenarios and methods take the grid's {key}. Say which is meant, as in "
            f"{key}: {{values: [...], panels: ['*']}}, or with `methods`."
        )
    if not any(found.values()):
        known = [name for spec in (of_panels | methods).values() for name in spec if name[0] != "_"]
        raise UserError(
            f"{unknown('parameter in `grid`,', key, known)} If a function takes it through "
            "**kwargs, name its `panels` or `methods` in the grid."
        )
    return factor.model_copy(update={kind: names or None for kind, names in found.items()})


def _target(spec: dict[str, Any]) -> Any:
    """None if it cannot be imported, which is reported later, if it is needed at all."""
    with suppress(Exception), imports.watching():
        return pkgutil.resolve_name(str(spec["_target_"]))
    return None


def _names(target: Any, parameter: str) -> bool:
    with suppress(TypeError, ValueError):
        return parameter in inspect.signature(target).parameters
    return False
