"""From what users pass as a model, to an object that fits it."""

from typing import Any

from crrt_core.options import choose, refuse_a_class
from crrt_core.protocols import Model
from crrt_core.regression.estimator import EstimatorModel
from crrt_core.regression.forest import RandomForest
from crrt_core.regression.lasso import LinearLasso
from crrt_core.regression.logistic import LogisticLasso
from crrt_core.regression.ols import LeastSquares

_MODELS: dict[str, Any] = {
    "ols": LeastSquares,
    "lasso": LinearLasso,
    "logistic": LogisticLasso,
    "forest": RandomForest,
}


def as_model(name: str, model: Any) -> Model:
    if isinstance(model, str):
        model = choose(name, model, _MODELS)()
    refuse_a_class(name, model)
    if isinstance(model, Model):
        return model
    if hasattr(model, "get_params"):
        return EstimatorModel(model)
    raise TypeError(
        f"{name} must be one of {', '.join(map(repr, _MODELS))}, the matching object from "
        f"crrt_core.statistics, or a scikit-learn estimator, not {model!r}."
    )
