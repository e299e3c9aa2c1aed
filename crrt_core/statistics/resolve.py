"""From what users pass as a statistic or a model, to an object that does the work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.options import choose
from crrt_core.protocols import Array, Context, Model, Scorer, Statistic
from crrt_core.statistics.auto import Auto
from crrt_core.statistics.estimator import Estimator
from crrt_core.statistics.forest import Forest
from crrt_core.statistics.lasso import Lasso
from crrt_core.statistics.logistic import Logistic
from crrt_core.statistics.ols import OLS

_MODELS: dict[str, Any] = {"ols": OLS, "lasso": Lasso, "logistic": Logistic, "forest": Forest}


@dataclass(frozen=True)
class Function:
    """A user's `(copies, y, z, rng) -> scores`."""

    function: Callable[[Array, Array, Array, Generator], Any]

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        y, z = context.y, context.z
        return lambda columns, rng: np.asarray(self.function(columns.T, y, z, rng))


def as_statistic(statistic: Any) -> Statistic:
    if isinstance(statistic, str):
        statistic = choose("statistic", statistic, {"auto": Auto, **_MODELS})()
    _refuse_a_class("statistic", statistic)
    if isinstance(statistic, Statistic):
        return statistic
    if hasattr(statistic, "get_params"):
        return Estimator(statistic)
    if callable(statistic):
        return Function(statistic)
    raise TypeError(
        "statistic must be a name, an object from crrt_core.statistics, a scikit-learn estimator "
        f"or a function (copies, y, z, rng) -> scores, not {statistic!r}."
    )


def as_model(name: str, model: Any) -> Model:
    if isinstance(model, str):
        model = choose(name, model, _MODELS)()
    _refuse_a_class(name, model)
    if isinstance(model, Model):
        return model
    if hasattr(model, "get_params"):
        return Estimator(model)
    raise TypeError(
        f"{name} must be one of {', '.join(map(repr, _MODELS))}, the matching object from "
        f"crrt_core.statistics, or a scikit-learn estimator, not {model!r}."
    )


def _refuse_a_class(name: str, value: object) -> None:
    if isinstance(value, type):
        raise TypeError(f"{name} is the class {value.__name__}. Pass {value.__name__}() instead.")
