"""What the ways of selecting take and give."""

from dataclasses import dataclass

from crrt_core.protocols import Array, Statistic
from crrt_core.tables.decoding import Decoder
from crrt_core.tables.table import Table


@dataclass(frozen=True)
class Task:
    """None stands for the method's own default."""

    table: Table
    y: Array
    fdr: float
    n_resamples: int | None
    statistic: Statistic | None
    covariance: Array | None
    originals: Decoder


@dataclass(frozen=True)
class Findings:
    columns: dict[str, Array]
    n_resamples: int
    guarantee: str
    notes: tuple[str, ...]
