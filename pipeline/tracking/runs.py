"""Mirror a report in MLflow: a parent run, and a child run for each facet and method.

MLflow is only a view of the record. Its params cannot change and its metrics cannot be withdrawn,
so a run whose numbers have changed is replaced. A parent fills a slot, which belongs to one output
folder and one command. No run outside the folder's own slots is ever touched.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from PIL import Image

from pipeline.planning.definition import digest
from pipeline.planning.task import Series
from pipeline.record.results import origins
from pipeline.report import Facet, Report
from pipeline.report.labels import Varied
from pipeline.tracking import views

_OWNER, _SLOT, _CONTENT, _ORIGINS = "crrt.owner", "crrt.slot", "crrt.content", "crrt.origins"
_FILES, _NOTE_HASH = "crrt.files", "crrt.note"
_PARENT, _NOTE = "mlflow.parentRunId", "mlflow.note.content"
_LONGEST_PARAM = 6000


@dataclass(frozen=True)
class _Run:
    name: str
    tags: dict[str, str]
    params: Mapping[str, object]
    points: list[tuple[str, float, int]]


class Mirror:
    def __init__(self, client: MlflowClient, report: Report, owner: str, artifacts: Path | None):
        """`artifacts` is the folder for them if the store is the output's own."""
        self._client, self._report, self._owner = client, report, owner
        # More or fewer replicates give the same study, in the same slot.
        changes = report.invocation.without("experiment", "output", "replicates", "seed", "settle")
        config, experiment = report.plan.config, report.plan.experiment
        self._name = ", ".join([experiment.name, f"seed {config.seed}", *changes.overrides])
        self._slot = digest(owner, self._name)
        self._place = _experiment_id(client, experiment.name, artifacts)
        self._earlier = list(self._search("" if artifacts else f"tags.`{_OWNER}` = '{owner}'"))

    def update(self) -> str:
        """Returns the path of the report's page in the dashboard."""
        report = self._report
        parent = self._keep_or_add(_Run(self._name, {}, _parameters(report), []))
        kept = {parent, *(self._keep_or_add(child) for child in self._children(parent))}
        self._attach(parent)
        for run in self._outdated():
            if run.info.run_id not in kept:
                self._client.delete_run(run.info.run_id)
        return f"#/experiments/{self._place}/runs/{parent}?{views.CLASSIC_VIEW}"

    def _search(self, query: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs([self._place], query, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _outdated(self) -> Iterator[Any]:
        """Those of this slot, and the families that show rows which the record has replaced."""
        families = set()
        for run in self._earlier:
            tags = run.data.tags
            shows_replaced = self._report.replaced.intersection(tags.get(_ORIGINS, "").split())
            is_from_format_1 = "crrt.identity" in tags and run.info.run_name == self._name[:250]
            if tags.get(_SLOT) == self._slot or shows_replaced or is_from_format_1:
                families.add(tags.get(_PARENT, run.info.run_id))
        for run in self._earlier:
            if run.data.tags.get(_PARENT, run.info.run_id) in families:
                yield run

    def _keep_or_add(self, run: _Run) -> str:
        content = digest(self._slot, repr(run))
        for earlier in self._earlier:
            if earlier.data.tags.get(_CONTENT) == content:
                return str(earlier.info.run_id)
        client, now = self._client, time.time_ns() // 10**6
        tags = run.tags | {_OWNER: self._owner, _SLOT: self._slot}
        added: str = client.create_run(self._place, tags=tags, run_name=run.name[:250]).info.run_id
        metrics = [Metric(views.metric_key(key), y, now, step) for key, y, step in run.points]
        params = {views.metric_key(key): str(v)[:_LONGEST_PARAM] for key, v in run.params.items()}
        # This splits them into batches that servers accept.
        client.log_batch(added, metrics, [Param(*pair) for pair in params.items()])
        client.set_terminated(added)
        client.set_tag(added, _CONTENT, content)  # last, so that a log cut short is redone
        return added

    def _children(self, parent: str) -> Iterator[_Run]:
        report, scale = self._report, _step_scale(self._report.summary["value"])
        keys = pd.Series([each.key for each in report.plan.series])
        for facet in report.facets:
            for method in dict.fromkeys(each.method for each in facet.series):
                series = tuple(each for each in facet.series if each.method == method)
                rows, summary = report.rows_of(series), report.summary_of(series)
                sources = origins(rows.assign(key=keys[report.plan.places(rows)].to_numpy()))
                tags = {
                    _PARENT: parent,
                    views.CHART: views.chart_id(self._slot, facet),
                    _ORIGINS: " ".join(sorted(sources))[: views.LONGEST_TAG],
                }
                numbers = summary.drop(columns=list(report.plan.experiment.grid))
                numbers[report.plan.experiment.swept(facet.panel)] = summary["value"]
                steps = (summary["value"] * scale).round() if scale else range(len(summary))
                points = [
                    (key, float(number), int(step))
                    for key, column in numbers.select_dtypes("number").items()
                    for step, number in zip(steps, column, strict=True)
                    if pd.notna(number)
                ]
                place = ", ".join([facet.panel, *(f"{k}={v}" for k, v in facet.settings)])
                params = _child_parameters(report, facet, series[0])
                yield _Run(f"{place}: {method}", tags, params, points)

    def _attach(self, parent: str) -> None:
        """The files and the words, which can change in place."""
        client, report = self._client, self._report
        files = [path for path in report.files if path.name != "results.parquet"]
        tags = client.get_run(parent).data.tags
        known = tags.get(_FILES, "").split()
        marks = [digest(path.name, path.read_bytes().hex())[:8] for path in files]
        for path, mark in zip(files, marks, strict=True):
            if mark not in known:
                folder = None if path.parent == report.plan.folder else "figures"
                client.log_artifact(parent, str(path), folder)
            if mark not in known and path.suffix == ".png":
                with Image.open(path) as image:
                    image.thumbnail(views.PREVIEW_SIZE)
                    client.log_image(parent, image, f"{views.PREVIEWS}/{path.name}")
        note = views.description(report, self._place, parent, self._slot)
        wanted = {
            "command": report.invocation.command()[: views.LONGEST_TAG],
            "replicates": str(report.plan.config.replicates),
            _NOTE: note,
            _FILES: " ".join(marks),
        }
        for key, value in wanted.items() - tags.items():
            client.set_tag(parent, key, value)
        tags = client.get_experiment(self._place).tags
        wanted = dict(views.chart(report, facet, self._slot) for facet in report.facets)
        wanted["mlflow.experimentKind"] = "custom_model_development"
        # A description that a person has written stays.
        if _NOTE not in tags or tags.get(_NOTE_HASH) == digest(tags[_NOTE]):
            wanted |= {_NOTE: note, _NOTE_HASH: digest(note)}
        for key, value in wanted.items() - tags.items():
            client.set_experiment_tag(self._place, key, value)


def _experiment_id(client: MlflowClient, name: str, artifacts: Path | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = (artifacts / name).as_uri() if artifacts else None
        return client.create_experiment(name, location)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)


def _parameters(report: Report) -> dict[str, object]:
    """The resolved config, flattened. It is also an artifact, in full."""
    plan = report.plan
    nested = plan.config.model_dump(include={"seed", "alpha", "only"})
    nested |= plan.experiment.model_dump(include={"sweep", "parameters"})
    nested["grid"] = {key: factor.values for key, factor in plan.experiment.grid.items()}
    nested["scenario"] = {each.panel: _fixed(report, each, "scenario") for each in plan.series}
    nested["method"] = {each.method: _fixed(report, each, "method") for each in plan.series}
    flat: dict[str, object] = pd.json_normalize(nested, max_level=1).iloc[0].to_dict()
    return {key: value for key, value in flat.items() if value not in (None, {})}


def _child_parameters(report: Report, facet: Facet, series: Series) -> dict[str, object]:
    config = report.plan.config
    own = {
        "panel": facet.panel,
        "method": series.method,
        "seed": config.seed,
        "alpha": config.alpha,
    }
    scenario = {f"scenario.{key}": v for key, v in _fixed(report, series, "scenario").items()}
    return own | dict(series.grid) | scenario


def _fixed(report: Report, series: Series, kind: str) -> dict[str, object]:
    parameters = report.labels.parameters(series, kind)
    return {key: value for key, value in parameters.items() if not isinstance(value, Varied)}


def _step_scale(values: pd.Series) -> float | None:
    """Steps are integers, so this is the power of ten that makes the swept values whole."""
    if pd.api.types.is_numeric_dtype(values):
        for scale in (10.0**k for k in range(9)):
            if ((values * scale).round() / scale == values).all() and values.abs().max() < 1e9:
                return scale
    return None
