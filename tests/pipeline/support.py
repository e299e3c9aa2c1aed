"""Ways to start the pipeline and to read what it stored."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import hydra
import pandas as pd
import psutil
from omegaconf import OmegaConf

from pipeline.planning.config import parse_config
from pipeline.planning.invocation import CONF, Invocation
from pipeline.planning.plan import Plan
from pipeline.report import Report

CUSTOM = Path(__file__).parent / "custom"
OWN_MODULE = """
import socket, time, reading
from pipeline.scenarios import Data

def scenario(rng, effect):
    return Data(None, effect + rng.choice(reading.levels("data/levels.txt")), None)

def method(x, y, z, x_given_z, rng, pause):
    time.sleep(pause)
    print(socket.gethostname(), end="")
    return y * rng.random()
"""
OWN_EXPERIMENT = """# @package _global_
replicates: 20
scenario:
  own: {_target_: own.scenario, _files_: [data/levels.txt]}
method:
  own: {_target_: own.method, pause: 0}
experiment:
  title: Own
  sweep: {parameter: effect, values: [0, 0.2]}
  panels:
    own: {scenario: own, methods: [own]}
"""


def arguments(*overrides, experiment="toy", config_dir=CUSTOM):
    """The toy experiment, serial and untracked unless the overrides say otherwise."""
    given = {each.split("=")[0] for each in overrides}
    usual = [
        e for e in ("executor=serial", "tracking.enabled=false") if e.split("=")[0] not in given
    ]
    return ["--config-dir", str(config_dir), f"+experiment={experiment}", *usual, *overrides]


def start(folder, *overrides, env=None, prefix=(), module="pipeline", **options):
    command = [*prefix, sys.executable, "-m", module, *arguments(*overrides, **options)]
    return subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(process, status=0):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output
    return output


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return answer


def parts(folder, experiment="toy"):
    return sorted(Path(folder, experiment, "parts").glob("[!.]*.parquet"))


def stored(folder, experiment="toy"):
    """Every row in the record, with any doubles."""
    return pd.concat(map(pd.read_parquet, parts(folder, experiment)), ignore_index=True)


def record(folder, experiment="mixed"):
    """The record without what depends on the process, in a fixed order."""
    rows = stored(folder, experiment).drop(columns=["seconds", "written", "imports"])
    return rows.sort_values(["key", "replicate"], ignore_index=True)


def results(folder="results", experiment="toy"):
    return pd.read_parquet(Path(folder, experiment, "results.parquet"))


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def own_study(folder):
    """Writes a study with modules outside its config folder, and data that git ignores."""
    files = {
        ".gitignore": "*.txt",
        "data/levels.txt": "0.1 0.2 0.7",
        "reading.py": "def levels(path): return list(map(float, open(path).read().split()))",
        "own.py": OWN_MODULE,
        "configs/.gitignore": "*.txt\ndata",
        "configs/experiment/own.yaml": OWN_EXPERIMENT,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return {"experiment": "own", "config_dir": folder / "configs"}


def plan_of(experiment, *overrides):
    search = f"hydra.searchpath=['file://{CUSTOM}']"
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        raw = OmegaConf.to_container(
            hydra.compose("config", [f"+experiment={experiment}", search, *overrides])
        )
    raw["experiment"]["name"] = experiment
    return Plan.of(parse_config(raw))


def report_of(experiment, *overrides):
    """From the rows in results/."""
    return Report.of(plan_of(experiment, *overrides), Invocation(overrides))
