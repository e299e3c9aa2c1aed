"""A law that the user gives, checked against the rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from crrt_core.engine.sums import AtomicSum
from crrt_core.laws import atoms
from crrt_core.laws.families import Normal
from crrt_core.laws.units import rescaled
from crrt_core.protocols import Array, Law, Sum

_NORMAL_QUARTILES = 1.3489795  # the distance between them, in standard deviations


@dataclass(frozen=True)
class ScipyLaw:
    """Any other distribution. Where it has no moments, quantiles stand in for them."""

    distribution: Any
    n: int

    @cached_property
    def mean(self) -> Array:
        mean = self.distribution.mean()
        return np.full(self.n, mean if np.isfinite(mean).all() else self.distribution.median())

    @cached_property
    def has_variance(self) -> bool:
        return bool(np.isfinite(self.distribution.var()).all())

    @cached_property
    def variance(self) -> Array:
        if self.has_variance:
            return np.full(self.n, self.distribution.var())
        lower, upper = self.distribution.interval(0.5)
        return np.full(self.n, ((upper - lower) / _NORMAL_QUARTILES) ** 2)

    def draw(self, count: int, rng: Generator) -> Array:
        unshifted, loc = self._parts
        return np.asarray(unshifted.rvs(size=(count, self.n), random_state=rng) + loc, np.float64)

    def log_density(self, values: Array) -> Array:
        unshifted, loc = self._parts
        if hasattr(unshifted.dist, "pmf"):
            counts = values - loc
            is_whole = np.isclose(counts, counts.round(), rtol=0, atol=1e-9)
            density = unshifted.logpmf(np.where(is_whole, counts.round(), counts))
        else:
            density = unshifted.logpdf(values)
        return np.broadcast_to(density, np.broadcast_shapes(np.shape(density), (self.n,)))

    def summed(self, weights: Array) -> Sum | None:
        (unshifted, loc), family = self._parts, self.distribution.dist
        found: tuple[Array, Array] | None
        if hasattr(family, "xk"):
            values = family.xk[family.pk > 0, None] + loc
            found = values, np.log(family.pk[family.pk > 0, None])
        elif hasattr(family, "pmf"):
            found = atoms.of_counts(self.log_density, np.round(self.mean - loc) + loc)
        else:  # Rows that differ only in place and scale share their quantiles.
            shapes = _parameters(unshifted)
            loc, scale = shapes.pop("loc", 0), shapes.pop("scale", 1)
            found = atoms.of_quantiles(family(**shapes))
            found = found and (loc + scale * found[0], found[1])
        if not found:
            return None
        neglected = 0 if np.isfinite(unshifted.support()).all() else self.n * atoms.NEGLECTED
        return AtomicSum(weights * (found[0] - self.mean), found[1], neglected)

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        """SciPy cuts a discrete draw to an integer *after* adding loc, so we add that ourselves."""
        if not hasattr(self.distribution.dist, "pmf"):
            return self.distribution, 0
        given = _parameters(self.distribution)
        loc = given.pop("loc", 0)
        return self.distribution.dist(**given), loc


def as_law(
    distribution: Any, n: int, kept: Array | None = None, name: str = "x_given_z", exponent: int = 0
) -> Law:
    """Check a user's law for n rows. It may also cover the rows that the mask `kept` omits.

    What comes back is the law of x × 2**exponent.
    """
    if hasattr(distribution, "draw"):
        if np.shape(distribution.mean) != (n,):
            raise _wrong_shape(name, np.shape(distribution.mean), n)
        return rescaled(cast(Law, distribution), exponent)
    if hasattr(distribution, "xk"):  # rv_discrete(values=...) has no parameters to freeze
        return rescaled(ScipyLaw(distribution.freeze(), n), exponent)
    if not hasattr(distribution, "dist") or not hasattr(distribution, "kwds"):
        raise TypeError(
            f"{name} must be a frozen distribution of SciPy's classic kind, such as "
            f"scipy.stats.norm(means, deviation), not {type(distribution).__name__}."
        )

    def per_row(parameter: Any) -> Array:
        values = np.asarray(parameter)
        if kept is not None and values.shape == kept.shape:
            values = values[kept]
        if values.shape not in ((), (n,)):
            raise _wrong_shape(name, values.shape, n)
        return values

    family = distribution.dist
    given = {key: per_row(parameter) for key, parameter in _parameters(distribution).items()}
    loc, scale = (np.full(n, given.get(*each), np.float64) for each in (("loc", 0), ("scale", 1)))
    # An infinite shape can be meant, as a t's degrees of freedom or as no truncation.
    may_be_infinite = family.name == "t" or family.name.startswith("trunc")
    unusable = (np.isnan(v) if may_be_infinite else ~np.isfinite(v) for v in given.values())
    if not np.isfinite(loc + scale).all() or any(each.any() for each in unusable):
        raise ValueError(f"{name} has NaN or infinite parameters.")
    if not np.isnan(family.support(**given)).any():
        if hasattr(family, "pmf"):
            return rescaled(ScipyLaw(family(**given), n), exponent)
        if exponent:  # before any square is taken
            loc, scale = np.ldexp([loc, scale], exponent)
            given |= {"loc": loc, "scale": scale}
        return Normal(loc, scale**2) if family.name == "norm" else ScipyLaw(family(**given), n)
    raise ValueError(
        f"{name} has parameters that scipy.stats.{family.name} does not allow, such as a scale "
        "that is not positive or a probability outside [0, 1]."
    )


def indexes_of(distribution: Any) -> list[Any]:
    """Of those parameters that are pandas series."""
    parameters = [*getattr(distribution, "args", ()), *getattr(distribution, "kwds", {}).values()]
    return [each.index for each in parameters if hasattr(each, "iloc")]


def _parameters(distribution: Any) -> dict[str, Any]:
    """Those of a frozen distribution, by name."""
    names = [*(distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {**dict(zip(names, distribution.args, strict=False)), **distribution.kwds}


def _wrong_shape(name: str, shape: tuple[int, ...], n: int) -> ValueError:
    return ValueError(
        f"{name} has parameters of shape {shape}, but there are {n} rows. "
        f"Give each parameter as one number, or as one number per row, of shape ({n},)."
    )
