"""Which code made a row."""

import hashlib
import platform
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from pipeline.planning.definition import Definition, digest

# By import name. These are known by their versions, and all other code by its source.
_LIBRARIES = {"numpy": "numpy", "scipy": "scipy", "numba": "numba", "sklearn": "scikit-learn"}
_IMPORT = re.compile(r"^\s*(?:from|import)\s+(\w+)", re.MULTILINE)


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
def _source_hash(package: str) -> str:
    sources = (file.read_bytes() for file in _source_files(package, set()))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def _source_files(name: str, seen: set[str]) -> Iterator[Path]:
    """A package's files. For a lone module, also those that it imports from its own folder."""
    spec = find_spec(name) if name.isidentifier() and name not in seen else None
    seen.add(name)
    if spec and spec.submodule_search_locations:
        for folder in spec.submodule_search_locations:
            yield from sorted(Path(folder).rglob("*.py"))
    elif spec and (file := Path(str(spec.origin))).is_file():
        yield file
        for imported in _IMPORT.findall(file.read_text(errors="replace")):
            beside = file.with_name(imported)
            if beside.is_dir() or beside.with_suffix(".py").exists():
                yield from _source_files(imported, seen)
