"""An estimator gets the user's own frame, values and labels."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from lightgbm import LGBMRegressor
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingRegressor, VotingRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    Normalizer,
    OneHotEncoder,
    PowerTransformer,
    SplineTransformer,
    StandardScaler,
    scale,
)
from sklearn.svm import LinearSVC

from crrt_core import crrt, crt, dcrt, fit_x_given_z, hrt, select

N = 150
_rng = np.random.default_rng(0)
Z = pd.DataFrame(
    {
        "site": _rng.choice(["north", "south", "west"], N),
        "age": _rng.integers(20, 80, N),
        "weight": _rng.normal(75, 12, N),
    }
)
NUMBERS = Z[["age", "weight"]]
LAW = stats.gamma(3, loc=Z["age"] / 20)
X = pd.Series(LAW.rvs(N, random_state=_rng), name="dose")
NULL = Z["age"] / 10 + _rng.normal(size=N)
Y = NULL + X
ROLES = [(crrt, "statistic"), (dcrt, "distill"), (hrt, "model")]
LOG = FunctionTransformer(np.log)


def run(test=crrt, /, x=X, y=Y, z=Z, **options):
    return test(x, y, z, **{"x_given_z": LAW, "n_resamples": 19, "rng": 0} | options)


def pipe(*columns, last=None, remainder="passthrough"):
    return make_pipeline(make_column_transformer(*columns, remainder=remainder), last or Ridge())


@pytest.fixture
def spy():
    class Spy(RegressorMixin, BaseEstimator):
        seen = []  # noqa: RUF012 (clones share it)

        def fit(self, X, y):
            self.seen.append((X, y))
            self.feature_importances_ = np.ones(X.shape[1])
            return self

    return Spy()


def test_the_frame_is_the_users_own(spy):
    z = Z.assign(
        smokes=Y > 9,
        sex=np.where(NULL > 5, "f", "m"),
        pain=pd.Categorical.from_codes(Z["age"] % 3, ["none", "some", "bad", "worst"], True),
        ward=(Z["age"] % 4 + 10).astype("category"),
        visit=pd.date_range("2024-01-01", periods=N, freq="90061s", tz="Asia/Tokyo", unit="us"),
        born=pd.date_range("1950-01-01", periods=N, freq="7D", unit="us")[_rng.permutation(N)],
        stay=pd.to_timedelta(Z["age"] % 7, "h"),
    )
    run(z=z, statistic=spy)
    ((frame, y),) = spy.seen
    rescaled = ["stay", "visit", "born"] if pd.__version__ < "3" else ["stay"]  # to nanoseconds
    pd.testing.assert_frame_equal(frame[list(z)].astype(dict(z.dtypes[rescaled])), z)
    assert list(frame) == [*z, "dose", *(f"dose_{k}" for k in range(2, 21))]
    assert frame.eq(X, axis=0).all().sum() == 1
    assert np.array_equal(y, Y)


def test_an_array_stays_an_array_and_other_tables_are_pandas(spy):
    for z in (NUMBERS.to_numpy(), pl.from_pandas(Z)):
        run(z=z, statistic=spy)
    (array, _), (frame, _) = spy.seen
    assert type(array) is np.ndarray
    assert np.array_equal(array[:, :2], NUMBERS)
    pd.testing.assert_frame_equal(frame[list(Z)], Z)


@pytest.mark.filterwarnings("ignore:.*identifier")
def test_omitted_rows_identifiers_and_names_that_clash(spy):
    z = Z.assign(id=[f"p{k}" for k in range(N)], dose_2=NULL.mask(Z.index < 5))
    run(crt, z=z, statistic=spy, nan_policy="omit")
    frame = spy.seen[0][0]
    assert list(frame) == [*z, "dose"]
    assert frame["id"].nunique() == 1
    assert frame["site"].tolist() == Z["site"][5:].tolist()
    run(z=z, statistic=spy, nan_policy="omit")
    assert spy.seen[-1][0].shape == (N - 5, 25)
    assert np.array_equal(spy.seen[-1][0]["dose_2"], NULL[5:])


SITE = (OneHotEncoder(), ["site"])
PIPELINES = {
    "names": pipe(SITE, (StandardScaler(), ["age"])),
    "places": pipe((OneHotEncoder(), [0]), (LOG, [1, 2])),
    "types": pipe(
        (OneHotEncoder(), make_column_selector(dtype_exclude="number")),
        (StandardScaler(), make_column_selector(dtype_include="number")),
        remainder="drop",
    ),
    "sparse": pipe((OneHotEncoder(handle_unknown="ignore"), ["site", "age"]), last=Ridge()),
    "splines of x": pipe(SITE, remainder=SplineTransformer(n_knots=2)),
    "components of z": pipe(SITE, (PCA(1), ["age", "weight"])),
    "text that it cannot take": pipe((LOG, ["age"])),
    "a function of arrays": make_pipeline(FunctionTransformer(lambda a: a[:, ::-1]), Ridge()),
    "a search": GridSearchCV(pipe(SITE, (LOG, ["age"])), {"ridge__alpha": [1, 10]}, cv=2),
    "a selector": make_pipeline(pipe(SITE)[0], SelectKBest(f_regression, k=2), Ridge()),
    "whole rows": make_pipeline(SimpleImputer(), StandardScaler(), Normalizer(), Ridge()),
    "LightGBM": LGBMRegressor(n_estimators=20, min_child_samples=5, verbose=-1, n_jobs=1),
}


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize(("test", "key"), ROLES)
def test_pipelines(test, key, name):
    assert run(test, **{key: PIPELINES[name]}).pvalue == 0.05


@pytest.mark.parametrize("name", ["names", "places", "sparse", "splines of x", "a selector"])
def test_scores_follow_their_columns(name):
    """The strongest column wins wherever it is in the batch."""
    results = [run(statistic=PIPELINES[name], rng=seed) for seed in range(3)]
    assert [each.pvalue for each in results] == [0.05] * 3


def test_a_score_is_the_pipelines_own_coefficient_per_standard_deviation():
    model = pipe((LOG, ["dose", "age"]), SITE, last=Ridge(50))
    coefficient = model.fit(Z.assign(dose=X), Y)[-1].coef_[0]
    assert run(crt, statistic=model).statistic == pytest.approx(coefficient * np.log(X).std(ddof=0))


@pytest.mark.parametrize("columns", [["age", "dose"], [1, 3], [1, -1]])
def test_a_pipeline_that_keeps_one_column_of_x_scores_them_one_by_one(columns):
    model = pipe((LOG, columns), remainder="drop")
    batched, single = run(statistic=model), run(crt, statistic=model)
    assert (batched.pvalue, batched.statistic) == (0.05, single.statistic)
    assert batched.null_distribution.all()


@pytest.mark.parametrize(("test", "key"), [(crrt, "statistic"), (crt, "statistic"), (hrt, "model")])
@pytest.mark.parametrize(
    "model",
    [
        pipe((StandardScaler(), [0, 1]), remainder="drop"),
        make_pipeline(FunctionTransformer(lambda frame: frame[["age"]]), Ridge()),
        GridSearchCV(pipe((LOG, ["age"]), remainder="drop"), {"ridge__alpha": [1]}, cv=2),
        make_pipeline(
            pipe((LOG, [0, 1]), remainder="drop")[0], SelectKBest(f_regression, k=1), Ridge()
        ),
    ],
)
def test_a_pipeline_that_drops_x_is_refused(test, key, model):
    with pytest.raises(ValueError, match="drops x"):
        run(test, z=NUMBERS, **{key: model})


@pytest.mark.parametrize(("test", "key"), [(crrt, "statistic"), (hrt, "model")])
def test_a_selector_may_drop_x_for_its_data(test, key):
    model = make_pipeline(pipe(SITE)[0], SelectKBest(f_regression, k=1), Ridge())
    assert run(test, y=NULL, **{key: model}).pvalue == 1


def test_an_ensemble_is_refused_if_all_its_members_drop_x():
    blind = pipe((LOG, ["age"]), remainder="drop")
    classifier = pipe((LOG, ["age"]), remainder="drop", last=LinearSVC())
    for model in (VotingRegressor([("a", blind)]), CalibratedClassifierCV(classifier, cv=2)):
        with pytest.raises(ValueError, match="drops x"):
            run(hrt, y=WELL, model=model)
    assert run(hrt, model=VotingRegressor([("a", blind), ("b", pipe(SITE))])).pvalue == 0.05


def test_a_failure_is_the_estimators_own_with_a_note():
    with pytest.raises(ValueError, match="strictly positive") as caught:
        run(
            z=NUMBERS,
            x_given_z=stats.norm(),
            statistic=make_pipeline(PowerTransformer("box-cox"), Ridge()),
        )
    assert "such as negative ones" in caught.value.__notes__[0]


WELL = Y.median() < Y
OUTCOMES = {
    "text": (np.where(WELL, "well", "ill"), "ill"),
    "numbers": (np.where(WELL, 7, 3), 3),
    "booleans": (WELL, False),
    "categories": (pd.Categorical.from_codes(~WELL * 1, ["well", "ill"]), "ill"),
    "codes for text": (np.where(WELL, "well", "ill"), 0),
}


@pytest.mark.parametrize("name", OUTCOMES)
@pytest.mark.parametrize("kind", [LogisticRegression, LinearSVC])
def test_a_class_is_weighted_by_its_label(kind, name):
    y, ill = OUTCOMES[name]
    expected = kind(class_weight={False: 5}).fit(scale(NUMBERS.assign(dose=X)), WELL)
    model = kind(class_weight={ill: 5})
    found = run(crt, y=y, z=NUMBERS, statistic=model, n_resamples=1).statistic
    assert found == pytest.approx(abs(expected.coef_[0, -1]), rel=1e-3)
    for test, key in ROLES[1:]:
        coded = run(test, y=WELL * 1, z=NUMBERS, **{key: kind(class_weight={0: 5})})
        found = run(test, y=y, z=NUMBERS, **{key: model})
        assert found.statistic == pytest.approx(coded.statistic, rel=1e-3)


def test_an_ordered_y_keeps_its_labels():
    y = pd.qcut(Y, 3, ["low", "middle", "high"])
    assert run(hrt, y=y, model=LogisticRegression(class_weight={"low": 2})).pvalue == 0.05


@pytest.mark.parametrize(
    "model",
    [
        Lasso(0.1),
        make_pipeline(SimpleImputer(), Lasso(0.1)),
        make_pipeline(StandardScaler(), Lasso(0.1)),
    ],
)
def test_a_bare_model_gets_standardised_numbers_and_indicators(model):
    z = Z.assign(site=Z["site"].factorize()[0]).astype({"site": "category"})
    expected = Lasso(0.1).fit(scale(pd.get_dummies(z).assign(dose=X)), Y).coef_[-1]
    law = stats.gamma(3, Z["age"] / 20 * 1e-6, 1e-6)
    found = run(crt, x=X * 1e-6, z=z, x_given_z=law, statistic=model, n_resamples=1)
    assert found.statistic == pytest.approx(expected, rel=1e-6)


def test_the_columns_that_dcrt_keeps_are_the_important_ones():
    z = NUMBERS.assign(weight=Z["weight"] * 1e-3)[["weight", "age"]]
    model = pipe(("passthrough", ["age"]), last=LinearRegression())
    kept = run(dcrt, z=z, distill=model, n_keep=1)
    assert kept.statistic == pytest.approx(run(dcrt, z=z, distill="ols", n_keep=1).statistic)
    assert run(dcrt, distill=PIPELINES["names"], n_keep=2).pvalue == 0.05


def test_a_law_is_fitted_by_the_users_pipeline():
    model = pipe(SITE, (LOG, ["age"]))
    law = pickle.loads(pickle.dumps(fit_x_given_z(X[:100], Z[:100], model=model)))
    new = Z[100:].assign(age=Z["age"] + 0.5)
    expected = model.fit(Z[:100], X[:100]).predict(new)
    np.testing.assert_allclose(law(new[["weight", "site", "age"]]).mean(), expected)


@pytest.mark.parametrize("arm", [np.where(WELL, "drug", "none"), np.where(WELL, 1, 2)])
def test_a_law_of_classes_is_fitted_to_their_labels(arm):
    model = pipe(
        SITE, remainder=StandardScaler(), last=LogisticRegression(class_weight={arm[0].item(): 3})
    )
    law = fit_x_given_z(arm, Z, model=model).fit
    expected = model.fit(Z, arm).predict_proba(Z)
    np.testing.assert_allclose(law.law(law.design(Z)).probabilities, expected, atol=1e-3)


def test_a_model_that_names_columns_by_itself():
    model = HistGradientBoostingRegressor(
        max_iter=20, min_samples_leaf=5, categorical_features=["site"], monotonic_cst={"dose": 1}
    )
    assert run(hrt, model=model).pvalue == 0.05


def test_select_gives_names_and_labels():
    y, model = np.where(WELL, "well", "ill"), LogisticRegression(class_weight={"ill": 2})
    named = pipe((StandardScaler(), ["age", "weight"]), remainder=StandardScaler(), last=model)
    table = NUMBERS.assign(dose=X)
    assert "dose" in select(table, y, statistic=named, n_resamples=39, rng=0).selected
    found = select(table, y, statistic=model, method="multiple_knockoffs", fdr=0.2, rng=0)
    assert "dose" in found.selected
