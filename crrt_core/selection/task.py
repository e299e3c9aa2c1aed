"""What the ways of selecting take and give."""

from dataclasses import dataclass
from typing import Literal

from crrt_core.protocols import Array, Statistic
from crrt_core.tables.table import Levels, Table


@dataclass(frozen=True)
class Task:
    """None stands for the method's own default."""

    table: Table
    z: Table
    """What is adjusted for and never selected."""
    y: Array
    fdr: float
    n_resamples: int | Literal["auto"] | None
    statistic: Statistic | None
    covariance: Array | None
    y_labels: Levels


@dataclass(frozen=True)
class Findings:
    columns: dict[str, Array]
    n_resamples: int
    guarantee: str
    notes: tuple[str, ...]
