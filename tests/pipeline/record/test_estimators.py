"""An estimator's merits, by the formulas of Morris, White and Crowther (2019) and by theory."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import results

MEANS = (
    "scenario.shifted._target_=toy.centred",
    "+method.mean={_target_:toy.mean,shift:0.1}",
    "+method.ends={_target_:toy.mean,interval:true}",
    "experiment.panels.mean.methods=[mean,ends]",
    "+experiment.measures=[bias,coverage,rmse]",
)


def test_merits_and_their_errors(run):
    claim = "{text:t,checks:[{measure:rmse,methods:[ends],at_least:0.25,at_most:0.4}]}"
    assert "Reproduced" in run(*MEANS, "replicates=400", f"experiment.claims=[{claim}]")
    rows = results().query("value == 0.5 and method == 'mean'")
    summary = pd.read_parquet("results/toy/summary.parquet").query("value == 0.5")
    row, n = summary.set_index("method").loc["mean"], len(rows)
    miss, claimed = rows["estimate"] - 0.5, rows["crrt_standard_error"]
    mse, model = (miss**2).mean(), np.sqrt((claimed**2).mean())
    covered = (miss.abs() <= 1.959964 * claimed).mean()
    expected = {
        "bias": (miss.mean(), miss.std() / n**0.5),
        "empirical_se": (miss.std(), miss.std() / np.sqrt(2 * (n - 1))),
        "model_se": (model, np.sqrt((claimed**2).var() / (4 * n * model**2))),
        "rmse": (mse**0.5, (miss**2).sem() / (2 * mse**0.5)),
        "coverage": (covered, np.sqrt(covered * (1 - covered) / n)),
        "width": (3.919928 * claimed.mean(), 3.919928 * claimed.sem()),
    }
    for name, pair in expected.items():
        assert (row[name], row[f"{name}_standard_error"]) == pytest.approx(pair), name

    theory = {"bias": 0.1, "empirical_se": 0.1**0.5, "model_se": 0.1**0.5, "rmse": 0.11**0.5}
    for name, value in theory.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_standard_error"]
    own = summary.set_index("method").loc["ends"]
    assert own["width"] == pytest.approx(1.2)
    chance = np.diff(stats.norm.cdf([-0.2, 1], scale=0.1**0.5)).item()
    assert stats.binomtest(round(own["coverage"] * n), n, chance).pvalue > 1e-3
    assert "Root mean squared error" in Path("results/toy/summary.tex").read_text()


def test_without_a_truth_the_report_says_what_is_needed(run, no_figures):
    assert "No row gives bias. It needs a scenario whose truth" in run(*MEANS[1:])


def test_an_unbounded_interval_covers_and_has_no_width(run):
    output = run(
        *MEANS,
        "experiment.measures=[width]",
        "method.mean={_target_:toy.sometimes_unbounded}",
        "~method.mean.shift",
        "replicates=20",
    )
    rows = results().query("value == 0.5 and method == 'mean'")
    row = (
        pd.read_parquet("results/toy/summary.parquet")
        .set_index(["value", "method"])
        .loc[0.5, "mean"]
    )
    assert 0 < row["coverage"] == np.isinf(rows["high"]).mean() < 1
    assert (row["failures"], row["width"], row["low"]) == (0, 2, 10)
    assert f"{np.isinf(results()['high']).sum()} rows of mean give no finite number" in output


def test_a_parameter_of_the_grid_is_not_taken_for_an_intervals_end(run, no_figures):
    grid = "+experiment.grid.high={values:[10],panels:[mean]}"
    run(*MEANS, "experiment.panels.mean.methods=[mean]", grid)
    summary = pd.read_parquet("results/toy/summary.parquet")
    errors = results().groupby("value")["crrt_standard_error"].mean()
    assert np.allclose(summary["width"], 3.919928 * errors)
    assert "reserved for columns" in run(*MEANS, grid.replace("high", "bias"), status=2)
