"""Break a copy of the code on purpose, one fault at a time, and require a test to notice.

Each of these faults gives a wrong p-value with no visible sign. Usage: python tests/faults.py
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
RANKING = "tests/crrt_core/engine/test_ranking.py"
PROCEDURES = "tests/crrt_core/test_procedures.py"
EXCHANGEABLE = "tests/crrt_core/samplers/test_samplers.py -k exchangeable"


class Fault(NamedTuple):
    file: str
    right: str
    wrong: str
    tests: str


FAULTS = {
    "drop the +1": Fault("crrt_core/engine/ranking.py", "(1 + _count(", "(0 + _count(", RANKING),
    "use > for ≥": Fault(
        "crrt_core/engine/ranking.py",
        "scores >= real * (1 - np.copysign(_TIE, real))",
        "scores > real",
        RANKING,
    ),
    "leave the real column first": Fault(
        "crrt_core/engine/ranking.py", "int(rng.integers(total))", "0", RANKING
    ),
    "draw the same copies in every batch": Fault(
        "crrt_core/engine/ranking.py", "[*entropy, batch]", "entropy", RANKING
    ),
    "choose the folds that suit the real x": Fault(
        "crrt_core/engine/analysis.py",
        "statistic.prepare(context, rng)",
        "max((statistic.prepare(context, rng) for _ in range(3)),"
        " key=lambda score: score(x[None].copy(), rng)[0])",
        f"{PROCEDURES} -k among_its_copies",
    ),
    "keep the penalty tuned on one batch for the others": Fault(
        "crrt_core/regression/lasso.py",
        "coefficients[:, k] = self.fit(blocks, shared, y)[0]",
        "coefficients[:, k], self.known = self.fit(blocks, shared, y, vars(self).get('known'))",
        f"{PROCEDURES} -k remember",
    ),
    "chain the permutation copies": Fault(
        "crrt_core/kernels/swaps.py",
        "    return ends",
        "        start = held\n    return ends",
        EXCHANGEABLE,
    ),
    "walk from x and not from a hub": Fault(
        "crrt_core/samplers/permutation.py",
        "walk(hub,",
        "walk(arrangement.astype(np.uint32),",
        EXCHANGEABLE,
    ),
    "let the HRT train on its test rows": Fault(
        "crrt_core/statistics/holdout.py",
        "np.column_stack([z[train], x[train]]), y[train]",
        "np.column_stack([z, x]), y",
        f"{PROCEDURES} -k hrt_scores",
    ),
    "share a seed between replicates": Fault(
        "pipeline/running/replicate.py",
        "replicate, purpose)",
        "replicate // 2, purpose)",
        "tests/pipeline/running/test_run.py -k independent",
    ),
    "share the methods' seed alone between replicates": Fault(
        "pipeline/running/replicate.py",
        "_stream(series, replicate, method.identity)",
        "_stream(series, 0, method.identity)",
        "tests/pipeline/running/test_run.py -k independent",
    ),
    "draw the copies from the data's own stream": Fault(
        "pipeline/running/replicate.py",
        "_stream(series, replicate, method.identity)",
        "_stream(series, replicate, 'data')",
        "tests/pipeline/running/test_run.py -k independent",
    ),
}


def run(tests: str, copy: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "--tb=short", *tests.split()]
    return subprocess.run(command, cwd=copy, capture_output=True, text=True)


def failing_test(fault: Fault, copy: Path) -> str | None:
    """The first test whose assertion fails. A crash would show nothing about the tests."""
    path = copy / fault.file
    source = path.read_text()
    assert source.count(fault.right) == 1, f"{fault.file} no longer holds {fault.right!r} once"
    path.write_text(source.replace(fault.right, fault.wrong))
    output = run(fault.tests, copy).stdout
    shutil.copy2(ROOT / fault.file, path)
    failure = re.search(r"^E +(assert|AssertionError).*^FAILED \S+::(\w+)", output, re.M | re.S)
    return failure[2] if failure else None


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("crrt_core", "pipeline", "conf", "tests"):
            shutil.copytree(ROOT / name, copy / name)
        for name in ("pyproject.toml", "conftest.py"):
            shutil.copy(ROOT / name, copy)
        for tests in {fault.tests for fault in FAULTS.values()}:
            sound = run(tests, copy)
            assert sound.returncode == 0, f"These fail without any fault:\n{sound.stdout}"
        missed = 0
        for name, fault in FAULTS.items():
            test = failing_test(fault, copy)
            print(f"{name}: {test or 'NO TEST FAILED'}", flush=True)
            missed += test is None
    return missed


if __name__ == "__main__":
    sys.exit(main())
