"""What a screen's table cannot say in its own cells."""

from collections.abc import Iterator

import pandas as pd

from crrt_core.screening.columns import Columns
from crrt_core.tables.table import BOOLEAN

_MOST_CODINGS_LISTED = 6


def table_notes(table: pd.DataFrame, rises: pd.Series, xs: Columns, ys: Columns) -> Iterator[str]:
    """`rises` marks the pairs whose score is above its mean."""
    yield from _untested(table)
    yield from _codings(xs, ys)
    if ranked := [columns.names[j] for columns in (xs, ys) for j in columns.ranked]:
        yield (
            f"Ordered categories, as in {ranked[0]}, count as 0, 1, 2 and so on. Their effects "
            "have a sign, but no units."
        )
    if len(odd := table[table["selected"] & ((table["effect"] > 0) != rises)]):
        yield (
            f"In {len(odd):,} of the selected pairs, {_example(odd)}, a few extreme values of y "
            "reverse the sign of the effect. The p-value follows the other rows."
        )


def _untested(table: pd.DataFrame) -> Iterator[str]:
    untested = table.dropna(subset="reason")
    examples = [
        f"{reason} in {len(part):,}, {_example(part)}"
        for reason, part in untested.groupby("reason", observed=True)
    ]
    if examples:
        count = f"{len(untested):,} of {len(table):,}"
        yield f"{count} pairs could not be tested: {'; '.join(examples)}."


def _codings(*sides: Columns) -> Iterator[str]:
    codings = [
        f"{columns.names[j]} goes from {levels[0]!r} to {levels[1]!r}"
        for columns in sides
        for j, levels in columns.levels.items()
        if len(levels) == 2 and levels is not BOOLEAN
    ]
    if codings:
        more = len(codings) - _MOST_CODINGS_LISTED
        listed = "; ".join(codings[:_MOST_CODINGS_LISTED]) + f"; and {more:,} more" * (more > 0)
        yield f"For the sign of an effect, labels count as 0 and 1 in their own order: {listed}."


def _example(pairs: pd.DataFrame) -> str:
    return f"such as {pairs['x'].iloc[0]} with {pairs['y'].iloc[0]}"
