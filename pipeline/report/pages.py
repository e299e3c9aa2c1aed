"""The HTML report of an experiment, and the index over the study."""

import base64
import csv
from contextlib import suppress
from pathlib import Path

import pandas as pd
import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.planning.provenance import environment
from pipeline.record.summary import RATE
from pipeline.report import Report
from pipeline.report.styles import style
from pipeline.report.terminal import shown
from pipeline.system.files import write_text

_TEMPLATES = Environment(
    loader=PackageLoader("pipeline.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["shown"] = shown
_TEMPLATES.tests["missing"] = pd.isna
_MOST_FAILURES_LISTED = 50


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
        error_of=lambda measure: (
            "standard_error" if measure == RATE else f"{measure}_standard_error"
        ),
        costs=costs,
        style=style,
        failures=failures.head(_MOST_FAILURES_LISTED),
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
