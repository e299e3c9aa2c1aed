"""From the command's options to x, y and z."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from crrt_core.cli.arms import two_of
from crrt_core.cli.files.file import File, open_file
from crrt_core.cli.files.header import name_key
from crrt_core.cli.files.missing import is_mostly_empty
from crrt_core.cli.files.source import Hints
from crrt_core.cli.pairs import read_pairs
from crrt_core.laws.fitting import fit_x_given_z
from crrt_core.tables.table import is_identifier

_MOST_COLUMNS_LISTED = 20
_ROLES = ("clusters", "chance", "event")


@dataclass(frozen=True)
class Inputs:
    x: pd.Series | pd.DataFrame | None
    y: pd.Series | pd.DataFrame
    z: pd.DataFrame
    n_dropped: int
    notes: list[str]
    roles: dict[str, pd.Series]
    """The columns that describe the study, by their flags."""
    never_selected: list[str]
    """The columns of z that `select` only adjusts for."""
    pairs: pd.DataFrame | None = None
    x_as_read: pd.Series | None = None
    """With the rows that were dropped."""


def read_inputs(options: Namespace) -> Inputs:
    with open_file(options.file, _hints(options), [*_x_names(options), options.y]) as file:
        return _read_inputs(options, file)


def read_screen_inputs(options: Namespace) -> Inputs:
    """Only a gap in z costs a row. One in an x or a y costs it for that column's pairs."""
    with open_file(options.file, _hints(options), [*options.x, *options.y]) as file:
        dropped = set(_match_all(file, options.drop))
        xs, ys, z = (
            [name for name in _match_all(file, names) if name not in dropped]
            for names in (options.x, options.y, options.z or [])
        )
        tested = dict.fromkeys([*xs, *ys])
        if twice := [name for name in z if name in tested] or sorted({*xs} & {*ys}):
            raise ValueError(f"{twice[0]!r} is in two of --x, --y and --z. Leave it out of one.")
        if options.z is None:
            z = [name for name in file.names if name not in tested and name not in dropped]
        pairs = options.pairs and read_pairs(options.pairs, file)
        for role, listed in (("x", xs), ("y", ys)) if options.pairs else ():
            if others := sorted(set(pairs[role]) - set(listed)):
                raise ValueError(f"--pairs has {others[0]!r} as {role}. Add it to --{role}.")
        frame = file.read([*tested, *z])
        usable = frame[xs].notna().any(axis=1) & frame[ys].notna().any(axis=1)
        useless = _useless(frame[z], usable, [] if options.z is None else z, file)
        z = [name for name in z if name not in useless]
        kept = frame.loc[_complete_rows(frame[z], file).index]
    if count := kept[list(tested)].isna().any().sum():
        file.notes.append(
            f"{count:,} of the columns in --x and --y have missing values. Each pair was tested on "
            "the rows that it has, which n counts."
        )
    return Inputs(kept[xs], kept[ys], kept[z], len(frame) - len(kept), file.notes, {}, [], pairs)


def _match_all(file: File, names: list[str]) -> list[str]:
    """A name may be a pattern, as in a shell."""
    found = []
    for name in names:
        is_pattern = name not in file.names and any(sign in name for sign in "*?[")
        matches = [each for each in file.names if is_pattern and fnmatchcase(each, name)]
        found += matches or _find_all(file, [name])
    return list(dict.fromkeys(found))


def _x_names(options: Namespace) -> list[str]:
    names = getattr(options, "x", [])
    return [names] if isinstance(names, str) else names


def _read_inputs(options: Namespace, file: File) -> Inputs:
    xs, y = list(dict.fromkeys(map(file.find, _x_names(options)))), file.find(options.y)
    flags = {role: getattr(options, role, None) for role in _ROLES}
    if empty := [role for role, name in flags.items() if name == ""]:
        raise ValueError(f"--{empty[0]} is empty. Name a column, or leave it out.")
    roles = {role: file.find(name) for role, name in flags.items() if name}
    blocks = _find_all(file, getattr(options, "blocks", None) or [])
    for flag, name in [*(("x", x) for x in xs), *roles.items(), *(("blocks", b) for b in blocks)]:
        if name == y or (name in xs and flag != "x"):
            other = "y" if name == y else "x"
            raise ValueError(
                f"--{flag} and --{other} are both {name!r}. Choose two different columns."
            )
    tested = [*xs, y]
    own = list(dict.fromkeys([*tested, *roles.values(), *blocks]))
    given, dropped = getattr(options, "z", None), _find_all(file, options.drop)
    z = (
        [name for name in file.names if name not in own]
        if given is None
        else _find_all(file, given)
    )
    adjust = _find_all(file, getattr(options, "adjust", None) or [])
    if twice := [name for name in tested if name in z + adjust]:
        raise ValueError(f"--z holds {twice[0]!r}, which is under test. Leave it out of --z.")
    z = [name for name in z if name not in dropped]
    # Outside a trial, one may adjust for the year and cluster by it too.
    also_z = [name for name in z if name == roles.get("clusters") and not options.randomized]
    z = [name for name in z if name not in own]
    groups = [*blocks, *(name for role, name in roles.items() if role == "clusters")]
    required, optional = (own, z) if given is None else ([*own, *z], [])
    frame = file.read(required, optional, groups)
    if (chance := roles.get("chance")) and _is_in_percent(frame[chance], file):
        frame[chance] = frame[chance] / 100
    if (arms := getattr(options, "arms", None)) and len(xs) == 1:
        x = two_of(frame[xs[0]], arms)
        if others := len(frame) - len(x):
            file.notes.append(f"Left out {others:,} rows with other values of {x.name}.")
        frame = frame.loc[x.index].copy()
        frame[x.name] = x
    named, usable = adjust if given is None else z, frame[own].notna().all(axis=1)
    frame = frame.drop(columns=_useless(frame[z], usable, named, file, "z" in options))
    file.notes.extend(_sorting_notes(frame.drop(columns=own), frame[tested]))
    complete = _complete_rows(frame, file)
    for name in xs if len(xs) == 1 and len(complete) < len(frame) else ():
        if complete[name].nunique() == 1:
            raise ValueError(f"{name} has one value left, so it cannot be tested. {file.notes[-1]}")
    return Inputs(
        complete[xs[0] if len(xs) == 1 else xs] if xs else None,
        complete[y],
        complete.drop(columns=[name for name in own if name not in also_z]),
        len(frame) - len(complete),
        file.notes,
        {role: complete[name] for role, name in roles.items()}
        | ({"blocks": _crossed(complete[blocks])} if blocks else {}),
        [name for name in adjust if name in frame],
        x_as_read=frame[xs[0]] if len(xs) == 1 else None,
    )


def _is_in_percent(numbers: pd.Series, file: File) -> bool:
    """Elsewhere the sign is only a unit, and reading drops it."""
    cells = file.store.load([str(numbers.name)])[numbers.name]
    return numbers.dtype.kind == "f" and bool(cells.astype(str).str.contains("%").any())


def _useless(
    z: pd.DataFrame, usable: pd.Series, named: list[str], file: File, has_z_flag: bool = True
) -> list[str]:
    """Columns to leave out before rows are dropped, so that gaps in one of remarks cost none."""
    reasons = {}
    for name, column in z.items():
        if column.isna().all():
            reasons[name] = "is empty, and was left out."
        elif column.dtype == "category" and is_identifier(column.nunique(), column.count()):
            reasons[name] = (
                "looks like an identifier, and was left out, so nothing is adjusted for it. If it "
                "holds dates or measurements, write them as 2024-03-21 or as plain numbers."
            )
        elif name not in named and is_mostly_empty(column, usable):
            reasons[name] = (
                "is mostly empty, and was left out, so nothing is adjusted for it. Keeping it "
                f"would cost {column[usable].isna().sum():,} of {usable.sum():,} rows."
                + " To keep it, name it in --z with the others."
                * has_z_flag
            )
    file.notes.extend(f"Column {name!r} {reason}" for name, reason in reasons.items())
    return list(reasons)


def _sorting_notes(z: pd.DataFrame, tested: pd.DataFrame) -> Iterator[str]:
    """Row numbers that were given after sorting by x or y explain it away."""
    counters = [name for name in z.select_dtypes("number") if z[name].is_monotonic_increasing]
    for counter in (name for name in counters if z[name].is_unique and not (z[name] % 1).any()):
        for name, column in tested.items():
            values = column.dropna()
            ranks = pd.Series(values.factorize()[0]) if column.dtype == "category" else values
            if ranks.is_monotonic_increasing or ranks.is_monotonic_decreasing:
                yield (
                    f"The rows are sorted by {name}, and {counter} numbers them, so adjusting for "
                    f"it can hide an effect. If it is only a label, add --drop {counter!r}."
                )


def _crossed(columns: pd.DataFrame) -> pd.Series:
    if columns.shape[1] == 1:
        return columns.iloc[:, 0]
    codes = columns.groupby(list(columns), observed=True).ngroup()
    return codes.rename(" by ".join(columns))


def fit_to_unlabeled(options: Namespace, inputs: Inputs, seed: int) -> Any:
    """The law of X given Z, or None if there is no such file."""
    if options.unlabeled is None or inputs.x is None:
        return None
    names = [inputs.x.name, *inputs.z.columns]
    with open_file(options.unlabeled, _hints_for(names, _hints(options)), names) as file:
        frame = _complete_rows(file.read([file.find(name) for name in names]), file)
    frame = frame.set_axis(names, axis=1)
    for name, column in [(names[0], inputs.x), *inputs.z.items()]:
        if column.dtype == frame[name].dtype.name == "category":
            frame[name] = _spelled_like(column, frame[name])
    if (blocks := inputs.roles.get("blocks")) is not None:
        inputs.notes.append(
            f"The law of {names[0]} was fitted without the blocks. If {names[0]} differs with "
            f"{blocks.name}, the p-value can be too small: name that in --z, and not in --blocks."
        )
    inputs.notes.extend(f"In {file.source}: {note}" for note in file.notes)
    return fit_x_given_z(frame[names[0]], frame[names[1:]], rng=seed)


def _spelled_like(model: pd.Series, column: pd.Series) -> pd.Series:
    """Two files may favour different cases for one word."""
    ours, theirs = model.cat.categories, column.cat.categories
    forms = {str(each).lower(): each for each in ours if each not in theirs}
    new = {each: forms.pop(str(each).lower(), each) for each in theirs if each not in ours}
    return column.cat.rename_categories(new)


def _hints(options: Namespace) -> Hints:
    return Hints(**{each.name: getattr(options, each.name) for each in fields(Hints)})


def _hints_for(names: list[str], hints: Hints) -> Hints:
    """Without what is said of other columns, which a second file need not have."""
    keys = {"", *map(name_key, names)}
    return replace(
        hints,
        categorical=[name for name in hints.categorical if name_key(name) in keys],
        numeric=[name for name in hints.numeric if name_key(name) in keys],
        missing=[each for each in hints.missing if name_key(each.rpartition("=")[0]) in keys],
    )


def _find_all(file: File, names: list[str]) -> list[str]:
    """Names may also be joined by commas."""
    parts = (part for name in names for part in ([name] if name in file.names else name.split(",")))
    return list(dict.fromkeys(map(file.find, parts)))


def _complete_rows(frame: pd.DataFrame, file: File) -> pd.DataFrame:
    gaps = frame.isna()
    in_row = gaps.sum(axis=1)
    if not (count := (in_row > 0).sum()):
        return frame
    costs, alone = gaps.sum().sort_values(ascending=False, kind="stable"), gaps[in_row == 1].sum()
    places = [
        f"{name} ({n:,}{f', of which {alone[name]:,} have no other gap' * int(alone[name] < n)})"
        for name, n in costs[costs > 0].items()
    ]
    if len(places) > _MOST_COLUMNS_LISTED:
        places[_MOST_COLUMNS_LISTED:] = [f"and {len(places) - _MOST_COLUMNS_LISTED:,} more"]
    message = f"{count:,} of {len(frame):,} rows for missing values, in {', '.join(places)}."
    if len(frame) - count < 3:
        raise ValueError(f"{file.source} loses {message} Leave out such columns with --drop.")
    file.notes.append(f"Dropped {message}")
    return frame[in_row == 0]
