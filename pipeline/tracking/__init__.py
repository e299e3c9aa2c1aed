"""MLflow and its dashboard, as a view of the record."""
