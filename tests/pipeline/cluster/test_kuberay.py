"""The KubeRay example, as far as it can be tried without Kubernetes."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml

JOB = yaml.safe_load((Path(__file__).parents[3] / "deploy/rayjob.yaml").read_text())["spec"]


def test_it_holds_a_valid_command(main):
    words = re.sub(r"output=.*", "", JOB["entrypoint"]).split()[3:]
    assert "50,000 missing" in main(*words, "action=status")


@pytest.mark.parametrize(
    ("status", "reported", "retried"),
    [(0, True, False), (1, True, False), (1, False, True), (2, True, True), (143, True, True)],
)
def test_failed_rows_alone_start_no_new_cluster(tmp_path, status, reported, retried):
    if reported:
        (tmp_path / "robust_unlabeled").mkdir()
        (tmp_path / "robust_unlabeled/report.html").touch()
    script = f"python() {{ return {status}; }}; {JOB['entrypoint'].replace('/results', '.')}"
    assert bool(subprocess.run(["sh", "-c", script], cwd=tmp_path).returncode) == retried
