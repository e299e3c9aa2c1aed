"""The part of an experiment that `only`, `under_null` or a claim speaks of."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from pipeline.planning.experiment import Selection, Setting
from pipeline.planning.task import Series
from pipeline.system.errors import UserError, unknown


def select(series: Iterable[Series], selection: Selection) -> tuple[Series, ...]:
    """A series that does not take a parameter of the grid is the same at all its values."""
    return tuple(
        each
        for each in series
        if matches(each.panel, selection.panels)
        and matches(each.value, selection.values)
        and (matches(each.method, selection.methods) or matches(each.entry, selection.methods))
        and all(matches(value, selection.grid.get(key)) for key, value in each.grid)
    )


def matches(item: Setting, patterns: Sequence[Setting] | None) -> bool:
    if patterns is None or item in patterns:
        return True
    return any(isinstance(each, str) and fnmatchcase(str(item), each) for each in patterns)


def refuse_unmatched(series: Sequence[Series], selection: Selection, where: str) -> None:
    grid: dict[str, list[Setting]] = {}
    for key, value in (pair for each in series for pair in each.grid):
        grid.setdefault(key, []).append(value)
    axes: list[tuple[str, Sequence[Setting] | None, Sequence[Setting]]] = [
        ("panel", selection.panels, [each.panel for each in series]),
        ("value", selection.values, [each.value for each in series]),
        ("method", selection.methods, [name for s in series for name in (s.method, s.entry)]),
        ("parameter of the grid", list(selection.grid), list(grid)),
        *((f"value of {key}", selection.grid.get(key), grid[key]) for key in grid),
    ]
    for axis, patterns, choices in axes:
        for pattern in patterns or ():
            if not any(matches(choice, [pattern]) for choice in choices):
                way_out = " Or judge no claims: 'experiment.claims=[]'." * (where == "claims")
                raise UserError(f"{unknown(f'{axis} in `{where}`,', pattern, choices)}{way_out}")
    if not select(series, selection):
        raise UserError(f"No panel has those values and methods together. Widen `{where}`.")
