"""The HTML report of an experiment, and the index over the study."""

import base64
import csv
from contextlib import suppress
from pathlib import Path

import pandas as pd
import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.planning.provenance import environment
from pipeline.record.results import PRINTED
from pipeline.report import Report
from pipeline.report.cautions import warnings_of
from pipeline.report.labels import Varied, number, shown
from pipeline.report.styles import styles
from pipeline.report.tables import tables
from pipeline.system.files import write_text

_TEMPLATES = Environment(
    loader=PackageLoader("pipeline.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(shown=shown, number=number)
_TEMPLATES.tests["missing"] = pd.isna
_TEMPLATES.tests["varied"] = lambda value: isinstance(value, Varied)
_MOST_LISTED = 50


def write_report(report: Report) -> None:
    folder, results = report.plan.folder, report.results
    costs = report.summary.groupby(["panel", "method"], sort=False)["seconds"].mean().dropna()
    failures = results.groupby(["panel", "method", "error"], sort=False).agg(
        count=("replicate", "size"), value=("value", "first"), replicate=("replicate", "first")
    )
    page = _TEMPLATES.get_template("report.html").render(
        report=report,
        config=report.plan.config,
        experiment=report.plan.experiment,
        figures={path.stem: _embedded(path) for path in folder.glob("figures/*.png")},
        labels=report.labels,
        panels={each.panel: each for each in report.plan.series},
        methods={each.method: each for each in report.plan.series},
        tables=list(tables(report)),
        costs=costs,
        styles=styles(report.plan),
        warnings=warnings_of(results).head(_MOST_LISTED),
        printed=results.groupby("method", sort=False)[PRINTED].agg(["count", "first"]).dropna(),
        failures=failures.head(_MOST_LISTED),
        makers=results.groupby(["version", "code"], observed=True).size(),
        environment=environment(),
    )
    write_text(folder / "report.html", page)


def write_index(root: Path) -> None:
    entries = []
    for report in sorted(root.glob("*/report.html")):
        # An experiment whose files are damaged is left out until its report is rebuilt.
        with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
            folder = report.parent
            config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
            with (folder / "verdicts.csv").open(encoding="utf-8", newline="") as file:
                verdicts = list(csv.DictReader(file))
            counts = pd.read_parquet(folder / "summary.parquet")["replicates"]
            entries.append((folder.name, config["experiment"]["title"], counts, verdicts))
    write_text(root / "index.html", _TEMPLATES.get_template("index.html").render(entries=entries))


def _embedded(path: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
