"""Grids of parameters, of scenarios and of methods."""

from pathlib import Path

import pandas as pd
import pytest
from support import plan_of, report_of, results

from pipeline.planning.experiment import Check
from pipeline.report.claims.comparisons import comparisons_of

GRID = "+experiment.grid={n:[5,20],noise:{values:[0,3],methods:[noisy]}}"
ONLY_ROWS = "shard=0/1"


def test_each_point_has_the_rows_that_it_would_have_alone(run, main):
    run(GRID)
    rows = results()
    assert len(rows) == 2 * 2 * 3 * 6
    assert rows.query("method == 'plain'")["noise"].isna().all()
    summary = pd.read_csv("results/toy/summary.csv")
    assert len(summary[["value", "method", "n", "noise"]].drop_duplicates()) == len(summary) == 12
    assert len(pd.read_csv("results/toy/differences.csv").dropna(subset="noise")) == 8
    titles = [facet.title for facet in report_of("toy", GRID).facets]
    assert titles == [f"mean, n = {n}, noise = {k}" for n in (5, 20) for k in (0, 3)]
    main("action=report", "tracking.enabled=false")
    assert results().equals(rows)

    run("scenario.shifted.n=20", "output=alone")
    same = rows.query("n == 20 and noise != 0")
    assert list(same["pvalue"]) == list(results("alone")["pvalue"])


def test_growing_a_grid_computes_only_the_new_points(run):
    run(ONLY_ROWS)
    assert "toy: 24 rows" in run(ONLY_ROWS, "+experiment.grid.n=[10,20]")
    more = "+experiment.grid.n=[10,20,30]"
    assert "toy: 0 rows" in run(ONLY_ROWS, more, "+only.grid.n=[10,20]")
    assert "toy: 24 rows" in run(ONLY_ROWS, more)


@pytest.mark.parametrize(
    ("check", "pairs"),
    [
        ({"grid": {"n": 20}, "minus": {"grid": {"n": 5}}}, {("20 0", "5 0"), ("20 3", "5 3")}),
        ({"grid": {"n": 5}, "minus": {"methods": ["plain"]}}, {("5 0", "5"), ("5 3", "5")}),
        ({"pool": ["n"]}, {("5 0, 20 0", ""), ("5 3, 20 3", "")}),
        (
            {"grid": {"noise": 3}, "pool": ["n"], "over": {"grid": {"noise": 0}}},
            {("5 3, 20 3", "5 0, 20 0")},
        ),
        (
            {"methods": ["plain"], "grid": {"n": 5}, "minus": {"methods": ["noisy"]}},
            {("5", "5 0"), ("5", "5 3")},
        ),
    ],
)
def test_claims_select_pool_and_compare_along_the_grid(check, pairs):
    def places(series):
        return ", ".join(" ".join(str(value) for _, value in each.grid) for each in series)

    check = Check(**{"methods": ["noisy"], "values": [0], "at_most": 1} | check)
    found = comparisons_of(check, plan_of("toy", GRID))
    assert {(places(each.ours), places(each.theirs)) for each in found} == pairs


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["+experiment.grid.nois=[1]"], "Did you mean 'noise'"),
        (["+experiment.grid.effect=[1]"], "swept already"),
        (["+experiment.grid.seconds=[1]"], "reserved"),
        (["+experiment.grid.n=[2.5]"], "Bad n=2.5"),
        (["+experiment.grid.n={values:[1],methods:[plan]}"], "Did you mean 'plain'"),
        (["+experiment.grid.n=[5]", "+method.plain.n=1"], "Both scenarios and methods"),
        ([GRID, "scenario.shifted.n=7"], "would have no effect"),
        ([GRID, "method.noisy.noise=7"], "would have no effect"),
        ([GRID, "+only.grid.n=[6]"], "value of n in `only`"),
        ([GRID, "+only.grid.m=[5]"], "parameter of the grid in `only`"),
        ([GRID, "experiment.claims=[{text:t,checks:[{pool:[nose],at_most:1}]}]"], "mean 'noise'"),
    ],
)
def test_refusals(run, overrides, message):
    assert message in run(*overrides, status=2)
    assert not list(Path().iterdir())
