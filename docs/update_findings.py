"""Copy each experiment's summary and figure into the docs, and rewrite the verdicts beside them.

Usage: python docs/update_findings.py [RESULTS]
"""

import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import yaml

DOCS = Path(__file__).parent


def section(folder: Path) -> str:
    name, summary = folder.name, pd.read_parquet(folder / "summary.parquet")
    shutil.copy(folder / "figures/rates.png", DOCS / f"findings/{name}.png")
    summary.to_csv(DOCS / f"findings/{name}.csv", index=False, float_format="%.4g")
    title = yaml.safe_load((folder / "config.yaml").read_text())["experiment"]["title"]
    counts = " to ".join(
        map(str, sorted({summary["replicates"].min(), summary["replicates"].max()}))
    )
    minutes = (summary["seconds"] * summary["replicates"]).sum() / 60
    lines = [
        f"![{title}](findings/{name}.png)\n",
        f"{title}. {counts} replicates, {summary['failures'].sum()} failed rows, "
        f"{minutes:.0f} CPU-minutes. [Summary table](findings/{name}.csv).\n",
        "| claim | verdict | evidence |\n| --- | --- | --- |",
    ]
    for each in pd.read_csv(folder / "verdicts.csv").itertuples():
        evidence = re.sub(r" To (go on|try): python .*", "", each.evidence)  # it names a folder
        lines.append(f"| {each.claim} | **{each.verdict}** | {evidence} |")
    return "\n".join(lines)


def main(results: str = "results") -> None:
    def refreshed(block: re.Match[str]) -> str:
        folder = Path(results, block[1])
        if not (folder / "summary.parquet").exists():
            return block[0]
        return f"<!-- {block[1]} -->\n{section(folder)}\n\n<!-- end -->"

    for page in DOCS.glob("*.md"):
        page.write_text(
            re.sub(r"<!-- (\w+) -->.*?<!-- end -->", refreshed, page.read_text(), flags=re.S)
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
