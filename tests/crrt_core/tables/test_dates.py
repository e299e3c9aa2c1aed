"""Dates as text. One that is not recognised is not adjusted for, which gives false findings."""

import numpy as np
import pandas as pd
import pytest

from crrt_core import crrt
from crrt_core.cli.files.file import open_file
from crrt_core.cli.files.source import Hints
from crrt_core.tables.reading import read_table

SECONDS = np.random.default_rng(0).integers(1_500_000_000, 1_700_000_000, 200)
TIMES = pd.Series(pd.to_datetime(SECONDS, unit="s", utc=True))
DAYS = TIMES.dt.floor("D")
MONTHS = DAYS - pd.to_timedelta(DAYS.dt.day - 1, "D")
FORMS = {
    "%d%b%Y:%H:%M:%S": TIMES,
    "%d%b%Y %H:%M:%S": TIMES,
    "%d/%b/%Y:%H:%M:%S +0100": TIMES - pd.Timedelta(hours=1),
    "%a %b %e %H:%M:%S %Y": TIMES,
    "%a %b %d %H:%M:%S CEST %Y": TIMES,
    "%a %b %d %H:%M:%S -0200 %Y": TIMES + pd.Timedelta(hours=2),
    "%a, %d %b %Y %H:%M:%S GMT": TIMES,
    "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)": TIMES - pd.Timedelta(hours=1),
    "%Y-%m-%d %H:%M:%S EST": TIMES,
    "%Y-%m-%dT%H:%M:%SZ": TIMES,
    "%m/%d/%Y %I:%M:%S %p": TIMES,
    "%B %d, %Y at %I:%M:%S %p PDT": TIMES,
    "%H:%M:%S %d.%m.%Y": TIMES,
    "%d%b%y": DAYS,
    "%a %d %b %Y": DAYS,
    "%A, %B %dth, %Y": DAYS,
    "%dth of %B %Y": DAYS,
    "%Y-%b-%d": DAYS,
    "%Y年%m月%d日": DAYS,
    "%d/%m/%Y": DAYS,
    **dict.fromkeys(["%b-%Y", "%B %Y", "%Y %b", "%Y-%m", "%Ym%m", "%m/%Y"], MONTHS),
}


@pytest.mark.parametrize("form", FORMS)
def test_python_and_the_command_read_a_form_alike(form, tmp_path):
    text = TIMES.dt.strftime(form).where(TIMES.index != 3)
    expected = FORMS[form].where(text.notna())
    table = read_table(text.set_axis([7] * len(text)), "z")
    assert table.dates == {0}
    np.testing.assert_array_equal(table.values, read_table(expected, "z").values)
    pd.DataFrame({"visit": text, "dose": 1.5}).to_csv(path := tmp_path / "visits.csv", index=False)
    with open_file(path, Hints(), ["visit"]) as file:
        np.testing.assert_array_equal(read_table(file.read(["visit"]), "z").values, table.values)


@pytest.mark.parametrize("form", ["mar{}", "x{}mar12", "Sunday school {}", "P-2024-{}", "may {}"])
def test_labels_that_resemble_dates_stay_labels(form):
    assert len(read_table([form.format(k % 30) for k in range(200)], "z").levels[0]) == 30


def test_python_does_not_guess_whether_the_day_comes_first():
    text = [f"{1 + k % 12}/{1 + k % 5}/2024" for k in range(200)]
    with pytest.raises(ValueError, match="If they are dates, write them as 2024-03-21"):
        read_table(text, "z")


def test_an_effect_names_the_seconds_that_dates_are_in():
    noise = np.random.default_rng(1).normal(size=200)
    assert "for each second of x" in crrt(TIMES, noise, None, rng=0).finding
    assert "y, in seconds, is" in crrt(noise, TIMES - TIMES[0], None, rng=0).finding
