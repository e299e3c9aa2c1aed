"""What is inside a user's estimator: what it expects of its columns, and where each one goes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from crrt_core.protocols import Array

_VALUES_PROBED = 32
_GROUPS_AT_A_TIME = 64
_ROUNDING = 1e-9


def knows_columns(estimator: Any) -> bool:
    """Whether it may pick columns by name or place, or have its own way with categories."""
    from sklearn.compose import ColumnTransformer
    from sklearn.preprocessing import FunctionTransformer

    return any(
        not type(part).__module__.startswith("sklearn.")
        or isinstance(part, ColumnTransformer | FunctionTransformer)
        or type(part).__name__.endswith("Encoder")
        or hasattr(part, "categorical_features")
        or getattr(part, "monotonic_cst", None) is not None
        for part in _parts(estimator)
    )


def prepares_values(estimator: Any) -> bool:
    """Whether some step changes them. Selectors do not, nor imputers, since nothing is missing."""
    return any(
        hasattr(part, "transform")
        and not hasattr(part, "predict")
        and not (_is_selector(part) or type(part).__name__.endswith("Imputer"))
        for part in _parts(estimator)
    )


def unwrapped(model: Any) -> list[Any]:
    """A fitted model's transformers in order, and then its last step, from within any search."""
    for inner in ("best_estimator_", "regressor_"):
        if hasattr(model, inner):
            return unwrapped(getattr(model, inner))
    if not hasattr(model, "steps"):
        return [model]
    *first, last = (step for _, step in model.steps if step not in (None, "passthrough"))
    transformers = (step for step in first if hasattr(step, "transform"))  # and not resamplers
    return [part for step in (*transformers, last) for part in unwrapped(step)]


def members(model: Any) -> list[Any]:
    """The fitted models that are handed this one's columns as they are: its own, or itself."""
    if hasattr(model, "calibrated_classifiers_"):
        return [each.estimator for each in model.calibrated_classifiers_]
    if hasattr(model, "named_estimators_") and not getattr(model, "passthrough", False):
        return list(model.estimators_)
    return [model]


def before_selection(steps: Sequence[Any]) -> Sequence[Any]:
    """A column that these steps drop is dropped by design, and not for what its data show."""
    selecting = (k for k, step in enumerate(steps) if any(map(_is_selector, _parts(step))))
    return steps[: next(selecting, len(steps))]


def transformed(steps: Sequence[Any], data: Any) -> Array:
    """As floats. Categories that the last step takes as they are get numbers."""
    import pandas as pd

    for step in steps:
        data = step.transform(data)
    data = data.toarray() if hasattr(data, "toarray") else data
    try:
        return np.asarray(data, np.float64)
    except (TypeError, ValueError):
        return np.array([c.factorize()[0] for _, c in pd.DataFrame(data).items()], np.float64).T


def passed_on(steps: Sequence[Any], width: int) -> Array | None:
    """The input that each output stands for, if the kinds of the steps are enough to tell."""
    from sklearn.base import OneToOneFeatureMixin

    inputs = np.arange(width)
    for step in steps:
        if _is_selector(step):
            inputs = inputs[step.get_support()]
        elif not isinstance(step, OneToOneFeatureMixin):
            return None
    return inputs


def probe(
    steps: Sequence[Any], present: Callable[[Array], Any], design: Array, groups: Sequence[Array]
) -> Array:
    """(groups, outputs): whether an output moves when a group of the design's columns does.

    Names would be quicker, but functions and users' own transformers seldom give any.
    """
    from sklearn.preprocessing import Normalizer

    steps = [step for step in steps if not isinstance(step, Normalizer)]  # it scales whole rows
    moves = []
    for start in range(0, len(groups), _GROUPS_AT_A_TIME):
        pairs = [_before_and_after(design, g) for g in groups[start : start + _GROUPS_AT_A_TIME]]
        outputs = transformed(steps, present(np.hstack(pairs).reshape(-1, design.shape[1])))
        before, after = np.split(outputs, 2)
        moved = np.abs(after - before) > _ROUNDING * np.ptp(outputs, axis=0)
        moves.append(moved.reshape(len(pairs), _VALUES_PROBED, -1).any(axis=1))
    return np.vstack(moves)


def _before_and_after(design: Array, group: Array) -> Array:
    """Rows that span the group's values, and the same rows with those values passed along."""
    distinct = np.unique(design[:, group], axis=0, return_index=True)[1]
    rows = distinct[np.linspace(0, len(distinct) - 1, _VALUES_PROBED).round().astype(int)]
    pair = np.stack([design[rows], design[rows]])
    pair[1][:, group] = design[np.ix_(np.roll(rows, 1), group)]
    return pair


def _parts(estimator: Any) -> list[Any]:
    """Itself, and all the estimators within it, those that a search may put there included."""
    found = [estimator, *estimator.get_params().values()] if _is_estimator(estimator) else []
    grids = getattr(estimator, "param_grid", None) or getattr(estimator, "param_distributions", [])
    for grid in [grids] if isinstance(grids, dict) else grids:
        options = (each for values in grid.values() if isinstance(values, list) for each in values)
        found += [part for option in options for part in _parts(option)]
    return list(filter(_is_estimator, found))


def _is_estimator(part: Any) -> bool:
    return hasattr(part, "get_params") and not isinstance(part, type)


def _is_selector(step: Any) -> bool:
    return hasattr(step, "get_support")
