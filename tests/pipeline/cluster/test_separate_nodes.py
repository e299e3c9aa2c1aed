"""A Ray cluster whose nodes share neither a network nor any of the user's files with the driver."""

import os
import secrets
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from support import descendants, finish, own_study, parts, record, start, stored, wait_for

from pipeline.system.environment import QUIET_RAY

pytestmark = pytest.mark.system

HEAD = "10.77.0.1"
RAY_START = [
    *(Path(sys.executable).with_name("ray"), "start", "--block"),
    f"--object-store-memory={80 * 2**20}",
]
# It waits for its cable, and then covers the driver's files and Ray's with empty folders.
NODE = """
set -e; read -r
hostname {name}
ip link set lo up; ip address add {address}/24 dev {name}; ip link set {name} up
mount -t tmpfs none {study}; mount -t tmpfs none {home}
echo '{{}}' >{home}/ray_bootstrap_config.yaml
exec {ray}
"""


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def kill(process):
    """With everything that it started, at once, as when a machine loses power."""
    with suppress(psutil.NoSuchProcess):
        for each in [psutil.Process(process.pid), *descendants(process)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


@pytest.fixture
def cluster(tmp_path):
    assert os.environ.get("CRRT_ISOLATED"), "Run these with `make test-system`."
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        env = QUIET_RAY | token | {"HOME": home, "RAY_TMPDIR": home}

        def launch(*command):
            process = subprocess.Popen(
                command, env=os.environ | env, cwd="/", stdin=subprocess.PIPE
            )
            stack.callback(kill, process)
            return process

        def add_node(name, address):
            options = f"--address={HEAD}:6379", f"--node-ip-address={address}", "--num-cpus=1"
            ray = shlex.join(map(str, [*RAY_START, *options]))
            script = NODE.format(name=name, address=address, study=tmp_path, home=home, ray=ray)
            node = launch("unshare", "--net", "--mount", "--uts", "bash", "-c", script)
            wait_for(lambda: psutil.Process(node.pid).name() == "bash")
            ip(f"link add to{name} master switch up type veth peer name {name} netns {node.pid}")
            node.stdin.write(b"\n")
            node.stdin.close()
            return node

        ip("link add switch up type bridge")
        stack.callback(ip, "link delete switch")
        ip(f"address add {HEAD}/24 dev switch")
        head = "--head", f"--node-ip-address={HEAD}", "--num-cpus=0", "--include-dashboard=false"
        launch(*RAY_START, *head)
        wait_for(Path(home, "ray/ray_current_cluster").exists)
        yield env, [add_node("one", "10.77.0.2"), add_node("two", "10.77.0.3")]


def test_a_users_own_study_outlives_a_node_and_gives_the_serial_rows(tmp_path, cluster):
    (env, nodes), own, folder = cluster, own_study(tmp_path), tmp_path / "results"
    study = "replicates=200", "method.own.pause=0.1", "shard=0/1"
    serial = start(tmp_path, *study, "output=serial", **own)
    driver = start(
        tmp_path, *study, "executor=ray", f"executor.address={HEAD}:6379", env=env, **own
    )
    try:
        wait_for(lambda: parts(folder, "own") or driver.poll() is not None)
        wait_for(
            lambda: driver.poll() is not None or stored(folder, "own")["printed"].nunique() == 2
        )
        for node in nodes:
            assert not list(Path(f"/proc/{node.pid}/root{tmp_path}").iterdir())
        kill(nodes[0])
        assert driver.poll() is None, driver.stdout.read()
        finish(driver), finish(serial)
    finally:
        kill(driver), kill(serial)
    rows = record(folder, "own")
    assert set(rows.pop("printed")) == {"one", "two"}
    assert rows.equals(record(tmp_path / "serial", "own").drop(columns="printed"))
