"""Names and data are found among comments, units and row names, in a file of any length."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crrt_core.cli.files import decoding

_rng = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "dose": _rng.gamma(3, size=60).round(2),
        "age": _rng.integers(20, 80, 60).astype(float),
        "score": _rng.normal(size=60).round(2),
    }
)


def body(sep=","):
    return TABLE.to_csv(sep=sep, index=False, header=False)


def saved_by_numpy(header, **options):
    np.savetxt(text := io.StringIO(), TABLE, header=header, **options)
    return text.getvalue()


def with_row_names(names, sep):
    return TABLE.set_axis(list(map(str, names))).to_csv(sep=sep, index_label=False, quoting=2)


NAMES = "dose,age,score\n"
TAGS = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in range(3))
LAYOUTS = {
    "numpy": saved_by_numpy("dose age score"),
    "numpy, commas": saved_by_numpy("dose,age,score", delimiter=","),
    "numpy, tabs": saved_by_numpy("dose\tage\tscore", delimiter="\t"),
    "numpy, spaces in the header only": saved_by_numpy("dose age score", delimiter=","),
    "numpy, percent": saved_by_numpy("dose age score", comments="% "),
    "numpy, slashes": saved_by_numpy("dose age score", comments="//"),
    "numpy, remarks": saved_by_numpy("our first trial\nrun 7, 2024\ndose age score\n----"),
    "numpy, units": saved_by_numpy("dose age score\nmg years points"),
    "numpy, footer": saved_by_numpy("dose age score", footer="the end"),
    "numpy, aligned": saved_by_numpy("  dose    age  score", fmt="%8.2f"),
    "mark in its own field": "#\tdose\tage\tscore\n" + body("\t"),
    "mark without a space": "#" + NAMES + body(),
    "commented names, plain units": "# " + NAMES + "mg,years,points\n" + body(),
    "comments as wide as the table": "#one,two,three\n# a, b, 3\n" + NAMES + body(),
    "many comments": "## key=1;2;3\n" * 300 + "#" + NAMES + body(),
    "comment between": NAMES + "# mg, years, points\n" + body() + "# end of data\n",
    "comment between spaces": "dose age score\n# batch 2\n" + body(" "),
    "title of more words": "The results of our first trial\ndose age score\n" + body(" "),
    "units": NAMES + "mg,years,points\n" + body(),
    "units of a ratio": NAMES + "mmol/L,years,1\n" + body(),
    "some units": NAMES + "[mg/kg],,-\n" + body(),
    "units with digits": NAMES + "10^9/L,years,1/s\n" + body(),
    "survey": f'{NAMES}"Which dose, in mg?","How\nold?",1 to 5: how well?\n{TAGS}\n' + body(),
    "single quotes on names": "'dose','age','score'\n" + body(),
    "single quotes": TABLE.to_csv(index=False, quotechar="'", quoting=1),
    "single quotes and spaces": TABLE.to_csv(sep=" ", index=False, quotechar="'", quoting=1),
    "row names with gaps": with_row_names(range(3, 183, 3), " "),
    "row names, spaces at the ends": with_row_names(range(60), " ").replace("\n", "  \n"),
    "row names, commas at the ends": with_row_names(range(60), ",").replace("\n", ",\n"),
    "row names shuffled": with_row_names(_rng.permutation(60), ","),
    "row names drawn twice": with_row_names([*range(59), 7.1], "\t"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    pd.testing.assert_frame_equal(read(LAYOUTS[name]), TABLE)


def test_a_skipped_row_is_noted(read):
    assert "Row 2 ('mg') holds units" in read(LAYOUTS["units"]).attrs["notes"]


def test_questions_above_words_are_skipped(read):
    frame = read("smokes,drinks\nDo you smoke?,Do you drink?\n" + "yes,no\nno,no\nno,yes\n" * 20)
    assert (len(frame), frame.nunique().tolist()) == (60, [2, 2])


@pytest.mark.parametrize("first", ["#", "# of visits", "%", "% fat"])
def test_a_mark_can_be_part_of_a_name(read, first):
    frame = read(f"{first},age,score\n" + body(), [first, "score"])
    assert frame.to_numpy().tolist() == TABLE[["dose", "score"]].to_numpy().tolist()


@pytest.mark.parametrize("value", ["#ff0000", "#1", "# 1", "#N/A"])
def test_a_mark_can_start_a_value(read, value):
    assert len(read("tag,a,b\n" + f"{value},1,2\nblue,3,4\n" * 5)) == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("daily dose age score\n" + body(" "), "has 3 fields"),
        ("! dose age score\n" + body(" "), "has 3 fields"),
        ("# dose score\n" + body(" "), "starts with numbers"),
        ("dose age score\n1 2\n" + body(" "), "Row 2 .* has 2 fields"),
        ("id,dose\n1,2,5\n2,3,5\n4,1,5\n", "Row 2 .* has 3 fields"),
        (NAMES + "high,30,1\n" + body(), "row 2 has 'high'"),
        (NAMES + "<0.1,<18,\n" + body(), "row 2 has '<0.1'"),
    ],
    ids=range(7),
)
def test_names_are_never_shifted_nor_data_skipped_in_silence(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@settings(max_examples=25)
@given(
    st.sampled_from(",;\t"),
    st.sampled_from(["lyon", " lyon ", '"a, b; c"', '"two\nlines"', "são paulo"]),
    st.lists(
        st.tuples(st.integers(9, 399), st.sampled_from(["", "# a", "0,1,2", ",,"])), max_size=3
    ),
)
def test_a_long_file_is_read_as_a_short_one_is(read, sep, word, strays):
    rows = [sep.join([f"{k}.5", word if k % 7 else "bern", str(k % 11)]) for k in range(400)]
    for place, line in strays:
        rows.insert(place, line.replace("0,1,2", "dose,site,n").replace(",", sep))
    text = "\n".join([f"dose{sep}site{sep}n", *rows, f"80000{sep}{sep}1986"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "BLOCK", 500)
        frame = read(text)
    assert frame["dose"].tolist() == [k + 0.5 for k in range(400)]
    pd.testing.assert_frame_equal(frame, read(text))


@pytest.mark.parametrize(
    ("fault", "message"),
    [(b"1,2,3", "Row 502 .* 3 fields"), (b"1,x", "row 502 has 'x'"), (b'1,"2', "Row 502 .* quot")],
)
def test_a_fault_deep_in_a_long_file_names_its_row(read, monkeypatch, fault, message):
    monkeypatch.setattr(decoding, "BLOCK", 100)
    with pytest.raises(ValueError, match=message):
        read(b"a,b\n" + b"1,2\n" * 500 + fault + b"\n1,2" * 2000)
