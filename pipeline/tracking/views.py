"""What MLflow's pages show of a report: a description, and charts against the swept parameter."""

import json
import re

from pipeline.planning.definition import digest
from pipeline.report import Facet, Report

CHART = "crrt.chart"
PREVIEWS, PREVIEW_SIZE = "previews", (660, 5000)
"""A description shows an image at its full size, so it gets smaller copies."""
# MLflow would open in its view for language models.
CLASSIC_VIEW = "workflowType=machine_learning"
LONGEST_TAG = 5000


def metric_key(name: str) -> str:
    return re.sub(r"[^\w. -]", "_", name)[:250]


def chart_id(slot: str, facet: Facet) -> str:
    return digest(slot, facet.panel, facet.title)[:12]


def chart(report: Report, facet: Facet, slot: str) -> tuple[str, str]:
    """An experiment's tag, in the form in which MLflow's pages save a view to be shared."""
    experiment, name = report.plan.experiment, chart_id(slot, facet)
    is_numeric = report.summary["value"].dtype == float
    axis = {
        "xAxisKey": "metric" if is_numeric else "step",
        "selectedXAxisMetricKey": metric_key(experiment.swept(facet.panel)),
        "lineSmoothness": 0,
    }
    line = {"type": "LINE", "metricSectionId": name, "runsCountToCompare": 100, **axis}
    line["displayPoints"] = True
    section = {"uuid": name, "name": facet.title[:200], "display": True, "isReordered": True}
    state = {
        "searchFilter": f"tags.`{CHART}` = '{name}'",
        "orderByKey": "params.`method`",  # By date, the children would be folded into their parent.
        "orderByAsc": True,
        "runsHiddenMode": "SHOW_ALL",
        "globalLineChartConfig": axis,
        "compareRunSections": [section | {"columns": 1, "cardHeight": 400}],
        "compareRunCharts": [
            line | {"uuid": f"{name}-{k}", "metricKey": key, "selectedMetricKeys": [key]}
            for k, key in enumerate(map(metric_key, experiment.measure_names[:8]))
        ],
    }
    return f"mlflow.sharedViewState.{name}", json.dumps(state, separators=(",", ":"))


def description(report: Report, place: str, run: str, slot: str) -> str:
    """In Markdown: the verdicts, the figures, and a link to each chart, as far as they fit."""
    plan = report.plan
    figures = [path.name for path in reversed(report.files) if path.suffix == ".png"]
    source = f"get-artifact?run_uuid={run}&path="
    links = (
        f"[{_plain(facet.title)}](#/experiments/{place}/runs?compareRunsMode=CHART&"
        f"viewStateShareKey={chart_id(slot, facet)}&{CLASSIC_VIEW}) · "
        for facet in report.facets
    )
    head = f"**{_plain(plan.experiment.title)}** (seed {plan.config.seed})\n\n"
    head += "".join(f"- **{each.verdict}**: {_plain(each.claim)}\n" for each in report.verdicts)
    page = f"#/experiments/{place}/runs/{run}/artifacts"
    head += f"\n[The full report]({page}/report.html?{CLASSIC_VIEW}). Charts: "
    tail = "".join(
        f"\n\n[![{name}]({source}{PREVIEWS}/{name})]({page}/figures/{name})" for name in figures
    )
    for link in links:
        head += link * (len(head + link + tail) <= LONGEST_TAG)
    return head.removesuffix(" · ")[: LONGEST_TAG - len(tail)] + tail


def _plain(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&|~\n]", lambda sign: f"&#{ord(sign[0])};", text)
