"""The four commands. Each gives an answer in words, in JSON and as a figure."""

import json
import os
import secrets
import shutil
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from crrt_core.cli import checking, designs, pairs, plots
from crrt_core.cli.inputs import Inputs, fit_to_unlabeled, read_inputs, read_screen_inputs
from crrt_core.cli.outcomes import LEARNERS
from crrt_core.procedures import crrt
from crrt_core.result import Result
from crrt_core.screening import screen
from crrt_core.screening.result import summary
from crrt_core.selection import select
from crrt_core.tables.sample import read_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES_LISTED = 6
_MOST_PAIRS_LISTED = 20
_GROUPS = ("blocks", "clusters")
_RESULT_FIELDS = (
    *("pvalue", "alternative", "effect", "finding", "statistic", "n_resamples"),
    *("dependence", "adjusted_for", "law_source", "guarantee"),
)


@dataclass(frozen=True)
class Answer:
    lines: list[str]
    fields: dict[str, Any]
    notes: Sequence[str]
    draw: "Callable[[Axes], object]"


def run(options: Namespace) -> str:
    if options.plot:
        plots.refuse_unusable(Path(options.plot))
    seed = secrets.randbelow(10**6) if options.seed is None else options.seed
    if getattr(options, "out", None):
        pairs.refuse_unusable(options.out)
    _refuse_overwriting(options)
    inputs = (read_screen_inputs if options.command == "screen" else read_inputs)(options)
    command = {"test": _test, "select": _select, "check": _check, "screen": _screen}[
        options.command
    ]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they come back as notes
        answer = command(options, inputs, seed)
    notes = [*sorted(options.notes), *inputs.notes, *answer.notes]
    if options.plot:
        notes += plots.save(answer.draw, options.plot)
    if options.json:
        shared = {"n": len(inputs.y), "n_dropped": inputs.n_dropped, "seed": seed, "notes": notes}
        return json.dumps(answer.fields | shared)
    lines = [*answer.lines, "", f"{len(inputs.y):,} rows used, seed {seed}."]
    lines += [f"Note: {note}" for note in notes]
    width = min(shutil.get_terminal_size().columns, 100) - 1
    return "\n".join(line if line.startswith(" ") else textwrap.fill(line, width) for line in lines)


def _refuse_overwriting(options: Namespace) -> None:
    for flag, other in product(("out", "plot"), ("file", "pairs", "unlabeled")):
        path, source = getattr(options, flag, None), getattr(options, other, None)
        with suppress(OSError):  # a new file is no input
            if path and source and os.path.samestat(path.stat(), _status(source)):
                raise ValueError(
                    f"--{flag} would overwrite {path}, which is an input. Choose another name."
                )


def _status(source: Path) -> os.stat_result:
    return os.fstat(0) if str(source) == "-" else source.stat()


def _test(options: Namespace, inputs: Inputs, seed: int) -> Answer:
    settings = {"alternative": options.alternative, "n_resamples": _copies(options)}
    result = crrt(**designs.arguments(options, inputs, seed), **settings, rng=seed)
    xs = list(inputs.x.columns) if isinstance(inputs.x, pd.DataFrame) else [result.x_name]
    y, z = result.y_name, list(inputs.z.columns)
    known = z + [inputs.roles[role].name for role in inputs.roles if role == "blocks"]
    given = f", once we know {_listed(known)}" if known else ""
    question = f"{'Do' if len(xs) > 1 else 'Does'} {_listed(xs)} tell us anything about {y}"
    if result.alternative != "two-sided":
        question = "Is " + " ".join(result.terms.side(result.alternative == "greater"))
    lines = [f"{question}{given}?", "", _verdict(result), "", result.finding, ""]
    lines += [f"Adjusted for: {'; '.join(result.adjusted_for)}.", ""] * bool(result.adjusted_for)
    can_check = result.guarantee.startswith("Approximate") and len(xs) == 1 and not inputs.roles
    advice = " `crrt check` tries the test on this table." * can_check
    lines += [*designs.description(inputs, result.x_name), ""] if options.randomized else []
    lines += [f"The p-value: {result.guarantee}{advice}"]
    fields = {name: getattr(result, name) for name in _RESULT_FIELDS}
    fields |= {"interval": _interval(result), "x": xs if len(xs) > 1 else xs[0], "y": y, "z": z}
    fields |= {role: getattr(inputs.roles.get(role), "name", None) for role in _GROUPS}
    fields |= {"contrast": result.terms.contrast, "arms": designs.arms(inputs)}
    notes = [*designs.cautions(options, inputs, result.x_name), *result.notes]
    return Answer(lines, fields, notes, lambda ax: plots.finding(result, ax))


def _verdict(result: Result) -> str:
    pvalue, b = f"p = {result.pvalue:.4g}", result.n_resamples
    if result.is_enumerated:
        pvalue += f", from all {b + 1:,} possible assignments"
    elif result.pvalue == 1 / (b + 1):
        pvalue += f", the least that {b:,} copies can give"
    scores = np.r_[result.statistic, result.null_distribution]
    if result.is_enumerated and np.mean(scores == scores.max()) > checking.LEVEL:
        return f"No evidence at the 5% level, which no assignment could reach here: {pvalue}."
    if result.pvalue > checking.LEVEL:
        doubt = "independence" if result.alternative == "two-sided" else "that it is not"
        return f"No evidence at the 5% level: {pvalue}. That does not prove {doubt}."
    sign = f" Strongest sign: {result.dependence}." if result.dependence else ""
    return f"Yes, at the 5% level: {pvalue}.{sign}"


def _interval(result: Result) -> list[float | None] | None:
    """JSON has no infinity."""
    if result.effect is None:
        return None
    return [end if np.isfinite(end) else None for end in result.confidence_interval()]


def _select(options: Namespace, inputs: Inputs, seed: int) -> Answer:
    settings = {"fdr": options.fdr, "method": options.method, "n_resamples": options.n_resamples}
    z = inputs.never_selected
    found = select(
        inputs.z.drop(columns=z), inputs.y, z=inputs.z[z], rng=seed, n_jobs=-1, **settings
    )
    table, width = found.table, max(map(len, found.selected), default=0)
    lines = [
        f"{len(found.selected)} of {len(table)} columns tell us something about {inputs.y.name} "
        f"that the others do not, {f'once we know {_listed(z)}, ' if z else ''}at a false "
        f"discovery rate of {found.fdr:g}."
    ]
    chosen = table[table["selected"]]
    if "pvalue" in table:
        lines += [f"  {n:<{width}}  p = {p:.3g}" for n, p in chosen["pvalue"].sort_values().items()]
    else:
        lines += [f"  {name}" for name in chosen.index]
    fields = {name: getattr(found, name) for name in ("selected", *settings, "guarantee")} | {
        "z": z
    }
    fields["table"] = json.loads(table.reset_index().to_json(orient="records", double_precision=15))
    return Answer(
        [*lines, "", found.guarantee], fields, found.notes, lambda ax: plots.selection(found, ax)
    )


def _screen(options: Namespace, inputs: Inputs, seed: int) -> Answer:
    settings = {
        name: getattr(options, name) for name in ("fdr", "alternative", "y_kind", "shuffle")
    }
    found = screen(
        inputs.x,
        inputs.y,
        inputs.z,
        pairs=inputs.pairs,
        nan_policy="omit",
        rng=seed,
        n_jobs=-1,
        **settings,
    )
    table, z = found.table, list(inputs.z.columns)
    notes = [*found.notes, *(pairs.save(table, options.out) if options.out else [])]
    chosen = table[table["selected"]].sort_values("pvalue", kind="stable")
    lines = [summary(found) + (f" Each was tested given {_listed(z)}." if z else "")]
    if len(chosen):
        shown = chosen.head(_MOST_PAIRS_LISTED)[["x", "y", "effect", "pvalue", "qvalue", "y_kind"]]
        shown = shown.join(table["n"]) if table["n"].min() < found.n else shown
        text = shown.to_string(index=False, float_format="{:.3g}".format)
        lines += ["", *(f"  {line}" for line in text.splitlines())]
        if more := len(chosen) - len(shown):
            lines += [f"  and {more:,} more" + ", which --out would save" * (not options.out)]
        if (shown["y_kind"] == "counts").any():
            lines += ["", "For counts, the effect is the natural log of the fold change."]
    fields = settings | {"z": z, "guarantee": found.guarantee}
    if options.json:  # pandas would round a small p-value to 0, and JSON has no infinity
        known = table.replace([-np.inf, np.inf], np.nan)
        fields["table"] = known.astype(object).where(known.notna(), None).to_dict("records")
    return Answer([*lines, "", found.guarantee], fields, notes, found.plot)


def _check(options: Namespace, inputs: Inputs, seed: int) -> Answer:
    sample = read_sample(inputs.x, inputs.y, inputs.z, "raise")
    law = fit_to_unlabeled(options, inputs, seed)
    checkup = checking.check(sample, law, _copies(options), np.random.default_rng(seed))
    if not checkup.holds_level:
        verdict = (
            "No: it raises too many false alarms here, so its p-values may be too small. More rows "
            "with --unlabeled may help, as may fewer columns in z."
        )
    elif checkup.doubtful:
        verdict = (
            "Perhaps not: it held its level on these outcomes, but they cannot rule out the fault "
            "that the note below describes."
        )
    else:
        verdict = (
            "As far as these outcomes show, yes: none gave clearly too many false alarms. They "
            "cannot show a confounder that is missing from z, or a pattern that no learner found."
        )
    lines = [
        f"Can the test of {sample.x_name} be trusted on this table?",
        "",
        verdict,
        "",
        f"Rejections at the 5% level, among {checking.TRIALS} outcomes of each kind "
        "made from z alone:",
        *(f"  {kind:<11}{rate:4.0%}  {_made(kind)}" for kind, rate in checkup.rates.items()),
    ]
    fields = {"trusted": checkup.trusted, "rejection_rates": checkup.rates}
    fields |= {"level": checking.LEVEL, "trials": checking.TRIALS}
    return Answer(lines, fields, checkup.notes, lambda ax: plots.checkup(checkup, ax))


def _made(kind: str) -> str:
    return "learned from x and y on half of the rows" if kind in LEARNERS else "by a formula"


def _copies(options: Namespace) -> Any:
    return 199 if options.n_resamples is None else options.n_resamples


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMES_LISTED:
        return f"{', '.join(names[:3])} and {len(names) - 3} other columns"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
