"""The values of x as the arms of a study: choosing two, and counting who is in each."""

from contextlib import suppress
from typing import Any

import pandas as pd

_MOST_ARMS = 10


def two_of(x: pd.Series, names: list[str]) -> pd.Series:
    """Without the rows of other arms, and in the order of the names. Gaps stay."""
    chosen = [_find(name, x) for name in names]
    if chosen[0] == chosen[1]:
        raise ValueError(f"--arms names {names[0]!r} twice. Give two different values of {x.name}.")
    words = _words(x.dropna())
    arms = words[words.isin(chosen)].astype(pd.CategoricalDtype(chosen))
    return arms.reindex(x.index[x.isna() | x.index.isin(arms.index)])


def counts(
    x: pd.Series | None, used: pd.Index, clusters: pd.Series | None, events: pd.Series | None
) -> list[dict[str, Any]]:
    """Who was analysed under each value of x. A dose with many values has no arms."""
    if x is None or x.nunique() > _MOST_ARMS:
        return []
    found = []
    words = _words(x.dropna())
    for rows in x.groupby(x, observed=True).groups.values():
        kept = rows.intersection(used)
        arm = {"value": words[rows[0]], "n": len(kept), "n_dropped": len(rows) - len(kept)}
        if clusters is not None:
            arm["n_clusters"] = clusters[kept].nunique()
        if events is not None:
            arm["n_events"] = int(events[kept].sum())
        found.append(arm)
    return found


def _find(name: str, x: pd.Series) -> str:
    """By its spelling, or else in another letter case, or as the number or date that it spells."""
    values = x.dropna().drop_duplicates()
    words = _words(values)
    found = words[words == name]
    if found.empty:
        found = words[words.str.casefold() == name.casefold()]
    if found.empty and values.dtype.kind in "iufM":
        with suppress(ValueError, OverflowError):
            parse = pd.Timestamp if values.dtype.kind == "M" else float
            found = words[values == parse(name)]
    if len(found) != 1:
        listed = ", ".join(map(repr, sorted(words)[:_MOST_ARMS]))
        more = " and more" * (len(words) > _MOST_ARMS)
        raise ValueError(f"--arms names {name!r}, but {x.name} holds {listed}{more}. Choose two.")
    return str(found.iloc[0])


def _words(values: pd.Series) -> pd.Series:
    words = values.astype(str)
    return words.str.removesuffix(".0") if values.dtype.kind == "f" else words
