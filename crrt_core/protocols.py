"""The few shapes that the parts of the library agree on.

Columns of x travel as the *rows* of an (m, n) array, so that each is contiguous in memory.
A y of floats, (n,) or (n, q), is numeric. A y of integers, (n,), holds class codes from 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from crrt_core.adjusted import Adjusted

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.integer[Any] | np.random.SeedSequence | Generator | None

Draw: TypeAlias = Callable[[int, Generator], Array]
"""Draws m copies of x, as an (m, n) array."""

Scorer: TypeAlias = Callable[[Array, Generator], Array]
"""Gives m scores to an (m, n) array of columns. Threads may call it at the same time."""


class Law(Protocol):
    """The law of X given Z at each of n rows. An object with these members can be `x_given_z`.

    Examples
    --------
    >>> class UnitNormal:
    ...     mean, variance = 0.5 * z[:, 0], np.ones(200)
    ...     def draw(self, count, rng):
    ...         return rng.normal(self.mean, size=(count, 200))
    ...     def log_density(self, values):
    ...         return -((values - self.mean) ** 2 + np.log(2 * np.pi)) / 2
    >>> crrt(x, y, z, x_given_z=UnitNormal(), rng=0).law_source
    'given'
    """

    @property
    def mean(self) -> Array:
        """E[x | z], of shape (n,)."""

    @property
    def variance(self) -> Array:
        """Var[x | z], of shape (n,)."""

    def draw(self, count: int, rng: Generator) -> Array:
        """Independent copies of x, of shape (count, n)."""

    def log_density(self, values: Array) -> Array:
        """The log density or mass of `values`, whose last axis broadcasts against the rows."""


@dataclass(frozen=True)
class Covariate:
    """One column of the user's z, and its places in the design."""

    name: str
    places: tuple[int, ...]
    kind: Literal["number", "date", "category"] = "number"
    """Dates are seconds since 1970. A category has an indicator for each level, or one for two."""


class Originals(Protocol):
    """The way back to the user's own data, from a design of z and then any versions of x."""

    @property
    def labels(self) -> tuple[Any, ...]:
        """What the codes or the ranks in y stand for. Empty if y is numeric."""

    def as_given(self, design: Array) -> Any:
        """With the user's names, order and types: a pandas frame, or without names an array."""

    def places(self, width: int) -> Array:
        """For each column of a design, its column in `as_given`."""

    def as_numbers(self, design: Array) -> Any:
        """The design itself, with the user's names if there are any."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """Each row's block and cluster, in codes from 0. Outside a trial, blocks are a part of z."""

    blocks: Array | None = None
    clusters: Array | None = None
    is_randomized: bool = False


@runtime_checkable
class Enumerable(Protocol):
    """A law under which each of finitely many columns is equally likely."""

    def count(self, most: int) -> int | None:
        """How many there are, or None if more than `most`."""

    def listing(self, rng: Generator) -> Callable[[Array], Array]:
        """From m numbers to (m, n) columns. x is number 0, and the rest are in a random order."""


@dataclass(frozen=True, kw_only=True)
class Context:
    """All that a statistic may know before it meets the columns. The real x is not here.

    Attributes
    ----------
    y : ndarray, read-only
        Floats of shape (n,) or (n, q), or, if y held text, categories or booleans, integer class
        codes from 0.
    z : ndarray of shape (n, p), read-only
        Floats, with an indicator for each category.
    law : Law
        The law of X given Z.
    law_is_estimated : bool
    n_levels : int
        If x is categorical, its columns hold codes below this number. Otherwise 0.

    Examples
    --------
    >>> class Nosy:
    ...     def prepare(self, context, rng):
    ...         print(context.z.shape, context.law_is_estimated)
    ...         return lambda columns, rng: columns @ context.y
    >>> result = crrt(x, y, z, x_given_z=law, statistic=Nosy())
    (200, 10) False
    """

    y: Array
    z: Array
    law: Law
    law_is_estimated: bool = False
    n_levels: int = 0
    covariates: tuple[Covariate, ...] = ()
    adjusted: Adjusted | None = None
    originals: Originals | None = None
    layout: Layout = Layout()

    def __post_init__(self) -> None:
        # These may be the caller's own arrays, and every batch must meet the same ones.
        for name in ("y", "z"):
            view = getattr(self, name).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)


@runtime_checkable
class Statistic(Protocol):
    """A way to score columns.

    Examples
    --------
    >>> class Covariance:
    ...     def prepare(self, context, rng):
    ...         return lambda columns, rng: abs((columns - context.law.mean) @ context.y)
    >>> crrt(x, y, z, x_given_z=law, statistic=Covariance(), rng=0).pvalue
    0.005
    """

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        """Do the work that all batches share, and return ``score(columns, rng)``.

        That gives m scores to the rows of an (m, n) array. Threads may call it at the same time.
        """


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the engine may assume of a statistic that has these as its `traits`."""

    scores_alone: bool = False
    """Whether a column's score is independent of the rest of its batch."""
    keeps_categories: bool = False
    """Whether it tells the categories of x apart, and does not take their codes for numbers."""
    degrees: tuple[int, int] = (0, 0)
    """The units of a score, as powers of those of x and of y."""
    is_default: bool = False
    """Whether the slope's own score takes its place in a trial, in clusters and for one side."""


@runtime_checkable
class Trained(Protocol):
    """A statistic that is shown x in some rows, on which the test then conditions."""

    def train(self, x: Array, context: Context, rng: Generator) -> Scorer:
        """As `Statistic.prepare`. The scorer must ignore the rows that it was shown."""


@runtime_checkable
class ClosedForm(Protocol):
    """A statistic that can be a weighted sum of x's errors, whose tails need no copies."""

    def weights(self, context: Context, rng: Generator) -> Array:
        """One for each row."""


class Sum(Protocol):
    """The law of a weighted sum of x's errors."""

    def tail(self, score: float, sign: int, observed: float, rng: Generator) -> float:
        """P(sign × sum ≥ sign × score). The `observed` sum shows where a lattice of values lies."""


@runtime_checkable
class Summable(Protocol):
    """A law that may have a cumulant function."""

    def summed(self, weights: Array) -> Sum | None:
        """The law of Σ weight × (copy − mean), or None if only copies can tell it."""


@runtime_checkable
class Explainer(Protocol):
    """A scorer that can also name the kind of dependence that a column shows."""

    def explain(self, column: Array) -> str:
        """A few words, such as "main effect"."""

    @property
    def adjusted(self) -> Adjusted | None:
        """What it took out of y, if it searched z."""


@runtime_checkable
class Limited(Protocol):
    """A scorer that can take only so many columns at a time."""

    @property
    def most_columns(self) -> int:
        """The largest batch."""


@runtime_checkable
class Sampler(Protocol):
    """A way to draw copies that are exchangeable with x.

    Examples
    --------
    >>> class Reflections:  # exact for a law that is symmetric about its mean
    ...     def prepare(self, x, context, rng):
    ...         mean = context.law.mean
    ...         return lambda m, rng: mean + rng.choice([-1, 1], (m, len(x))) * (x - mean)
    >>> crrt(x, y, z, x_given_z=law, sampler=Reflections(), rng=0).pvalue
    0.005
    """

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        """Do the work that all copies share. Return ``draw(m, rng)``, which gives (m, n) floats."""


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a test asks of the law of X given Z. A sampler may have these as its `needs`."""

    normal: bool = False
    """Whether an estimated law should keep only its mean and its variance."""
    own_law: Callable[[Array, Array, int], Law] | None = None
    """From x, z and the number of x's categories, the law to use whatever the user gave."""
    offset: bool = False
    """Whether a law fitted to these rows should cancel, in its draws, the bias that it leaves."""


class Fit(Protocol):
    """A fitted regression. For classes, predictions are probabilities, one column per class."""

    @property
    def importances(self) -> Array:
        """One score per column of the design."""

    @property
    def residuals(self) -> Array:
        """What the fit leaves of y or of its class indicators, (n, q); out-of-bag for forests."""

    @property
    def classes(self) -> Array | None:
        """The value of y that each column of the predictions stands for, or None if numeric."""

    def predict(self, design: Array) -> Array:
        """Predictions of shape (rows, q)."""

    def varying_last(self, others: Array) -> Callable[[Array], Array]:
        """A map from m versions of the design's last column to (m, rows, q) predictions."""


@runtime_checkable
class Model(Protocol):
    """A way to regress y on a design of shape (n, p)."""

    def regress(self, design: Array, y: Array, rng: Generator) -> Fit:
        """Fit y on the design."""
