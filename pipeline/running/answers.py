"""From whatever a method returns to the numbers of a row."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pipeline.planning.task import RESERVED_NAMES, RESERVED_PREFIX, STANDARD_ERROR, TRUTH, Outcome

_OPEN_ENDS = {("low", -np.inf), ("high", np.inf)}


def outcome_of(answer: Any, truth: Any) -> Outcome:
    numbers = _numbers(answer)
    # The scores expose a change in the code that a p-value on its coarse grid could hide.
    scores = np.abs(np.asarray(getattr(answer, "null_distribution", ()), dtype=float))
    sizes = (abs(number) for number in numbers.values() if np.isfinite(number))
    checksum = sum(sizes) + float(scores[np.isfinite(scores)].sum())
    pvalue = numbers.pop("pvalue", None)
    if pvalue is not None and not 0 <= pvalue <= 1:
        raise ValueError(f"a p-value lies between 0 and 1, not at {pvalue}")
    if {"estimate", "low"} & set(numbers) and isinstance(truth, Real):
        numbers[TRUTH] = float(truth)
    return Outcome(pvalue, numbers, checksum, copies=scores.size or None)


def _numbers(answer: Any) -> dict[str, float]:
    if isinstance(answer, Mapping):
        named = answer
    elif isinstance(answer, Real | np.bool_) or hasattr(answer, "pvalue"):
        named = {"pvalue": getattr(answer, "pvalue", answer)}
    else:
        raise TypeError(
            "a method returns a p-value, an object with .pvalue or a dict of numbers, "
            f"not {type(answer).__name__}"
        )
    if np.asarray(named.get("pvalue")).dtype == bool:
        raise TypeError(
            f"{named['pvalue']} is a decision, not a p-value. Return the p-value, or a dict such "
            "as {'rejected': True}"
        )
    numbers = {str(name): float(number) for name, number in named.items()}
    bounded = [number for name, number in numbers.items() if (name, number) not in _OPEN_ENDS]
    if not numbers or not np.isfinite(bounded).all():
        raise ValueError(f"a method returns finite numbers, not {numbers}")
    error = numbers.pop("standard_error", None) if "estimate" in numbers else None
    if error is not None and error < 0:
        raise ValueError(f"a standard error cannot be negative, as {error} is")
    reserved = {*RESERVED_NAMES, *(f"{name}_standard_error" for name in numbers)}
    if taken := [name for name in numbers if name in reserved or name.startswith(RESERVED_PREFIX)]:
        raise ValueError(f"the metric '{taken[0]}' has a name reserved for columns: rename it")
    return numbers if error is None else numbers | {STANDARD_ERROR: error}
