"""The default test, in the form that causal-learn calls."""

from collections.abc import Iterable

import numpy as np
from causallearn.utils.cit import CIT_Base

from crrt_core.engine.saddlepoint import LEAST
from crrt_core.options import check_count
from crrt_core.procedures import crrt
from crrt_core.protocols import Array


class CausalLearnTest(CIT_Base):  # type: ignore[misc]
    def __init__(
        self, data: Array, *, n_resamples: int = 199, rng: int = 0, cache_path: str | None = None
    ) -> None:
        super().__init__(data, cache_path)
        self.n_resamples = check_count("n_resamples", n_resamples)
        self.seed = check_count("rng", rng, least=0)
        self.check_cache_method_consistent("crrt", f"{n_resamples} copies, seed {rng}")

    def __call__(self, X: int, Y: int, condition_set: Iterable[int] | None = None) -> float:
        (x,), (y,), z, key = self.get_formatted_XYZ_and_cachekey(X, Y, condition_set)
        if key not in self.pvalue_cache:
            # The statistic sees y as a curve in x better than the reverse, so each gets a turn.
            pvalue = self._pvalue(x, y, z)
            if pvalue >= 1 / (self.n_resamples + 1):
                pvalue = min(pvalue, self._pvalue(y, x, z))
            self.pvalue_cache[key] = min(2 * pvalue, 1.0)
        return float(self.pvalue_cache[key])

    def _pvalue(self, x: int, y: int, z: list[int]) -> float:
        # The seed comes from the question, so the order of the search changes no answer.
        rng, data = np.random.default_rng([self.seed, x, y, len(z), *z]), self.data
        result = crrt(data[:, x], data[:, y], data[:, z], n_resamples=self.n_resamples, rng=rng)
        if result.pvalue > 1 / (self.n_resamples + 1):
            return result.pvalue
        # The search's level is unknown here. Below the floor, it would delete every edge.
        return float(np.clip(np.exp(-result.statistic), LEAST, result.pvalue))
