"""The command's reading of a file, against pandas: CPU time and peak memory of a new process."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import duration, row

_COLUMNS = 20
_WRITE = f"""
import sys, numpy, pandas
values = numpy.random.default_rng(0).normal(size=(10_000, {_COLUMNS - 1})).round(7)
frame = pandas.DataFrame(values).add_prefix("c").assign(site=["north", "south"] * 5_000)
names, rows = frame.to_csv(index=False).split("\\n", 1)
with open(sys.argv[1], "w") as file:
    file.write(names + "\\n")
    file.writelines([rows] * (int(sys.argv[2]) * 10**6 // len(rows) + 1))
"""
_OURS = """
import sys
from crrt_core.cli import _parser
from crrt_core.cli.inputs import read_inputs
z = ["--z", *sys.argv[4:]] if sys.argv[2:] else []
read_inputs(_parser().parse_args(["test", sys.argv[1], "--x", "c0", "--y", "c1", *z]))
"""
_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], usecols=sys.argv[2:] or None)"


def run() -> Iterator[str]:
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "table.csv"))
        for megabytes in (100, 1000):
            _usage(_WRITE, path, str(megabytes))
            for names in (["c0", "c1", "c2", "site"], []):
                work = (
                    f"read {len(names) or _COLUMNS} of {_COLUMNS} columns, {megabytes:,} MB of CSV"
                )
                ours, theirs = (_usage(script, path, *names) for script in (_OURS, _PANDAS))
                ratios = (
                    f"{ours[0] / theirs[0]:.1f}× the CPU, {ours[1] / theirs[1]:.1f}× the memory"
                )
                costs = (f"{duration(cpu)}, {peak:,.0f} MB" for cpu, peak in (ours, theirs))
                yield row(work, "pandas.read_csv", *costs, ratios, "")


def _usage(script: str, *arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    with subprocess.Popen([sys.executable, "-c", script, *arguments]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"This failed: {script}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000
