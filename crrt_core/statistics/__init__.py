"""Ways to score columns. Pass one, or its name, as `statistic`."""

from crrt_core.protocols import Context, Statistic
from crrt_core.statistics.auto import Auto
from crrt_core.statistics.forest import Forest
from crrt_core.statistics.lasso import Lasso
from crrt_core.statistics.logistic import Logistic
from crrt_core.statistics.ols import OLS

__all__ = ["OLS", "Auto", "Context", "Forest", "Lasso", "Logistic", "Statistic"]
