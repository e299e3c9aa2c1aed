"""A user's scikit-learn estimator or pipeline."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.targets import Targets, is_labels


@dataclass(frozen=True)
class EstimatorModel:
    """Fits a clone on standardised columns, with every `random_state` set from the stream."""

    estimator: Any

    def regress(self, design: Array, y: Array, rng: Generator) -> "EstimatorFit":
        from sklearn.base import clone, is_classifier

        model = clone(self.estimator)
        seeds = [key for key in model.get_params() if key.split("__")[-1] == "random_state"]
        model.set_params(**{key: int(rng.integers(2**31)) for key in seeds})
        classifies = is_classifier(model)
        if classifies and not is_labels(y) and len(np.unique(y)) > 2 and (y % 1).any():
            name = type(model).__name__
            raise ValueError(f"{name} is a classifier, and y is continuous. Pass a regressor.")
        targets = Targets.of(y, as_classes=y.ndim == 1 and (classifies or is_labels(y)))
        means, scales = design.mean(axis=0), unit_columns(design.T)[1] * np.sqrt(len(y))
        model.fit((design - means) * scales, _response(targets, classifies))
        return EstimatorFit(model, classifies, design, targets, means, scales)


@dataclass(frozen=True)
class EstimatorFit:
    model: Any
    classifies: bool
    design: Array
    targets: Targets
    means: Array
    scales: Array

    @property
    def classes(self) -> Array | None:
        return self.targets.classes

    @property
    def importances(self) -> Array:
        return _importances(self.model, self.design.shape[1])

    @property
    def residuals(self) -> Array:
        """A flexible model can reproduce its own rows, so these are predicted out of fold."""
        if hasattr(_final_step(self.model), "coef_"):
            return np.asarray(self.targets.values - self.predict(self.design))
        return self.out_of_fold

    @cached_property
    def out_of_fold(self) -> Array:
        from sklearn.base import clone

        rng = np.random.default_rng(0)  # the folds need only be unrelated to the order of the rows
        folds, residuals = rng.permutation(len(self.design)) % 5, self.targets.values.copy()
        y = _response(self.targets, self.classifies)
        for fold in np.unique(folds):
            model = clone(self.model).fit(
                self._scaled(self.design[folds != fold]), y[folds != fold]
            )
            residuals[folds == fold] -= self._predict(model, self.design[folds == fold])
        return residuals

    def predict(self, design: Array) -> Array:
        return self._predict(self.model, design)

    def varying_last(self, others: Array) -> Callable[[Array], Array]:
        return lambda columns: np.stack(
            [self.predict(np.column_stack([others, column])) for column in columns]
        )

    def _scaled(self, design: Array) -> Array:
        return np.asarray((design - self.means) * self.scales)

    def _predict(self, model: Any, design: Array) -> Array:
        design = self._scaled(design)
        if not self.classifies or self.classes is None:
            predictions = model.predict(design).reshape(len(design), -1)
            return self.targets.complete(predictions / self.targets.weights)
        chances = np.zeros((len(design), len(self.classes)))
        if hasattr(model, "predict_proba"):
            chances[:, model.classes_] = model.predict_proba(design)
        else:
            chances[np.arange(len(design)), model.predict(design)] = 1
        return chances


def _response(targets: Targets, classifies: bool) -> Array:
    """y as scikit-learn takes it."""
    if classifies and targets.classes is not None:
        return np.asarray(targets.values.argmax(axis=1))
    columns = targets.distinct * targets.weights
    return np.asarray(columns[:, 0] if columns.shape[1] == 1 else columns)


def _final_step(model: Any) -> Any:
    while hasattr(model, "best_estimator_") or hasattr(model, "steps"):
        model = model.best_estimator_ if hasattr(model, "best_estimator_") else model[-1]
    return model


def _importances(model: Any, p: int) -> Array:
    """One score per input column, followed back through searches, pipelines and selectors."""
    if hasattr(model, "best_estimator_"):
        return _importances(model.best_estimator_, p)
    if hasattr(model, "steps"):
        columns = np.arange(p)
        for _, step in model.steps[:-1]:
            if step not in (None, "passthrough"):
                columns = columns[_columns_passed_on(step, len(columns))]
        scores = np.zeros(p)
        scores[columns] = _importances(model[-1], len(columns))
        return scores
    if hasattr(model, "coef_"):
        scores = np.abs(np.atleast_2d(model.coef_)).sum(axis=0)
    elif hasattr(model, "feature_importances_"):
        scores = np.asarray(model.feature_importances_)
    else:
        raise _unreadable(f"{type(model).__name__} has neither coef_ nor feature_importances_")
    if scores.shape != (p,):
        raise _unreadable(f"{type(model).__name__} gives {len(scores)} scores for {p} columns")
    return scores


def _columns_passed_on(step: Any, p: int) -> Array:
    """Which input each output of a transformer stands for."""
    if not hasattr(step, "get_feature_names_out"):
        return np.arange(p)
    place = {f"x{j}": j for j in range(p)}
    names = [name.split("__")[-1] for name in step.get_feature_names_out(list(place))]
    if len(set(names)) < len(names) or not place.keys() >= set(names):
        raise _unreadable(f"{type(step).__name__} mixes or adds columns")
    return np.array([place[name] for name in names], int)


def _unreadable(cause: str) -> TypeError:
    return TypeError(
        f"{cause}, so it cannot score columns. Pass a linear or tree-based estimator, or a "
        "function (copies, y, z, rng) -> scores. This one can serve as hrt(model=...), or as "
        "dcrt(distill=..., n_keep=0)."
    )
