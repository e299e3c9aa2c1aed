"""The side of x in the default statistic's scores."""

from collections.abc import Iterator

import numpy as np

from crrt_core.protocols import Array, Context
from crrt_core.regression.tails import limit


class Errors:
    """Functions of a column with a mean of about zero given z, in weighted rows of unit size."""

    def __init__(self, context: Context, example: Array, root: Array, has_shape: bool) -> None:
        law, self.root = context.law, root.astype(np.float32)
        self.chances = np.exp(law.log_density(np.arange(context.n_levels)[:, None]))
        variance, self.mean, self.reach = law.variance, law.mean, np.float32(1e6)
        # With no variance, a copy's few wildest rows would outscore any effect of x.
        has_variance = getattr(law, "has_variance", True)
        if tame := has_shape and (context.law_is_estimated or not has_variance):
            deviation = np.sqrt(variance)
            noise = (example - law.mean) / deviation
            reach = limit(noise - np.median(noise)) + abs(np.median(noise))
            variance = variance * np.mean(np.clip(noise, -reach, reach) ** 2)
        self.factor = root / (np.sqrt(np.mean(variance * root**2)) or 1)
        if tame:
            self.reach = np.minimum(reach * deviation * self.factor, self.reach).astype(np.float32)
        self.variance = (variance * self.factor**2).astype(np.float32)
        self.slopes = (2 * (law.mean - law.mean.mean()) * self.factor).astype(np.float32)

    def linear(self, columns: Array) -> Iterator[tuple[Array, Array]]:
        """The column, or the indicator of each category, with its variance in each row."""
        if not len(self.chances):
            errors = ((columns - self.mean) * self.factor).astype(np.float32)
            yield np.clip(errors, -self.reach, self.reach, out=errors), self.variance[None]
        for level, chances in enumerate(self.chances.astype(np.float32)):
            variance = chances * (1 - chances) * self.root**2
            yield ((columns == level) - chances) * self.root, variance[None]

    def squares(self, errors: Array) -> tuple[Array, Array]:
        """From its errors, the square of the column, and that of its standardised error."""
        centred = errors**2 - self.variance
        return (centred + errors * self.slopes) / self.root, centred / (self.variance + 1e-6)
