"""The unit of work, and what comes back from it. Both travel between machines."""

from dataclasses import dataclass, field

from pipeline.planning.definition import Definition

LABELS = ["panel", "value", "method"]
RESERVED_NAMES = frozenset(
    {"panel", "value", "method", "replicate", "seconds", "error", "version", "code", "key"}
    | {"checksum", "written", "replicates", "failures", "rejection_rate", "metrics"}
    | {"standard_error", "wilson_low", "wilson_high"}
)
"""Columns of the results, which no metric may shadow."""
RESERVED_PREFIX = "crrt_"
"""Of any column that is added to those."""
MERITS = ("bias", "empirical_se", "model_se", "rmse", "coverage", "width")
"""Columns that an estimator adds to the summary."""
TRUTH, STANDARD_ERROR = f"{RESERVED_PREFIX}truth", f"{RESERVED_PREFIX}standard_error"
"""The columns of what an estimator aims at, and of the error that it claims."""


@dataclass(frozen=True)
class Series:
    """One method in one panel at one swept value and place in the grid: a point in a figure."""

    panel: str
    value: float | str
    method: str
    entry: str
    """The method as its panel lists it, before a grid has added to its name."""
    grid: tuple[tuple[str, bool | float | str], ...]
    """Those parameters of the grid that it takes."""
    scenario_definition: Definition
    method_definition: Definition
    seed: int
    key: str
    """A hash of the seed and both definitions and their files. With the replicate, a row's name."""
    code: str

    def __hash__(self) -> int:
        return hash(self.key)

    def __str__(self) -> str:
        settings = "".join(f", {key}={value}" for key, value in self.grid)
        return f"{self.method} in panel {self.panel} at {self.value}{settings}"


@dataclass(frozen=True)
class Task:
    """One data set, and the methods to run on it."""

    series: tuple[Series, ...]
    replicate: int
    crashes: int = 0


@dataclass(frozen=True)
class Outcome:
    """What one method made of one data set."""

    pvalue: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    checksum: float | None = None
    seconds: float | None = None
    error: str | None = None
    copies: int | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    printed: str = ""
    imports: frozenset[str] = frozenset()
    """Modules that were loaded although no import statement in the user's code names them."""


@dataclass(frozen=True)
class Crash:
    """Stands in for the outcomes of a task whose worker was lost."""

    reason: str
