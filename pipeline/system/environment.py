"""Settings that other libraries read from the environment, mostly when they are imported."""

ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ],
    "1",
)

QUIET_RAY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, every worker would resolve the dependencies again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}

RAY_TOKEN_HINT = "If the cluster needs a token, set RAY_AUTH_MODE=token and RAY_AUTH_TOKEN."

QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
