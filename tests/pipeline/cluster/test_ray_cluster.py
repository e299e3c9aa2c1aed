"""Joining a Ray cluster of several nodes, and submitting a job to it."""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from support import descendants, finish, own_study, parts, record, start, stored, wait_for

from pipeline.system.environment import QUIET_RAY

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as name:
        home = Path(name)
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        (site := home / "site").mkdir()
        env = QUIET_RAY | {
            "HOME": name,
            "RAY_TMPDIR": name,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        nodes = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("ray_nodes.py")],
            env=os.environ | env | {"PYTHONPATH": str(site)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

        def tell(order):
            print(order, file=nodes.stdin, flush=True)
            assert nodes.stdout.readline() == "done\n"

        try:
            address, dashboard = nodes.stdout.readline().split()
            join = "executor=ray", f"executor.address={address}", "shard=0/1"
            yield SimpleNamespace(
                join=join, url=f"http://{dashboard}", env=env, tell=tell, site=site, nodes=nodes
            )
        finally:
            family = descendants(nodes)
            nodes.communicate(timeout=60)
            for process in family:
                with suppress(psutil.Error):
                    process.kill()


def test_a_worker_without_the_same_code_or_data_gets_a_message(tmp_path, cluster):
    (shadow := cluster.site / "pipeline.py").touch()
    assert "lacks crrt" in finish(start(tmp_path, *cluster.join, env=cluster.env), status=2)
    shadow.unlink()
    (here := tmp_path / "here").mkdir()
    (tmp_path / "beyond.csv").touch()
    files = "+scenario.shifted._files_=['../beyond.csv']"
    output = finish(start(here, *cluster.join, files, env=cluster.env), status=2)
    assert "has other code or data than the driver. Cannot read ../beyond.csv" in output


def test_a_wrong_token_gets_a_message(tmp_path, cluster):
    env = cluster.env | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    job = "action=submit", "executor=ray", "cluster=ray", f"cluster.address={cluster.url}"
    for overrides in (job, cluster.join):
        assert "If the cluster needs a token" in finish(start(tmp_path, *overrides, env=env), 2)


@pytest.mark.parametrize("fault", ["crash", "hang"])
def test_a_worker_that_is_lost_fails_only_the_row_at_fault(tmp_path, cluster, fault):
    overrides = "experiment.panels.mean.methods=[plain,faulty]", f"method.faulty.fault={fault}"
    limits = "replicates=1", "only.values=0", "executor.retries=1", "executor.timeout=3"
    limits += (f"executor.submitters={int(fault == 'crash')}",)
    finish(start(tmp_path, *cluster.join, *overrides, *limits, env=cluster.env), status=1)
    errors = stored(tmp_path / "results").set_index("method")["error"]
    assert errors.isna().to_dict() == {"plain": True, "faulty": False}
    assert "attempts: 2" in errors["faulty"]


def test_submitters_give_the_same_rows_and_one_can_be_lost(tmp_path, cluster, reference):
    folder, more = tmp_path / "results", ("executor.submitters=2", "replicates=100000")
    process = start(tmp_path, *cluster.join, *more, experiment="mixed", env=cluster.env)

    def submitters():
        family = descendants(cluster.nodes)
        return [each for each in family if "ray::Submitter" in " ".join(each.cmdline())]

    try:
        wait_for(lambda: parts(folder, "mixed"))
        wait_for(lambda: len(submitters()) == 2)
        submitters()[0].kill()
        reached = stored(folder, "mixed")["replicate"].max() + 100
        whole = len(reference) // 40 * (reached + 1)
        wait_for(lambda: (stored(folder, "mixed")["replicate"] <= reached).sum() == whole)
    finally:
        process.terminate()
    assert "The others take over" in finish(process, 143)
    rows = record(folder)
    assert rows["error"].isna().all()
    assert not rows.duplicated(["key", "replicate"]).any()
    assert rows.query("replicate < 40").reset_index(drop=True).equals(reference)


def test_a_ray_job(tmp_path, cluster, reference):
    job = "action=submit", "executor=ray", "cluster=ray", f"cluster.address={cluster.url}"
    own = f"cluster.python={sys.executable}", "output=my $results"
    output = finish(start(tmp_path, *job, *own, experiment="mixed", env=cluster.env))
    assert "ray job logs --follow" in output
    assert str(tmp_path / "my $results/mixed") in output
    wait_for((tmp_path / "my $results/index.html").exists)
    assert record(tmp_path / "my $results").equals(reference)


def test_a_ray_job_brings_the_current_folders_modules_and_ignored_data(tmp_path, cluster):
    own = own_study(tmp_path)
    finish(start(tmp_path, "shard=0/1", "output=serial", **own))
    job = "action=submit", "executor=ray", "cluster=ray", f"cluster.address={cluster.url}"
    finish(start(tmp_path, *job, f"cluster.python={sys.executable}", env=cluster.env, **own))
    wait_for((tmp_path / "results/index.html").exists)
    assert record(tmp_path / "results", "own").equals(record(tmp_path / "serial", "own"))


def test_work_spreads_to_nodes_that_join_and_survives_one_that_leaves(tmp_path, cluster, reference):
    folder, more = tmp_path / "results", "experiment.panels.mean.methods=[plain,noisy,where]"
    process = start(
        tmp_path, *cluster.join, more, "replicates=100000", experiment="mixed", env=cluster.env
    )

    def nodes_seen():
        rows = stored(folder, "mixed").query("method == 'where'")
        return len({metrics[0][1] for metrics in rows["metrics"]})

    try:
        wait_for(lambda: parts(folder, "mixed"))
        cluster.tell("add"), cluster.tell("add")
        wait_for(lambda: nodes_seen() == 3)
        cluster.tell("remove")
        reached = stored(folder, "mixed")["replicate"].max() + 40

        def no_gap():
            return (stored(folder, "mixed")["replicate"] <= reached).sum() == 8 * (reached + 1)

        wait_for(no_gap)
    finally:
        process.terminate()
    finish(process, 143)
    rows = record(folder)
    assert rows["error"].isna().all()
    assert not rows.duplicated(["key", "replicate"]).any()
    assert (
        rows.query("method != 'where' and replicate < 40").reset_index(drop=True).equals(reference)
    )


def test_a_dead_address_is_refused_quickly(tmp_path, cluster):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"executor.address=127.0.0.1:{ours.getsockname()[1]}"
        output = finish(start(tmp_path, "executor=ray", address, env=cluster.env), status=2)
    assert "Cannot join Ray" in output
