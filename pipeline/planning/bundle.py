"""The user's own modules and data files, gathered for machines that cannot see them."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.planning import imports
from pipeline.planning.plan import Plan
from pipeline.system.errors import UserError


@contextmanager
def bundled(plan: Plan, config_dir: str | None = None) -> Iterator[str | None]:
    """A temporary folder to work in, with any `config_dir` at its top. None if it would be empty.

    It holds no .gitignore, which would make Ray leave files behind.
    """

    def left_behind(folder: str, names: list[str]) -> list[str]:
        def is_clutter(path: Path) -> bool:
            is_output = path.resolve() == plan.config.root.resolve()
            is_hidden = path.name.startswith((".", "__pycache__"))
            return is_output or is_hidden or (path / "pyvenv.cfg").exists()

        return [name for name in names if is_clutter(Path(folder, name))]

    contents = [(Path(config_dir), Path())] if config_dir else []
    contents += _own_files(plan)
    with tempfile.TemporaryDirectory(prefix="crrt") as bundle:
        for source, name in contents:
            try:
                (target := bundle / name).parent.mkdir(parents=True, exist_ok=True)
                if source.is_dir():
                    shutil.copytree(source, target, ignore=left_behind, dirs_exist_ok=True)
                else:
                    shutil.copyfile(source, target)
            except OSError as error:
                raise UserError(f"Cannot gather {source} for the cluster: {error}") from None
        yield bundle if contents else None


def _own_files(plan: Plan) -> Iterator[tuple[Path, Path]]:
    """Each with its place in the bundle. What lies elsewhere must be on the nodes already."""
    definitions = {each.scenario_definition for each in plan.series}
    definitions |= {each.method_definition for each in plan.series}
    targets = {name for each in definitions for name in each.packages}
    for name in sorted(imports.reachable(targets | imports.seen())):
        for place in imports.location(name):
            if not place.is_relative_to(sys.prefix) and not imports.releases(name, (place,)):
                yield place, Path(place.name)
    for path in {Path(name).expanduser() for each in definitions for name, _ in each.files}:
        if not path.is_absolute() and ".." not in path.parts:
            yield path, path
