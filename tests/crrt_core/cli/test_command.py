"""The `crrt` command."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from crrt_core import crrt
from crrt_core.cli import checking, main
from crrt_core.regression.adjusting import fit

TEST = ["test", "data.csv", "--x", "dose", "--y", "outcome"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 3)), columns=["dose", "age", "$\\bad$"])
    frame["outcome"] = frame["dose"] + frame["age"] + rng.normal(size=200)
    frame.loc[:4, "age"] = np.nan
    frame[:100].to_csv("data.csv", index=False)
    frame[100:].drop(columns="outcome").rename(columns=str.upper).to_parquet("more.parquet")
    return frame[:100]


@pytest.fixture
def answer(table, capsys):
    def answer(*words):
        assert main([*words, "--json", "--seed", "1"]) == 0
        return json.loads(capsys.readouterr().out)

    return answer


def test_it_gives_the_librarys_answer(answer, table):
    expected = crrt(table["dose"], table["outcome"], table.iloc[:, 1:3], nan_policy="omit", rng=1)
    found = answer(*TEST)
    assert (found["pvalue"], found["n"], found["n_dropped"]) == (expected.pvalue, 95, 5)
    assert found["statistic"] == pytest.approx(expected.statistic)


def test_choosing_z_and_unlabeled_rows(answer):
    assert answer(*TEST, "--z", "AGE")["z"] == ["age"]
    assert answer(*TEST, "--z", "age", "--z", "$\\bad$")["z"] == answer(*TEST)["z"]
    assert answer(*TEST, "--drop", "age")["n"] == 100
    assert answer(*TEST, "--z")["z"] == []
    assert answer(*TEST, "--unlabeled", "more.parquet")["law_source"] == "unlabeled"


@pytest.mark.parametrize("flag", ["--x", "--y"])
def test_a_column_that_is_overruled_gets_a_note(answer, flag):
    found, plain = answer(*TEST[:2], flag, "age", *TEST[2:]), answer(*TEST)
    note = found["notes"].pop(0)
    assert note.startswith(f"{flag} was given more than once")
    assert ("list them after one" in note) == (flag == "--x")
    assert found == plain == answer(*TEST, *TEST[2:])


def test_it_answers_in_plain_words(table, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main(TEST) == 0
    output = capsys.readouterr().out
    assert "Yes, at the 5% level: p = 0.005" in output
    assert "Dropped 5 of 100 rows" in output
    assert max(map(len, output.splitlines())) < 80


@pytest.mark.parametrize(
    "words", [TEST, ["select", "data.csv", "--y", "outcome"], ["check", *TEST[1:]]]
)
def test_each_command_has_json_and_a_plot(answer, tmp_path, words):
    found = answer(*words, "--plot", "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    key, expected = {
        "test": ("pvalue", 0.005),
        "select": ("selected", ["dose", "age"]),
        "check": ("trusted", True),
    }[words[0]]
    assert found[key] == expected


def test_check_distrusts_a_test_that_errs(answer, monkeypatch):
    class Marginal:
        """With copies that ignore z, this rejects whenever x and y share a cause."""

        def prepare(self, context, rng):
            return lambda columns, rng: np.abs(columns @ (context.y - context.y.mean()))

    frame = pd.read_csv("data.csv")
    frame.assign(dose=frame["dose"] + 2 * frame["age"]).to_csv("data.csv", index=False)
    monkeypatch.setattr(checking, "Auto", Marginal)
    assert not answer("check", *TEST[1:], "--unlabeled", "more.parquet")["trusted"]


@pytest.mark.parametrize("values", [2, 3])
def test_check_trusts_an_x_of_few_values_that_ignores_z(values, answer, monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 2)), columns=["age", "outcome"])
    frame.assign(dose=rng.integers(values, size=200)).to_csv("data.csv", index=False)
    monkeypatch.setattr(checking, "TRIALS", 20)
    monkeypatch.setattr(checking, "LEARNERS", ())
    assert answer("check", *TEST[1:])["trusted"]


def test_check_learns_a_pattern_that_its_formulas_lack(answer, monkeypatch):
    """Without its search, the test misses a narrow band in which x and y are both high."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"])
    band = 2.0 * (np.sin(5 * frame["a"]) > 0)
    frame.assign(dose=rng.normal(band), outcome=rng.normal(band)).to_csv("data.csv", index=False)
    monkeypatch.setattr(fit, "_FEWEST_ROWS", np.inf)
    monkeypatch.setattr(checking, "TRIALS", 20)
    found = answer("check", *TEST[1:])
    assert not found["trusted"]
    assert found["rejection_rates"]["linear"] < 0.3 < found["rejection_rates"]["boosting"]


@pytest.mark.parametrize("shared", [0, 0.5])
def test_check_distrusts_spells_that_its_outcomes_miss(shared, answer, monkeypatch):
    """Whatever the real p-value is."""
    rng = np.random.default_rng(0)
    dose = np.convolve(rng.normal(size=511), 0.8 ** np.arange(12), "valid")
    frame = pd.DataFrame({"date": pd.date_range("2020", periods=500), "dose": dose})
    frame.assign(outcome=rng.normal(shared * dose)).to_csv("data.csv", index=False)
    monkeypatch.setattr(checking, "TRIALS", 1)
    monkeypatch.setattr(checking, "LEARNERS", ())
    found = answer("check", *TEST[1:])
    assert not found["trusted"]
    assert found["notes"][-1].startswith("Rows that are close in date are alike in dose")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*TEST, "--z", "agee"], "Did you mean 'age'"),
        ([*TEST, "--z", "dose"], "Leave it out of --z"),
        ([*TEST, "--y", "Dose"], "both 'dose'"),
        ([*TEST, "--plot", "nowhere/a.png"], "not a folder"),
        ([*TEST, "--encoding", "klingon"], "--encoding klingon"),
        ([*TEST, "--n-resamples", "0"], "n_resamples must be at least 1"),
        (["test", "absent.csv", *TEST[2:]], "Cannot read absent.csv"),
        (["select", "data.csv", "--y", "outcome", "--fdr", "10"], "fdr must lie"),
    ],
)
def test_a_fault_is_one_line(table, capsys, words, message):
    assert main(words) == 2
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert message in error


def test_help_loads_nothing_heavy():
    script = "from crrt_core.cli import main; main(['test', '--help'])"
    run = subprocess.run(
        [sys.executable, "-Ximporttime", "-c", script], capture_output=True, text=True, check=True
    )
    assert "--unlabeled" in run.stdout
    assert "numpy" not in run.stderr


@pytest.mark.parametrize("by", ["arm", "score", "age"])
def test_row_numbers_that_follow_x_or_y_get_a_note(tmp_path, capsys, by):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 2)), columns=["score", "age"])
    frame = frame.assign(arm=rng.choice(["drug", "placebo"], 80)).sort_values(by)
    frame.assign(id=range(1, 81)).to_csv(path := tmp_path / "sorted.csv", index=False)
    assert main(["test", str(path), "--x", "arm", "--y", "score", "--json"]) == 0
    notes = " ".join(json.loads(capsys.readouterr().out)["notes"])
    assert (f"sorted by {by}, and id numbers them" in notes) == ("--drop" in notes) == (by != "age")
