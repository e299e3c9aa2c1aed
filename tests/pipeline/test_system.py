"""What needs namespaces: watching the network, and a disk that really fills."""

import ipaddress
import os
import re
import signal
import subprocess
from http.client import HTTPConnection

import psutil
import pytest
from support import descendants, finish, results, start, stored, wait_for

pytestmark = pytest.mark.system


@pytest.fixture(autouse=True)
def _isolated():
    assert os.environ.get("CRRT_ISOLATED"), "Run these with `make test-system`."


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_a_run_and_its_dashboard_stay_on_loopback(tmp_path):
    trace, listeners = tmp_path / "trace", set()
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto,sendmsg", "-Ao", trace]
    before = {each.laddr for each in psutil.net_connections()}

    def watch(condition):
        def look():
            listeners.update(c.laddr for c in psutil.net_connections() if c.status == "LISTEN")
            return condition()

        wait_for(look, 240)

    run = start(tmp_path, "executor=ray", "tracking.enabled=true", prefix=strace)
    watch(lambda: run.poll() is not None)
    assert "Dashboard:" in finish(run)
    dashboard = start(tmp_path, "action=dashboard", prefix=strace)
    watch(lambda: ("127.0.0.1", 5000) in listeners)
    for path in ("/", "/api/2.0/mlflow/experiments/search?max_results=5"):
        connection = HTTPConnection("127.0.0.1", 5000)
        connection.request("GET", path)
        assert connection.getresponse().status == 200
    descendants(dashboard)[0].send_signal(signal.SIGINT)
    watch(lambda: dashboard.poll() is not None)

    text = trace.read_text()
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', text))
    assert addresses
    assert len(listeners - before) > 3
    assert all(map(is_loopback, addresses | {each.ip for each in listeners - before}))
    assert "htons(53)" not in text  # nor does it look a name up


def test_a_full_disk(tmp_path):
    disk = tmp_path / "results"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40k", "tmpfs", disk], check=True)
    try:
        output = finish(start(tmp_path, "replicates=200", "method.noisy.pause=0.03"), status=2)
        assert re.search(r"Cannot write results/toy/parts/\S+\.parquet: No space left", output)
        saved = len(stored(disk))
        subprocess.run(["mount", "-o", "remount,size=20m", disk], check=True)
        output = finish(start(tmp_path, "replicates=200", "method.noisy.pause=0.03"))
        assert f"{800 - saved} rows to compute" in output
        assert len(results(disk)) == len(stored(disk)) == 800
    finally:
        subprocess.run(["umount", disk], check=True)
