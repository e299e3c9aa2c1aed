"""Slurm scripts, and a real one-node cluster."""

import os
import re
import secrets
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from support import CUSTOM, finish, parts, record, results, start, wait_for

ODD_FOLDER = "my $HOME 100%j `id`"
SUBMIT = "action=submit", "cluster=slurm", "cluster.cpus=1", "cluster.memory=1G"

CONFIG = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={0}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=short Nodes=localhost Default=YES State=UP
"""


def test_a_dry_run_prints_scripts_that_bash_accepts(run):
    output = run(*SUBMIT, "cluster.dry_run=true", "cluster.account=lab", f"output='{ODD_FOLDER}'")
    assert "#SBATCH --account=lab" in output
    assert "#SBATCH --array=0-15" in output
    assert "action=report" in output
    subprocess.run(["bash", "-n"], input=output, text=True, check=True)
    assert not list(Path().iterdir())


def scripts(output):
    return re.split(r"# Then, .*\n", output)


@pytest.mark.parametrize("throttle", ["'--array=0-15%4'", "'-a0-15%4'", "--array,'0-15%4'"])
def test_the_users_options_go_only_where_they_fit(run, throttle):
    options = f"cluster.options=['--mem-per-cpu=2G',{throttle},'--qos=low']"
    shards, report = scripts(run(*SUBMIT, "cluster.dry_run=true", options))
    assert "0-15%4" in shards
    assert not re.search("#SBATCH.*(0-15|--array)", report)
    for script in (shards, report):
        assert re.findall(r"#SBATCH --(mem.*|qos.*)", script) == ["mem-per-cpu=2G", "qos=low"]


@pytest.mark.slow
def test_an_edit_after_submitting_does_not_reach_the_jobs(run):
    own = shutil.copytree(CUSTOM, Path("own"))
    title = 'experiment.title="It\'s $HOME"'
    output = run(*SUBMIT, "cluster.dry_run=true", "cluster.shards=1", title, config_dir=own)
    (own / "experiment/toy.yaml").write_text("half: [edited")
    for script in scripts(output):
        env = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
        subprocess.run(["bash"], input=script, text=True, check=True, env=env)
    assert len(results()) == 24
    assert "It's $HOME" in Path("results/toy/config.yaml").read_text().replace("''", "'")


def test_a_line_break_cannot_start_a_command(run):
    assert "line break" in run(*SUBMIT, "cluster.partition='a\nrm b'", status=2)


@pytest.mark.parametrize(("limit", "message"), [("14400", "in quotes"), ("0:03:00", "Raise it")])
def test_a_time_limit_that_slurm_would_misread_or_waste_is_refused(run, limit, message):
    assert message in run(*SUBMIT, f"cluster.time={limit}", status=2)


@pytest.fixture(scope="module")
def slurm():
    assert os.environ.get("CRRT_ISOLATED"), "Run these with `make test-system`."
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        home = Path(name)
        home.chmod(0o755)
        (home / "slurm.conf").write_text(CONFIG.format(home))
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        env = {"SLURM_CONF": str(home / "slurm.conf")}
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        munged = ["munged", "-F", "-f", *(f"--{k}={home}/munge.{v}" for k, v in files.items())]

        def ask(*command):
            return subprocess.run(
                command, env=os.environ | env, capture_output=True, text=True
            ).stdout

        daemons = [subprocess.Popen(munged)]
        try:
            wait_for((home / "munge.socket").exists)
            for command in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
                daemons.append(subprocess.Popen(command, env=os.environ | env))
            wait_for(lambda: ask("sinfo", "-ho", "%T").strip() == "idle")
            yield env, ask
        finally:
            ask("scancel", "--me")
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


@pytest.mark.system
def test_an_array_of_shards_then_the_report(tmp_path, slurm, reference):
    env, ask = slurm
    env = env | {"SBATCH_PARTITION": "absent"}
    overrides = (
        "cluster.partition=short",
        "cluster.shards=3",
        "cluster.options=['--mem-per-cpu=1G','--array=0-2%2']",
        f"output='{ODD_FOLDER}'",
        "tracking.enabled=true",
        "executor=ray",
    )
    assert "3 shards" in finish(start(tmp_path, *SUBMIT, *overrides, experiment="mixed", env=env))
    wait_for(lambda: not ask("squeue", "-h"), 240)
    folder = tmp_path / ODD_FOLDER
    assert record(folder).equals(reference)
    assert len(results(folder, "mixed")) == 240
    assert "Dashboard:" in next(folder.glob("mixed/slurm/report-*.log")).read_text()
    assert len(list(folder.glob("mixed/slurm/shard-*.log"))) == 3
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.system
def test_a_job_that_runs_out_of_time_or_is_requeued_carries_on(tmp_path, slurm, reference):
    env, ask = slurm
    limits = "cluster.shards=1", "cluster.time=0:10:00", "cluster.warning_seconds=50"
    output = finish(
        start(tmp_path, *SUBMIT, *limits, "replicates=99999", experiment="mixed", env=env)
    )
    job, folder = re.search(r"as job (\d+)", output)[1], tmp_path / "results"

    def restart_once_requeued():
        """Slurm would hold it back for two minutes."""
        wait_for(lambda: ask("squeue", "-hj", job, "-o", "%T").strip() == "PENDING")
        count = len(parts(folder, "mixed"))

        def has_saved_more():
            time.sleep(3)  # A job that restarts at once can have its credential refused.
            if ask("squeue", "-hj", job, "-o", "%T").strip() == "PENDING":
                ask("scontrol", "release", job)
                ask("scontrol", "update", f"JobId={job}", "StartTime=now", "TimeLimit=10")
            return len(parts(folder, "mixed")) > count + 4

        wait_for(has_saved_more, 240)

    wait_for(lambda: parts(folder, "mixed"))
    ask("scontrol", "update", f"JobId={job}", "TimeLimit=1")
    restart_once_requeued()  # by its own script, on Slurm's warning
    ask("scontrol", "requeue", job)
    restart_once_requeued()
    ask("scancel", job)
    wait_for(lambda: not ask("squeue", "-h"))
    log = next(folder.glob("mixed/slurm/shard-*.log")).read_text()
    assert log.count("Finished rows are saved") == 3
    assert record(folder).query("replicate < 40").reset_index(drop=True).equals(reference)


@pytest.mark.system
def test_a_shard_requeues_itself_alone(tmp_path, slurm):
    env, ask = slurm
    overrides = "cluster.shards=2", "replicates=99999"
    output = finish(start(tmp_path, *SUBMIT, *overrides, experiment="mixed", env=env))
    job, logs = re.search(r"as job (\d+)", output)[1], tmp_path / "results/mixed/slurm"

    def state(shard):
        return ask("squeue", "-hj", f"{job}_{shard}", "-o", "%T").strip()

    wait_for(lambda: sum("to compute" in log.read_text() for log in logs.glob("*.log")) == 2)
    ask("scancel", "--batch", "--signal=USR1", f"{job}_1")  # the shard that has the array's own id
    wait_for(lambda: state(1) == "PENDING")
    assert state(0) == "RUNNING"
    ask("scancel", "--me")
    wait_for(lambda: not ask("squeue", "-h"))


@pytest.mark.system
def test_a_refusal_is_passed_on(tmp_path, slurm):
    output = finish(start(tmp_path, *SUBMIT, "cluster.partition=none", env=slurm[0]), status=2)
    assert "invalid partition" in output
