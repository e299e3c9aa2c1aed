"""What Z leaves of one y, as the weights of the score."""

from dataclasses import dataclass, replace

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive, AdditiveFit, Link

LINKS: dict[str, Link] = {"continuous": "identity", "binary": "logit", "counts": "log"}
_ROUNDING = 1e-16  # the share of its variance that is left of a y that Z determines
_CLIPPED = 0.01  # the share of the residuals that long tails lose
_LARGEST_COUNT = 2**53


@dataclass(frozen=True)
class Outcome:
    """It is a fit of (y − origin) / unit."""

    kind: str
    origin: float
    unit: float
    fit: AdditiveFit
    dispersion: float = 0
    """A count's variance is mean + dispersion × mean²."""
    clipping: tuple[float, AdditiveFit] | None = None
    """A limit on residuals with long tails, and a fit of what Z explains of them after it."""

    def weights(self, y: Array, design: Additive) -> tuple[Array, Array, Array]:
        """The weights, the residuals, and how each grows with the effect.

        Those of counts are divided by variance / mean, as in the negative binomial's score.
        """
        mean, ones = design.predict(self.fit), np.ones(len(y))
        residuals = (y - self.origin) / self.unit - mean
        if self.clipping:
            limit, fit = self.clipping
            return residuals.clip(-limit, limit) - design.predict(fit), residuals, ones
        if self.kind != "counts":
            return residuals, residuals, ones
        precisions = 1 / (1 + self.dispersion * mean)
        residuals *= precisions
        return residuals, residuals, mean * precisions


def are_counts(values: Array) -> bool:
    """Those that are not missing."""
    return not np.any((values < 0) | (values > _LARGEST_COUNT) | (values > np.floor(values)))


def fit_outcome(y: Array, design: Additive, kind: str) -> Outcome | str:
    """Or the reason that it has none. It has no gaps."""
    low, high = float(y.min()), float(y.max())
    has_two_values = bool(np.all((y == low) | (y == high)))
    if kind == "auto":
        kind = "binary" if has_two_values else "counts" if are_counts(y) else "continuous"
    elif kind == "binary" and not has_two_values:
        return "has more than two values, and y_kind is 'binary'"
    elif kind == "counts" and not are_counts(y):
        return "has negative numbers or fractions, and y_kind is 'counts'"
    origin, unit = (0.0, 1.0) if kind == "counts" else (low, high - low)
    scaled = (y - origin) / unit
    fit = design.fit(scaled, LINKS[kind], np.ones(len(y), bool))
    mean = design.predict(fit)
    squares = (scaled - mean) ** 2
    if squares.mean() <= _ROUNDING * scaled.var():
        return "is determined by Z"
    if kind != "counts":
        outcome = Outcome(kind, origin, unit, fit)
        return outcome if kind == "binary" else _tamed(outcome, y, design)
    trust = (1 + mean) ** -2.0  # so that the few largest means do not decide it
    return Outcome(kind, origin, unit, fit, max(0, trust @ (squares - mean) / (trust @ mean**2)))


def _tamed(outcome: Outcome, y: Array, design: Additive) -> Outcome:
    """If a few rows decided the score, it would have little power and the saddlepoint would err."""
    residuals = outcome.weights(y, design)[1]
    usual, far, farthest = np.quantile(np.abs(residuals), [0.5, 1 - _CLIPPED, 1])
    if not 0 < (limit := max(far, 10 * usual)) < farthest:
        return outcome
    fit = design.fit(residuals.clip(-limit, limit), "identity", np.ones(len(y), bool))
    return replace(outcome, clipping=(limit, fit))
