"""An orthonormal basis that grows by blocks of features, and what it leaves of the targets.

A block is judged by its marginal likelihood, as a ridge regression. Its principal axes then join
the basis whole, and further down than prediction would take them: what is left of a function that
x and y share is a bias in the test, while an idle axis costs only one row's worth of information.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from crrt_core.adjusted import Span, product
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.shapes import Constant, Shape
from crrt_core.regression.adjusting.variables import Rows
from crrt_core.regression.tails import limit

_RATIOS = np.r_[0, np.geomspace(0.03, 1e8, 40)]  # of signal to noise, on a block's first axis
_BIAS = 0.05  # the standard errors of bias that one block may leave
_DRIFT = 3e-4  # from orthonormal
_SEARCH_CLIP = 4.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Block:
    """axes = mixing @ features - overlaps @ earlier axes."""

    shape: Shape
    overlaps: Array
    mixing: Array
    ratios: Array
    """(targets, axes): of signal to noise."""
    evidence: float
    """The log of the marginal likelihood, against that of no block."""

    def strongest(self, k: int) -> "Block":
        parts = self.overlaps[:k], self.mixing[:k], self.ratios[:, :k]
        return Block(self.shape, *parts, self.evidence)


class Basis:
    """All its arrays are in weighted rows: times `root`, the square root of each row's weight."""

    def __init__(self, rows: Rows, targets: Array, root: Array, tails: Array, most: int) -> None:
        """`tails` is the share of each target's residuals to clip: 0 for none but wild ones."""
        self.rows, self.targets, self.root, self.tails = rows, targets, root, tails
        self.left = targets * root
        self.blocks: list[Block] = []
        self.size, self.work, self.echo = 0, 0, 1.0
        self._axes = np.empty((most, len(root)), np.float32)
        self._coordinates = np.zeros((len(targets), most))
        self.limits = np.full((len(targets), 1), np.inf)
        self.add(*self.weigh(Constant(), whole=True))

    @property
    def axes(self) -> Array:
        return self._axes[: self.size]

    @property
    def coordinates(self) -> Array:
        return self._coordinates[:, : self.size]

    @property
    def room(self) -> int:
        return len(self._axes) - self.size

    @property
    def ratios(self) -> Array:
        return np.hstack([block.ratios for block in self.blocks])

    @property
    def clipped(self) -> Array:
        return np.asarray(np.clip(self.left, -self.limits, self.limits))

    @property
    def span(self) -> Span:
        return Span(self.axes)

    def residuals(self, columns: Array) -> Array:
        return self.span.project(columns)

    def emptied(self) -> "Basis":
        return Basis(self.rows, self.targets, self.root, self.tails, len(self._axes))

    def refit(self, blocks: Iterable[Block]) -> None:
        """Add the shapes of another basis, each with at most the axes that it had there."""
        for old in blocks:
            if k := len(old.mixing):
                new, features = self.weigh(old.shape, whole=True)
                self.add(replace(new.strongest(k), evidence=old.evidence), features)

    def cut(self, counts: dict[Block, int]) -> "Basis":
        """The same, with only so many of the strongest axes of these blocks."""
        if not counts:
            return self
        basis = self.emptied()
        basis.refit(old.strongest(counts.get(old, len(old.mixing))) for old in self.blocks[1:])
        return basis

    def adopt(self, old: Block) -> None:
        """Add another basis's block, with the axes and the strength that it had there."""
        new, features = self.weigh(old.shape, whole=True)
        if k := min(len(old.mixing), len(new.mixing)):
            ratios = np.broadcast_to(old.ratios[:, :k], (len(self.targets), k))
            self.add(replace(new.strongest(k), ratios=ratios), features)

    def weigh(self, shape: Shape, whole: bool = False) -> tuple[Block, Array]:
        """A block that could be added, and what the basis leaves of its features."""
        features = shape(self.rows)
        features *= self.root.astype(features.dtype)
        largest = np.einsum("mn,mn->m", features, features).max(initial=0)
        overlaps = product(features, self.axes.T)
        features -= product(overlaps, self.axes)
        if features.dtype == np.float64 and self.size:  # what single precision left
            features -= (again := features @ self.axes.T) @ self.axes
            overlaps += again
        self.work += len(features)
        strengths, mixing = principal_axes(features, largest)
        probe = self.probe if self.size else self.left
        coordinates = product(probe.astype(features.dtype), features.T) @ mixing.T
        freedom = len(self.root) - self.size
        ratios, evidence = _ridge(strengths, coordinates, np.square(probe).sum(axis=1), freedom)
        if self.size and self.skews.any():
            weights = (coordinates * ratios / (1 + ratios)) @ mixing
            fits = product(weights.astype(features.dtype), features)
            evidence /= _crowding(fits, probe) ** (self.skews / 8)
        count = len(strengths) if whole else _axes_needed(ratios, len(self.root))
        count = min(count, self.room)
        mixing, evidence = mixing[:count], evidence.sum() / self.echo
        return Block(shape, mixing @ overlaps, mixing, ratios[:, :count], float(evidence)), features

    def add(self, block: Block, features: Array) -> None:
        block, axes = self._trued(block, block.mixing.astype(features.dtype) @ features)
        start = self.size
        self.size += len(axes)
        self._axes[start : self.size] = axes
        self.blocks.append(block)
        step = product(self.clipped.astype(axes.dtype), axes.T)
        self._coordinates[:, start : self.size] = step
        self.left -= product(step, axes)
        self.settle()

    def _trued(self, block: Block, axes: Array) -> tuple[Block, Array]:
        """A faint axis magnifies rounding, and each later block would magnify that again."""
        drifts = np.abs(axes @ (self.axes.sum(axis=0) + axes.sum(axis=0)) - 1) > _DRIFT
        if not drifts.any():
            return block, axes
        faint, overlaps = slice(drifts.argmax(), None), block.overlaps.copy()
        axes[faint] -= product(again := product(axes[faint], self.axes.T), self.axes)
        overlaps[faint] += again
        # Triangular, so that each axis keeps its place and its ratios.
        turn = np.linalg.inv(np.linalg.cholesky(axes @ axes.T + _DRIFT / 10 * np.eye(len(axes))))
        block = replace(block, overlaps=turn @ overlaps, mixing=turn @ block.mixing)
        return block, turn.astype(axes.dtype) @ axes

    def settle(self) -> None:
        """Huber's iteration: the clipped residuals end orthogonal to the basis."""
        for _ in range(8):
            self.limits = _limits(self.left, self.tails)
            clipped = self.clipped.astype(np.float32)
            step = product(clipped, self.axes.T)
            self._coordinates[:, : self.size] += step
            self.left -= product(step, self.axes)
            if (np.square(step).sum(axis=1) <= 0.1 * np.square(clipped).mean(axis=1)).all():
                break
        clipped = self.clipped
        scaled = clipped / np.maximum(np.sqrt(np.square(clipped).mean(axis=1))[:, None], 1e-12)
        self.probe = np.clip(scaled, -_SEARCH_CLIP, _SEARCH_CLIP).astype(np.float32)
        """The residuals as the search sees them: in standard deviations, and none far out."""
        if np.abs(scaled).max(initial=0) > _SEARCH_CLIP:
            self.probe = self.residuals(self.probe)
        squares = np.square(self.probe)
        skews = np.abs((squares * self.probe).mean(axis=1)) / (squares.mean(axis=1) ** 1.5 + 1e-30)
        self.skews = np.minimum(skews, 3) * (skews > 1)
        self.echo = float(np.linalg.eigvalsh(scaled @ scaled.T / len(self.root)).max(initial=1))
        """How many times the targets repeat one another's noise, as x and y do under an effect."""

    def predictor(self, coefficients: Array) -> "Predictor":
        """The function of z whose weighted values at these rows are coefficients @ axes."""
        coefficients, terms, stop = coefficients.copy(), [], self.size
        for block in reversed(self.blocks):
            start = stop - len(block.mixing)
            coefficients[:start] -= coefficients[start:stop] @ block.overlaps
            terms.append((block.shape, coefficients[start:stop] @ block.mixing))
            stop = start
        return Predictor(tuple(terms))

    def shrunk(self, target: int) -> Array:
        """The coefficients that predict a target best."""
        ratios = self.ratios[target]
        shares = np.r_[1, (ratios / (1 + ratios))[1:]]
        return np.asarray(self.coordinates[target] * shares)


@dataclass(frozen=True, eq=False)
class Predictor:
    terms: tuple[tuple[Shape, Array], ...]

    def __call__(self, z: Array) -> Array:
        rows = Rows(z)
        return np.asarray(sum(weights @ shape(rows) for shape, weights in self.terms))


def principal_axes(features: Array, largest: float) -> tuple[Array, Array]:
    """The eigenvalues that rounding spares, falling, and the mixtures that are orthonormal."""
    wide = len(features) > features.shape[1]
    gram = features.T @ features if wide else features @ features.T
    values, vectors = linalg.eigh(gram, driver="evd", check_finite=False)
    values, vectors = values.astype(np.float64), vectors.astype(np.float64)
    floors = (1e-13, 1e-13) if features.dtype == np.float64 else (2e-6, 1e-6)
    clear = np.flatnonzero(values > max(floors[0] * values.max(initial=0), floors[1] * largest))[
        ::-1
    ]
    values, vectors = values[clear], vectors[:, clear]
    return values, ((features @ vectors) / values if wide else vectors / np.sqrt(values)).T


def _ridge(
    strengths: Array, coordinates: Array, squares: Array, freedom: int
) -> tuple[Array, Array]:
    """Each target's likeliest ratios of signal to noise along the axes, and the evidence."""
    ratios = _RATIOS[:, None] * (strengths / strengths.max(initial=1e-300))
    explained = (ratios / (1 + ratios)) @ np.square(coordinates).T / np.maximum(squares, 1e-30)
    left = np.log(np.maximum(1 - explained, 1e-6))
    evidence = -(freedom * left + np.log1p(ratios).sum(axis=1)[:, None]) / 2
    return ratios[evidence.argmax(axis=0)], evidence.max(axis=0)


def _crowding(fits: Array, probe: Array) -> Array:
    """How far each fit rests on large residuals. Rare events often coincide by chance."""
    squares, sizes = np.square(fits), np.square(probe)
    expected = squares.sum(axis=1) * sizes.mean(axis=1)
    return np.asarray(np.maximum((squares * sizes).sum(axis=1) / (expected + 1e-30), 1))


def _axes_needed(ratios: Array, n: int) -> int:
    beyond = np.cumsum(ratios.max(axis=0)[::-1])
    return int(np.count_nonzero(beyond > min(_BIAS * np.sqrt(n), beyond[-1:].sum() / 10)))


def _limits(residuals: Array, tails: Array) -> Array:
    """(targets, 1). A tail of NaN is never clipped."""
    pairs = zip(residuals, tails, strict=True)
    limits = [np.inf if np.isnan(share) else limit(each, share) for each, share in pairs]
    return np.array(limits).reshape(-1, 1)
