"""The shape of the config, and the range of every value. `conf/` holds the defaults."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    Field,
    StrictInt,
    ValidationError,
    field_validator,
    model_validator,
)

from pipeline.planning.experiment import Experiment, Level, Section, Selection
from pipeline.system.errors import UserError

Count: TypeAlias = Annotated[StrictInt, Field(ge=1)]
Index: TypeAlias = Annotated[StrictInt, Field(ge=0, lt=2**63)]


class SerialExecutor(Section):
    name: Literal["serial"]


class RayExecutor(Section):
    name: Literal["ray"]
    address: str | None
    cpus: Count | None
    timeout: Annotated[float, Field(gt=0, le=1e7)]
    retries: Index
    submitters: Index | None = None

    @model_validator(mode="after")
    def _leaves_cluster_alone(self) -> Self:
        if self.address and self.cpus:
            raise ValueError("cpus sizes a local Ray, so it cannot go with address. Drop one.")
        return self


class SlurmCluster(Section):
    name: Literal["slurm"]
    shards: Count
    partition: str | None
    account: str | None
    time: str
    memory: str
    cpus: Count
    warning_seconds: Count
    max_requeues: Index
    options: list[str]
    dry_run: bool

    @model_validator(mode="after")
    def _leaves_time_to_work(self) -> Self:
        # YAML reads a bare 4:00:00 as 14400, which Slurm would take for minutes.
        if not (parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", self.time)):
            raise ValueError(f"Write time as '[DAYS-]H:MM:SS', in quotes in YAML, not {self.time}.")
        days, hours, minutes, seconds = map(int, parts.groups("0"))
        # Slurm's warning can come a minute early.
        if ((24 * days + hours) * 60 + minutes - 2) * 60 + seconds < self.warning_seconds:
            raise ValueError("time must exceed warning_seconds by two minutes. Raise it.")
        return self


class RayCluster(Section):
    name: Literal["ray"]
    address: str
    python: str
    dry_run: bool


class Tracking(Section):
    enabled: bool
    uri: str | None
    port: Annotated[StrictInt, Field(ge=1, le=65535)]


class Replay(Section):
    replicate: Index | None


class Settle(Section):
    minutes: Annotated[float, Field(ge=0, le=1e7)] = 0


class Config(Section):
    action: Literal["run", "estimate", "status", "report", "replay", "submit", "dashboard"]
    replicates: Count
    seed: Index
    alpha: Level
    output: str
    shard: tuple[int, int] | None
    only: Selection
    retry_failed: bool
    settle: Settle = Settle()
    replay: Replay
    tracking: Tracking
    executor: Annotated[SerialExecutor | RayExecutor, Field(discriminator="name")]
    cluster: Annotated[SlurmCluster | RayCluster, Field(discriminator="name")]
    experiment: Experiment | None = None
    scenario: dict[str, dict[str, Any]] = Field(default_factory=dict)
    method: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("shard", mode="before")
    @classmethod
    def _parse_shard(cls, given: Any) -> Any:
        if given is None:
            return None
        index, _, count = str(given).partition("/")
        if not (index.isdecimal() and count.isdecimal() and int(index) < int(count)):
            raise ValueError(f"Write I/N with I from 0 to N - 1, such as 0/4, not '{given}'.")
        return int(index), int(count)

    @field_validator("output")
    @classmethod
    def _is_a_folder(cls, output: str) -> str:
        if "://" in output or re.match(r"[A-Za-z][\w+.-]+:/", output):
            raise ValueError(
                "A URL cannot hold results, which need a folder. Mount the storage, with a tool "
                "such as s3fs or gcsfuse, and give its path."
            )
        return output

    @property
    def root(self) -> Path:
        """The folder that holds every experiment's results."""
        return Path(self.output).expanduser()


def parse_config(raw: Mapping[str, Any]) -> Config:
    """Validate a resolved config, and word the first fault for the user."""
    try:
        return Config.model_validate(raw)
    except ValidationError as error:
        fault = error.errors()[0]
    key = ".".join(str(part) for part in fault["loc"] if part not in ("ray", "serial", "slurm"))
    if fault["type"] == "value_error":
        raise UserError(f"{key}{': ' if key else ''}{fault['ctx']['error']}")
    if fault["type"] == "missing":
        raise UserError(f"{key} is missing from the config. Add it.")
    raise UserError(f"Bad {key}={fault['input']!r}. {fault['msg']}.")
