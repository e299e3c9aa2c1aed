"""The files of `crrt screen`: the pairs to test, and the table of results."""

from pathlib import Path

import pandas as pd

from crrt_core.cli.files.file import File, open_file
from crrt_core.cli.files.source import Hints

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def read_pairs(path: Path, data: File) -> pd.DataFrame:
    """The columns x and y of one file, as names of the columns of another."""
    with open_file(path, Hints(), ["x", "y"], lists_names=True) as file:
        names = [file.find("x"), file.find("y")]
        cells = file.store.load(names)[names].set_axis(["x", "y"], axis=1)
    data.notes.extend(f"In {file.source}: {note}" for note in file.notes)
    cells = cells.astype("string").apply(lambda column: column.str.strip()).replace("", None)
    if (cells := cells.dropna(how="all")).isna().any(axis=None):
        raise ValueError(f"{path} has a pair that lacks its x or its y. Complete it or delete it.")
    return cells.map({name: data.find(name) for name in set(cells.to_numpy().flat)}.get)


def refuse_unusable(path: Path) -> None:
    """Before the work, not after it."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise ValueError(f"--out must end in .csv or .parquet, and {path} does not.")
    if not path.parent.is_dir():
        raise ValueError(f"--out cannot write to {path.parent}, which is not a folder.")


def save(table: pd.DataFrame, path: Path) -> list[str]:
    """Returns a note if it could not, since the answer is still worth printing."""
    try:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(path, index=False)
        else:
            table.assign(x=_as_text(table["x"]), y=_as_text(table["y"])).to_csv(path, index=False)
    except OSError as error:
        return [f"Could not save {path}: {error.strerror}."]
    return []


def _as_text(names: pd.Series) -> pd.Series:
    """A spreadsheet would run a name that starts like a formula."""
    return names.mask(names.str.startswith(_FORMULA_SIGNS), "'" + names)
