"""The flags of `crrt test` that describe a study."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt
from crrt_core.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:y was read as censored")

_rng = np.random.default_rng(0)
TABLE = pd.DataFrame({"village": np.repeat(np.arange(40), 3), "age": _rng.integers(20, 70, 120)})
TABLE["district"] = np.array(list("NSEW"))[TABLE["village"] // 10]
TABLE["treated"] = TABLE["village"] % 2
TABLE["days"] = _rng.integers(1, 50, 120) + 20 * TABLE["treated"]
TABLE["died"] = _rng.choice(["yes", "no"], 120)
TABLE["chance"] = _rng.choice([0.4, 0.6], 120)
X, Y, Z = TABLE["treated"], TABLE["days"], TABLE[["age"]]
TEST = ["test", "data.csv", "--x", "treated", "--y", "days"]


@pytest.fixture(autouse=True)
def _file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv", index=False)


@pytest.fixture
def answer(capsys):
    def answer(*words):
        assert main([*words, "--json", "--seed", "1"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return answer


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--randomized --blocks district --clusters village --drop died chance",
            {"x_given_z": "randomized", "blocks": TABLE["district"], "clusters": TABLE["village"]},
        ),
        ("--clusters village --z age", {"clusters": TABLE["village"]}),
        ("--chance chance --z age", {"x_given_z": stats.bernoulli(TABLE["chance"])}),
    ],
)
def test_it_gives_the_librarys_answer(answer, flags, options):
    found, expected = answer(*TEST, *flags.split()), crrt(X, Y, Z, rng=1, **options)
    assert (found["z"], found["law_source"]) == (["age"], expected.law_source)
    assert [found["statistic"], found["effect"], *found["interval"]] == pytest.approx(
        [expected.statistic, expected.effect, *expected.confidence_interval()]
    )


def test_clusters_that_are_named_in_z_are_adjusted_for(answer):
    found = answer(*TEST, "--clusters", "village", "--z", "village")
    with pytest.warns(UserWarning, match="village names the clusters"):
        expected = crrt(X, Y, TABLE[["village"]], clusters=TABLE["village"], rng=1)
    assert (found["z"], found["effect"]) == (["village"], pytest.approx(expected.effect))


def test_an_open_end_is_null(answer):
    assert answer(*TEST, "--z", "--alternative", "greater")["interval"][1] is None


def test_several_columns_and_a_file_named_after_them(answer):
    found = answer("test", "--y", "days", "--z", "--x", "treated", "age", "data.csv")
    assert (found["x"], found["effect"], found["interval"]) == (["treated", "age"], None, None)
    assert answer("test", "--x", "treated", "data.csv", "--y", "days", "--z")["x"] == "treated"


def test_censored_times(answer):
    times = np.rec.fromarrays([TABLE["died"] == "yes", Y])
    found = answer(*TEST, "--event", "died", "--z", "age", "--randomized", "--plot", "a.png")
    assert found["statistic"] == pytest.approx(crrt(X, times, Z, x_given_z="randomized").statistic)


def test_a_trial_warns_of_lost_rows_and_of_a_z_that_was_not_chosen(answer):
    assert answer(*TEST, "--randomized", "--z", "age")["notes"] == []
    assert "could have changed" in answer(*TEST, "--randomized")["notes"][-1]
    TABLE.assign(days=Y.mask(Y > 60)).to_csv("data.csv", index=False)
    notes = answer(*TEST, "--randomized", "--z", "age")["notes"]
    assert f"lost {(Y > 60).sum()} of its rows" in notes[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--randomized --clusters district", "varies within cluster 'N' of district"),
        ("--randomized --chance chance", "Choose one"),
        ("--chance chance --clusters village", "cannot go with --clusters"),
        ("--chance age", "numbers from 0 to 1"),
        ("--chance chance --x district", "yes and no"),
        ("--event age", "yes and no"),
        ("--blocks treated", "--blocks and --x are both"),
        ("--arms 0 2", "treated holds '0', '1'. Choose two"),
        ("--arms N n --x district", "twice"),
        ("--arms 1 0 --chance chance", "--arms cannot go with"),
    ],
)
def test_a_fault_is_one_line(capsys, flags, message):
    assert main([*TEST, *flags.split()]) == 2
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert message in error


def test_blocks_of_several_columns_are_crossed(answer):
    found = answer(*TEST, "--z", "age", "--randomized", "--blocks", "district", "--blocks", "died")
    blocks = TABLE["district"] + TABLE["died"]
    expected = crrt(X, Y, Z, x_given_z="randomized", blocks=blocks)
    assert found["blocks"] == "district by died"
    assert found["effect"] == pytest.approx(expected.effect)


def test_the_arms_set_the_sign_and_labels_keep_their_spelling(answer):
    arms = np.where(X, "ACE-i", "TAU")
    arms[0] = "tau"
    TABLE.assign(treated=arms).to_csv("data.csv", index=False)
    words = [*TEST, "--z", "--randomized"]
    usual, turned = answer(*words), answer(*words, "--arms", "tau", "ace-i")
    assert turned["contrast"] == "when treated is 'ACE-i' rather than 'TAU'"
    assert turned["effect"] == pytest.approx(Y[X == 1].mean() - Y[X == 0].mean())
    assert usual["effect"] == pytest.approx(-turned["effect"])
    assert answer(*words, "--arms", "TAU", "ACE-i", "--alternative", "greater")["pvalue"] < 0.05


def test_arms_can_be_numbers(answer):
    found = answer(*TEST, "--z", "--randomized", "--arms", "1.0", "0")
    assert found["effect"] == pytest.approx(Y[X == 0].mean() - Y[X == 1].mean())


def test_arms_of_a_column_named_self(answer):
    TABLE.rename(columns={"treated": "self"}).to_csv("data.csv", index=False)
    found = answer(*TEST, "--x", "self", "--z", "--randomized", "--arms", "0", "1")
    assert found["effect"] == pytest.approx(Y[X == 1].mean() - Y[X == 0].mean())


def test_two_of_four_arms_are_compared_alone_and_count_their_own_losses(answer):
    TABLE.assign(days=Y.mask(TABLE.index.isin([0, 30, 31, 119]))).to_csv("data.csv", index=False)
    found = answer(*TEST, "--x", "district", "--z", "--randomized", "--arms", "S", "N")
    assert found["effect"] == pytest.approx(Y[1:30].mean() - Y[32:60].mean())
    assert found["arms"] == [
        {"value": "S", "n": 28, "n_dropped": 2},
        {"value": "N", "n": 29, "n_dropped": 1},
    ]
    assert "Left out 60 rows with other values of district." in found["notes"]


def test_unlabeled_rows_may_spell_a_word_otherwise(answer):
    TABLE.assign(died=TABLE["died"].str.title()).to_csv("more.csv", index=False)
    words = [*TEST, "--z", "died", "--unlabeled"]
    assert answer(*words, "more.csv")["statistic"] == answer(*words, "data.csv")["statistic"]


def test_a_trial_is_described_with_its_losses(answer, capsys):
    TABLE.assign(days=Y.mask(TABLE["village"] == 1)).to_csv("data.csv", index=False)
    words = [
        *TEST,
        "--z",
        "age",
        "--randomized",
        "--blocks",
        "district",
        "--clusters",
        "village",
    ]
    assert answer(*words)["arms"] == [
        {"value": "0", "n": 60, "n_dropped": 0, "n_clusters": 20},
        {"value": "1", "n": 57, "n_dropped": 3, "n_clusters": 19},
    ]
    main(words)
    text = " ".join(capsys.readouterr().out.split())
    assert "to whole clusters of village, within 4 blocks of district" in text
    assert "1: 57 rows in 19 clusters, and 3 more dropped" in text


def test_a_trial_that_is_too_small_says_so(capsys):
    TABLE[:18:3].drop(index=15).to_csv("data.csv", index=False)
    main([*TEST, "--z", "--randomized"])
    assert "no assignment could reach" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("outcome", [["days", "--event", "died"], ["died"]])
def test_each_arm_has_its_events_counted(answer, outcome):
    found = answer(*TEST[:-1], *outcome, "--z", "--randomized")["arms"]
    assert [arm["n_events"] for arm in found] == list(pd.crosstab(X, TABLE["died"])["yes"])


@pytest.mark.parametrize("flags", [[], ["--categorical", "arm"]])
def test_numbered_arms_are_said_to_be_doses(answer, flags):
    TABLE.assign(arm=np.arange(120) % 3).to_csv("data.csv", index=False)
    notes = answer(*TEST[:3], "arm", "--y", "days", "--z", "--randomized", *flags)["notes"]
    assert ("tested as doses" in " ".join(notes)) == (not flags)


@pytest.mark.parametrize("flag", ["--blocks", "--clusters"])
def test_labels_that_would_merge_as_numbers_are_asked_about(flag, answer, capsys):
    labels = [f"{village // 20}.{village % 20 + 1}" for village in TABLE["village"]]
    treated = np.arange(120) % 2 if flag == "--blocks" else X
    TABLE.assign(village=labels, treated=treated).to_csv("data.csv", index=False)
    words = [*TEST, "--z", "--randomized", flag, "village"]
    assert main(words) == 2
    assert "has both 0.1 and 0.10" in capsys.readouterr().err
    expected = crrt(treated, Y, x_given_z="randomized", **{flag[2:]: TABLE["village"]}, rng=1)
    assert answer(*words, "--categorical", "village")["effect"] == pytest.approx(expected.effect)


@pytest.mark.parametrize(("side", "can_reject"), [("two-sided", False), ("greater", True)])
def test_five_pairs_can_reject_on_one_side_only(side, can_reject, capsys):
    TABLE[:10].assign(treated=[0, 1] * 5, pair=np.arange(10) // 2).to_csv("data.csv", index=False)
    assert main([*TEST, "--z", "--randomized", "--blocks", "pair", "--alternative", side]) == 0
    assert ("could reach" in " ".join(capsys.readouterr().out.split())) != can_reject


@pytest.mark.parametrize("form", ["parquet", "feather"])
def test_a_files_own_order_of_categories_gives_the_sign(answer, form):
    arm = pd.Categorical.from_codes(X, ["placebo", "drug"])
    getattr(pd.DataFrame({"arm": arm, "y": Y})[::-1].reset_index(drop=True), f"to_{form}")("f")
    found = answer("test", "f", "--x", "arm", "--y", "y", "--randomized")
    assert found["effect"] == pytest.approx(Y[X == 1].mean() - Y[X == 0].mean())


@pytest.mark.parametrize("codes", [("5", "10"), ("500", "1,000"), ("5%", "10%"), ("$9", "$12.50")])
def test_codes_are_in_the_order_of_their_numbers(answer, codes):
    stray = pd.DataFrame({"treated": ["-"], "age": [30]})
    pd.concat([TABLE.assign(treated=np.take(codes, X)), stray]).to_csv("data.csv", index=False)
    found = answer(*TEST, "--z", "--randomized", "--categorical", "treated")
    assert found["effect"] == pytest.approx(Y[X == 1].mean() - Y[X == 0].mean())


def test_chances_may_be_percentages(answer):
    flags = *TEST, "--z", "--chance", "chance"
    expected = answer(*flags)
    TABLE.assign(chance=TABLE["chance"].map("{:.0%}".format)).to_csv("data.csv", index=False)
    assert answer(*flags) == expected
    assert not expected["notes"]


def test_chances_that_the_data_contradict_get_a_note(answer):
    TABLE.assign(chance=0.1).to_csv("data.csv", index=False)
    (note,) = answer(*TEST, "--z", "--chance", "chance")["notes"]
    assert "is 1 in 60 rows, where chance expects about 12" in note


def test_a_law_from_other_rows_is_said_to_ignore_the_blocks(answer):
    found = answer(*TEST, "--z", "age", "--blocks", "district", "--unlabeled", "data.csv")
    assert any("fitted without the blocks" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({}, ["--clusters", ""], "--clusters is empty"),
        ({"chance": 0.0}, ["--chance", "chance"], "In 60 rows, chance gives no chance"),
        ({"days": Y.where(X == 0)}, [], "treated has one value left, so it cannot be tested. Drop"),
    ],
)
def test_an_error_names_what_is_at_fault(capsys, changes, flags, message):
    TABLE.assign(**changes).to_csv("data.csv", index=False)
    assert main([*TEST, "--z", *flags]) == 2
    assert message in capsys.readouterr().err


def test_a_figure_never_replaces_the_data(capsys):
    TABLE.to_csv("data.svg", index=False)
    assert main(["test", "data.svg", *TEST[2:], "--plot", "data.svg"]) == 2
    assert "--plot would overwrite data.svg" in capsys.readouterr().err


def test_results_never_replace_the_data_on_standard_input():
    command = [sys.executable, "-c", "from crrt_core.cli import main; exit(main())"]
    with Path("data.csv").open() as data:
        words = "screen", "-", *TEST[2:], "--z", "--out", "data.csv"
        done = subprocess.run([*command, *words], stdin=data, capture_output=True, text=True)
    assert "--out would overwrite data.csv" in done.stderr


def test_a_pair_outside_the_flags_names_the_flag(capsys):
    pd.DataFrame({"x": ["age"], "y": ["days"]}).to_csv("pairs.csv", index=False)
    assert main(["screen", *TEST[1:], "--z", "--pairs", "pairs.csv"]) == 2
    assert "'age' as x. Add it to --x" in capsys.readouterr().err
