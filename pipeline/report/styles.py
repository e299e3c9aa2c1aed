"""One style for each method, in every figure. Its marker and line tell it apart without colour.

The study's own methods have theirs by name, so that they keep it from one experiment to the next.
The colours are from the colour-blind-safe palettes of Okabe and Ito, and of Tol.
"""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import cycle, product
from typing import Any, TypeAlias, TypeVar

from pipeline.planning.plan import Plan

T = TypeVar("T")
Style: TypeAlias = dict[str, Any]

_FAMILIES = {
    ("#CC79A7", "P"): "crrt_auto cprt_*",
    ("#56B4E9", "v"): "crrt_*_1 crrt_*_b199",
    ("#332288", "^"): "crrt_*_2 crrt_*_b1999",
    ("#0072B2", "o"): "crrt_* multiple_*",
    ("#E69F00", "s"): "dcrt_*_0 dcrt_*_0_*",
    ("#882255", "p"): "dcrt_*_2 dcrt_*_2_* dcrt_*_24",
    ("#D55E00", "D"): "dcrt_* modified_*",
    ("#000000", "X"): "crt_* knockoffs* worst_case t_test",
    ("#888888", "<"): "cpt_*",
    ("#009E73", ">"): "hrt_*",
}
_FILLS = {
    "top": "*_forest_ols_* cprt_*",
    "none": "*_ols_* *knockoffs_5",
    "left": "*_logistic* *knockoffs_11",
    "bottom": "*_forest*",
    "full": "*",
}
_LINES = {
    ":": "*_b100 *_03 *knockoffs_5",
    "--": "*_b200 *_centred *_07 *_forest_ols_* crrt_forest_* *knockoffs_11",
    "-": "*",
}


def styles(plan: Plan) -> dict[str, Style]:
    """Methods with no style of their own, or with one that is taken, get the next that is free."""
    chosen: dict[str, Style] = {}
    joined = plan.experiment.sweep.ordered

    def in_grey(style: Style) -> tuple[str, str, str]:
        return style["marker"], style["fillstyle"], style["linestyle"] if joined else ""

    names = dict.fromkeys(each.method for each in plan.whole)
    for name in names:
        if family := _pick(name, _FAMILIES):
            style = _style(family, _pick(name, _FILLS), _pick(name, _LINES))
            if in_grey(style) not in map(in_grey, chosen.values()):
                chosen[name] = style
    colours, greys = {s["color"] for s in chosen.values()}, set(map(in_grey, chosen.values()))
    spare = sorted(_spare_styles(), key=lambda style: style["color"] in colours)
    free = {in_grey(style): style for style in reversed(spare) if in_grey(style) not in greys}
    others = [name for name in names if name not in chosen]
    return chosen | dict(zip(others, cycle(s for s in spare if free.get(in_grey(s)) is s)))


def _spare_styles() -> Iterator[Style]:
    families = [list(_FAMILIES)[k] for k in (3, 6, 9, 7, 0, 4, 2, 5, 1, 8)]  # most unlike first
    for line, fill, family in product(reversed(_LINES), reversed(_FILLS), families):
        yield _style(family, fill, line)


def _style(family: tuple[str, str], fill: str | None, line: str | None) -> Style:
    return {"color": family[0], "marker": family[1], "fillstyle": fill, "linestyle": line}


def _pick(method: str, patterns: Mapping[T, str]) -> T | None:
    for choice, globs in patterns.items():
        if any(fnmatchcase(method, glob) for glob in globs.split()):
            return choice
    return None
