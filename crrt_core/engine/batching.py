"""How many columns a statistic meets at a time, and whether that fits in memory."""

import math

from crrt_core.engine.memory import require_memory
from crrt_core.protocols import Limited, Scorer

_USUAL_BATCH = 50
_BLOCK_VALUES = 2**16  # a block of this many numbers stays in the processor's cache
_SHARING_BATCH, _MOST_VALUES = 25, 2**22  # columns that share one pass over a large fit


def count_batches(
    columns: int,
    n: int,
    wanted: int | None,
    independent: bool,
    score: Scorer | None = None,
    sequential: bool = False,
) -> int:
    """The paper's k. If a column's score is `independent` of the others, k only affects speed."""
    most = most_columns(score)
    if wanted is not None:
        if (size := math.ceil(columns / wanted)) > most:
            raise ValueError(
                f"n_batches={wanted} makes batches of {size} columns, and {n} rows let this "
                f"statistic fit at most {most} beside z. Set n_batches to at least "
                f"{math.ceil(columns / most)}, leave it out, or use statistic='lasso'."
            )
        return int(wanted)
    # A statistic that is short of rows keeps half of them to tell signal from noise.
    alone = max(_BLOCK_VALUES // n, min(_SHARING_BATCH, _MOST_VALUES // n))
    if sequential:  # what is left of the last batch is wasted
        alone = min(alone, _USUAL_BATCH)
    size = alone if independent else int(min(_USUAL_BATCH, most / 2))
    return math.ceil(columns / max(1, size))


def most_columns(score: Scorer | None) -> float:
    return score.most_columns if isinstance(score, Limited) else math.inf


def require_room(columns: int, batches: int, threads: int, n: int, p: int) -> None:
    batch = math.ceil(columns / batches)
    design_copies = 2 * p + min(threads, batches) * (p + 3 * batch)
    require_memory(
        8 * (n * design_copies + 3 * columns),
        f"A test of {n:,} rows and {p:,} columns, with {columns - 1:,} copies in batches "
        f"of {batch:,},",
        "Use fewer copies or rows. In Python, you can also lower n_jobs or raise n_batches.",
    )
