"""One style per method, which depends on its label alone and so holds across the study.

The colours are from the colour-blind-safe palettes of Okabe and Ito, and of Tol.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from pipeline.planning.definition import digest

_COLOURS = {
    "#CC79A7": "crrt_auto cprt_*",
    "#56B4E9": "crrt_*_1 crrt_*_b199",
    "#332288": "crrt_*_2 crrt_*_b1999",
    "#0072B2": "crrt_* multiple_*",
    "#E69F00": "dcrt_*_0 dcrt_*_0_*",
    "#882255": "dcrt_*_2_* dcrt_*_24",
    "#D55E00": "dcrt_* modified_*",
    "#000000": "crt_* knockoffs* worst_case t_test",
    "#888888": "cpt_*",
    "#009E73": "hrt_*",
}
_MARKERS = {
    "v": "*_forest_ols_* *knockoffs_5",
    "s": "*_ols_* t_test *knockoffs_11",
    "o": "*_lasso* *knockoffs*",
    "D": "*_logistic*",
    "^": "*_forest*",
    "P": "*_auto worst_case",
}
_LINES = {
    ":": "*_b100 *_03 *knockoffs_5",
    "--": "*_b200 *_centred *_07 *_forest_ols_* crrt_forest_* *knockoffs_11",
    "-": "*",
}


def style(method: str) -> dict[str, Any]:
    choices = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _LINES}
    return {key: _pick(method, patterns) for key, patterns in choices.items()}


def _pick(method: str, patterns: Mapping[str, str]) -> str:
    for choice, globs in patterns.items():
        if any(fnmatchcase(method, glob) for glob in globs.split()):
            return choice
    return list(patterns)[int(digest(method, len(patterns)), 16) % len(patterns)]
