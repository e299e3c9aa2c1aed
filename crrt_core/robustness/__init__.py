"""What a wrong law of X given Z can do to the type 1 error.

Every function takes the true law Q* and the assumed law Q as frozen SciPy distributions with one
parameter value per row, and treats the rows as independent.
"""

from crrt_core.robustness.bounds import ErrorBounds, error_bounds
from crrt_core.robustness.distances import (
    Distance,
    kl_divergence,
    observed_kl,
    pinsker_bound,
    total_variation,
    worst_case_statistic,
)

__all__ = [
    "Distance",
    "ErrorBounds",
    "error_bounds",
    "kl_divergence",
    "observed_kl",
    "pinsker_bound",
    "total_variation",
    "worst_case_statistic",
]
