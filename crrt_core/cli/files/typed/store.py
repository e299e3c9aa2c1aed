"""What every format gives: its names at once, and its columns on demand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Labels:
    """The words that a statistics package shows in place of a column's codes."""

    words: Mapping[Any, str]
    ordered: bool = False

    def apply(self, codes: pd.Series, notes: list[str]) -> pd.Series:
        """Categories if every value has a label. A quantity may have a few, as for a refusal."""
        values = sorted(codes.dropna().unique())
        known = {value: self.words[value] for value in values if value in self.words}
        if len(known) == len(values):
            distinct = len(set(known.values())) == len(known)
            words = [word if distinct else f"{word} ({code})" for code, word in known.items()]
            column = codes.astype(pd.CategoricalDtype(values, self.ordered))
            return column.cat.rename_categories(words)
        if known and pd.api.types.is_numeric_dtype(codes):
            listed = ", ".join(f"{code:g} is {word!r}" for code, word in list(known.items())[-5:])
            notes.append(
                f"Column {codes.name!r} was read as numbers, since only some have labels: {listed}."
                " Use --missing for those that are no answer, or --categorical if all are codes."
            )
        return codes


@dataclass(frozen=True)
class Store:
    names: list[str]
    load: Callable[[Sequence[str]], pd.DataFrame]
    labels: Mapping[str, Labels] = field(default_factory=dict)
