"""One answer, however it was computed: local Ray, shards, and runs that are cut short."""

import os
import random
import shutil
import signal
import time

import pytest
from support import all_gone, descendants, finish, parts, record, results, start, stored, wait_for

pytestmark = pytest.mark.slow

RAY = "executor=ray", "executor.cpus=2", "shard=0/1"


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
