"""What a scenario hands to the methods."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """A law of X given Z that `crrt_core.fit_x_given_z` is to fit on the given rows.

    It is fitted once per replicate, and its time is added to each method's `seconds`.

    Attributes
    ----------
    x, z, model
        The arguments of that fit.

    Examples
    --------
    >>> Estimate(x=[0.1, 0.9], z=[[0.0], [1.0]], model="ols").model
    'ols'
    """

    x: Any
    z: Any
    model: Any = "auto"


@dataclass(frozen=True)
class Data:
    """One simulated data set.

    Attributes
    ----------
    x, y, z
        The methods' positional arguments.
    x_given_z
        The law that the methods assume: a frozen SciPy distribution, an `Estimate`, or None to
        let each method estimate its own.
    truth
        What only a simulation knows, such as the true law or the true support. It is passed to
        the methods that have a parameter named `truth`. If it is a number, estimates are judged
        against it.

    Examples
    --------
    >>> Data(x=[0.1, 0.9], y=[1.0, 2.0], z=[[0.0], [1.0]]).x_given_z is None
    True
    """

    x: Any
    y: Any
    z: Any
    x_given_z: Any = None
    truth: Any = None
