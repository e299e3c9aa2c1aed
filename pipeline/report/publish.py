"""Write out everything that follows from the record. All of it can be deleted and rebuilt."""

import re
import shutil
import zlib
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from pipeline.planning.config import Config, parse_config
from pipeline.planning.definition import WORDS, digest
from pipeline.planning.imports import fingerprint
from pipeline.planning.invocation import Invocation
from pipeline.planning.plan import Plan
from pipeline.planning.provenance import environment
from pipeline.record.store import FORMAT_VERSION, refuse_future
from pipeline.report import Report, figures, pages, tables
from pipeline.system.console import warn
from pipeline.system.errors import UserError
from pipeline.system.files import locked, write_text, writing

# These say where and how a run went, may hold passwords, and change no number.
CIRCUMSTANCES = ("action", "shard", "executor", "cluster", "tracking", "retry_failed", "replay")
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def publish(config: Config, invocation: Invocation) -> Report:
    plan, invocation = Plan.of(config), invocation.without(*CIRCUMSTANCES)
    with locked(config.root / ".locks" / "publish"):
        report = Report.of(plan, invocation)
        description, seal = _describe(plan, invocation), plan.folder / ".published"
        if not seal.is_file() or seal.read_bytes() != _seal(report, description).encode():
            _write_tables(report)
            write_text(plan.folder / "config.yaml", description)
            figures.draw_all(report)
            pages.write_report(report)
            write_text(seal, _seal(report, description))
        pages.write_index(config.root)
        if swept := invocation.without("experiment", "output").swept:
            _keep_a_copy(report, re.sub(r"[^\w=,.-]+", "_", ",".join(swept))[:200])
    return report


def _seal(report: Report, description: str) -> str:
    """Changes with the rows, the config, the code that reports them, and any edit to the files."""
    rows = int(pd.util.hash_pandas_object(report.results).sum())
    templates = sorted(Path(__file__).with_name("templates").iterdir())
    files = [(path.name, zlib.crc32(path.read_bytes())) for path in (*report.files, *templates)]
    return digest(rows, description, report.cautions, fingerprint("pipeline"), files)


def stored_runs(current: Config) -> dict[str, tuple[Config, Invocation]]:
    """Each experiment in the output folder, as it was last reported."""
    runs = {}
    for path in sorted(current.root.glob("*/config.yaml")):
        try:
            stored = yaml.safe_load(path.read_text(encoding="utf-8"))
            refuse_future(path, int(stored.pop("format_version")))
            invocation = Invocation.of(stored.pop("arguments"))
            del stored["versions"]
            stored["experiment"]["name"] = path.parent.name
            for spec in (*stored["scenario"].values(), *stored["method"].values()):
                spec.setdefault(WORDS, {})  # In format 1, a `label` is a parameter like any other.
        except (OSError, ValueError, yaml.YAMLError, LookupError, AttributeError, TypeError):
            warn(f"Passing over {path}, which is damaged. action=report +experiment=NAME mends it.")
            continue
        ours = current.model_dump(include={"output", *CIRCUMSTANCES}) | {"shard": None}
        runs[path.parent.name] = parse_config(stored | ours), invocation
    if not runs and current.experiment is None:
        raise UserError(
            f"{current.root} holds no summarised results. Run an experiment first, or give "
            "output=DIR. After shards, add +experiment=NAME."
        )
    return runs


def _write_tables(report: Report) -> None:
    folder = report.plan.folder
    for name, frame in (("results", report.results), ("summary", report.summary)):
        table = pa.Table.from_pandas(frame, preserve_index=False)
        with writing(folder / f"{name}.parquet") as file:
            pq.write_table(table, file, compression="zstd")
    _write_csv(report.summary, folder / "summary.csv")
    write_text(folder / "summary.tex", tables.latex(report))
    _write_csv(report.differences, folder / "differences.csv")
    verdicts = [(each.claim, each.verdict, " ".join(each.evidence)) for each in report.verdicts]
    table = pd.DataFrame(verdicts, columns=["claim", "verdict", "evidence"])
    _write_csv(table, folder / "verdicts.csv")


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    def as_text(cell: Any) -> Any:
        """A spreadsheet would run a label that starts like a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_SIGNS) else cell

    text = frame.map(as_text).rename(columns=as_text).to_csv(index=False, float_format="%.10g")
    write_text(path, text)


def _describe(plan: Plan, invocation: Invocation) -> str:
    config = plan.config.model_dump(exclude=set(CIRCUMSTANCES))
    header = {
        "format_version": FORMAT_VERSION,
        "arguments": invocation.arguments,
        "versions": environment(),
    }
    return str(yaml.safe_dump(header | config, sort_keys=False, allow_unicode=True))


def _keep_a_copy(report: Report, label: str) -> None:
    """The jobs of a sweep share one folder, so each would overwrite the last one's report."""
    folder = report.plan.folder
    for path in report.files:
        copy = folder / "multirun" / label / path.relative_to(folder)
        with path.open("rb") as source, writing(copy) as target:
            shutil.copyfileobj(source, target)
