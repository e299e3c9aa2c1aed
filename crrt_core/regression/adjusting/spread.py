"""How the spread of the noise follows z, by a search on the logs of the residuals' sizes."""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block, Predictor
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Lines
from crrt_core.regression.adjusting.survey import Survey

_WORK, _MOST_AXES = 300, 200
_LEAST_SIZE = 0.1  # of the mean size
_SIGNLESS = 0.02  # the same: a row with a level to itself has only rounding for an error
_WIDEST = 3.0  # how far a log of the spread may be from the mean one


class Spread:
    def __init__(self, mean: Basis, varies: Array) -> None:
        """`varies` says which of the targets of `mean` have a spread to fit."""
        n, self.varies = len(mean.root), varies
        errors = mean.left[varies] / np.sqrt(mean.span.kept)
        typical = np.minimum(np.abs(errors), mean.limits[varies]).mean(axis=1, keepdims=True)
        logs, most = _log_sizes(errors / typical), 1 + min(n // 5, _MOST_AXES)
        self.basis = Basis(mean.rows, logs, np.ones(n), np.full(len(logs), np.nan), most)
        self.found: list[Block] = []
        self.scales = np.ones_like(mean.left)
        """Of each target in each row, up to a factor."""

    def search(self, survey: Survey, fitted: Array, lines: list[Lines]) -> None:
        if not self.varies.any():
            return
        basis = self.basis
        search = Search(survey, basis, fitted[self.varies], wide_tries=1)
        search.consider(lines)
        survey.restore()
        search.run(_WORK)
        self.found = search.found
        logs = [self._coefficients(k) @ basis.axes for k in range(len(basis.left))]
        self.scales[self.varies] = np.exp(np.clip(logs, -_WIDEST, _WIDEST))

    def predictor(self) -> "_Scale":
        """The first target's scales at any rows."""
        coefficients = self._coefficients(0) if self.varies[0] else np.zeros(self.basis.size)
        logs = np.log(self.scales[0])
        return _Scale(self.basis.predictor(coefficients), logs.min(), logs.max())

    def _coefficients(self, target: int) -> Array:
        return np.append(0, self.basis.shrunk(target)[1:])


def _log_sizes(errors: Array) -> Array:
    """The signs are weighted so that, under skew, an error in the mean is not seen as spread."""
    sizes, above = np.abs(errors) + _LEAST_SIZE, np.clip(0.5 + errors / _SIGNLESS, 0, 1)
    sides = np.array([above, 1 - above])
    weights = np.sum(sides / (np.sum(sides / sizes, axis=2, keepdims=True) + 1e-9), axis=0)
    return np.asarray(np.log(sizes / _LEAST_SIZE) * weights / weights.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class _Scale:
    log: Predictor
    least: float
    most: float

    def __call__(self, z: Array) -> Array:
        return np.asarray(np.exp(np.clip(self.log(z), self.least, self.most)))
