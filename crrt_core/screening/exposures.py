"""The law of one x given Z, as a few values in each row.

A value that many rows share, such as 0, gets a logistic model, and then so may the next. What is
left has a mean and a spread that follow Z, and noise of its own shape.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive, AdditiveFit

_FEW_VALUES = 5
_TIED, _MOSTLY = 0.2, 0.5  # shares of the rows
_NODES = 8  # which match the first 15 moments of the noise
# The shares of its variance that Z must leave of an x with two values, and of any other.
_LEFT_OF_TWO, _LEFT = 0.05, 1e-3
_ROUNDING = 1e-10
_SHUFFLED_TOGETHER = 20


@dataclass(frozen=True)
class Rest:
    mean: AdditiveFit
    spread: AdditiveFit | None = None
    nodes: tuple[float, ...] = (0.0,)
    chances: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Exposure:
    """It is the law of (x − origin) / unit, which lies between 0 and 1."""

    origin: float
    unit: float
    splits: tuple[tuple[float, AdditiveFit], ...]
    """A value, and the chance of passing it by in a row that took none of the earlier ones."""
    rest: Rest | float

    def errors_and_law(self, x: Array, design: Additive) -> tuple[Array, Array, Array]:
        """x less its mean, the (k, n) values that this may take, and their chances.

        Where x is missing, all the values are 0.
        """
        values, chances, unspent = [], [], np.ones(len(x))
        for value, fit in self.splits:
            passing = design.predict(fit)
            values.append(np.full(len(x), value))
            chances.append(unspent * (1 - passing))
            unspent = unspent * passing
        if isinstance(rest := self.rest, Rest):
            mean, spread = (
                design.predict(rest.mean),
                design.predict(rest.spread) if rest.spread else 0,
            )
            values += [mean + node * spread for node in rest.nodes]
            chances += [unspent * chance for chance in rest.chances]
        else:
            values.append(np.full(len(x), rest))
            chances.append(unspent)
        mean, seen = np.einsum("kn,kn->n", values, chances), ~np.isnan(x)
        errors = np.where(seen, (x - self.origin) / self.unit - mean, 0)
        return errors, (np.array(values) - mean) * seen, np.array(chances)

    @property
    def n_values(self) -> int:
        return len(self.splits) + (len(self.rest.nodes) if isinstance(self.rest, Rest) else 1)

    @property
    def n_terms(self) -> int:
        """Of the first fit, which is made on all the rows."""
        first = (
            self.rest.mean if isinstance(self.rest, Rest) and not self.splits else self.splits[0][1]
        )
        return len(first.used)


def fit_exposure(x: Array, design: Additive) -> Exposure | str:
    """Or the reason that it has none."""
    rows = ~np.isnan(x)
    origin, unit = float(x[rows].min()), float(np.ptp(x[rows]))
    scaled, splits = (x - origin) / unit, list[tuple[float, AdditiveFit]]()
    values, counts = np.unique(scaled[rows], return_counts=True)
    least_left, variance = _LEFT_OF_TWO if len(values) == 2 else _LEFT, scaled[rows].var()
    while len(values) > 1:
        k = counts.argmax() if counts.max() >= _MOSTLY * counts.sum() else 0
        is_tied = counts[k] >= _TIED * counts.sum() and len(splits) < _FEW_VALUES
        if len(values) > _FEW_VALUES and not is_tied:
            break
        passes = scaled != values[k]
        splits.append((values[k], design.fit(passes.astype(float), "logit", rows)))
        rows, values, counts = rows & passes, np.delete(values, k), np.delete(counts, k)
    rest = _fit_rest(scaled, rows, design) if len(values) > 1 else float(values[0])
    exposure = Exposure(origin, unit, tuple(splits), rest)
    errors = exposure.errors_and_law(x, design)[0][~np.isnan(x)]
    return exposure if np.mean(errors**2) > least_left * variance else "is almost determined by Z"


def shuffle(x: Array, design: Additive, exposure: Exposure, seed: int) -> Array:
    """Each row gets the x of another with nearly the same fitted mean, so the link to Z stays."""
    rng, errors = np.random.default_rng(seed), exposure.errors_and_law(x, design)[0]
    rows = rng.permutation(np.flatnonzero(~np.isnan(x)))
    means = ((x - exposure.origin) / exposure.unit - errors)[rows].round(12)
    rows, shuffled = rows[np.argsort(means, kind="stable")], x.copy()
    groups = np.arange(len(rows)) * max(1, len(rows) // _SHUFFLED_TOGETHER) // len(rows)
    rows, places = rows[np.lexsort([rng.random(len(rows)), groups])], np.arange(len(rows))
    is_last = np.diff(groups, append=-1) != 0
    shuffled[rows] = x[rows[np.where(is_last, np.searchsorted(groups, groups), places + 1)]]
    return shuffled


def _fit_rest(x: Array, rows: Array, design: Additive) -> Rest:
    mean = design.fit(x, "identity", rows)
    errors = x - design.predict(mean)
    if (size := np.abs(errors[rows]).mean()) < _ROUNDING:
        return Rest(mean)
    spread = design.fit(np.abs(errors) / size, "log", rows, every_line=False)
    nodes, chances = _quadrature((errors / design.predict(spread))[rows])
    return Rest(mean, spread, tuple(nodes - chances @ nodes), tuple(chances))


def _quadrature(noise: Array) -> tuple[Array, Array]:
    """A few values and their chances, with the moments of the noise (Golub and Welsch)."""
    earlier, polynomial = np.zeros(len(noise)), np.full(len(noise), len(noise) ** -0.5)
    diagonal, beside = list[float](), [0.0]
    for _ in range(_NODES):
        diagonal.append(noise @ polynomial**2)
        following = (noise - diagonal[-1]) * polynomial - beside[-1] * earlier
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] < 1e-6 * noise.std():
            break
        earlier, polynomial = polynomial, following / beside[-1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:-1])
    return nodes, vectors[0] ** 2
