"""Checks on options, with messages that name the argument."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Seed

Choice = TypeVar("Choice")


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_share(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}.")
    return float(value)


def choose(name: str, value: str, choices: Mapping[str, Choice]) -> Choice:
    if isinstance(value, str) and value in choices:
        return choices[value]
    nearest = get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}")


def as_generator(rng: Seed) -> Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        message = f"rng must be a non-negative integer or a numpy Generator, not {rng!r}."
        raise type(error)(message) from None


def refuse_a_class(name: str, value: object) -> None:
    if isinstance(value, type):
        raise TypeError(f"{name} is the class {value.__name__}. Pass {value.__name__}() instead.")
