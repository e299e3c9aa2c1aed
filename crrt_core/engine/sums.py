"""The null law of a score Σ a_i (x_i − E[x_i | z]), whose rows are independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, ndtr

from crrt_core.engine.progress import track
from crrt_core.engine.saddlepoint import LARGEST_TAIL, cumulants_of_atoms, tails, tilt
from crrt_core.protocols import Array

_ROUNDING = 1e-8  # in standard deviations of the sum
_FINEST_SPAN = 1e-4
_FREQUENCIES = np.arange(3.5, 40, 0.5)  # over the tilted sum's standard deviation
_ROUGHNESS = 0.04  # the relative error that lumps may give the saddlepoint
_BLOCK_VALUES = 2048
_TILTED_COPIES = 20_000


@dataclass(frozen=True)
class NormalSum:
    deviation: float

    def tail(self, score: float, sign: int, observed: float, rng: Generator) -> float:
        return float(ndtr(-sign * score / self.deviation))


@dataclass(frozen=True)
class AtomicSum:
    """Each of n terms takes one of k values. Both arrays are (k, n)."""

    values: Array
    log_chances: Array
    neglected: float = 0
    """The chance of any value that is not listed. No tail is known to be less."""

    def tail(self, score: float, sign: int, observed: float, rng: Generator) -> float:
        mean, deviation = self._moments
        if not deviation:
            return 1.0
        edge, known = (sign * (each - mean) / deviation for each in (score, observed))
        if span := self._span:  # midway to the last value that falls short
            edge = known + (np.ceil((edge - known - _ROUNDING) / span) - 0.5) * span
        terms = sign * self._standard
        if edge < 0:
            return 1 - self._beyond(-terms, -edge + _ROUNDING, rng)
        return self._beyond(terms, edge - _ROUNDING, rng) + self.neglected

    def _beyond(self, terms: Array, edge: float, rng: Generator) -> float:
        def cumulants(t: Array, _: Array) -> Array:
            return cumulants_of_atoms(terms, self.log_chances, t[0])[:, None]

        if edge > np.where(np.isneginf(self.log_chances), -np.inf, terms).max(axis=0).sum():
            return 0.0
        (chance,), (t,) = tails(cumulants, np.array([max(edge, 0)]), self._span)
        value, chances = tilt(terms, self.log_chances, t)
        if not chance or not (chance > LARGEST_TAIL or _is_lumpy(terms, chances, t, self._span)):
            return float(chance)
        # Copies from the tilted law fall around the edge, however far out it is. Each counts by
        # its likelihood ratio, and the score itself counts as one, as it does in a ranking.
        sums = np.r_[edge, _draw_sums(terms, chances, rng)]
        return float(np.exp(logsumexp(value.sum() - t * sums[sums >= edge])) / len(sums))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        _, mean, variance = cumulants_of_atoms(self.values, self.log_chances, 0)
        return float(mean), float(np.sqrt(variance))

    @cached_property
    def _standard(self) -> Array:
        means = (np.exp(self.log_chances) * self.values).sum(axis=0)
        return np.asarray((self.values - means) / self._moments[1])

    @cached_property
    def _span(self) -> float:
        """The step in which the sum moves, by Euclid's algorithm, or 0 if it has none."""
        steps = np.abs(np.diff(self._standard, axis=0)).ravel()
        span, rests = 0.0, steps
        while len(rests := rests[rests > _ROUNDING]):
            if (span := float(rests.min())) < _FINEST_SPAN:
                return 0.0
            span = steps.max() / np.round(steps.max() / span) if _fits(steps, span) else span
            rests = np.abs(steps - span * np.round(steps / span))
        return span


def _fits(steps: Array, span: float) -> bool:
    """Whether the steps are multiples of a span that carries the rounding errors of the search."""
    return bool(np.abs(steps / span - np.round(steps / span)).max() < 1e-4)


def _is_lumpy(terms: Array, chances: Array, t: float, span: float) -> bool:
    """Whether the tilted sum is far from one smooth hump, as when a few rows decide it.

    The saddlepoint can then be several times too small. Lumps show as echoes in the characteristic
    function, which each row can only lower, so the rows that vary most usually settle it.
    """
    variances = (chances * (terms - (chances * terms).sum(axis=0)) ** 2).sum(axis=0)
    if not (deviation := np.sqrt(variances.sum())):
        return False
    frequencies = _FREQUENCIES[_FREQUENCIES * span < np.pi * deviation] / deviation
    steepness = max(t, 1)
    errors = 2 * steepness / np.hypot(frequencies, steepness)
    order, block = np.argsort(-variances), 1 + _BLOCK_VALUES // len(terms)
    for start in range(0, len(order), block):
        rows = order[start : start + block]
        angles = np.multiply.outer(frequencies, terms[:, rows], dtype=np.float32)
        waves = (np.einsum("fkn,kn->fn", f(angles), chances[:, rows]) for f in (np.cos, np.sin))
        errors = errors * np.hypot(*waves).prod(axis=1)
        frequencies, errors = frequencies[errors > _ROUGHNESS], errors[errors > _ROUGHNESS]
        if not len(errors):
            return False
    return True


def _draw_sums(terms: Array, chances: Array, rng: Generator) -> Array:
    """Only departures from a row's likeliest value are drawn, so a rare x costs little."""
    usual = terms[chances.argmax(axis=0), np.arange(terms.shape[1])]
    counts = rng.multinomial(_TILTED_COPIES, chances.T)
    sums = np.full(_TILTED_COPIES, usual.sum())
    for i in track(range(len(usual)), len(usual), "Drawing tilted copies"):
        departures = np.repeat(terms[:, i] - usual[i], counts[i] * (terms[:, i] != usual[i]))
        sums[rng.choice(_TILTED_COPIES, len(departures), replace=False)] += departures
    return sums
