"""The shape of the config, and the range of every value. `conf/` holds the defaults."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
    field_validator,
    model_validator,
)

from pipeline.system.errors import UserError, unknown

Value: TypeAlias = StrictInt | StrictFloat | StrictStr
Values: TypeAlias = Annotated[list[Value], Field(min_length=1)]
Names: TypeAlias = Annotated[list[str], Field(min_length=1)]
Count: TypeAlias = Annotated[StrictInt, Field(ge=1)]
Index: TypeAlias = Annotated[StrictInt, Field(ge=0, lt=2**63)]
Level: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
Axis: TypeAlias = Literal["panels", "values", "methods"]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_words(cls, given: Any) -> Any:
        for key, value in given.items() if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
            kind = cls.model_fields[key].annotation
            if get_origin(kind) is Literal and value not in get_args(kind):
                raise ValueError(unknown(key, value, get_args(kind)))
        return given


class Selection(_Section):
    """A part of an experiment. None means all. Names may hold the wildcard `*`."""

    panels: Names | None = None
    values: Values | None = None
    methods: Names | None = None

    @field_validator("panels", "values", "methods", mode="before")
    @classmethod
    def _allow_one(cls, given: Any) -> Any:
        return given if given is None or isinstance(given, list) else [given]


class Baseline(_Section):
    """What a check compares against. Whatever is left out is as in the check."""

    values: Values | None = None
    methods: Names | None = None
    measure: str | None = None


class Check(Selection):
    """A range in which a mean, or a paired difference or ratio of means, should lie."""

    measure: str = "rejection_rate"
    minus: Baseline | None = None
    over: Baseline | None = None
    pool: list[Axis] = []
    at_least: float | None = None
    at_most: float | None = None
    holds: Literal["everywhere", "somewhere"] = "everywhere"

    @model_validator(mode="after")
    def _is_decidable(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("Give at_least, at_most or both.")
        if self.minus and self.over:
            raise ValueError("Give minus or over, not both.")
        return self


class Claim(_Section):
    text: str
    checks: Annotated[list[Check], Field(min_length=1)]
    alpha: Level = 0.05
    """The level that the claim speaks of, whatever level the run reports."""


class Sweep(_Section):
    parameter: str
    values: Values
    label: str | None = None
    log: bool = False
    ordered: bool = True
    """Whether the figure joins the points with lines."""


class Panel(_Section):
    scenario: str
    methods: Names
    parameters: dict[str, Any] = {}
    parameter: str | None = None
    values: Values | None = None
    """These two take the place of the sweep's."""


class Experiment(_Section):
    name: Annotated[str, Field(pattern=r"^[^./][^/]*$")]
    title: str
    sweep: Sweep
    panels: Annotated[dict[str, Panel], Field(min_length=1)]
    parameters: dict[str, Any] = {}
    under_null: Selection | None = None
    measures: Names = ["rejection_rate"]
    guides: list[str] = []
    claims: list[Claim] = []


class SerialExecutor(_Section):
    name: Literal["serial"]


class RayExecutor(_Section):
    name: Literal["ray"]
    address: str | None
    cpus: Count | None
    timeout: Annotated[float, Field(gt=0, le=1e7)]
    retries: Index

    @model_validator(mode="after")
    def _leaves_cluster_alone(self) -> Self:
        if self.address and self.cpus:
            raise ValueError("cpus sizes a local Ray, so it cannot go with address. Drop one.")
        return self


class SlurmCluster(_Section):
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


class RayCluster(_Section):
    name: Literal["ray"]
    address: str
    python: str
    dry_run: bool


class Tracking(_Section):
    enabled: bool
    uri: str | None
    port: Annotated[StrictInt, Field(ge=1, le=65535)]


class Replay(_Section):
    replicate: Index | None


class Config(_Section):
    action: Literal["run", "estimate", "status", "report", "replay", "submit", "dashboard"]
    replicates: Count
    seed: Index
    alpha: Level
    output: str
    shard: tuple[int, int] | None
    only: Selection
    retry_failed: bool
    replay: Replay
    tracking: Tracking
    executor: Annotated[SerialExecutor | RayExecutor, Field(discriminator="name")]
    cluster: Annotated[SlurmCluster | RayCluster, Field(discriminator="name")]
    experiment: Experiment | None = None
    scenario: dict[str, dict[str, Any]] = {}
    method: dict[str, dict[str, Any]] = {}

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
