"""Where MLflow keeps its runs, and logging to it without risk to the results."""

import logging
import os
import re
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

from pipeline.planning.config import Config
from pipeline.planning.definition import digest
from pipeline.report import Report
from pipeline.system.console import progress, warn
from pipeline.system.environment import QUIET_MLFLOW
from pipeline.system.files import locked, write_text

_SQLITE = "sqlite:///"
# MLflow would keep trying a dead server for minutes.
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}


def users_uri(config: Config) -> str | None:
    return config.tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or None


def store_uri(config: Config) -> str:
    """With a file's path made absolute, since the dashboard starts in another folder."""
    uri = users_uri(config) or f"{_SQLITE}{_own_folder(config) / 'mlflow.db'}"
    if not users_uri(config) and re.search(r"\?|%[0-9A-Fa-f]{2}", uri):
        raise ValueError("its database cannot have ? or %XX in its path. Set tracking.uri.")
    return f"{_SQLITE}{Path(uri[len(_SQLITE) :]).absolute()}" if uri.startswith(_SQLITE) else uri


def log(reports: Sequence[Report], config: Config) -> dict[str, str]:
    """Each report's page in the dashboard. If that fails there are none, and no result is lost."""
    pages = {}
    os.environ.update(_IMPATIENT | dict(os.environ) | QUIET_MLFLOW)
    with locked(config.root / ".locks" / "tracking"):
        artifacts = None if users_uri(config) else _prepare_own_folder(config) / "artifacts"
        try:
            from mlflow import MlflowClient

            from pipeline.tracking.runs import Mirror

            logging.getLogger("mlflow").setLevel(logging.ERROR)
            with progress("Logging to MLflow", len(reports)) as advance:
                client = MlflowClient(store_uri(config))
                for report in reports:
                    mirror = Mirror(client, report, _owner(config), artifacts)
                    pages[report.plan.experiment.name] = mirror.update()
                    advance(1)
        except Exception as error:  # MLflow passes on the errors of many back ends
            cause = re.sub(r"//[^/@\s]+@", "//", str(error).partition("\n")[0])[:300]
            warn(
                f"Could not log to MLflow: {cause}\nThe results are complete. To log them later, "
                "add action=report to the same command."
            )
            return {}
    return pages


def _own_folder(config: Config) -> Path:
    return config.root.resolve() / "mlflow"


def _prepare_own_folder(config: Config) -> Path:
    """The database holds absolute paths, so one that has moved is set aside."""
    folder = _own_folder(config)
    home = folder / "home.txt"
    if home.exists() and home.read_bytes() != str(folder).encode():
        folder.rename(folder.with_name(f"mlflow-before-move-{time.time_ns()}"))
    write_text(home, str(folder))
    return folder


def _owner(config: Config) -> str:
    """Tells this folder from its copies, and from one at the same path on another machine."""
    if not (path := config.root / ".identity").exists():
        write_text(path, uuid.uuid4().hex)
    return digest(path.read_bytes().hex(), str(config.root.resolve()))
