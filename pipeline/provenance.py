"""Which code made a row."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from pipeline.definition import Definition, digest

# By import name. These are known by their versions, and all other code by its source.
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
    packages = {"crrt_core", "pipeline", *scenario.packages, *method.packages} - set(_LIBRARIES)
    return digest(versions(), [_source_hash(name) for name in sorted(packages)])[:12]


@cache
def _source_hash(package: str) -> str | None:
    spec = find_spec(package) if package.isidentifier() else None
    if spec is None:
        return None
    folders = spec.submodule_search_locations or []
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    sources = (file.read_bytes() for file in files or [Path(str(spec.origin))] if file.is_file())
    return hashlib.sha256(b"\0".join(sources)).hexdigest()
