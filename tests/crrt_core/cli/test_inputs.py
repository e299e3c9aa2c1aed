"""Which rows and columns a command uses, and what it says about the others."""

import gzip
import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from crrt_core.cli import _parser, main
from crrt_core.cli.files.missing import suspect_codes
from crrt_core.cli.inputs import read_inputs

_rng = np.random.default_rng(0)
AGE = _rng.integers(20, 80, 200)
TABLE = pd.DataFrame({"dose": (AGE / 20 + _rng.gamma(3, size=200)).round(2), "age": AGE})
TABLE["score"] = (TABLE["dose"] + AGE / 10 + _rng.normal(size=200)).round(2)
ROW = TABLE.index
QUESTION = ["--x", "dose", "--y", "score"]


@pytest.fixture
def inputs(tmp_path):
    def inputs(flags="", **columns):
        TABLE.assign(**columns).to_csv(path := tmp_path / "data.csv", index=False)
        return read_inputs(
            _parser().parse_args(["test", str(path), *QUESTION, *shlex.split(flags)])
        )

    return inputs


@pytest.mark.parametrize(
    "spelling", ["{}", "{}.0", "{:,}", "{:,}.00", "-{}", "-{:,}.0", "+{}", "−{}", "({})", "{}-"]
)
def test_codes_too_long_for_a_float_are_categories(inputs, spelling):
    found = inputs(site=[spelling.format(10**18 + row % 7) for row in ROW])
    assert found.z["site"].nunique() == 7
    assert f"'site' holds codes such as {spelling.format(10**18)}" in found.notes[0]


@pytest.mark.parametrize("spelling", ["{}.0", "{:,}", "'{}"])
@pytest.mark.parametrize("short", [0, -99, -7, 1234])
def test_long_codes_are_found_below_many_short_ones(inputs, spelling, short):
    codes = [spelling.format(short if row < 150 else 10**18 + row % 7) for row in ROW]
    assert inputs(site=codes).z["site"].nunique() == 8


def test_long_amounts_stay_numbers(inputs):
    amounts = np.resize([1234567890123456.0, 0.5, 1.125], 200)
    np.testing.assert_array_equal(inputs(debt=amounts).z["debt"], amounts)


@pytest.mark.parametrize("value", ["late", 2.5, "13/02/2024"])
def test_a_mostly_empty_column_costs_rows_only_if_it_is_named(inputs, value):
    remarks = pd.Series(value, ROW[::10])
    found = inputs(remarks=remarks)
    assert (len(found.y), list(found.z)) == (200, ["age"])
    assert "would cost 180 of 200 rows" in found.notes[0]
    assert len(inputs("--z age remarks", remarks=remarks).y) == 20


@pytest.mark.parametrize("values", [["12", "late", "5", "7"], ["01/02/2024"] * 4])
def test_a_mostly_empty_column_may_hold_anything_unless_it_is_used(inputs, values):
    remarks = pd.Series(values * 5, ROW[::10])
    assert len(inputs(remarks=remarks).y) == 200
    for flags, columns in [("--z remarks", {}), ("", {"score": TABLE["score"][::10]})]:
        with pytest.raises(ValueError, match="'remarks'"):
            inputs(flags, remarks=remarks, **columns)


@pytest.mark.parametrize(
    ("top", "sep"),
    [
        ("# dose age score\n# by the lab\n", " "),
        ("mg,years,points\ndose,age,score\n", ","),
        ("TOA5,station,CR1000\nDose,Age,Score\nmg,years,points\nSmp,Avg,Avg\n", ","),
        ("# x,dose,y,score\ndose,age,score\nmmol/L,,\n", ","),
    ],
)
def test_the_names_that_are_asked_for_show_which_row_is_the_header(tmp_path, top, sep):
    (path := tmp_path / "data").write_text(top + TABLE.to_csv(sep=sep, index=False, header=False))
    found = read_inputs(_parser().parse_args(["test", str(path), *QUESTION]))
    assert np.array_equal(np.column_stack([found.x, found.z, found.y]), TABLE)


def test_a_covariate_that_is_known_wherever_y_is_stays(inputs):
    assert list(inputs(score=TABLE["score"][:40], age=TABLE["age"][:40]).z) == ["age"]


def test_each_column_says_what_it_costs(inputs):
    found = inputs(age=TABLE["age"][30:], bmi=TABLE["dose"].drop(range(25, 35)) ** 2)
    assert found.notes == [
        "Dropped 35 of 200 rows for missing values, in age (30, of which 25 have no other gap), "
        "bmi (10, of which 5 have no other gap)."
    ]


@pytest.mark.parametrize(
    ("values", "n"),
    [
        ("NA EU AS SA", 200),
        ("NA EMEA APAC LATAM", 200),
        ("NA Europe Asia Asia", 200),
        ("NA ZA BW ZM", 200),
        ("Na K Ca Mg", 200),
        ("NA M F F", 150),
        ("NA NO NO NO", 150),
        ("NA AA AG GG", 150),
        ("NA east west west", 150),
    ],
)
def test_na_is_a_code_among_its_like(inputs, values, n):
    found = inputs(group=values.split() * 50)
    assert len(found.y) == n
    assert ("add --missing N" if n == 200 else "NA was read as missing") in found.notes[0]
    assert len(inputs("--missing NA", group=values.split() * 50).y) == 150


def test_na_among_codes_is_missing_in_a_file_that_uses_it_so(inputs):
    age = TABLE["age"].astype(object).mask(ROW == 0, "NA")
    assert len(inputs(age=age, state=["NA", "NY", "TX", "CA"] * 50).y) == 150
    assert len(inputs(age=age, region=["EU", "NA", "AS", "SA"] * 50).y) == 199


@pytest.mark.parametrize("code", [-99, -9, -1, 99, 999, 9999, -999.9, 888])
def test_a_code_for_missing_is_noted_with_the_flag_that_declares_it(inputs, code):
    age = TABLE["age"].mask(ROW % 10 == 0, code)
    (note,) = inputs(age=age).notes
    assert f"'age' has {code} in 20 of its rows" in note
    for flags in (note.partition("add ")[2], f"--missing {code}"):
        assert inputs(flags, age=age).z["age"].tolist() == AGE[ROW % 10 > 0].tolist()


def test_several_codes_are_noted_together():
    assert suspect_codes(pd.Series([1, 2, 3, 4, 5, 6, 7] * 9 + [98, 99])) == [99, 98]
    assert suspect_codes(pd.Series([1, 2, 3, 4, 5] * 9 + [9, 9])) == [9]
    assert suspect_codes(pd.Series([0, 1] * 9 + [9, 9])) == [9]


def test_ordinary_numbers_are_seldom_taken_for_codes():
    rng = np.random.default_rng(0)
    draws = [
        lambda: rng.poisson(rng.uniform(0.5, 8), 200),
        lambda: rng.integers(18, 100, 200),
        lambda: rng.normal(0, rng.uniform(1, 40), 200).round(),
        lambda: rng.integers(-1, 2, 200),
        lambda: rng.integers(1, 10, 200),
        lambda: rng.exponential(20, 200).round(),
    ]
    noted = [bool(suspect_codes(pd.Series(draw()))) for draw in draws for _ in range(50)]
    assert np.mean(noted) < 0.02


def test_missing_for_one_column_leaves_the_others(inputs):
    assert len(inputs("--missing AGE=1", one=1, age=TABLE["age"].mask(ROW < 5, 1)).y) == 195
    with pytest.raises(ValueError, match="Did you mean 'age'"):
        inputs("--missing agee=1")


@pytest.mark.parametrize(("word", "flags"), [("*", ""), (".a", ""), ("lost", "--missing lost")])
def test_words_for_a_missing_number(inputs, word, flags):
    found = inputs(flags, age=TABLE["age"].astype(object).mask(ROW % 20 == 0, word))
    assert found.z["age"].tolist() == AGE[ROW % 20 > 0].tolist()


def test_digits_with_zeros_in_front_are_codes(inputs):
    site = ["001", "002", "010", "-99"] * 50
    found = inputs(site=site, id=[f"{k:04}" for k in ROW])
    assert (list(found.z), found.z["site"].tolist()) == (["age", "site"], site)
    assert inputs("--numeric site", site=site).z["site"].tolist() == [1, 2, 10, -99] * 50


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input_gives_the_answer_of_the_file(tmp_path, monkeypatch, capsys, pack):
    TABLE.to_csv(path := tmp_path / "data.csv", index=False)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(path.read_bytes()))))
    for name in ("-", str(path)):
        assert main(["test", name, *QUESTION, "--seed", "0", "--json"]) == 0
    piped, saved = map(json.loads, capsys.readouterr().out.splitlines())
    assert (piped, piped["n"]) == (saved, 200)
