"""Data generation. A scenario is a function `(rng, **parameters) -> Data`."""

from pipeline.scenarios.data import Data, Estimate

__all__ = ["Data", "Estimate"]
