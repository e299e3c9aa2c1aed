"""Dates as text. One that is not recognised is not adjusted for, which gives false findings."""

import numpy as np
import pandas as pd
import pytest

from crrt_core import crrt, fit_x_given_z
from crrt_core.cli.files.file import open_file
from crrt_core.cli.files.source import Hints
from crrt_core.tables.reading import read_table

SECONDS = np.random.default_rng(0).integers(1_500_000_000, 1_700_000_000, 200)
TIMES = pd.Series(pd.to_datetime(SECONDS, unit="s", utc=True))
DAYS = TIMES.dt.floor("D")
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
}


def through_a_file(text, folder):
    pd.DataFrame({"visit": text, "dose": 1.5}).to_csv(path := folder / "visits.csv", index=False)
    with open_file(path, Hints(), ["visit"]) as file:
        return read_table(file.read(["visit"]), "z")


@pytest.mark.parametrize("form", FORMS)
def test_the_command_reads_each_form(form, tmp_path):
    text = TIMES.dt.strftime(form).where(TIMES.index != 3)
    table, expected = through_a_file(text, tmp_path), FORMS[form].where(text.notna())
    assert table.dates == {0}
    np.testing.assert_array_equal(table.values, read_table(expected, "z").values)


@pytest.mark.parametrize(
    "form", ["mar{}", "x{}mar12", "Sunday school {}", "P-2024-{}", "may {}", "Mar-20{:02}"]
)
def test_labels_that_resemble_dates_stay_labels(form, tmp_path):
    text = [form.format(k % 30) for k in range(200)]
    assert len(through_a_file(text, tmp_path).levels[0]) == 30


@pytest.mark.parametrize("form", ["%b-%Y", "%B %d, %Y"])
@pytest.mark.parametrize("rows", [np.arange(480) % 48 < 12, np.arange(48)], ids=["a year", "once"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_law_fitted_to_many_months_serves_any_part_of_them(form, rows):
    rng, months = np.random.default_rng(0), pd.date_range("2019", periods=48, freq="MS")
    z = np.tile(months.strftime(form), 10)
    x = np.tile(rng.normal(size=48), 10) + rng.normal(size=480)
    law = fit_x_given_z(x, z)
    y = x + rng.normal(size=480) / 10
    assert crrt(x[rows], y[rows], z[rows], x_given_z=law, rng=0).pvalue <= 0.05


def test_python_says_how_to_keep_dates_that_it_takes_for_identifiers():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    with pytest.warns(UserWarning, match="or a date, convert it"):
        crrt(x, y, TIMES.dt.strftime("%d%b%Y:%H:%M:%S"), rng=0)


def test_python_does_not_guess_whether_the_day_comes_first():
    text = [f"{1 + k % 12}/{1 + k % 5}/2024" for k in range(200)]
    with pytest.raises(ValueError, match="If they are dates, write them as 2024-03-21"):
        read_table(text, "z")


def test_an_effect_names_the_seconds_that_dates_are_in():
    noise = np.random.default_rng(1).normal(size=200)
    assert "for each second of x" in crrt(TIMES, noise, None, rng=0).finding
    assert "y, in seconds, is" in crrt(noise, TIMES - TIMES[0], None, rng=0).finding
