"""Least squares on [1, z], factorised once. Constant and collinear columns do no harm."""

import numpy as np
from scipy import linalg

from crrt_core.protocols import Array

_COLLINEAR = 1e-7


def unit_columns(columns: Array) -> tuple[Array, Array]:
    """Centre (m, n) columns and scale them to length 1, or 0 if constant. Also the scales."""
    centred = columns - columns[:, :1]  # which leaves a constant column exactly zero
    centred -= centred.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    centred *= scales[:, None]
    return centred, scales


class Projection:
    """An orthonormal basis of the intercept and the columns of z."""

    def __init__(self, z: Array) -> None:
        n, self.p = z.shape
        columns, self.scales = unit_columns(z.T)
        q, r, pivots = linalg.qr(
            columns.T, mode="economic", pivoting=True, overwrite_a=True, check_finite=False
        )
        rank = np.count_nonzero(np.abs(np.diag(r)) > _COLLINEAR)
        self.basis = np.vstack([np.full(n, n**-0.5), q[:, :rank].T])
        self.freedom: int = n - 1 - int(rank)
        self._triangle, self.independent = r[:rank, :rank], pivots[:rank]

    def residuals(self, columns: Array) -> Array:
        """What is left of one column, (n,), or of several, (m, n)."""
        return np.asarray(columns - (columns @ self.basis.T) @ self.basis)

    def coefficients(self, targets: Array) -> Array:
        """The (p, q) coefficients of (n, q) targets on the columns scaled to length 1."""
        coefficients = np.zeros((self.p, targets.shape[1]))
        coordinates = self.basis[1:] @ (targets - targets.mean(axis=0))
        coefficients[self.independent] = linalg.solve_triangular(self._triangle, coordinates)
        return coefficients


def padded(z: Array) -> Array:
    """With nothing to condition on, a constant column leaves any model its intercept."""
    return z if z.shape[1] else np.zeros((len(z), 1))
