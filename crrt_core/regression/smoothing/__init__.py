"""A flexible regression that is also a linear operator, for the default law and statistic."""
