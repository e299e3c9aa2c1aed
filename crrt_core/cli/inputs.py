"""From the command's options to x, y and z."""

from argparse import Namespace
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from crrt_core.cli.files.file import File, Hints, open_file
from crrt_core.laws.fitting import fit_x_given_z
from crrt_core.tables.table import is_identifier


@dataclass(frozen=True)
class Inputs:
    x: pd.Series | None
    y: pd.Series
    z: pd.DataFrame
    n_dropped: int
    notes: list[str]


def read_inputs(options: Namespace) -> Inputs:
    file = open_file(options.file, _hints(options))
    x, y = file.find(options.x) if "x" in options else None, file.find(options.y)
    if x == y:
        raise ValueError(f"--x and --y are both {y!r}. Choose two different columns.")
    own = [y] if x is None else [x, y]
    given, dropped = getattr(options, "z", None), _find_all(file, options.drop)
    z = (
        [name for name in file.names if name not in own]
        if given is None
        else _find_all(file, given)
    )
    if twice := [name for name in own if name in z]:
        raise ValueError(f"--z holds {twice[0]!r}, which is under test. Leave it out of --z.")
    frame = file.read([*own, *(name for name in z if name not in dropped)])
    # Before rows are dropped, so that gaps in a column of remarks cost none.
    for name, column in frame.drop(columns=own).items():
        if column.isna().all():
            file.notes.append(f"Column {name!r} is empty, and was left out.")
        elif column.dtype == "category" and is_identifier(column.nunique(), column.count()):
            file.notes.append(f"Column {name!r} looks like an identifier, and was left out.")
        else:
            continue
        del frame[name]
    complete = _complete_rows(frame, file)
    z_columns = complete.drop(columns=own)
    return Inputs(x and complete[x], complete[y], z_columns, len(frame) - len(complete), file.notes)


def fit_to_unlabeled(options: Namespace, inputs: Inputs, seed: int) -> Any:
    """The law of X given Z, or None if there is no such file."""
    if options.unlabeled is None or inputs.x is None:
        return None
    names = [inputs.x.name, *inputs.z.columns]
    hints = _hints(options)
    categorical = [name for name in hints.categorical if name.casefold() != options.y.casefold()]
    file = open_file(options.unlabeled, replace(hints, categorical=categorical))
    frame = _complete_rows(file.read([file.find(name) for name in names]), file)
    frame = frame.set_axis(names, axis=1)
    inputs.notes.extend(f"In {file.path}: {note}" for note in file.notes)
    return fit_x_given_z(frame[names[0]], frame[names[1:]], rng=seed)


def _hints(options: Namespace) -> Hints:
    return Hints(**{each.name: getattr(options, each.name) for each in fields(Hints)})


def _find_all(file: File, names: list[str]) -> list[str]:
    """Names may also be joined by commas."""
    parts = (part for name in names for part in ([name] if name in file.names else name.split(",")))
    return list(dict.fromkeys(map(file.find, parts)))


def _complete_rows(frame: pd.DataFrame, file: File) -> pd.DataFrame:
    complete, gaps = frame.dropna(), frame.isna().sum().sort_values(ascending=False, kind="stable")
    if (count := len(frame) - len(complete)) > 0:
        where = ", ".join(f"{name} ({n:,})" for name, n in gaps[gaps > 0].head(5).items())
        message = f"{count:,} of {len(frame):,} rows for missing values, in {where}."
        if len(complete) < 3:
            raise ValueError(f"{file.path} loses {message} Leave out such columns with --drop.")
        file.notes.append(f"Dropped {message}")
    return complete
