"""The three commands. Each gives an answer in words, in JSON and as a figure."""

import json
import secrets
import shutil
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crrt_core.cli import checking, plots
from crrt_core.cli.inputs import Inputs, fit_to_unlabeled, read_inputs
from crrt_core.cli.outcomes import LEARNERS
from crrt_core.procedures import crrt
from crrt_core.selection import select
from crrt_core.tables.sample import read_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES_LISTED = 6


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
    inputs = read_inputs(options)
    command = {"test": _test, "select": _select, "check": _check}[options.command]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they come back as notes
        answer = command(options, inputs, seed)
    notes = [*inputs.notes, *answer.notes]
    if options.plot:
        notes += plots.save(answer.draw, options.plot)
    if options.json:
        shared = {"n": len(inputs.y), "n_dropped": inputs.n_dropped, "seed": seed, "notes": notes}
        return json.dumps(answer.fields | shared)
    lines = [*answer.lines, "", f"{len(inputs.y):,} rows used, seed {seed}."]
    lines += [f"Note: {note}" for note in notes]
    width = min(shutil.get_terminal_size().columns, 100) - 1
    return "\n".join(line if line.startswith(" ") else textwrap.fill(line, width) for line in lines)


def _test(options: Namespace, inputs: Inputs, seed: int) -> Answer:
    law, b = fit_to_unlabeled(options, inputs, seed), _copies(options)
    result = crrt(inputs.x, inputs.y, inputs.z, x_given_z=law, n_resamples=b, rng=seed)
    b = result.n_resamples
    x, y, z = result.x_name, result.y_name, list(inputs.z.columns)
    given = f", once we know {_listed(z)}" if z else ""
    pvalue = f"p = {result.pvalue:.4g}"
    if result.pvalue == 1 / (b + 1):
        pvalue += f", the least that {b:,} copies can give"
    if result.pvalue <= checking.LEVEL:
        verdict = f"Yes, at the 5% level: {pvalue}. Strongest sign: {result.dependence}."
    else:
        verdict = f"No evidence at the 5% level: {pvalue}. That does not prove independence."
    lines = [f"Does {x} tell us anything about {y}{given}?", "", verdict, ""]
    lines += [f"Adjusted for: {'; '.join(result.adjusted_for)}.", ""] * bool(result.adjusted_for)
    lines += [f"{result.guarantee} `crrt check` tries the test on this table."]
    names = ("pvalue", "statistic", "dependence", "adjusted_for", "law_source", "guarantee")
    fields = {name: getattr(result, name) for name in names}
    return Answer(
        lines, fields | {"x": x, "y": y, "z": z, "n_resamples": b}, result.notes, result.plot
    )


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
        verdict = "No: it held its level on these outcomes, but the note below can defeat it."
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
