"""What a module is made of: its source or its version, and the other modules that it imports."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement

OWN = frozenset({"crrt_core", "pipeline"})
_seen: set[str] = set()


@contextmanager
def watching() -> Iterator[None]:
    """Note what this block imports. Reading its source would miss a name that is worked out."""
    before = len(sys.modules)
    try:
        yield
    finally:
        if len(sys.modules) > before:
            # By their own names: compiled parts of a package also list themselves under others.
            specs = [
                getattr(each, "__spec__", None) for each in list(sys.modules.values())[before:]
            ]
            names = {spec.name.partition(".")[0] for spec in specs if spec}
            _seen.update(names - OWN - sys.stdlib_module_names)


def seen() -> frozenset[str]:
    """The top-level modules that this process has imported while it was being watched."""
    return frozenset(_seen)


def location(name: str) -> tuple[Path, ...]:
    """A top-level module's file, or a package's folders. Empty if there is no such thing."""
    with suppress(ImportError, ValueError):
        if name.isidentifier() and (spec := find_spec(name)):
            places = map(Path, spec.submodule_search_locations or [str(spec.origin)])
            return tuple(place for place in places if place.exists())
    return ()


def fingerprint(name: str) -> str:
    """A released package's version, or a hash of any other's source. Empty if it is absent."""
    places = location(name)
    versions = [f"{each.name} {each.version}" for each in releases(name, places)]
    return ", ".join(versions) or source_hash(places)


@cache
def source_hash(places: tuple[Path, ...]) -> str:
    sources = b"\0".join(file.read_bytes() for file in _source_files(places))
    return hashlib.sha256(sources).hexdigest()[:12] if places else ""


@cache
def releases(name: str, places: tuple[Path, ...]) -> tuple[metadata.Distribution, ...]:
    """The distributions that put the module there, unless they came from a folder or from Git."""
    if not places or name in OWN:
        return ()
    return tuple(
        each
        for each in map(metadata.distribution, sorted(set(_providers().get(name, ()))))
        if Path(str(each.locate_file(""))) in places[0].parents
        and each.read_text("direct_url.json") is None
    )


def reachable(names: Iterable[str]) -> set[str]:
    """These modules and all that their source imports, as far as the first released packages."""
    found: set[str] = set()
    waiting = set(names)
    while waiting := waiting - found - OWN - sys.stdlib_module_names:
        if places := location(name := waiting.pop()):
            found.add(name)
            if not releases(name, places):
                waiting.update(*map(_imported_by, _source_files(places)))
    return found


def requirements(names: Iterable[str]) -> dict[str, str]:
    """The versions of the released packages among these, and of all that they depend on."""
    found: dict[str, str] = {}
    waiting = [each for name in names for each in releases(name, location(name))]
    while waiting:
        if (package := waiting.pop()).name not in found:
            found[package.name] = package.version
            for line in package.requires or ():
                with suppress(metadata.PackageNotFoundError, ValueError):
                    needed = Requirement(line)
                    if not needed.marker or needed.marker.evaluate({"extra": ""}):
                        waiting.append(metadata.distribution(needed.name))
    return found


@cache
def _providers() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _source_files(places: Iterable[Path]) -> Iterator[Path]:
    for place in places:
        if place.is_file():
            yield place
        else:
            yield from sorted([*place.rglob("[!.]*.py"), *place.rglob("[!.]*.so")])


@cache
def _imported_by(file: Path) -> frozenset[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # Importing the file is what reports these.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names += [each.name for each in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return frozenset(name.partition(".")[0] for name in names)
