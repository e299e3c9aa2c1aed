"""A user's scikit-learn estimator or pipeline."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Originals
from crrt_core.regression import pipelines
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.targets import Targets, is_labels


@dataclass(frozen=True)
class _Form:
    """A way to show a design to an estimator."""

    present: Callable[[Array], Any]
    places: Array
    """The column that the estimator sees for each of the design's."""


@dataclass(frozen=True)
class EstimatorModel:
    """Fits a clone, with every `random_state` set from the stream.

    scikit-learn has no way to ask what an estimator takes. So it is offered the user's own columns
    and labels first, and then plainer forms of the same values.
    """

    estimator: Any
    originals: Originals | None = None

    def regress(self, design: Array, y: Array, rng: Generator) -> "EstimatorFit":
        from sklearn.base import clone, is_classifier

        model, name = clone(self.estimator), type(self.estimator).__name__
        seeds = [key for key in model.get_params() if key.split("__")[-1] == "random_state"]
        model.set_params(**{key: int(rng.integers(2**31)) for key in seeds})
        classifies = is_classifier(model)
        if classifies and not is_labels(y) and len(np.unique(y)) > 2 and (y % 1).any():
            raise ValueError(f"{name} is a classifier, and y is continuous. Pass a regressor.")
        targets = Targets.of(y, as_classes=y.ndim == 1 and (classifies or is_labels(y)))
        failures = []
        for form, labels in product(self._forms(design), self._labels(targets, classifies)):
            data = form.present(design), _response(targets, labels)
            try:
                fitted = clone(model).fit(*data)
            except Exception as error:
                failures.append(error)
            else:
                return EstimatorFit(fitted, design, form, targets, labels)
        failures[0].add_note(
            f"{name} was given the columns of z, and after them any of x. Copies of x come from "
            "its law, so they can take values that x does not, such as negative ones."
        )
        raise failures[0]

    def _forms(self, design: Array) -> Iterator[_Form]:
        own, each = self.originals, np.arange(design.shape[1])
        if pipelines.knows_columns(self.estimator):
            if own:
                yield _Form(own.as_given, own.places(len(each)))
                yield _Form(own.as_numbers, each)
        elif not pipelines.prepares_values(self.estimator):
            # Or else a bare model's penalty, or its distances, would depend on the units.
            means, scales = design.mean(axis=0), unit_columns(design.T)[1] * np.sqrt(len(design))
            yield _Form(_Standardiser(means, scales), each)
            return
        yield _Form(np.array, each)  # a copy, since a step may write to it

    def _labels(self, targets: Targets, classifies: bool) -> Sequence[Array | None]:
        """Names for the classes: the user's own, then codes, which some libraries require."""
        if not classifies or targets.classes is None:
            return [None]
        own = targets.classes
        if self.originals and self.originals.labels:
            own = np.array([self.originals.labels[int(code)] for code in own])
        return [own, np.arange(len(own))]


def informed(model: Any, originals: Originals | None) -> Any:
    """Any model. One that is a user's estimator comes back knowing their columns and labels."""
    if isinstance(model, EstimatorModel):
        return replace(model, originals=originals)
    is_estimator = hasattr(model, "get_params") and not isinstance(model, type)
    return EstimatorModel(model, originals) if is_estimator else model


@dataclass(frozen=True)
class _Standardiser:
    means: Array
    scales: Array

    def __call__(self, design: Array) -> Array:
        return np.asarray((design - self.means) * self.scales)


@dataclass(frozen=True)
class EstimatorFit:
    model: Any
    design: Array
    form: _Form
    targets: Targets
    labels: Array | None
    """What a classifier knows the classes as. None for a regressor."""

    @property
    def classes(self) -> Array | None:
        return self.targets.classes

    @property
    def importances(self) -> Array:
        columns, owners = np.unique(self.form.places, return_inverse=True)
        groups = [np.flatnonzero(owners == k) for k in range(len(columns))]
        return np.asarray(self._scores(groups)[owners])

    def importances_of_x(self, count: int) -> Array:
        """Those of the last columns. The steps may mix the others as they like."""
        z, x = np.split(np.arange(self.design.shape[1]), [-count])
        self._refuse_dropping(x)
        return self._scores([z] * bool(len(z)) + list(x[:, None]))[-count:]

    @property
    def residuals(self) -> Array:
        """A flexible model can reproduce its own rows, so these are predicted out of fold."""
        if hasattr(pipelines.unwrapped(self.model)[-1], "coef_"):
            return np.asarray(self.targets.values - self.predict(self.design))
        return self.out_of_fold

    @cached_property
    def out_of_fold(self) -> Array:
        from sklearn.base import clone

        rng = np.random.default_rng(0)  # the folds need only be unrelated to the order of the rows
        folds, residuals = rng.permutation(len(self.design)) % 5, self.targets.values.copy()
        y = _response(self.targets, self.labels)
        for held_out in (folds == fold for fold in np.unique(folds)):
            model = clone(self.model).fit(self.form.present(self.design[~held_out]), y[~held_out])
            residuals[held_out] -= replace(self, model=model).predict(self.design[held_out])
        return residuals

    def predict(self, design: Array) -> Array:
        model, data = self.model, self.form.present(design)
        if self.labels is None:
            predictions = np.reshape(model.predict(data), (len(design), -1))
            return self.targets.complete(predictions / self.targets.weights)
        if hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(data) @ _match(model.classes_, self.labels))
        return _match(model.predict(data), self.labels)

    def varying_last(self, others: Array) -> Callable[[Array], Array]:
        self._refuse_dropping(np.array([others.shape[1]]))
        return lambda columns: np.stack(
            [self.predict(np.column_stack([others, column])) for column in columns]
        )

    def _scores(self, groups: Sequence[Array]) -> Array:
        """For each group of columns, the total score of the features that are made from it."""
        *steps, last = pipelines.unwrapped(self.model)
        name = type(last).__name__
        if hasattr(last, "coef_"):
            scores = np.abs(np.atleast_2d(last.coef_)).sum(axis=0)
        elif hasattr(last, "feature_importances_"):
            scores = np.asarray(last.feature_importances_)
        else:
            raise _unreadable(f"{name} has neither coef_ nor feature_importances_")
        features = pipelines.transformed(steps, self.form.present(self.design))
        if scores.shape != features.shape[1:]:
            raise _unreadable(f"{name} gives {len(scores)} scores for {features.shape[1]} columns")
        if hasattr(last, "coef_"):  # per standard deviation, so that units favour no column
            scores = scores * (features - features[0]).std(axis=0)
        reach = self._reach(steps, groups)
        if (reach.sum(axis=0) > 1).any():
            raise _unreadable(f"{_listed(steps)} mixes columns")
        return np.array([scores[row].sum() for row in reach])

    def _refuse_dropping(self, x: Array) -> None:
        reaches = np.zeros(len(x), bool)
        for member in pipelines.members(self.model):
            steps = pipelines.before_selection(pipelines.unwrapped(member)[:-1])
            reaches |= self._reach(steps, list(x[:, None])).any(axis=1)
        if (np.ptp(self.design[:, x], axis=0)[~reaches] > 0).any():
            raise ValueError(
                f"{_listed(steps)} drops x, so the test could never find it. x comes after the "
                "columns of z. Keep it, as with ColumnTransformer(..., remainder='passthrough')."
            )

    def _reach(self, steps: Sequence[Any], groups: Sequence[Array]) -> Array:
        """(groups, features): whether the steps make each feature from each group of columns."""
        shown = np.shape(self.form.present(self.design[:1]))[1]
        if (inputs := pipelines.passed_on(steps, shown)) is None:
            return pipelines.probe(steps, self.form.present, self.design, groups)
        return np.array([np.isin(inputs, self.form.places[group]) for group in groups])


def _response(targets: Targets, labels: Array | None) -> Array:
    """y as scikit-learn takes it."""
    if labels is not None:
        return np.asarray(labels[targets.values.argmax(axis=1)])
    columns = targets.distinct * targets.weights
    return np.asarray(columns[:, 0] if columns.shape[1] == 1 else columns)


def _match(found: Any, labels: Array) -> Array:
    return np.asarray(np.reshape(found, (-1, 1)) == labels, np.float64)


def _listed(steps: Sequence[Any]) -> str:
    return " with ".join(type(step).__name__ for step in steps)


def _unreadable(cause: str) -> TypeError:
    return TypeError(
        f"{cause}, so it cannot score columns. Pass a linear or tree-based estimator, or a "
        "function (copies, y, z, rng) -> scores. This one can serve as hrt(model=...), or as "
        "dcrt(distill=..., n_keep=0)."
    )
