import os
import signal
import sys
from unittest import mock

import pytest
from support import arguments, finish, record, start

from pipeline.cli import command
from pipeline.system.environment import QUIET_MLFLOW

os.environ.update(QUIET_MLFLOW)
os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture
def main(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, which spares each test its start-up. Returns its output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def main(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["pipeline", *words])
        with mock.patch.dict(os.environ), pytest.raises(SystemExit) as stop:
            command.main()
        output = "".join(capsys.readouterr())
        assert (stop.value.code or 0) == status, output
        return output

    yield main
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def run(main):
    return lambda *overrides, status=0, **options: main(
        *arguments(*overrides, **options), status=status
    )


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a small run's time."""
    monkeypatch.setattr("pipeline.report.figures.draw_all", lambda report: None)
    monkeypatch.setattr("pipeline.report.pages.write_report", lambda report: None)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The rows of the `mixed` experiment, from a serial run."""
    folder = tmp_path_factory.mktemp("reference")
    finish(start(folder, "shard=0/1", experiment="mixed"))
    rows = record(folder / "results")
    assert len(rows) == 240
    assert rows["pvalue"].nunique() > 160
    return rows
