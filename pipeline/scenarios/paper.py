"""The simulation models of Zhong, Kuffner and Lahiri (arXiv 2112.00258), and some like them.

Z is an AR(1) chain. Where X given Z is N(z₁ / 2, 3 / 4), X extends that chain at its start.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, NonNegativeInt, PositiveInt
from scipy.stats import norm

from pipeline.scenarios.covariates import CORRELATION, INNOVATION_SD, Array, autoregressive
from pipeline.scenarios.data import Data, Estimate

Response: TypeAlias = Literal[
    "linear",
    "logistic",
    "cubic",
    "interaction_intro",
    "interaction_1",
    "interaction_2",
    "interaction_3",
    "curvature",
    "sparse_interaction",
    "threshold",
    "spread",
]
Law: TypeAlias = Literal[
    "known", "unlabeled", "reuse", "ignores_z", "shifted", "quadratic", "cubic", "tanh"
]
Support: TypeAlias = Literal["random", "with_z1", "without_z1", "leading"]

COEFFICIENT = 0.5


def simulate(
    rng: Generator,
    *,
    response: Response,
    n: PositiveInt,
    p: PositiveInt,
    sparsity: PositiveInt,
    effect: FiniteFloat = 0.0,
    law: Law = "known",
    theta: FiniteFloat = 0.0,
    n_unlabeled: NonNegativeInt = 0,
    support: Support = "random",
    beta_seed: NonNegativeInt | None = None,
) -> Data:
    """Draw one data set of n rows and p covariates.

    Parameters
    ----------
    response, effect
        The model of y, and the size β₀ of x's part in it: the paper's "linear", "logistic",
        "cubic", "interaction_intro" and "interaction_1" to "interaction_3"; or β₀ times x²
        ("curvature"), x z_p ("sparse_interaction") or 1{x > 1} ("threshold"); or noise of
        standard deviation exp(β₀x) ("spread").
    law, theta, n_unlabeled
        How the methods come by the law of X given Z. It is "known"; or estimated from
        `n_unlabeled` further rows ("unlabeled") or from the tested rows ("reuse"); or wrong by an
        amount θ, because it "ignores_z", or the true mean is "shifted", "quadratic", "cubic" or
        a "tanh".
    sparsity, support, beta_seed
        The number and the places of β's entries of ±0.5. They are "random", or random
        "with_z1" or "without_z1"; "leading" puts +0.5 in the first places.
        β is drawn anew for each replicate, unless `beta_seed` fixes it.

    Returns
    -------
    Data

    Examples
    --------
    >>> simulate(np.random.default_rng(0), response="linear", n=50, p=8, sparsity=2).z.shape
    (50, 8)
    """
    z = autoregressive(rng, n + n_unlabeled, p)
    linear_mean = CORRELATION * z[:, 0]
    mean, sd = _true_law(law, linear_mean, theta)
    x = mean + sd * rng.standard_normal(len(z))

    match law:
        case "unlabeled":
            assumed = Estimate(x[n:], z[n:], "scaled_lasso")
        case "reuse":
            assumed = Estimate(x[:n], z[:n], "scaled_lasso")
        case "ignores_z":
            assumed = norm(np.zeros(n), INNOVATION_SD)
        case _:
            assumed = norm(linear_mean[:n], INNOVATION_SD)

    x, z = x[:n], np.ascontiguousarray(z[:n])
    beta_rng = rng if beta_seed is None else np.random.default_rng(beta_seed)
    y = _respond(response, effect, x, z, lambda: _beta(beta_rng, p, sparsity, support), rng)
    return Data(x, y, z, assumed, truth=norm(mean[:n], sd) if law == "shifted" else None)


def _true_law(law: Law, linear_mean: Array, theta: float) -> tuple[Array, float]:
    """The mean and the standard deviation of X given Z."""
    match law:
        case "ignores_z":
            return theta * linear_mean, INNOVATION_SD * np.sqrt((1 + (1 - theta) ** 2) / 2)
        case "shifted":
            return linear_mean + theta, INNOVATION_SD
        case "quadratic":
            return linear_mean + theta * linear_mean**2, INNOVATION_SD
        case "cubic":
            return linear_mean + theta * linear_mean**3, INNOVATION_SD
        case "tanh" if theta != 0:
            return np.tanh(theta * linear_mean) / theta, INNOVATION_SD
    return linear_mean, INNOVATION_SD


def _beta(rng: Generator, p: int, sparsity: int, support: Support) -> Array:
    if sparsity > p - (support == "without_z1"):
        raise ValueError(f"sparsity={sparsity} does not fit in p={p} columns: lower it or raise p")
    if support == "leading":
        return COEFFICIENT * (np.arange(p) < sparsity)
    places = rng.permutation(p)
    if support != "random":
        places = np.insert(places[places != 0], 0 if support == "with_z1" else p - 1, 0)
    beta = np.zeros(p)
    beta[places[:sparsity]] = rng.choice([-COEFFICIENT, COEFFICIENT], sparsity)
    return beta


def _respond(
    response: Response, effect: float, x: Array, z: Array, beta: Callable[[], Array], rng: Generator
) -> Array:
    def noisy(mean: Array) -> Array:
        return mean + rng.standard_normal(len(mean))

    match response:
        case "linear":
            return noisy(effect * x + z @ beta())
        case "logistic":
            return noisy(effect * x + z @ beta()) > 0
        case "cubic":
            return noisy(effect * x + (z * z * z) @ beta())
        case "interaction_intro":
            return noisy(effect * x * (1 + z[:, :5].sum(axis=1)) + z @ beta())
        case "curvature":
            return noisy(effect * x**2 + z @ beta())
        case "sparse_interaction":
            return noisy(effect * x * z[:, -1] + z @ beta())
        case "threshold":
            return noisy(effect * (x > 1) + z @ beta())
        case "spread":
            return np.asarray(z @ beta() + np.exp(effect * x) * rng.standard_normal(len(x)))

    interaction = effect * x * z.sum(axis=1)
    first = noisy(interaction + z @ beta())
    match response:
        case "interaction_1":
            return first
        case "interaction_2":
            second = noisy(np.exp(interaction) + (z @ beta()) ** 3 - 1)
        case "interaction_3":
            neighbours = (z[:, :-1] * z[:, 1:]).sum(axis=1)
            second = noisy(effect * np.exp(effect * x * neighbours) + z @ beta())
    # Text, because a numeric y with four values would be taken for a quantity.
    classes: Array = (2 * (first <= 0) + (second <= 0)).astype(str)
    return classes


def many_signals(
    rng: Generator, *, n: PositiveInt, p: PositiveInt, sparsity: PositiveInt, effect: FiniteFloat
) -> Data:
    """For selection: z holds all the candidates, there is no x, and the truth says which matter.

    Parameters
    ----------
    sparsity, effect
        The number of columns that matter, and the size of their coefficients.

    Returns
    -------
    Data
        Its `truth` holds a mask of those columns, and the covariance of z.

    Examples
    --------
    >>> int(many_signals(np.random.default_rng(0), n=50, p=8, sparsity=2, effect=1).truth[0].sum())
    2
    """
    z, beta = autoregressive(rng, n, p), _beta(rng, p, sparsity, "random") * effect / COEFFICIENT
    covariance = CORRELATION ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return Data(None, z @ beta + rng.standard_normal(n), z, truth=(beta != 0, covariance))
