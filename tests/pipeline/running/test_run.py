"""What is computed, what is reused, and what a failure leaves."""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats
from support import parts, record, results, stored

from pipeline.planning.definition import Definition

FAULTY = "experiment.panels.mean.methods=[plain,faulty]"
ONLY_ROWS = "shard=0/1"  # a shard makes no report


def test_a_rerun_computes_only_what_is_missing(run):
    output = run()
    first = results()
    assert "24 rows to compute" in output
    assert "Rejection rate by effect" in output
    assert "rates.png" in output
    assert "0 rows to compute" in run(ONLY_ROWS)
    assert "toy: 24 rows to compute" in run("replicates=12")
    assert results().query("replicate < 6").reset_index(drop=True).equals(first)
    assert len(stored("results")) == 48
    run()
    assert results().equals(first)


def test_a_row_does_not_depend_on_what_else_runs(run):
    run(ONLY_ROWS, "output=whole")
    assert "6 rows" in run(ONLY_ROWS, "only.methods=[noisy]", "only.values=[0.5]")
    assert "18 rows" in run(ONLY_ROWS, "experiment.panels.mean.methods=[noisy,plain]")
    assert record("results", "toy").equals(record("whole", "toy"))


def test_replicates_are_independent_and_methods_share_data(run):
    run(ONLY_ROWS, "replicates=300", "only.values=[0]")
    pvalues = stored("results").pivot(index="replicate", columns="method", values="pvalue")
    assert stats.kstest(pvalues["noisy"], "uniform").pvalue > 1e-3
    assert pvalues["plain"].is_unique
    assert pvalues.corr().loc["plain", "noisy"] > 0.5


def test_data_and_methods_have_independent_streams(run):
    methods = [f"method.{name}._target_=toy.first_draws" for name in ("plain", "noisy")]
    run(ONLY_ROWS, *methods, "only.values=[0]")
    draws = [draw for metrics in stored("results")["metrics"] for _, draw in metrics]
    assert len(set(draws)) == 6 * 3  # for each replicate: the data's, and each method's


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ("method.noisy.noise=2", 12),
        ("method.noisy.noise=3.0", 0),
        ("scenario.shifted.n=11", 24),
        ("seed=1", 24),
        ("alpha=0.1", 0),
        ("experiment.sweep.values=[0.5,1]", 12),
        ("experiment.panels.mean.methods=[faulty,plain,noisy] method.faulty.share=0", 12),
    ],
)
def test_rows_are_known_by_their_definitions(run, change, count):
    run(ONLY_ROWS)
    assert f"toy: {count} rows to compute" in run(ONLY_ROWS, *change.split())


def test_a_method_that_raises_gives_error_rows_which_can_be_replayed_and_retried(run):
    overrides = FAULTY, "method.faulty.share=0.5"
    assert "rows failed" in run(*overrides, status=1)
    rows = results()
    failed = rows["error"].notna()
    assert 0 < failed.sum() < 12
    assert rows["pvalue"].isna().equals(failed)
    summary = pd.read_csv("results/toy/summary.csv")
    assert summary["failures"].sum() == failed.sum()
    assert (summary["failures"] + summary["replicates"] == 6).all()
    page = Path("results/toy/report.html").read_text()
    assert "&lt;b&gt;no luck" in page
    assert "<i>" not in page
    status = run(*overrides, "action=status", "replicates=7")
    assert f"{24 - failed.sum()} rows done, {failed.sum()} failed, 4 missing" in status
    with pytest.raises(ArithmeticError, match="no luck"):
        run(*overrides, "action=replay")
    Path("mended").touch()
    assert "0 rows to compute" in run(*overrides, ONLY_ROWS, status=1)
    assert f"toy: {failed.sum()} rows to compute" in run(*overrides, "retry_failed=true")
    assert results()["error"].isna().sum() == 24


def test_replay_gives_the_stored_number(run):
    run(ONLY_ROWS)
    output = run("action=replay", "only.methods=noisy", "only.values=0.5", "replay.replicate=4")
    row = stored("results").query("method == 'noisy' and value == '0.5' and replicate == 4")
    assert output.count(repr(row["pvalue"].item())) == 2


def test_a_run_in_which_everything_fails_stops_early(run):
    assert "Stopped early" in run(FAULTY, "only.methods=faulty", "replicates=5000", status=2)
    assert len(stored("results")) == 50


def test_estimate_stores_nothing(run):
    output = run("action=estimate", "replicates=1900")
    assert "standard error of 0.0050" in output
    assert all(word in output for word in ("CPU-hours", "wall time", "MB"))
    assert not Path("results").exists()


@pytest.mark.parametrize("damage", ["cut short", "flipped bits", "foreign"])
def test_a_damaged_part_is_named_and_only_its_rows_are_redone(run, damage):
    run(ONLY_ROWS, "only.values=0")
    victims = parts("results")
    run(ONLY_ROWS)
    for victim in victims:
        content = bytearray(victim.read_bytes())
        column = pq.read_metadata(victim).row_group(0).column(2)
        content[column.dictionary_page_offset + column.total_compressed_size // 2] ^= 0xFF
        victim.write_bytes(content[:-20] if damage == "cut short" else content)
        if damage == "foreign":
            pd.DataFrame({"a": [1]}).to_parquet(victim)
    output = run(ONLY_ROWS)
    assert victims[0].name in output
    assert "toy: 12 rows to compute" in output


def test_a_format_from_the_future_is_refused(run):
    run(ONLY_ROWS)
    path = parts("results")[0]
    pq.write_table(pq.read_table(path).replace_schema_metadata({"crrt.format_version": "3"}), path)
    assert f"{path.name} has format version 3" in run(status=2)


def test_a_folder_that_cannot_be_written_is_named(run):
    Path("file").touch()
    assert "Cannot write file/toy" in run("output=file", status=2)


def test_whole_numbers_have_one_identity_at_any_depth():
    def identity(one):
        return Definition.of({"a": one, "b": [one], "c": {"d": one}}).identity

    assert identity(1) == identity(1.0) != identity(1.5)


def test_labels_stay_text_in_csv(run):
    run("experiment.claims=[{text:'=1+1',checks:[{at_least:0}]}]")
    assert pd.read_csv("results/toy/verdicts.csv")["claim"].item() == "'=1+1"
