"""What Z leaves of one y, as the weights of the score."""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive, AdditiveFit, Link

LINKS: dict[str, Link] = {"continuous": "identity", "binary": "logit", "counts": "log"}
_ROUNDING = 1e-16  # the share of its variance that is left of a y that Z determines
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

    def weights(self, y: Array, design: Additive) -> tuple[Array, Array]:
        """The residuals, and how each grows with the effect. Both are 0 where y is missing.

        Those of counts are divided by variance / mean, as in the negative binomial's score.
        """
        mean, seen = design.predict(self.fit), ~np.isnan(y)
        residuals = np.where(seen, (y - self.origin) / self.unit - mean, 0)
        if self.kind != "counts":
            return residuals, seen
        precisions = seen / (1 + self.dispersion * mean)
        return residuals * precisions, mean * precisions


def are_counts(values: Array) -> bool:
    """Those that are not missing."""
    return not np.any((values < 0) | (values > _LARGEST_COUNT) | (values > np.floor(values)))


def fit_outcome(y: Array, design: Additive, kind: str) -> Outcome | str:
    """Or the reason that it has none."""
    rows = ~np.isnan(y)
    seen = y[rows]
    low, high = float(seen.min()), float(seen.max())
    has_two_values = bool(np.all((seen == low) | (seen == high)))
    if kind == "auto":
        kind = "binary" if has_two_values else "counts" if are_counts(seen) else "continuous"
    elif kind == "binary" and not has_two_values:
        return "has more than two values, and y_kind is 'binary'"
    elif kind == "counts" and not are_counts(seen):
        return "has negative numbers or fractions, and y_kind is 'counts'"
    origin, unit = (0.0, 1.0) if kind == "counts" else (low, high - low)
    scaled = (y - origin) / unit
    fit = design.fit(scaled, LINKS[kind], rows)
    mean = design.predict(fit)[rows]
    squares = (scaled[rows] - mean) ** 2
    if squares.mean() <= _ROUNDING * scaled[rows].var():
        return "is determined by Z"
    if kind != "counts":
        return Outcome(kind, origin, unit, fit)
    trust = (1 + mean) ** -2.0  # so that the few largest means do not decide it
    return Outcome(kind, origin, unit, fit, max(0, trust @ (squares - mean) / (trust @ mean**2)))
