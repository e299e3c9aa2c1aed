"""`select` as a step of a scikit-learn pipeline."""

from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from crrt_core.protocols import Array
from crrt_core.selection import select


class Selector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Keep the features that `select` finds, with the false discovery rate under control.

    A data frame may hold text and categories. As everywhere in crrt, numbers in y are quantities,
    so give more than two classes as text or categories.

    Parameters
    ----------
    fdr, method, statistic, n_resamples, correction
        As for `select`.
    random_state : int, numpy.random.RandomState or None
        As in scikit-learn. An integer gives what `select` does with it as `rng`.
    n_jobs : int, optional
        The number of threads, or -1 for one per core.

    Attributes
    ----------
    selection_ : Selection
        With each feature's score and p-value.

    Examples
    --------
    >>> from crrt_core.integrations import Selector
    >>> Selector(fdr=0.05, random_state=0).fit(z, y).get_feature_names_out().tolist()
    ['x0', 'x1']
    """

    def __init__(
        self,
        *,
        fdr: float = 0.1,
        method: str = "crrt",
        statistic: Any = None,
        n_resamples: int | Literal["auto"] | None = None,
        correction: str = "bh",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fdr = fdr
        self.method = method
        self.statistic = statistic
        self.n_resamples = n_resamples
        self.correction = correction
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, z: Any = None) -> Self:
        """Select among the columns of X. Those of z are adjusted for, as in `select`."""
        if hasattr(X, "columns"):  # whose types would be lost in an array
            validate_data(self, X, y, skip_check_array=True)
        else:
            checks = {"accept_sparse": "csc", "ensure_min_samples": 3}
            if _has_own_type(y):
                X = validate_data(self, X, **checks)
            else:
                X, y = validate_data(self, X, y, multi_output=True, **checks)
        options = self.get_params(deep=False) | {"n_jobs": self.n_jobs or 1}
        if isinstance(seed := options.pop("random_state"), np.random.RandomState | None):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.selection_ = select(X, y, z=z, rng=seed, **options)
        return self

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.array(self.selection_.table["selected"])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _has_own_type(y: Any) -> bool:
    """Categories, censored times or a table, which scikit-learn would turn into plain numbers."""
    dtype = getattr(y, "dtype", np.dtype(float))
    return hasattr(y, "columns") or not isinstance(dtype, np.dtype) or bool(dtype.names)
