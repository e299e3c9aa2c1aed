"""A job array of shards, and a job that waits for it and then reports."""

import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from pipeline.planning.config import SlurmCluster
from pipeline.planning.invocation import FROZEN, Invocation
from pipeline.planning.plan import Plan
from pipeline.system.console import say
from pipeline.system.errors import UserError
from pipeline.system.files import write_text

# Bash runs a trap only between commands, so the shard runs in the background.
_SHARD = """\
{command} action=run "shard=$SLURM_ARRAY_TASK_ID/{shards}" <<<"$config" &
shard=$!
# Slurm sends USR1 shortly before the time limit, and TERM when it cancels or requeues a job.
trap 'out_of_time=1; kill -TERM $shard' USR1
trap 'kill -TERM $shard' TERM
while kill -0 $shard 2>/dev/null; do wait $shard; done
wait $shard
status=$?
if [[ $out_of_time && $status -gt 128 && ${{SLURM_RESTART_COUNT:-0}} -lt {max_requeues} ]]; then
    # Not $SLURM_JOB_ID, which for one of the shards stands for the whole array.
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID"
fi
exit $status"""
# Slurm takes only one of these.
_MEMORY = ("--mem-per-cpu", "--mem-per-gpu")


@dataclass(frozen=True)
class _Job:
    options: list[str]
    config: str
    """In the script itself, which Slurm copies, so that no later edit can reach a queued job."""
    body: str

    @property
    def script(self) -> str:
        directives = [f"#SBATCH {shlex.quote(option)}" for option in self.options]
        start = f"cd {shlex.quote(str(Path.cwd()))} || exit"
        config = f"config={shlex.quote(self.config)}"
        return "\n".join(["#!/bin/bash", *directives, start, config, self.body, ""])


def submit(plan: Plan, cluster: SlurmCluster, invocation: Invocation) -> None:
    folder = plan.folder.resolve() / "slurm"
    config = invocation.freeze(plan.config.model_dump())
    command = shlex.join([sys.executable, "-m", "pipeline", FROZEN])
    shard = _SHARD.format(
        command=command,
        shards=cluster.shards,
        max_requeues=cluster.max_requeues,
    )
    array = [
        f"--array=0-{cluster.shards - 1}",
        f"--cpus-per-task={cluster.cpus}",
        f"--signal=B:USR1@{cluster.warning_seconds}",
        _log_option(folder, "shard-%A-%a.log"),
    ]
    extras = _joined(cluster.options)
    shards = _Job(_options(plan, cluster, [*array, *extras]), config, shard)
    single = [each for each in extras if not each.startswith(("--array", "-a"))]
    # Only a process that sees every shard's rows can settle claims.
    action = "run" if plan.config.settle.minutes else "report"
    single = [f"--cpus-per-task={cluster.cpus}"] * (action == "run") + single
    report = _Job(
        _options(plan, cluster, [_log_option(folder, "report-%j.log"), *single]),
        config,
        f'{command} action={action} <<<"$config"',
    )
    if cluster.dry_run:
        say(shards.script)
        say(f"# Then, with --dependency=afterany on that array:\n{report.script}")
        return
    write_text(folder / "shards.sh", shards.script)
    write_text(folder / "report.sh", report.script)
    array_id = _sbatch(shards)
    say(f"Submitted {cluster.shards} shards as job {array_id}.")
    say(f"Job {_sbatch(report, f'--dependency=afterany:{array_id}')} then reports.")
    status = invocation.setting("action=status").command()
    say(f"Follow:  squeue --jobs {array_id}\n         {status}")
    say(f"Logs:    {folder}\nResults: {folder.parent}")


def _options(plan: Plan, cluster: SlurmCluster, own_options: list[str]) -> list[str]:
    settings = {
        "job-name": f"crrt-{plan.experiment.name}",
        "partition": cluster.partition,
        "account": cluster.account,
        "time": cluster.time,
        "mem": None if any(each.startswith(_MEMORY) for each in own_options) else cluster.memory,
    }
    options = [f"--{key}={value}" for key, value in settings.items() if value]
    options += ["--requeue", "--open-mode=append", *own_options]
    for option in options:
        if not option.isprintable() or "\\" in option:
            raise UserError(f"Slurm cannot take a backslash or a line break, as in {option!r}.")
    return options


def _joined(words: list[str]) -> list[str]:
    """Each option with its value in one word, even if the user gave two."""
    options: list[str] = []
    for word in words:
        if options and not word.startswith("-"):
            options[-1] += "=" * options[-1].startswith("--") + word
        else:
            options.append(word)
    return options


def _log_option(folder: Path, pattern: str) -> str:
    return f"--output={str(folder).replace('%', '%%')}/{pattern}"


def _sbatch(job: _Job, *options: str) -> str:
    """The job's id."""
    # A variable such as SBATCH_PARTITION beats the script's directives, but not the command line.
    command = ["sbatch", "--parsable", *job.options, *options]
    try:
        answer = subprocess.run(
            command, input=job.script, capture_output=True, text=True, check=True
        )
    except FileNotFoundError:
        raise UserError(
            "There is no sbatch here. Submit from a login node, or add cluster.dry_run=true to "
            "print the scripts."
        ) from None
    except subprocess.CalledProcessError as error:
        raise UserError(
            f"Slurm refused the job: {error.stderr.strip()}\nCheck cluster.partition, account, "
            "time, memory and cpus, and that cluster.shards is within the site's MaxArraySize."
        ) from None
    return answer.stdout.strip().partition(";")[0]
