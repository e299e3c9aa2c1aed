"""Results that each format version stored open whole, and can be extended."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import CUSTOM, results, stored

from pipeline.record.store import FORMAT_VERSION

SAME_STUDY = "experiment.panels.mean.methods=[plain,faulty]", "method.faulty.share=0.5"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def fixture(request, main, no_figures):
    shutil.copytree(folder := CUSTOM.with_name(f"format_{request.param}"), "results")
    return folder


def test_it_opens_whole(fixture, main):
    for derived in ("results.parquet", "summary.csv"):
        Path("results/toy", derived).unlink()
    main("action=report", "tracking.enabled=false", status=1)  # it holds failed rows too
    expected = results(fixture)
    assert expected["error"].notna().any()
    pd.testing.assert_frame_equal(results()[list(expected)], expected, check_dtype=False)
    expected = pd.read_csv(fixture / "toy/summary.csv")
    pd.testing.assert_frame_equal(pd.read_csv("results/toy/summary.csv")[list(expected)], expected)


def test_it_is_extended_with_the_same_keys_and_random_streams(fixture, run):
    output = run(*SAME_STUDY, "replicates=6", status=1)
    assert "do not match" not in output
    run(*SAME_STUDY, "replicates=6", "output=fresh", status=1)
    columns = ["value", "method", "replicate", "pvalue", "error"]
    pd.testing.assert_frame_equal(results()[columns], results("fresh")[columns])
    columns = ["key", "replicate", "pvalue", "error"]
    assert len(stored("fresh")[columns].merge(stored(fixture)[columns])) == 16
