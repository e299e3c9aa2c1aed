"""Real MLflow on SQLite."""

import shutil
import socket
from pathlib import Path

import pandas as pd
import pytest
from support import plan_of

from pipeline.tracking.runs import store_uri

TRACKED = "tracking.enabled=true"


def logged(folder):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{Path(folder).resolve()}/mlflow/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("toy").experiment_id])
    assert len(runs) == len({run.info.run_name for run in runs})
    return client, {run.info.run_name: run for run in runs}


def test_runs_are_logged_once_follow_the_rows_and_survive_a_move(run):
    assert "action=dashboard 'output='" in run(TRACKED, "output=a $b")
    client, runs = logged("a $b")
    assert set(runs) == {"toy, seed 0", "mean: plain", "mean: noisy"}
    parent, child = runs["toy, seed 0"], runs["mean: plain"]
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert "There is power." in parent.data.tags["mlflow.note.content"]
    assert "toy.z_test" in parent.data.params["method.noisy"]
    artifacts = {each.path for each in client.list_artifacts(parent.info.run_id)}
    assert artifacts >= {"config.yaml", "figures", "report.html", "summary.csv", "verdicts.csv"}

    run(TRACKED, "output=a $b", "action=report")
    assert logged("a $b")[1]["toy, seed 0"].info.run_id == parent.info.run_id

    run(TRACKED, "output=a $b", "replicates=30")
    child = logged("a $b")[1]["mean: plain"]
    summary = pd.read_csv("a $b/toy/summary.csv").query("method == 'plain'")
    for name in ("rejection_rate", "standard_error"):
        history = client.get_metric_history(child.info.run_id, name)
        assert [point.step for point in history] == [0, 5]
        assert [point.value for point in history] == pytest.approx(list(summary[name]))

    shutil.move("a $b", "moved")
    run(TRACKED, "output=moved", "action=report")
    assert "/moved/" in logged("moved")[1]["toy, seed 0"].info.artifact_uri


def test_a_server_that_is_down_costs_no_result(run, monkeypatch):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        uri = f"http://user:secret@127.0.0.1:{ours.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        assert "Could not log to MLflow" in run(TRACKED)
        monkeypatch.delenv("MLFLOW_TRACKING_URI")
        assert "secret" not in run(TRACKED, f"tracking.uri='{uri}'")
    assert not Path("results/mlflow").exists()
    for name in ("report.html", "config.yaml"):
        assert "secret" not in Path("results/toy", name).read_text()


def test_the_database_is_where_it_is_meant_to_be(run, tmp_path):
    config = plan_of("toy", "tracking.uri='sqlite:///my.db'").config
    assert store_uri(config) == f"sqlite:///{tmp_path}/my.db"
    assert "Set tracking.uri" in run(TRACKED, "output='what?'")
    assert [path.name for path in tmp_path.iterdir()] == ["what?"]
