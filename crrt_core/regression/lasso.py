"""The cross-validated lasso, and the scaled lasso."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from crrt_core.engine.memory import require_memory
from crrt_core.kernels import lasso as kernels
from crrt_core.kernels.penalties import GRID_SIZE
from crrt_core.kernels.room import Room, new_room, shape_of_products
from crrt_core.options import check_count
from crrt_core.protocols import Array
from crrt_core.regression.linear import LinearFit, StandardisedDesign, draw_folds
from crrt_core.regression.targets import Targets, is_labels

NOTHING_SHARED = np.empty((0, 0, 0))


@dataclass(frozen=True, kw_only=True)
class LinearLasso:
    n_folds: int = 5

    def __post_init__(self) -> None:
        check_count("n_folds", self.n_folds, least=2)

    def regress(self, design: Array, y: Array, rng: Generator) -> LinearFit:
        problem = LassoProblem(design, y, *draw_folds(len(y), self.n_folds, rng))
        return problem.as_fit(problem.solve(problem.design.blocks, NOTHING_SHARED))


def scaled_lasso(design: Array, y: Array) -> tuple[LinearFit, float]:
    """Sun and Zhang's joint estimate of the coefficients and of the noise's standard deviation."""
    n, p = design.shape
    problem = LassoProblem(design, y, np.arange(n, dtype=np.uint32), np.array([0, n]))
    if p == 0:
        return problem.as_fit(np.zeros((0, 1))), float(y.std())
    room = problem.room(problem.design.blocks, NOTHING_SHARED)
    coefficients, sigma = kernels.scaled_lasso(
        problem.design.blocks, room, problem.centred[0], problem.design.edges, penalty_level(n, p)
    )
    return problem.as_fit(coefficients[:, None]), sigma


def penalty_level(n: int, p: int) -> float:
    """The scaled lasso's λ₀ = L sqrt(2 / n), where L = -Φ⁻¹(min((L⁴ + 2L²) / p, 0.99))."""

    def excess(level: float) -> float:
        return float(level + special.ndtri(min((level**4 + 2 * level**2) / p, 0.99)))

    return float(optimize.brentq(excess, 1e-6, 10) * np.sqrt(2 / n))


class LassoProblem:
    """z and y, laid out fold by fold."""

    def __init__(self, z: Array, y: Array, order: Array, edges: Array) -> None:
        self.z, self.design = z, StandardisedDesign(z, order, edges)
        self.targets = Targets.of(y, as_classes=is_labels(y))
        outcome = StandardisedDesign(self.targets.distinct, order, edges)
        self.intercepts = outcome.means
        self.centred = [
            outcome.blocks[:, k] / (scale or 1.0) for k, scale in enumerate(outcome.scales)
        ]
        self._latest = threading.local()

    def solve(self, blocks: Array, shared: Array) -> Array:
        coefficients = np.zeros((blocks.shape[1], len(self.centred)))
        for k, y in enumerate(self.centred if len(coefficients) else ()):
            coefficients[:, k] = self.fit(blocks, shared, y)[0]
        return coefficients

    def fit(
        self, blocks: Array, shared: Array, y: Array, known: Array | None = None
    ) -> tuple[Array, Array]:
        """The coefficients, and each fold's errors along the grid, of which some may be known."""
        errors = np.full((len(blocks), GRID_SIZE), kernels.UNKNOWN)
        if known is not None:
            errors[:, : known.shape[1]] = known
        room, edges = self.room(blocks, shared), self.design.edges
        return kernels.cross_validated_lasso(blocks, shared, room, y, edges, errors)[0], errors

    def room(self, blocks: Array, shared: Array) -> Room:
        """Each thread keeps its own."""
        paths, slots, p = shape = shape_of_products(blocks, shared)
        room: Room | None = getattr(self._latest, "room", None)
        if room is None or room.products.shape != shape:
            rows = slots + min(p, len(self.z))  # of products, and of pivots
            require_memory(8 * paths * rows * p, f"A lasso on {p:,} columns", "Use fewer.")
            room = self._latest.room = new_room(shape, *self.z.shape)
        return room

    def as_fit(self, coefficients: Array) -> LinearFit:
        moments = self.design.means, self.design.scales
        return LinearFit(self.z, self.targets, *moments, self.intercepts, coefficients)
