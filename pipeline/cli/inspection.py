"""Questions about a run: what it will cost, how far it has come, and what one row did."""

import math
import resource
import sys
from functools import partial

import numpy as np
from rich import box
from rich.table import Column, Table

from pipeline.planning.plan import Plan
from pipeline.planning.task import Task
from pipeline.record.measures import metrics_of
from pipeline.record.results import Record
from pipeline.running.executors.local_ray import available_cpus
from pipeline.system.console import duration, progress, say
from pipeline.system.errors import UserError

_PILOT_SECONDS = 3
_MOST_PILOT_REPLICATES = 20


def status(plan: Plan) -> int:
    record = Record.read(plan)
    results = record.results()
    results = results[results["replicate"] < plan.config.replicates]
    counts = results.groupby(["panel", "method"])["error"].agg(["size", "count"])
    planned: dict[tuple[str, str], int] = {}
    for each in plan.series:
        key = (each.panel, each.method)
        planned[key] = planned.get(key, 0) + plan.config.replicates
    heads = (Column(head, justify="right") for head in ("done", "failed", "missing"))
    table, totals = Table("panel", "method", *heads, box=box.SIMPLE_HEAD), np.zeros(3, int)
    for key, total in planned.items():
        stored, failed = counts.loc[key] if key in counts.index else (0, 0)
        row = (stored - failed, failed, total - stored)
        table.add_row(*key, *(f"{count:,}" for count in row))
        totals += row
    say(table)
    say("{}: {:,} rows done, {:,} failed, {:,} missing.".format(plan.experiment.name, *totals))
    if record.witnesses().any():
        stale = record.missing().sum() + record.on_trust()
        say(f"The code has changed. A run first checks whether it must compute all {stale:,} rows.")
    return 0


def estimate(plan: Plan) -> int:
    """The pilot runs in this process, and stores nothing."""
    from pipeline.running.replicate import run_task
    from pipeline.running.timing import timed

    costs, cells, rounds = np.zeros(len(plan.series)), plan.cells(), 0
    while costs.sum() < _PILOT_SECONDS and rounds < _MOST_PILOT_REPLICATES:
        with progress("Pilot", len(cells)) as advance:
            for cell in cells:
                task = Task(tuple(plan.series[k] for k in cell), rounds)
                outcomes, seconds = timed(partial(partial, run_task, task))
                for series, outcome in zip(task.series, outcomes, strict=True):
                    if outcome.error:
                        raise UserError(f"In the pilot, {series} failed with {outcome.error}")
                # The methods share the making of the data, and any fit of the law.
                shares = np.array([outcome.seconds for outcome in outcomes]) + 1e-9
                costs[cell] += seconds * shares / shares.sum()
                advance(1)
        rounds += 1
    costs /= rounds
    config, left = plan.config, float(costs @ Record.read(plan).missing().sum(axis=1))
    cpus = 1 if config.executor.name == "serial" else config.executor.cpus or available_cpus()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    error = math.sqrt(config.alpha * (1 - config.alpha) / config.replicates)
    say(f"{plan.experiment.name}, from a pilot of {rounds * len(cells):,} data sets:")
    whole = costs.sum() * config.replicates
    say(f"  CPU time   {whole / 3600:.3g} CPU-hours in all, of which {left / 3600:.3g} are left")
    say(f"  wall time  {duration(left / cpus)} on {cpus} core{'s' * (cpus > 1)}, plus start-up")
    say(f"  memory     {megabytes:,.0f} MB for each worker")
    say(
        f"  precision  {config.replicates:,} replicates give a standard error of {error:#.2g} at "
        f"a rate of {config.alpha:g}, and {0.5 / math.sqrt(config.replicates):#.2g} at 0.5"
    )
    return 0


def replay(plan: Plan) -> int:
    """The first failed row that `only` and `replay.replicate` leave, or else the first row."""
    from pipeline.running.remarks import Remarks
    from pipeline.running.replicate import make_data, run_method

    rows, wanted = Record.read(plan).results(), plan.config.replay.replicate
    rows = rows if wanted is None else rows[rows["replicate"] == wanted]
    if rows.empty:
        raise UserError(
            f"{plan.folder} holds no such row. Give the overrides of the run, and choose with "
            "only.panels, only.values, only.methods and replay.replicate."
        )
    first = rows["error"].notna().argmax()
    row, series = rows.iloc[first], plan.series[plan.places(rows)[first]]
    replicate = int(row["replicate"])
    say(f"Replaying replicate {replicate} of {series}.")
    stored = row[["pvalue", *metrics_of(rows, plan.columns), "error"]].dropna()
    say(f"Stored: {stored.to_dict()}")
    outcome = run_method(series, replicate, *make_data(series, replicate, Remarks()), Remarks())
    pvalue = {} if outcome.pvalue is None else {"pvalue": outcome.pvalue}
    say(f"Now:    {pvalue | outcome.metrics}")
    return 0
