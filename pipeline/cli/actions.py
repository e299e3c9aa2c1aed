"""What each `action=` does. Each returns the exit status, and loads only what it needs."""

from pipeline.planning.config import Config
from pipeline.planning.invocation import Invocation, text_override
from pipeline.system.console import say, warn
from pipeline.system.errors import UserError


def perform(config: Config, invocation: Invocation) -> int:
    if config.experiment is None and config.action == "run":
        return _list_experiments(invocation)
    if config.action in ("report", "dashboard"):
        return _review(config, invocation)
    from pipeline.cli import inspection
    from pipeline.planning.plan import Plan

    plan = Plan.of(config)
    plan.refuse_idle(invocation.keys)
    if config.action == "status":
        return inspection.status(plan)
    plan.check_definitions()
    if config.action == "estimate":
        return inspection.estimate(plan)
    if config.action == "replay":
        return inspection.replay(plan)
    if config.action == "submit":
        from pipeline.cluster import submit

        return submit(plan, invocation)
    from pipeline.running.run import compute_missing

    failures = compute_missing(plan)
    if config.shard:
        action = "run" if config.settle.minutes else "report"  # No shard can settle a claim.
        follow_up = invocation.without("shard").setting(f"action={action}").command()
        say(f"This shard is done. Once all are, run:\n  {follow_up}")
        if failures:
            warn(f"{failures:,} rows of this shard failed. Add action=replay for a traceback.")
        return int(failures > 0)
    return _review(config, invocation)


def _list_experiments(invocation: Invocation) -> int:
    from hydra import compose
    from hydra.core.global_hydra import GlobalHydra
    from rich.table import Table

    table = Table("experiment", "what it measures", box=None, pad_edge=False)
    for name in GlobalHydra.instance().config_loader().get_group_options("experiment"):
        table.add_row(name, compose("config", [f"+experiment={name}"]).experiment.get("title"))
    say(table)
    example = invocation.setting("+experiment=robust_unlabeled", "replicates=20").command()
    say(f"\nFor a quick look at one:\n  {example}")
    say("For the whole study:\n  python -m pipeline --multirun '+experiment=glob(*)'")
    return 0


def _review(config: Config, invocation: Invocation) -> int:
    """Rebuild all that follows from the record: of this experiment, or else of every stored one."""
    from pipeline.report import terminal
    from pipeline.report.publish import CIRCUMSTANCES, publish, stored_runs
    from pipeline.tracking import store as tracking

    if config.experiment is None and (
        idle := invocation.without("output", *CIRCUMSTANCES).overrides
    ):
        raise UserError(f"{idle[0]} has no effect without +experiment=NAME. Add that, or drop it.")
    everything = config.experiment is None or config.action == "dashboard"
    runs = stored_runs(config) if everything else {}
    if config.experiment:
        runs[config.experiment.name] = (config, invocation)
    reports = [publish(*run) for run in runs.values()]
    if config.action == "dashboard":
        from pipeline.tracking.dashboard import serve

        pages = tracking.log(reports, config)
        return serve(config, pages) if pages else 2
    for report in reports:
        terminal.show(report)
    if config.tracking.enabled and tracking.log(reports, config):
        place = [text_override("output", config.output)] * (config.output != "results")
        server = [each for each in invocation.overrides if each.startswith("tracking.")]
        say(f"Dashboard: {Invocation(('action=dashboard', *place, *server)).command()}")
    return int(any(report.summary["failures"].any() for report in reports))
