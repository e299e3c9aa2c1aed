"""Peers that live in another environment. Each stays running, and times its own work."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness import Array

_HERE = Path(__file__).parent
_PYTHON = os.environ.get("CRRT_PEERS_PYTHON", str(_HERE.parent.parent / ".venv-peers/bin/python"))
_R_PACKAGES = ("glmnet", "ranger")


@dataclass(frozen=True)
class Peer:
    name: str
    process: "subprocess.Popen[str]"

    def seconds(self, task: str, design: Array, y: Array, extra: Array) -> float:
        """`extra` has a number per row: its fold, or x."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table"
            np.column_stack([y, extra, design]).T.tofile(path)
            return self.ask(task, len(y), path)

    def ask(self, task: str, rows: int, path: Path) -> float:
        assert self.process.stdin
        assert self.process.stdout
        print(task, rows, path, sep="\t", file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


@contextmanager
def start(package: str) -> Iterator[Peer | None]:
    """The peer, or None if it is not installed."""
    program, script = ("Rscript", "serve.R") if package in _R_PACKAGES else (_PYTHON, "serve.py")
    if not shutil.which(program):
        yield None
        return
    command = [program, str(_HERE / script), package]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        assert peer.stdout
        version = peer.stdout.readline().strip()
        yield Peer(f"{package} {version}", peer) if version else None
