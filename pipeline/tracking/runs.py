"""Log reports to MLflow: a parent run for each, and a child run for each panel and method.

MLflow is only a view of the record. Its params cannot change and its metrics cannot be withdrawn,
so a report whose numbers have changed gets new runs, and the old ones are then deleted.
"""

import json
import logging
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import pandas as pd

from pipeline.planning.config import Config
from pipeline.planning.definition import digest
from pipeline.report import Report
from pipeline.system.console import progress, warn
from pipeline.system.environment import QUIET_MLFLOW
from pipeline.system.files import locked, write_text

if TYPE_CHECKING:
    from mlflow import MlflowClient

_IDENTITY, _CONTENT = "crrt.identity", "crrt.content"
# MLflow would open in its view for language models.
_CLASSIC_VIEW = "workflowType=machine_learning"
_SQLITE = "sqlite:///"
_LONGEST_PARAM, _LONGEST_TAG = 6000, 8000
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

            logging.getLogger("mlflow").setLevel(logging.ERROR)
            with progress("Logging to MLflow", len(reports)) as advance:
                client = MlflowClient(store_uri(config))
                for report in reports:
                    pages[report.plan.experiment.name] = _log_report(client, report, artifacts)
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


def _log_report(client: "MlflowClient", report: Report, artifacts: Path | None) -> str:
    plan = report.plan
    place = _experiment_id(client, plan.experiment.name, artifacts)
    identity = digest([(str(each), each.key) for each in plan.series], plan.config.alpha)
    content = digest(report.summary.to_csv(), str(report.verdicts), plan.config.replicates)
    earlier = list(_search(client, place, identity))
    # A quick look at fewer replicates does not displace the full run.
    if standing := [
        run
        for run in earlier
        if _CONTENT in (tags := run.data.tags)
        and (tags[_CONTENT] == content or int(tags["replicates"]) > plan.config.replicates)
    ]:
        keep = standing[0].info.run_id
    else:
        keep = _log_runs(client, place, report, identity)
        client.set_tag(keep, _CONTENT, content)  # last, so that a log cut short is redone
    for run in earlier:
        if keep not in (run.info.run_id, run.data.tags.get("mlflow.parentRunId")):
            client.delete_run(run.info.run_id)
    return f"#/experiments/{place}/runs/{keep}?{_CLASSIC_VIEW}"


def _experiment_id(client: "MlflowClient", name: str, artifacts: Path | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = (artifacts / name).as_uri() if artifacts else None
        return client.create_experiment(name, location)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)


def _search(client: "MlflowClient", place: str, identity: str) -> Iterator[Any]:
    query, token = f"tags.`{_IDENTITY}` = '{identity}'", None
    while True:
        page = client.search_runs([place], query, page_token=token)
        yield from page
        if not (token := page.token):
            return


def _log_runs(client: "MlflowClient", place: str, report: Report, identity: str) -> str:
    plan, config = report.plan, report.plan.config
    tags = {
        _IDENTITY: identity,
        "command": report.invocation.command(),
        "replicates": str(config.replicates),
    }
    changes = report.invocation.without("experiment", "output", "replicates", "seed").overrides
    name = ", ".join([plan.experiment.name, f"seed {config.seed}", *changes])[:250]
    parent = _add_run(client, place, name, tags, _parameters(report), [])
    for path in report.files:
        if path.name != "results.parquet":
            client.log_artifact(
                parent, str(path), None if path.parent == plan.folder else "figures"
            )
    scale, children = _step_scale(report.summary["value"]), defaultdict(list)
    tags = {_IDENTITY: identity, "mlflow.parentRunId": parent}
    for (panel, method), rows in report.summary.groupby(["panel", "method"], sort=False):
        steps = (rows["value"] * scale).round() if scale else range(len(rows))
        points = [
            (key, number, int(step))
            for key, column in rows.select_dtypes("number").items()
            for step, number in zip(steps, column, strict=True)
            if pd.notna(number)
        ]
        params = {"panel": panel, "method": method, "seed": config.seed, "alpha": config.alpha}
        params |= {f"scenario.{key}": value for key, value in plan.scenario(panel).items()}
        children[panel].append(_add_run(client, place, f"{panel}: {method}", tags, params, points))
    client.set_tag(parent, "mlflow.note.content", _description(report, place, children, scale))
    return parent


def _description(
    report: Report, place: str, children: Mapping[str, list[str]], scale: float | None
) -> str:
    """In Markdown: the verdicts, and a link to each panel's chart."""
    experiment = report.plan.experiment
    measure = _key(experiment.measures[0])
    step = f"{scale:g} × {experiment.sweep.parameter}" if scale else "a value's place in the sweep"
    verdicts = "".join(f"- **{each.verdict}**: {each.claim}\n" for each in report.verdicts)
    text = f"**{experiment.title}**\n\n{verdicts}\nCharts of {measure}, where a step is {step}:"
    for panel, runs in children.items():
        query = {"runs": runs, "experiments": [place], "metric": measure}
        query["plot_metric_keys"] = [measure]
        values = {key: json.dumps(value, separators=(",", ":")) for key, value in query.items()}
        link = f" [{panel}](#/metric?{urlencode(values)}&x_axis=step&{_CLASSIC_VIEW})"
        text += link * (len(text + link) <= _LONGEST_TAG)
    return text[:_LONGEST_TAG]


def _add_run(
    client: "MlflowClient",
    place: str,
    name: str,
    tags: dict[str, str],
    parameters: Mapping[str, object],
    points: list[tuple[str, float, int]],
) -> str:
    from mlflow.entities import Metric, Param

    run: str = client.create_run(place, tags=tags, run_name=name).info.run_id
    now = time.time_ns() // 10**6
    metrics = [Metric(_key(key), number, now, step) for key, number, step in points]
    params = [Param(_key(key), str(value)[:_LONGEST_PARAM]) for key, value in parameters.items()]
    client.log_batch(run, metrics, params)  # which splits them into batches that servers accept
    client.set_terminated(run)
    return run


def _parameters(report: Report) -> dict[str, object]:
    """The resolved config, flattened. It is also an artifact, in full."""
    plan = report.plan
    nested = plan.config.model_dump(include={"seed", "alpha", "only"})
    nested |= plan.experiment.model_dump(include={"sweep", "parameters"})
    nested["scenario"] = {panel: plan.scenario(panel) for panel in report.panels}
    nested["method"] = {each.method: each.method_definition.text for each in plan.series}
    flat: dict[str, object] = pd.json_normalize(nested, max_level=1).iloc[0].to_dict()
    return {key: value for key, value in flat.items() if value is not None}


def _step_scale(values: pd.Series) -> float | None:
    """Steps are integers, so this is the power of ten that makes the swept values whole."""
    if pd.api.types.is_numeric_dtype(values):
        for scale in (10.0**k for k in range(9)):
            if ((values * scale).round() / scale == values).all() and values.abs().max() < 1e9:
                return scale
    return None


def _key(name: str) -> str:
    return re.sub(r"[^\w. -]", "_", name)[:250]
