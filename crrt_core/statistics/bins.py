"""Scores for a step, and for a curve of any shape, from the residuals' sums over bins of x."""

import numpy as np
from scipy.special import ndtr

from crrt_core.kernels.binning import sum_by_bin
from crrt_core.protocols import Array, Law

_CHANCES = ndtr(np.linspace(-1.8, 1.8, 15))
_FINE = 1024
_RIDGE = 0.01
STEPS, WAVES = 6, (6, len(_CHANCES))
"""As many independent steps as the cuts amount to, and the numbers of cosines that are tried."""


class Bins:
    def __init__(self, law: Law, example: Array, residuals: Array, noises: Array) -> None:
        """`example` is a copy of x. `residuals` and their variances, `noises`, are (q, n)."""
        n, self.size = len(example), len(_CHANCES) + 1
        cuts = np.sort(example)[(_CHANCES * n).astype(int)]
        self.step = (cuts[-1] - cuts[0]) / (_FINE - 2) or 1.0
        self.start = cuts[0] - self.step / 2
        places = np.floor((cuts - self.start) / self.step)
        self.lookup = np.searchsorted(places, np.arange(_FINE))
        self.values = np.ascontiguousarray([*residuals, *noises], float)
        chances = _chances(law, example, self.start + self.step * (places + 1))
        self.means, self.expected = residuals @ chances.T, noises @ chances.T
        covariances = np.array(
            [np.diag(chances @ noise) - (chances * noise) @ chances.T for noise in noises]
        )
        covariances += (
            np.eye(self.size) * (_RIDGE * self.expected.mean(axis=1) + 1e-30)[:, None, None]
        )
        self.steps = np.tril(np.ones(self.size))[:-1]
        self.steps = self.steps / np.sqrt((self.steps @ covariances * self.steps).sum(2))[..., None]
        waves = np.cos(
            np.pi * np.outer(np.arange(1, self.size), np.arange(0.5, self.size)) / self.size
        )
        self.waves = np.linalg.inv(np.linalg.cholesky(waves @ covariances @ waves.T)) @ waves

    def squares(self, columns: Array, studentise: bool) -> tuple[Array, Array]:
        """χ² variables, summed over the residuals: (m, cuts) for steps, (m, waves) for cosines."""
        q, columns = len(self.means), np.ascontiguousarray(columns, float)
        values = self.values if studentise else self.values[:q]
        totals = sum_by_bin(columns, self.start, self.step, self.lookup, values)
        sums = totals[:q] - self.means[:, None]
        if studentise:  # a bin that holds more noise than the law foresaw counts for less
            sums /= np.sqrt(np.maximum(totals[q:] / (self.expected[:, None] + 1e-300), 1))
        steps, waves = (sums @ each.transpose(0, 2, 1) for each in (self.steps, self.waves))
        return np.square(steps).sum(axis=0), np.square(waves).sum(axis=0)


def _chances(law: Law, example: Array, cuts: Array) -> Array:
    """(bins, n), as if the noise had one shape in all rows."""
    deviations = np.sqrt(law.variance) + 1e-300
    noise, levels = np.sort((example - law.mean) / deviations), np.linspace(0, 1, 33)
    quantiles = noise[(levels * (len(noise) - 1)).astype(int)]
    below = np.interp((cuts[:, None] - law.mean) / deviations, quantiles, levels)
    return np.asarray(np.diff(below, axis=0, prepend=0, append=1))
