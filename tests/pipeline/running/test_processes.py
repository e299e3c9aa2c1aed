"""One answer, however it was computed: local Ray, shards, and runs that are cut short."""

import os
import random
import shutil
import signal
import time

import pytest
from support import (
    CUSTOM,
    all_gone,
    descendants,
    finish,
    parts,
    record,
    results,
    start,
    stored,
    wait_for,
)

pytestmark = pytest.mark.slow

RAY = "executor=ray", "executor.cpus=2", "shard=0/1"
IMPATIENT = """
import os
from pipeline.cli.command import main
from pipeline.running.executors import local_ray

started, waits = local_ray._started, iter(["0"] * {failures} + ["60"])

def impatiently(cpus):
    os.environ["RAY_gcs_server_port_wait_time_s"] = next(waits)
    return started(cpus)

local_ray._started = impatiently
main()
"""


def mixed(folder, *overrides):
    return start(folder, *overrides, experiment="mixed")


def test_local_ray_stops_cleanly_on_each_signal_and_resumes(tmp_path, reference):
    folder = tmp_path / "results"
    for number in (signal.SIGINT, signal.SIGTERM):
        count = len(parts(folder, "mixed"))
        process = mixed(tmp_path, *RAY, "replicates=100000")
        wait_for(lambda count=count: len(parts(folder, "mixed")) > count)
        family = descendants(process)
        assert len(family) > 3
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert "the same command resumes" in finish(process, 128 + number)
        wait_for(lambda family=family: all_gone(family), seconds=5)
    finish(mixed(tmp_path, *RAY))
    assert record(folder).query("replicate < 40").reset_index(drop=True).equals(reference)


def test_concurrent_shards_are_balanced_and_merge_by_copying(tmp_path, reference):
    outputs = ["here", "here", "here", "there"]
    shards = [mixed(tmp_path, f"shard={k}/4", f"output={name}") for k, name in enumerate(outputs)]
    for shard in shards:
        assert "mixed: 60 rows to compute" in finish(shard)
    assert set(stored(tmp_path / "there", "mixed").groupby("key").size()) == {10}
    shutil.copytree(tmp_path / "there", tmp_path / "here", dirs_exist_ok=True)
    assert record(tmp_path / "here").equals(reference)


def test_the_same_command_twice_at_once(tmp_path, reference):
    twins = [mixed(tmp_path), mixed(tmp_path)]
    assert sorted("240 rows to compute" in finish(twin) for twin in twins) == [False, True]
    assert record(tmp_path / "results").equals(reference)
    assert len(results(tmp_path / "results", "mixed")) == 240


def test_killed_again_and_again(tmp_path, reference):
    moments, folder = random.Random(0), tmp_path / "results"
    for _ in range(4):
        count, process = len(parts(folder, "mixed")), mixed(tmp_path, "replicates=100000")
        wait_for(lambda count=count: len(parts(folder, "mixed")) > count)
        time.sleep(moments.uniform(0, 1.2))
        process.kill()
        finish(process, -signal.SIGKILL)
    finish(mixed(tmp_path, "shard=0/1"))
    assert record(folder).query("replicate < 40").reset_index(drop=True).equals(reference)


def test_a_shard_does_not_wait_for_that_of_another_config(tmp_path):
    endless = mixed(tmp_path, "shard=0/2", "replicates=100000")
    try:
        wait_for(lambda: parts(tmp_path / "results", "mixed"))
        assert "Waiting" not in finish(
            start(tmp_path, "shard=0/2", "seed=1", "+experiment.name=mixed")
        )
    finally:
        endless.terminate()
    finish(endless, 143)


def test_shards_share_the_witnesses(tmp_path):
    custom = shutil.copytree(CUSTOM, tmp_path / "custom")
    slow = "replicates=20", "method.noisy.pause=0.2"
    finish(start(tmp_path, "shard=0/1", *slow, config_dir=custom))
    (custom / "toy.py").write_text((custom / "toy.py").read_text() + "# edited\n")
    for shard in [start(tmp_path, f"shard={k}/3", *slow, config_dir=custom) for k in range(3)]:
        finish(shard)
    assert list(stored(tmp_path / "results").groupby("code").size()) == [80, 80]


@pytest.mark.parametrize(("failures", "status"), [(1, 0), (3, 2)])
def test_ray_is_started_again_when_it_gives_up(tmp_path, failures, status):
    """Ray's own wait for its first process is cut to nothing, for so many attempts."""
    (tmp_path / "impatient.py").write_text(IMPATIENT.format(failures=failures))
    process = start(tmp_path, "executor=ray", "executor.cpus=1", "shard=0/1", module="impatient")
    output = finish(process, status)
    assert output.count("Trying again") == min(failures, 2)
    assert ("Ray did not start in 3 attempts" in output) == bool(status)
    assert bool(parts(tmp_path / "results")) != bool(status)
