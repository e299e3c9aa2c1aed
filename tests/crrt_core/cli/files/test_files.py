"""A table, saved in the ways that people save it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

CLEAN = """\
dose,income,site,visit
0.5,1200.5,zürich,2024-01-13
1.25,54000,lyon,2024-02-01
-2,,são paulo,2024-03-02
3.125,1000000.25,lyon,2024-04-30
"""
EXPECTED = {
    "dose": [0.5, 1.25, -2, 3.125],
    "income": [1200.5, 54000, np.nan, 1000000.25],
    "site": pd.Categorical(["zürich", "lyon", "são paulo", "lyon"]),
    "visit": pd.to_datetime(["2024-01-13", "2024-02-01", "2024-03-02", "2024-04-30"], utc=True),
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


def assert_expected(frame):
    frame["visit"] = pd.to_datetime(frame["visit"], utc=True).dt.as_unit(EXPECTED["visit"].unit)
    pd.testing.assert_frame_equal(
        frame, pd.DataFrame(EXPECTED), check_categorical=False, check_dtype=False
    )


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs": CLEAN.replace(",", "\t"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("54000", '"54,000"'),
    "thousands with points": EUROPEAN.replace("54000", "54.000").replace("1000000", "1.000.000"),
    "thousands with gaps": EUROPEAN.replace("54000", "54\u00a0000").replace("1200", "1'200"),
    "currency": CLEAN.replace("1200.5", "$1200.5").replace("-2,", "(2),"),
    "title": "Trial 7, spring\n\n" + CLEAN,
    "padded title": "Trial 7,,,\nYear,2024,,\n,,,\n" + CLEAN,
    "footer": CLEAN + "Total (n=4),1,,\nSD,1,1,\n\nSource: the registry\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "unnamed index": "\n".join(f"{k or ''},{line}" for k, line in enumerate(LINES)),
    "row names": "\n".join(f"{k}," * bool(k) + line for k, line in enumerate(LINES)),
    "header again": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "case of values": CLEAN.replace("lyon", "Lyon", 1),
    "days first": CLEAN.replace("2024-01-13", "13/01/2024").replace("2024-02-01", "01/02/2024"),
    "months first": CLEAN.replace("2024-01-13", "1/13/2024").replace("2024-02-01", "2/1/2024"),
    **{
        f"missing as {word}": CLEAN.replace(",,", f",{word},")
        for word in ("NA", "n/a", "#N/A", "NULL", "None", ".", "-")
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_text_files(read, name):
    assert_expected(read(SAVED[name]))


def test_names_in_another_case(read):
    assert_expected(read(CLEAN.replace(LINES[0], LINES[0].upper()), list(EXPECTED)))


def test_excel_and_parquet(read, tmp_path):
    frame = pd.DataFrame(EXPECTED).assign(visit=EXPECTED["visit"].tz_localize(None))
    frame.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": []}).to_excel(book, sheet_name="notes", index=False)
        frame.to_excel(book, sheet_name="data", startrow=2, startcol=1)
    frame.set_index(frame.columns[0], drop=False).to_parquet(tmp_path / "indexed.parquet")
    for name in ("a.parquet", "indexed.parquet", "a.xlsx"):
        assert_expected(read((tmp_path / name).read_bytes()))
        with pytest.raises(ValueError, match=r"damaged|Cannot read"):
            read((tmp_path / name).read_bytes()[:-99])


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=6),
    st.sampled_from([",.", ";,", "\t,", "|."]),
)
def test_numbers_survive_any_convention(read, numbers, marks):
    frame = pd.DataFrame({"a": [*numbers, 0.5], "b": 1})
    assert read(frame.to_csv(sep=marks[0], decimal=marks[1], index=False))["a"].equals(frame["a"])


@pytest.mark.parametrize(
    ("text", "message", "hints", "first"),
    [
        ("a;b\n1.234;x\n5.678;y\n", "--decimal", {"decimal": ","}, 1234),
        ("a,b\n1,x\n2,x\nhigh,x\n", "row 4 has 'high'.*--categorical", {"categorical": ["a"]}, "1"),
        (
            "a,b\n01/02/2024,x\n03/04/2024,y\n",
            "--dates",
            {"dates": "dmy"},
            pd.Timestamp("2024-02-01", tz="UTC"),
        ),
        ("1,2\n3,4\n5,6\n", "--header-row 1", {"header_row": 1}, 3),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, text, message, hints, first):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **hints).iloc[0, 0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3 .* has 3 fields"),
        ("a,b\n1.5,2,5\n3.5,4,5\n", "Row 2 .* has 3 fields"),
        ("a,a\n1,2\n3,4\n", "two different columns named 'a'"),
        ('a,b\n1,"x\n' + "2,y\n" * 9, "Row 2 .* quotation mark"),
        ('a,b\n1,x\n2,"y\n3,z\n', "Row 3 .* quotation mark"),
        ("a,b\n25/12/45,x\n13/01/80,x\n", "years in full"),
        ("a,b\n" + "".join(f"{k % 30} kg,x\n" for k in range(60)), "'0 kg'.*--categorical"),
        ("a;b\n1.5;x\n2,5;x\n3,5;x\n", "row 2 has '1.5'"),
        ("a,b\n5%,x\n7%,x\n0.5,x\n", "row 4 has '0.5'"),
        (b"\x1e\x8b\x08\0\0\0\0\0" + bytes(range(1, 255)), "Unpack"),
    ],
)
def test_a_faulty_file_names_the_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_fault_in_a_column_that_is_not_used_does_no_harm(read):
    assert read("a,b\n1,1\n2,2\n3,oops\n", ["a"])["a"].tolist() == [1, 2, 3]


def test_short_codes_and_signs_are_categories_of_their_own(read):
    frame = read("gene,stain\nAA,-\nAa,+\naa,++\n")
    assert frame.nunique().tolist() == [3, 3]


def test_an_unlabelled_row_of_totals_is_left_out(read):
    rows = "".join(f"{k},{k * k}\n" for k in range(10))
    assert len(read(f"a,b\n{rows}45,285\n")) == 10
