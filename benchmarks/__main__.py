"""Run all the benchmarks, or the named ones, and print a Markdown table."""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import version

SUITES = [
    "default",
    "fits",
    "whole_tests",
    "trial",
    "scale",
    "screening",
    "discovery",
    "reading",
    "driver",
    "main_job",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"no suite is called {', '.join(unknown)}")
    # Before NumPy loads, and for the peers' processes too.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    print("| work | against | ours | theirs | ratio | target |\n" + "| --- " * 6 + "|")
    for suite in suites:
        for row in importlib.import_module(f"benchmarks.{suite}").run():
            print(row, flush=True)
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    print(f"\n{platform.machine()}, Python {sys.version.split()[0]}, {packages}")


if __name__ == "__main__":
    main()
