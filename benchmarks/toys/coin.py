"""A replicate that costs next to nothing, so that only the driver's work is left."""

from typing import Any

from numpy.random import Generator

from pipeline.scenarios import Data


def nothing(rng: Generator, *, size: int) -> Data:
    return Data(None, None, None)


def toss(x: None, y: None, z: None, *, x_given_z: Any, rng: Generator, number: int) -> float:
    return rng.random()
