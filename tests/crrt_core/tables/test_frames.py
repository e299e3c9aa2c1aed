"""The same data in every container and type give the same answer."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

from crrt_core import crrt, dcrt, fit_x_given_z, hrt, select

_rng = np.random.default_rng(0)
N = 400  # with fewer rows trees are grown, and a date offers them more than its number
Z = pd.DataFrame(
    {
        "age": _rng.integers(20, 80, N),
        "site": _rng.choice(["east", "north", "west"], N),
        "smoker": _rng.random(N) < 0.4,
        "visit": pd.Timestamp("2024-01-01") + pd.to_timedelta(_rng.integers(300, size=N), "D"),
    }
)
X = pd.Series(Z["age"] / 20 + _rng.normal(size=N), name="dose")
Y = pd.Series(0.3 * X + 2 * (Z["site"] == "north") + _rng.normal(size=N), name="outcome")


def score(x=X, y=Y, z=Z, **options):
    return crrt(x, y, z, n_resamples=19, rng=0, **options).statistic


def test_a_frame_is_its_numbers_and_indicators():
    days = (Z["visit"] - Z["visit"].min()).dt.days
    numbers = np.column_stack([Z["age"], Z["smoker"], days, pd.get_dummies(Z["site"])])
    assert score() == pytest.approx(score(X.to_numpy(), list(Y), numbers.astype(float).tolist()))
    assert score() != pytest.approx(score(z=Z.drop(columns="site")))


@pytest.mark.parametrize(
    "z",
    [
        Z.astype(object),
        Z.to_numpy(),
        Z.convert_dtypes(),
        Z.convert_dtypes(dtype_backend="pyarrow"),
        Z.to_dict("list"),
        Z.to_records(index=False),
        Z.assign(visit=Z["visit"].astype(str)),
        Z.assign(site=pd.Categorical(Z["site"], ["west", "unused", "east", "north"])),
        Z.assign(visit=Z["visit"].dt.date, age=Z["age"].map(Decimal)),
        Z.assign(visit=Z["visit"].dt.tz_localize(datetime.UTC), age=Z["age"].astype(str)),
        Z.assign(visit=Z["visit"].dt.to_period("D")),
        Z.assign(visit=Z["visit"] - Z["visit"].min()),
        Z.assign(age=Z["age"] * 1e9),
        Z.assign(age=Z["age"] + 1e6),
        pl.from_pandas(Z),
        pl.from_pandas(Z).cast({"site": pl.Categorical, "visit": pl.Date}),
        pa.Table.from_pandas(Z),
    ],
    ids=lambda z: type(z).__name__,
)
def test_containers_and_types_of_z(z):
    assert score(z=z) == pytest.approx(score())


@pytest.mark.parametrize(
    "convert",
    [list, np.array, pl.Series, pa.array, pd.DataFrame, lambda v: v * 1e9, lambda v: v + 1e6],
)
def test_containers_and_units_of_x_and_y(convert):
    assert score(convert(X), convert(Y)) == pytest.approx(score(), rel=1e-5)


@pytest.mark.parametrize("function", [crrt, dcrt, hrt])
def test_idle_columns_do_no_harm_and_names_are_kept(function):
    z = Z.assign(one=1, again=Z["age"], both=Z["age"] + Z["smoker"], same="text")
    result = function(pl.from_pandas(X), Y + 2 * X, z, rng=0)
    assert (result.pvalue, result.x_name) == (0.005, "dose")
    assert "dose" in repr(result)


def test_every_function_takes_other_frames():
    assert select(pl.from_pandas(Z), Y, rng=0).selected[-1:] == ["site"]
    assert fit_x_given_z(X, pa.Table.from_pandas(Z))(Z).mean().shape == (N,)


@pytest.mark.parametrize("z", [None, [], Z[[]], Z["age"], Z["site"].tolist()])
def test_z_with_one_column_or_none(z):
    assert crrt(X, Y + 2 * X, z, rng=0).pvalue == 0.005


@pytest.mark.parametrize("convert", [lambda z: z, pl.from_pandas, pd.DataFrame.convert_dtypes])
def test_missing_values(convert):
    z = convert(Z.assign(site=Z["site"].mask(Z.index < 3), age=Z["age"].mask(Z.index == 5)))
    with pytest.raises(ValueError, match=r"'site' \(3\), z column 'age' \(1\).*nan_policy='omit'"):
        score(z=z)
    kept = (Z.index > 2) & (Z.index != 5)
    assert score(z=z, nan_policy="omit") == pytest.approx(score(X[kept], Y[kept], Z[kept]))
    assert score(
        z=z, nan_policy="omit", x_given_z=lambda z: stats.norm(np.array(z["age"], float) / 20)
    )


def test_masked_values_are_missing():
    with pytest.raises(ValueError, match="missing values"):
        score(np.ma.masked_greater(X.to_numpy(), 4))


def test_an_identifier_in_z_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="'id' looks like an identifier"):
        assert score(z=Z.assign(id=[f"p{k}" for k in range(N)])) == score()


@pytest.mark.parametrize(
    "convert",
    [
        lambda codes: codes,
        lambda codes: codes.to_numpy("int64"),
        lambda codes: codes.astype(object),
        lambda codes: codes.astype(str),
        lambda codes: (codes - 2 * 10**18).astype(str),
        lambda codes: codes.astype(str).map(Decimal),
        pl.from_pandas,
    ],
)
def test_codes_too_long_for_a_float_stay_apart(convert):
    codes = (10**18 + Z["age"] // 2).astype("Int64")  # too many to pass as numbered categories
    assert score(z=convert(codes)) == pytest.approx(score(z=codes.astype("category")))


def test_decimal_amounts_that_differ_by_a_rounding_stay_numbers():
    pay = Z["age"].map(Decimal).where(Z["smoker"], Z["age"].map(lambda k: Decimal(k) / 7 * 7))
    assert pay.nunique() > Z["age"].nunique()
    assert score(z=pay) == pytest.approx(score(z=Z["age"]))


def test_long_codes_stay_apart_beside_gaps():
    codes, omit = (10**18 + Z["age"] // 5).astype("Int64").mask(Z.index < 3), {"nan_policy": "omit"}
    expected = score(z=codes.astype("category"), **omit)
    assert score(z=pl.from_pandas(codes), **omit) == pytest.approx(expected)


def test_long_integers_that_floats_tell_apart_stay_numbers():
    assert score(z=Z["age"] * 10**17) == pytest.approx(score(z=Z["age"]), rel=1e-4)


def test_numbered_categories_keep_their_numbers_under_a_given_law():
    x, law = 1 + (X > 2.5), stats.bernoulli(0.5, loc=1)
    assert score(x.astype("category"), x_given_z=law) == score(x, x_given_z=law)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": X.sort_values()}, "x and y have different pandas indexes"),
        ({"z": Z.assign(copy=X)}, "'copy' repeats dose"),
        ({"z": Z.assign(copy=32 + 1.8 * Y)}, "'copy' repeats outcome"),
        ({"x": Z["site"]}, "'site' repeats site"),
        ({"x": [f"p{k}" for k in range(N)]}, "x looks like an identifier"),
        ({"z": Z.assign(age=Z["age"].astype(object).mask(Z.index == 7, "old"))}, "'old' in row 7"),
        ({"x": np.where(X > 2, "a", "b"), "x_given_z": stats.bernoulli(0.5)}, "x == 'b'"),
        ({"z": dict(Z.sort_values("age").items())}, "different pandas indexes"),
        ({"x_given_z": stats.norm(X.sort_values())}, "another pandas index"),
        ({"y": Z["site"].map({"east": 2, "north": 0, "west": 1}).astype("category")}, "repeats"),
        ({"z": Z["age"].astype(str) + " years"}, "If they are measurements"),
        ({"x": Z}, "'age' repeats age"),
        ({"x": X + 1j}, "real numbers"),
        ({"z": np.ones((N, 2, 2))}, "1 or 2 dimensions"),
        ({"z": "age"}, "z must be an array"),
        ({"nan_policy": "drop"}, "nan_policy must be"),
    ],
)
def test_faults_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        score(**arguments)
