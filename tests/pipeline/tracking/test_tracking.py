"""Real MLflow on SQLite."""

import shutil
import socket
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support import parts, plan_of

from pipeline.tracking.store import store_uri

TRACKED = "tracking.enabled=true"


def search(database):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{Path(database).resolve()}")
    return client, client.search_runs([client.get_experiment_by_name("toy").experiment_id])


def logged(folder):
    client, runs = search(Path(folder, "mlflow/mlflow.db"))
    assert len(runs) == len({run.info.run_name for run in runs})
    return client, {run.info.run_name: run for run in runs}


@pytest.mark.slow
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
    assert [point.value for point in client.get_metric_history(child.info.run_id, "effect")] == [
        0,
        0.5,
    ]

    shutil.move("a $b", "moved")
    run(TRACKED, "output=moved", "action=report")
    assert "/moved/" in logged("moved")[1]["toy, seed 0"].info.artifact_uri


@pytest.mark.slow
def test_mlflow_shows_what_the_record_holds_and_changes_no_more(run, no_figures, monkeypatch):
    def ids():
        return {name: each.info.run_id for name, each in logged("results")[1].items()}

    run(TRACKED, "replicates=30")
    run(TRACKED, "replicates=8")
    before = ids()
    assert logged("results")[1]["mean: plain"].data.metrics["replicates"] == 8
    for path in parts("results"):  # Only one method's rows are made again, with new times.
        table = pq.read_table(path)
        pq.write_table(table.filter(pc.field("method") == "plain"), path)
    run(TRACKED, "replicates=8")
    assert {name for name, each in ids().items() if each != before[name]} == {"mean: noisy"}

    def refuse(*_):
        raise AssertionError("nothing has changed")

    for name in ("create_run", "log_artifact", "set_tag", "set_experiment_tag", "delete_run"):
        monkeypatch.setattr(f"mlflow.MlflowClient.{name}", refuse)
    monkeypatch.setattr("pipeline.report.figures.draw_all", refuse)
    assert "Dashboard:" in run(TRACKED, "replicates=8")


@pytest.mark.slow
def test_other_commands_lose_their_runs_once_their_rows_are_replaced(run, no_figures):
    faulty = TRACKED, "experiment.panels.mean.methods=[plain,faulty]", "method.faulty.share=0.5"
    run(*faulty, "only.methods=plain")
    run(*faulty, "only.methods=faulty", status=1)
    Path("mended").touch()
    run(*faulty, "retry_failed=true")
    names = [each.info.run_name for each in search("results/mlflow/mlflow.db")[1]]
    assert [name.endswith("only.methods=plain") for name in names if "only" in name] == [True]
    assert names.count("mean: faulty") == 1


@pytest.mark.slow
def test_folders_that_share_a_store_leave_each_others_runs_alone(run, no_figures):
    shared = TRACKED, "tracking.uri='sqlite:///shared.db'"
    run(*shared)
    shutil.copytree("results", "copy")
    run(*shared, "output=copy", "replicates=9")
    counts = [each.data.metrics.get("replicates", 0) for each in search("shared.db")[1]]
    assert sorted(counts) == [0, 0, 6, 6, 9, 9]


@pytest.mark.slow
def test_each_parameter_of_a_grid_is_a_param(run, no_figures):
    run(TRACKED, "+experiment.grid={n:[5,20]}")
    params = logged("results")[1]["mean, n=20: plain"].data.params
    assert (params["n"], params["method"]) == ("20", "plain")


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
