"""Which code made a row."""

import platform
from functools import cache
from importlib.metadata import version

from pipeline.planning import imports
from pipeline.planning.data_files import refuse_changed
from pipeline.planning.definition import Definition, digest
from pipeline.planning.task import Task
from pipeline.system.errors import UserError

# What crrt's own numbers rest on, by import name.
_LIBRARIES = {"numpy": "numpy", "scipy": "scipy", "numba": "numba", "sklearn": "scikit-learn"}


@cache
def versions() -> str:
    """The packages that bear on the numbers, as people would cite them."""
    return ", ".join(f"{name} {version(name)}" for name in ("crrt", *_LIBRARIES.values()))


def environment() -> dict[str, str]:
    """The versions of Python and of every package with a part in a run."""
    others = ("pandas", "pyarrow", "matplotlib", "ray", "hydra-core", "mlflow")
    packages = {name: version(name) for name in ("crrt", *_LIBRARIES.values(), *others)}
    return {"python": platform.python_version()} | packages


@cache
def code_of(scenario: Definition, method: Definition) -> str:
    """A hash that changes with any code that this scenario and method run.

    It also changes with harmless edits. `results.py` tells those from the others.
    """
    modules = modules_of(scenario, method)
    # An installed target can be edited in place, with no new version.
    targets = sorted((scenario.packages | method.packages) - set(_LIBRARIES))
    sources = [imports.source_hash(imports.location(name)) for name in targets]
    # Stored rows' keys ignore the order within a dict, though a function may not.
    sources += [digest(each.order) for each in (scenario, method) if each.order]
    return digest(versions(), modules, sources, _requirements(frozenset(modules)))[:12]


@cache
def modules_of(scenario: Definition, method: Definition) -> dict[str, str]:
    """The fingerprint of each module that they import, which a worker must have too."""
    return _fingerprints(scenario.packages | method.packages)


def unforeseen_imports(scenario: Definition, method: Definition) -> frozenset[str]:
    """What this process has loaded for the user's code, beyond what `code_of` covers."""
    if scenario.packages | method.packages <= imports.OWN:
        return frozenset()
    return imports.seen().difference(modules_of(scenario, method), _LIBRARIES)


def difference_from_driver(task: Task, libraries: str, modules: dict[str, str]) -> str | None:
    """In words, what would make this worker's rows differ from those that were planned."""
    if libraries != versions():
        return f"It has {versions()}."
    for name, expected in modules.items():
        if (found := _first_fingerprint(name)) != expected:
            return f"For the module {name}, it has {found or 'nothing'} instead of {expected}."
    try:
        for each in task.series:
            refuse_changed(dict(each.scenario_definition.files + each.method_definition.files))
    except UserError as error:
        return str(error)
    return None


@cache
def _fingerprints(targets: frozenset[str]) -> dict[str, str]:
    return {name: imports.fingerprint(name) for name in imports.OWN | imports.reachable(targets)}


_first_fingerprint = cache(imports.fingerprint)
_requirements = cache(imports.requirements)
