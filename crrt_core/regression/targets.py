"""y as the columns of numbers that a regression predicts."""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array


def is_labels(y: Array) -> bool:
    """Whether y came as text, categories or booleans, and so holds class codes."""
    return y.dtype.kind == "i"


def has_classes(y: Array) -> bool:
    """Whether y is labels, or a single column with two values."""
    return is_labels(y) or (y.ndim == 1 and len(np.unique(y)) == 2)


def encode(y: Array, classes: Array | None) -> Array:
    """(n, q) floats: y itself, or an indicator for each class."""
    return (y.reshape(len(y), -1) if classes is None else y[:, None] == classes).astype(np.float64)


@dataclass(frozen=True)
class Targets:
    values: Array
    classes: Array | None

    @classmethod
    def of(cls, y: Array, *, as_classes: bool) -> "Targets":
        classes = np.unique(y) if as_classes else None
        return cls(encode(y, classes), classes)

    @property
    def is_binary(self) -> bool:
        return self.classes is not None and len(self.classes) == 2

    @property
    def distinct(self) -> Array:
        """The columns worth fitting: of two classes, the first says nothing more."""
        return self.values[:, 1:] if self.is_binary else self.values

    @property
    def weights(self) -> Array:
        """A factor for each distinct column, so that no column of y counts more for its units."""
        if self.classes is not None or self.values.shape[1] == 1:
            return np.ones(self.distinct.shape[1])
        spreads = (self.values - self.values[0]).std(axis=0)
        return np.asarray(1 / np.where(spreads > 0, spreads, 1))

    def complete(self, predictions: Array) -> Array:
        """Predictions of all the columns, from those of the distinct ones."""
        if self.is_binary:
            return np.concatenate([1 - predictions, predictions], axis=-1)
        return predictions
