"""The values of x as the arms of a study: choosing two, and counting who is in each."""

from typing import Any

import pandas as pd

_MOST_ARMS = 10


def two_of(x: pd.Series, names: list[str]) -> pd.Series:
    """Without the rows of other arms, and in the order of the names. Gaps stay."""
    values = {_word(value): value for value in x.dropna().unique()}
    chosen = [values[_find(name, list(values), x)] for name in names]
    if chosen[0] == chosen[1]:
        raise ValueError(f"--arms names {names[0]!r} twice. Give two different values of {x.name}.")
    x = x[x.isin(chosen) | x.isna()]
    return pd.Series(pd.Categorical(x.tolist(), chosen), x.index, name=x.name)


def counts(x: pd.Series | None, used: pd.Index, clusters: pd.Series | None) -> list[dict[str, Any]]:
    """Who was analysed under each value of x. A dose with many values has no arms."""
    if x is None or x.nunique() > _MOST_ARMS:
        return []
    found = []
    for value, rows in x.groupby(x, observed=True).groups.items():
        kept = rows.intersection(used)
        arm = {"value": _word(value), "n": len(kept), "n_dropped": len(rows) - len(kept)}
        found.append(arm if clusters is None else arm | {"n_clusters": clusters[kept].nunique()})
    return found


def _find(name: str, words: list[str], x: pd.Series) -> str:
    alike = [name] if name in words else [w for w in words if w.casefold() == name.casefold()]
    if len(alike) != 1:
        listed = ", ".join(map(repr, sorted(words)[:_MOST_ARMS]))
        more = " and more" * (len(words) > _MOST_ARMS)
        raise ValueError(f"--arms names {name!r}, but {x.name} holds {listed}{more}. Choose two.")
    return alike[0]


def _word(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
