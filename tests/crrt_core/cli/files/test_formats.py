"""Packed files, and the files of other programs. Those in saved/ were written by R."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from crrt_core.cli.files import source
from crrt_core.cli.files.file import open_file

SAVED = Path(__file__).with_name("saved")
PAIN = ["mild", "moderate", "severe"]
TRIAL = pd.DataFrame(
    {
        "dose": [0.5, 0, np.nan, -2],
        "site": ["zürich", None, "lyon", "lyon"],
        "visit": pd.to_datetime(["2024-01-13", None, "1959-03-02", "2024-04-30"]),
        "moment": pd.to_datetime(
            ["2024-01-13 08:30", None, "1959-03-02", "2024-04-30"], format="mixed"
        ),
    }
)
TEXT = TRIAL.to_csv(index=False).replace("\n0.0,,,", "\n0.0,NA,NA,").encode()


def values(column):
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None)
    return [None if pd.isna(value) else value for value in column]


def assert_trial(frame):
    for name in TRIAL:
        assert values(frame[name]) == values(TRIAL[name])


def zipped(content, names=("data/table.csv", "__MACOSX/._table.csv", "README.txt")):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content if "table" in name else "a,b\n1,2\n")
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]
DAYS = TRIAL.assign(visit=TRIAL["visit"].dt.date)
WRITERS = {
    "stata": lambda path: TRIAL.to_stata(path, convert_dates={"visit": "td"}, version=118),
    "old stata": lambda path: TRIAL.to_stata(path, version=114, byteorder=">"),
    "spss": lambda path: pyreadstat.write_sav(DAYS, path),
    "packed spss": lambda path: pyreadstat.write_sav(DAYS, path, compress=True),
    "sas transport": lambda path: pyreadstat.write_xport(DAYS, path),
    "old sas transport": lambda path: pyreadstat.write_xport(DAYS, path, file_format_version=5),
    "feather": TRIAL.to_feather,
    "parquet": DAYS.to_parquet,
    "polars": pl.from_pandas(TRIAL).write_ipc,
    "excel": lambda path: TRIAL.to_excel(path, engine="openpyxl"),
}


@pytest.fixture
def written(tmp_path):
    def written(write):
        write(path := tmp_path / "file.xlsx")
        return path.read_bytes()

    return written


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_whole_packed_and_cut_short(read, written, name):
    content = written(WRITERS[name])
    assert_trial(read(content))
    assert_trial(read(zipped(gzip.compress(content))))
    with pytest.raises(ValueError, match="Cannot read"):
        read(content[:-45])


@pytest.mark.parametrize("name", ["trial.rds", "ascii.rds", "both.rda", "trial.sas7bdat.xz"])
def test_files_that_r_wrote(read, name):
    assert_trial(read((SAVED / name).read_bytes(), list(TRIAL), sheet="trial" * ("both" in name)))


def test_the_types_of_r(read):
    content = (SAVED / "trial.rds").read_bytes()
    expected = {
        "count": [1, None, 3, 4],
        "ill": [True, False, None, True],
        "arm": ["b", "a", None, "b"],
        "pain": ["severe", "mild", None, "moderate"],
        "answer": ["yes", "no", None, "yes"],
    }
    frame = read(content, list(expected))
    assert {name: values(frame[name]) for name in frame} == expected
    assert frame["pain"].dtype == pd.CategoricalDtype(PAIN, ordered=True)
    assert not frame["arm"].cat.ordered
    with pytest.raises(ValueError, match="'nested' holds more than one value"):
        read(content)


def test_one_of_several_tables_must_be_named(read):
    archive, saved = zipped(TEXT, ["table.csv", "more.csv"]), (SAVED / "both.rda").read_bytes()
    for content in (archive, saved):
        with pytest.raises(ValueError, match="Name one with data: --sheet"):
            read(content)
    assert_trial(read(archive, sheet="table.csv"))
    assert read(saved, sheet="doses").to_dict("list") == {"dose": [1, 2, 3], "age": [4, 5, 6]}


def test_labels_and_missing_codes_of_spss(read, written):
    codes = pd.DataFrame({"pain": [3, 1, 9, 2], "arm": [1, 2, 3, 1], "age": [30, 41, 998, -1]})
    content = written(
        lambda path: pyreadstat.write_sav(
            codes,
            path,
            variable_value_labels={
                "pain": dict(enumerate(PAIN, 1)) | {9: "refused"},
                "arm": {1: "drug", 2: "drug", 3: "none"},
                "age": {998: "unknown"},
            },
            variable_measure={"pain": "ordinal"},
            missing_ranges={"pain": [9], "age": [{"lo": -9, "hi": -1}]},
        )
    )
    frame = read(content)
    assert values(frame["pain"]) == ["severe", "mild", None, "moderate"]
    assert frame["pain"].dtype == pd.CategoricalDtype(PAIN, ordered=True)
    assert (frame["arm"].nunique(), frame["arm"].cat.ordered) == (3, False)
    assert values(frame["age"]) == [30, 41, 998, None]
    assert "998 is 'unknown'" in frame.attrs["notes"]
    told = read(content, missing=["998", "Mild"], numeric=["arm"])
    assert told.count().to_dict() == {"pain": 2, "arm": 4, "age": 2}
    assert values(told["arm"]) == [1, 2, 3, 1]


def test_labels_and_missing_codes_of_stata(read, written):
    codes = pd.DataFrame({"arm": [1, 2, "a", 1], "day": [0, None, 1, 31]}, dtype=object)
    about = {"variable_value_labels": {"arm": {1: "drug", 2: "none", "a": "refused"}}}
    about["missing_user_values"] = {"arm": ["a"]}
    about["variable_format"] = {"day": "%tdDD/NN/CCYY"}
    frame = read(written(lambda path: pyreadstat.write_dta(codes, path, **about)))
    assert values(frame["arm"]) == ["drug", "none", None, "drug"]
    assert frame["day"].dropna().astype(str).tolist() == ["1960-01-01", "1960-01-02", "1960-02-01"]


@pytest.mark.parametrize("unit", ["tw", "tm", "tq", "th"])
def test_the_calendars_of_stata(read, written, unit):
    content = written(lambda path: TRIAL[["visit"]].to_stata(path, convert_dates={"visit": unit}))
    assert values(read(content)["visit"]) == values(pd.read_stata(io.BytesIO(content))["visit"])


def test_arrow_keeps_order_periods_and_dotted_names(read, written):
    pain = pd.Categorical(PAIN, PAIN[::-1], ordered=True)
    frame = pd.DataFrame(
        {"pain.now": pain, "month": pd.period_range("2024-01", periods=3, freq="M")}
    )
    enum = pl.DataFrame({"pain.now": pl.Series(PAIN, dtype=pl.Enum(PAIN[::-1]))})
    for write in (frame.to_feather, lambda path: frame.to_parquet(path, row_group_size=1)):
        pd.testing.assert_frame_equal(read(written(write)), frame)
    for write in (enum.write_ipc, enum.write_parquet):
        assert read(written(write))["pain.now"].equals(frame["pain.now"])


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_text(read, pack):
    assert_trial(read(pack(TEXT)))
    with pytest.raises(ValueError, match="damaged"):
        read(pack(TEXT)[:-30])


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_is_on_unpacked_data_which_never_fill_the_memory(read, monkeypatch, pack):
    monkeypatch.setattr(source, "MOST_BYTES", 19_000_000)
    monkeypatch.setattr(source, "_CHUNK", 2**16)
    content = pack(bytes(20_000_000))
    tracemalloc.start()
    with pytest.raises(ValueError, match="over the limit"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(5 * source.MOST_BYTES)
    with (
        pytest.raises(ValueError, match="limit of 2 GB"),
        open_file(Path(file.name), source.Hints()),
    ):
        pass


@pytest.mark.parametrize("name", ["stata", "spss", "feather", "parquet"])
def test_only_the_cells_that_are_needed_count(read, written, monkeypatch, name):
    monkeypatch.setattr(source.Source.refuse_size, "__defaults__", (0, 0, 8))
    content = written(WRITERS[name])
    assert read(content, ["dose", "site"]).shape == (4, 2)
    with pytest.raises(ValueError, match="limit of 8 cells"):
        read(content)
