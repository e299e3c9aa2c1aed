"""Estimate the law of X given Z, in a form that applies to any rows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from crrt_core.engine.threads import one_blas_thread
from crrt_core.laws.families import Categorical, Normal, Shaped
from crrt_core.laws.models import fit_law
from crrt_core.laws.units import rescaled
from crrt_core.options import as_generator
from crrt_core.protocols import Array, Law, Seed
from crrt_core.regression.estimator import informed
from crrt_core.tables.decoding import Decoder
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.sample import count_levels, read_rows, read_variable
from crrt_core.tables.table import Levels


@dataclass(frozen=True, eq=False)
class LawFit:
    """A law of X given Z for any rows, and what it remembers of its own."""

    predict: Callable[[Array], Law]
    encoder: Encoder
    levels: Levels
    rows: Array
    exponent: int
    """The law is that of the user's x / 2**exponent."""
    ranges: Array | None = None
    """The least and the greatest of x and of each number in z, as (2, 1 + numbers)."""

    def design(self, z: Any) -> Array:
        return self.encoder.transform(read_rows("raise", least_rows=1, z=z)[0][0])

    def law(self, design: Array) -> Law:
        with one_blas_thread():
            return self.predict(design)

    def has_seen(self, x: Array, design: Array) -> bool:
        """Whether more than a few of these rows are among those of the fit."""
        return bool(np.isin(_fingerprints(x, design), self.rows).mean() > 0.05)

    def strays(self, x: Array, design: Array, x_name: str) -> list[str]:
        """The columns in which most of these rows lie beyond all those of the fit."""
        if self.ranges is None:  # a pickle from before they were kept
            return []
        (low, high), numeric, labels = self.ranges, self.encoder.numeric, self.encoder.labels
        values = np.column_stack([x, design[:, : len(numeric)]])
        are_far = ((values < low) | (values > high)).mean(axis=0) > 0.5
        names = [x_name, *(str(labels[j]) if labels else f"z[:, {j}]" for j in numeric)]
        return list(compress(names, are_far))


@dataclass(frozen=True, eq=False, repr=False)
class FittedLaw:
    """A function from z to the law of X given Z. `fit_x_given_z` makes one.

    Called with z, it gives a frozen SciPy distribution. Where SciPy has none, for more than two
    categories or for a few values other than 0 and 1, it gives a `samplers.Law` that also has
    ``values`` and (n, values) ``probabilities``. Categories are numbered from 0. The tests take
    either the function or what it gives, and know both for an estimate.

    Examples
    --------
    >>> from crrt_core import fit_x_given_z
    >>> fit_x_given_z(x, z)
    FittedLaw(200 rows)
    """

    fit: LawFit

    def __call__(self, z: Any) -> Any:
        design = self.fit.design(z)
        distribution = _as_scipy(self.fit.law(design), self.fit.exponent)
        vars(distribution)["_origin"] = self.fit, design
        return distribution

    def __repr__(self) -> str:
        return f"FittedLaw({len(self.fit.rows):,} rows)"


def origin_of(distribution: Any) -> tuple[LawFit, Array] | None:
    """The fit that gave this distribution, if one did, and the design that it was given."""
    return getattr(distribution, "_origin", None)


def fit_x_given_z(
    x: Any, z: Any, *, model: Any = "auto", nan_policy: str = "raise", rng: Seed = None
) -> FittedLaw:
    """Estimate the law of X given Z, best from unlabeled rows that the test will not use.

    Parameters
    ----------
    x : array_like or series, shape (N,)
    z : array_like or data frame, shape (N, p)
        Named columns are later matched by name, and others by place.
    model : str or estimator
        "auto" is the flexible model that the tests use when given no law: it follows the mean, the
        spread and the shape of x, or the chance of each value if there are at most five.
        "scaled_lasso" (Sun and Zhang), "ols", "forest" and scikit-learn regressors give a normal
        law with one variance. For an x with two values or with categories, every model gives
        probabilities, as "logistic" and scikit-learn classifiers always do.
    nan_policy : {"raise", "omit"}
        Whether rows with missing values are an error, or are left out.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    FittedLaw
        What the tests take as `x_given_z`.

    Examples
    --------
    >>> from crrt_core import fit_x_given_z
    >>> fitted = fit_x_given_z(x[:100], z[:100], model="scaled_lasso")
    >>> fitted(z[100:]).mean().shape
    (100,)
    >>> crrt(x[100:], y[100:], z[100:], x_given_z=fitted, rng=0).law_source
    'unlabeled'
    """
    (x_table, z_table), _ = read_rows(nan_policy, x=x, z=z)
    values, levels, encoder = (
        read_variable(x_table),
        x_table.levels.get(0, ()),
        Encoder.fit(z_table),
    )
    design = encoder.transform(z_table)
    distinct = tuple(np.unique(values).tolist())
    model = informed(model, Decoder.of(z_table, encoder, levels or distinct * (len(distinct) == 2)))
    with one_blas_thread():
        predict = fit_law(
            values,
            design,
            encoder.describe(z_table),
            count_levels(levels),
            model,
            as_generator(rng),
        )
    rows = _fingerprints(values, design)
    numbers = np.column_stack([values, design[:, : len(encoder.numeric)]])
    ranges = np.array([numbers.min(axis=0), numbers.max(axis=0)])
    return FittedLaw(LawFit(predict, encoder, levels, rows, x_table.exponents.get(0, 0), ranges))


def _as_scipy(law: Law, exponent: int) -> Any:
    from scipy import stats

    if isinstance(law, Normal):  # whose variance may be beyond a float in the user's units
        return stats.norm(*np.ldexp([law.mean, law.deviation], exponent))
    law = rescaled(law, exponent)
    if isinstance(law, Shaped):
        noise = stats.rv_histogram((np.diff(law.chances), law.quantiles), density=False)
        return noise(loc=law.mean, scale=law.scale)
    if isinstance(law, Categorical) and law.values.tolist() == [0, 1]:
        return stats.bernoulli(law.mean)
    return law


def _fingerprints(x: Array, design: Array) -> Array:
    """A number per row that other rows are unlikely to share, in exact integer arithmetic."""
    bits = np.column_stack([x, design[:, :32]]).view(np.uint64)
    return np.asarray(
        (bits ^ (bits >> 32)) @ np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint64) ** 9
    )
