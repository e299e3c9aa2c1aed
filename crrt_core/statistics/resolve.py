"""From what users pass as a statistic, to an object that does the work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.options import choose, refuse_a_class
from crrt_core.protocols import Array, Context, Scorer, Statistic, Traits
from crrt_core.statistics.auto import Auto
from crrt_core.statistics.estimator import Estimator
from crrt_core.statistics.forest import Forest
from crrt_core.statistics.lasso import Lasso
from crrt_core.statistics.logistic import Logistic
from crrt_core.statistics.ols import OLS

_NAMED: dict[str, Any] = {
    "auto": Auto,
    "ols": OLS,
    "lasso": Lasso,
    "logistic": Logistic,
    "forest": Forest,
}


@dataclass(frozen=True)
class Function:
    """A user's `(copies, y, z, rng) -> scores`."""

    function: Callable[[Array, Array, Array, Generator], Any]
    traits: ClassVar = Traits(keeps_categories=True)

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        y, z = context.y, context.z
        return lambda columns, rng: np.asarray(self.function(columns.T, y, z, rng))


def as_statistic(statistic: Any) -> Statistic:
    if isinstance(statistic, str):
        statistic = choose("statistic", statistic, _NAMED)()
    refuse_a_class("statistic", statistic)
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
