"""y as what a test scores: class codes, numbers, ranks, or log-rank scores of censored times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crrt_core.engine.threads import one_blas_thread
from crrt_core.protocols import Array
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.survival import log_rank_scores
from crrt_core.tables.table import BOOLEAN, Levels, Table, has_ranks

_SPARE_ROWS = 20
_ROUNDING = 1e-12  # the share of its variance that a sum kept in single precision leaves
_RIDGE = 1e-11  # lets z be collinear, and is otherwise lost in rounding


def read_outcome(y: Table, z: Array | None = None) -> Array:
    """Censored times are scored given the design `z`, if there is one."""
    if y.width == 0:
        raise ValueError("y has no columns. Pass the outcome.")
    y.refuse_identifiers()
    if (event := _event_place(y)) is not None:
        times, events = y.values[:, 1 - event], y.values[:, event]
        return log_rank_scores(times, events, y.values[:, :0] if z is None else z)
    y = replace(y, levels={j: levels for j, levels in y.levels.items() if not has_ranks(levels)})
    if y.width > 1:
        return Encoder.fit(y).transform(y)
    return y.values[:, 0].astype(np.int64 if y.levels else np.float64)


def is_censored(y: Table) -> bool:
    return _event_place(y) is not None


def outcome_name(y: Table) -> str:
    event = _event_place(y)
    return ", ".join(map(str, y.labels or ["y"])) if event is None else y.name(1 - event)


def outcome_labels(y: Table) -> Levels:
    return y.levels.get(0, ()) if y.width == 1 else ()


def outcome_exponent(y: Table) -> int:
    return y.exponents.get(0, 0) if y.width == 1 else 0


def outcome_notes(y: Table) -> Iterator[str]:
    if (event := _event_place(y)) is not None:
        yield (
            f"y was read as censored times: {y.name(1 - event)!r}, with {y.name(event)!r} true "
            "where the event was seen. The test uses their log-rank scores, and assumes that "
            "censoring depends on z alone."
        )
    elif y.width == 2 and _could_be_censored(y):
        yield (
            f"{y.name(0)} and {y.name(1)} were tested as two separate outcomes. If they are an "
            "event and its censored time, that is wrong: pass "
            "np.rec.fromarrays([event == 1, time]) as y."
        )


@one_blas_thread()
def is_determined(y: Array, z: Array) -> bool:
    """Whether y is a linear function of the design, up to rounding."""
    few = z.shape[1] + _SPARE_ROWS
    if len(y) < few or not np.ptp(y, axis=0).any():
        return False
    return _is_linear(y[:few], z[:few]) and _is_linear(y, z)  # a few rows clear nearly all


def _is_linear(y: Array, z: Array) -> bool:
    y, z = y - y.mean(axis=0), z - z.mean(axis=0)
    lengths = np.linalg.norm(z, axis=0)
    z = z[:, lengths > 0] / lengths[lengths > 0]
    left = y - z @ np.linalg.solve(z.T @ z + _RIDGE * np.eye(z.shape[1]), z.T @ y)
    return bool(np.all(np.sum(left**2, axis=0) <= _ROUNDING * np.sum(y**2, axis=0)))


def _could_be_censored(y: Table) -> bool:
    is_event = [len(np.unique(column)) == 2 for column in y.values.T]
    if sum(is_event) != 1 or (time := is_event.index(False)) in y.levels:
        return False
    return bool(y.values[:, time].min() >= 0)


def _event_place(y: Table) -> int | None:
    """scikit-survival holds an outcome as records of a boolean and a time."""
    is_pair = y.is_records and y.width == 2 and list(y.levels.values()) == [BOOLEAN]
    return next(iter(y.levels)) if is_pair else None
