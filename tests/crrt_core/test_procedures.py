"""What the six tests compute, and what they refuse."""

import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

from crrt_core import cprt, cpt, crrt, crt, dcrt, fit_x_given_z, hrt
from crrt_core.laws.given import as_law
from crrt_core.statistics import OLS, Context, Forest, Lasso, Logistic
from crrt_core.statistics.estimator import Estimator

TESTS = [crrt, crt, cprt, cpt, dcrt, hrt]
N = 120
_rng = np.random.default_rng(0)
Z = _rng.normal(size=(N, 6))
LAW = stats.norm(0.5 * Z[:, 0], 0.8)
X = LAW.rvs(random_state=_rng)
Y = 1.5 * X + 2 * Z[:, 1] - Z[:, 2] + _rng.normal(size=N)


def run(test=crrt, /, x=X, y=Y, z=Z, **options):
    return test(x, y, z, **{"x_given_z": LAW, "n_resamples": 19, "rng": 0} | options)


def assert_same(a, b):
    assert (a.pvalue, a.statistic) == (b.pvalue, b.statistic)
    np.testing.assert_array_equal(a.null_distribution, b.null_distribution)


@pytest.mark.parametrize(("batched", "single"), [(crrt, crt), (cprt, cpt)])
def test_one_column_per_batch_is_one_fit_per_column(batched, single):
    assert_same(run(batched, statistic="lasso", n_batches=20), run(single, statistic="lasso"))


def test_the_crt_scores_x_by_its_own_least_squares_fit():
    coefficient = LinearRegression().fit(scale(np.column_stack([X, Z])), Y).coef_[0]
    assert run(crt, statistic="ols").statistic == pytest.approx(abs(coefficient))


def test_ols_matches_scikit_learn_in_a_batch_with_collinear_z():
    columns = np.random.default_rng(1).normal(size=(10, N))
    z = np.column_stack([Z, Z[:, 0] + Z[:, 1], np.ones(N)])
    scores = OLS().prepare(Context(y=Y, z=z, law=as_law(LAW, N)), None)(columns, None)
    expected = LinearRegression().fit(scale(np.column_stack([columns.T, Z])), Y).coef_[:10]
    np.testing.assert_allclose(scores, np.abs(expected), rtol=1e-7)


@pytest.mark.parametrize("statistic", [OLS(), Lasso(), Logistic(), Estimator(Ridge())])
def test_scores_are_symmetric_in_the_columns_and_remember_no_earlier_batch(statistic):
    rng, y = np.random.default_rng(2), (Y > 0).astype(float)
    columns, order = X + rng.normal(size=(8, N)), rng.permutation(8)

    def scorer():
        return statistic.prepare(Context(y=y, z=Z, law=as_law(LAW, N)), np.random.default_rng(3))

    used = scorer()
    used(y + 0.01 * columns, rng)
    scores = scorer()(columns, rng)
    assert scores.any()
    np.testing.assert_allclose(used(columns[order], rng), scores[order], atol=1e-4)


def test_a_statistic_is_told_nothing_that_depends_on_x():
    seen = []

    class Spy:
        def prepare(self, context, rng):
            seen.append((repr(context), rng.random()))
            return lambda columns, rng: columns[:, 0]

    run(statistic=Spy()), run(x=X[::-1], statistic=Spy())
    assert seen[0] == seen[1]


@pytest.mark.parametrize("test", [crrt, crt, cprt, cpt])
def test_a_statistic_meets_x_once_among_its_copies(test):
    shown = []

    def spy(copies, y, z, rng):
        shown.extend(copies.T)
        return copies[0]

    run(test, statistic=spy)
    assert len(shown) == 20
    assert sum(np.array_equal(column, X) for column in shown) == 1


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("n_keep", [0, 2])
def test_the_dcrt_scores_the_slope_on_the_residuals(center, n_keep):
    residuals = Y - LinearRegression().fit(Z, Y).predict(Z)
    design = np.column_stack([X - center * LAW.mean(), Z[:, 1 : 1 + n_keep]])
    slope = LinearRegression().fit(design, residuals).coef_[0]
    result = run(dcrt, distill="ols", n_keep=n_keep, center=center)
    assert result.statistic == pytest.approx(abs(slope))


def test_the_resampling_free_pvalue_is_the_closed_form():
    y, scales = Y - 1.4 * X, 0.5 + np.abs(Z[:, 3])
    residuals = y - LinearRegression().fit(Z, y).predict(Z)
    score = residuals @ (X - LAW.mean()) / np.linalg.norm(scales * residuals)
    law = stats.norm(LAW.mean(), scales)
    result = run(dcrt, y=y, x_given_z=law, distill="ols", n_resamples=np.inf)
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(abs(score)))


def test_the_hrt_scores_only_rows_that_it_did_not_train_on():
    seen = {}

    class Recorder(LinearRegression):
        def fit(self, design, y):
            seen["y"], seen["model"] = y, self
            return super().fit(design, y)

    result = run(hrt, model=Recorder(), train_fraction=0.3)
    trained, design = np.isin(Y, seen["y"]), np.column_stack([Z, X])
    assert trained.sum() == 36
    reference = LinearRegression().fit(design[trained], Y[trained])
    loss = np.mean((Y - reference.predict(design))[~trained] ** 2)
    assert result.statistic == pytest.approx(-loss)
    assert run(hrt, model="ols", train_fraction=0.3).statistic == pytest.approx(-loss)


@pytest.mark.parametrize("test", TESTS)
def test_the_seed_fixes_the_result_and_threads_do_not_change_it(test):
    options = {"statistic": Forest(n_trees=3)} if test not in (dcrt, hrt) else {}
    options["n_resamples"] = 59 if test in (crt, cpt) else 1999
    result = run(test, **options)
    assert_same(result, run(test, n_jobs=3, rng=np.random.default_rng(0), **options))
    assert set(result.null_distribution) != set(run(test, rng=1, **options).null_distribution)


OUTCOMES = {
    "two classes": np.where(Y > 0, "yes", "no"),
    "three classes": np.array(["mid", "low", "high"])[np.digitize(X + 0.3 * Z[:, 1], [-0.5, 0.5])],
    "columns": np.column_stack([1e9 * Z[::-1, 5], Y]),
}


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("model", ["ols", "lasso", "logistic", "forest", Ridge()])
@pytest.mark.parametrize(("test", "key"), [(crrt, "statistic"), (dcrt, "distill"), (hrt, "model")])
def test_classes_and_several_columns_of_y(test, key, model, outcome):
    y = OUTCOMES[outcome]
    y = (y > 0).astype(int) if model == "logistic" and outcome == "columns" else y
    assert run(test, y=y, **{key: model}).pvalue == 0.05


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(StandardScaler(), SelectKBest(f_regression, k=4), Ridge()),
        GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [1, 10]}, cv=2),
        make_pipeline(ExtraTreesRegressor(20)),
        LogisticRegression(),
    ],
)
@pytest.mark.parametrize(("test", "key"), [(crrt, "statistic"), (dcrt, "distill"), (hrt, "model")])
def test_estimators_are_cloned_and_seeded(test, key, estimator):
    options = {key: estimator, "y": Y > 0 if isinstance(estimator, LogisticRegression) else Y}
    result = run(test, **options)
    assert result.pvalue == 0.05
    assert_same(result, run(test, **options))
    assert not hasattr(estimator, "n_features_in_")


def test_an_estimator_without_importances_can_still_predict():
    assert run(hrt, model=KNeighborsRegressor()).pvalue == 0.05
    assert run(dcrt, distill=KNeighborsRegressor()).pvalue == 0.05


@pytest.mark.parametrize("model", ["ols", "lasso", "logistic", "forest"])
@pytest.mark.parametrize(("test", "key"), [(crrt, "statistic"), (dcrt, "distill"), (hrt, "model")])
class TestAwkwardData:
    def test_copies_that_are_constant_or_equal_to_x(self, test, key, model):
        x, law = np.eye(N)[0], stats.bernoulli(np.eye(N)[0] / 2)
        assert run(test, x=x, y=Y > 0, x_given_z=law, **{key: model}).pvalue >= 0.05

    def test_no_z(self, test, key, model):
        assert run(test, y=X > 0, z=None, **{key: model}).pvalue == 0.05

    def test_units_do_not_matter(self, test, key, model):
        law, z = stats.norm(1e6 + LAW.mean(), 0.8), Z * [1e9, 1e-9, 1, 1, 1, 1] + [0, 0, 1e6] * 2
        moved = run(test, x=X + 1e6, y=Y > 0, z=z, x_given_z=law, **{key: model})
        plain = run(test, y=Y > 0, **{key: model})
        assert moved.statistic == pytest.approx(plain.statistic, rel=1e-3)


def test_ols_picks_smaller_batches_when_rows_are_few():
    assert crrt(X[:20], Y[:20], Z[:20], x_given_z=stats.norm(), statistic="ols", rng=0).n == 20


def test_the_result_says_where_the_law_came_from():
    unlabeled = fit_x_given_z(X[60:], Z[60:], model="ols")
    results = {
        "given": run(x_given_z=lambda z: stats.norm(z[:, 0] / 2, 0.8)),
        "unlabeled": run(x=X[:60], y=Y[:60], z=Z[:60], x_given_z=unlabeled),
        "reused": run(x_given_z=None),
        "sufficient": run(x_given_z=None, sampler="sufficient"),
    }
    for source, result in results.items():
        assert result.law_source == source
        assert result.guarantee.startswith("Exact") == (source in ("given", "sufficient"))
        assert max(map(len, repr(result).splitlines())) < 80
    assert run(x_given_z=fit_x_given_z(X, Z, model="ols")).law_source == "reused"
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@pytest.mark.parametrize("test", TESTS)
def test_no_law_is_needed(test):
    assert test(X, Y, Z, n_resamples=19, rng=0).pvalue == 0.05


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (X, {"sampler": "mean"}),
        (pd.Categorical(10 * np.digitize(X, [-0.5, 0.5])), {}),
        (np.where(X > 0, "high", "low"), {}),
    ],
)
def test_a_fitted_law_is_the_same_whether_or_not_it_is_called_first(x, options):
    fitted = fit_x_given_z(x, Z)
    called = run(x=x, x_given_z=fitted(Z), **options)
    assert_same(called, run(x=x, x_given_z=fitted, **options))
    assert called.law_source == "reused"


def test_a_fitted_law_may_use_fewer_columns_but_not_another_order_of_rows():
    assert run(x_given_z=fit_x_given_z(X, Z[:, :2])(Z[:, :2])).pvalue == 0.05
    with pytest.raises(ValueError, match="another order"):
        run(x_given_z=fit_x_given_z(X, Z)(Z[::-1]))


def test_a_statistic_cannot_write_to_the_callers_data():
    class Vandal:
        def prepare(self, context, rng):
            context.z[:] = 0

    with pytest.raises(ValueError, match="read-only"):
        run(statistic=Vandal())


def test_a_law_may_cover_omitted_rows():
    y = np.where(np.arange(N) < 5, np.nan, Y)
    law = stats.norm(LAW.mean()[5:], 0.8)
    assert_same(run(y=y, nan_policy="omit"), run(x=X[5:], y=Y[5:], z=Z[5:], x_given_z=law))


def test_warns_when_z_almost_determines_x():
    with pytest.warns(UserWarning, match="z almost determines x"):
        run(x=Z.sum(axis=1) + 0.01 * X, x_given_z=None)


WIDE = np.random.default_rng(5).normal(size=(N, N - 2))


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (crrt, {"x": np.r_[np.nan, X[1:]]}, r"\bx\b"),
        (crrt, {"y": np.r_[np.inf, Y[1:]]}, r"\by\b"),
        (crrt, {"z": Z[1:]}, "119"),
        (crrt, {"x_given_z": stats.norm(Z[:, :1])}, r"x_given_z.*\(120, 1\)"),
        (crrt, {"x_given_z": stats.norm(Z[1:, 0])}, r"x_given_z.*\(119,\)"),
        (crrt, {"x_given_z": stats.norm(np.nan)}, "x_given_z has NaN"),
        (crrt, {"x_given_z": stats.norm(0, 0)}, "x_given_z.*scale"),
        (crrt, {"x_given_z": stats.bernoulli(1.5)}, "x_given_z.*probability"),
        (crrt, {"x_given_z": stats.bernoulli(0.5)}, "x_given_z.*cannot occur"),
        (crrt, {"x_given_z": stats.norm}, "x_given_z must be a frozen"),
        (crrt, {"x_given_z": Z[:, 0]}, "x_given_z must be a frozen"),
        (crrt, {"n_resamples": 0}, "n_resamples must be at least 1"),
        (crrt, {"n_resamples": 1.5}, "n_resamples must be an integer"),
        (crrt, {"n_resamples": np.inf}, "n_resamples must be an integer"),
        (crrt, {"n_resamples": 10**13}, "GB of memory"),
        (crrt, {"n_batches": 21}, "n_batches must be at most"),
        (crrt, {"n_jobs": 0}, "n_jobs"),
        (crrt, {"rng": "seed"}, "rng must be"),
        (crrt, {"statistic": "laso"}, "Did you mean 'lasso'"),
        (crrt, {"statistic": Lasso}, r"Pass Lasso\(\)"),
        (crrt, {"statistic": 3}, "statistic must be"),
        (crrt, {"statistic": "logistic"}, "needs classes"),
        (crrt, {"statistic": LogisticRegression()}, "y is continuous"),
        (crrt, {"statistic": KNeighborsRegressor()}, "neither coef_ nor feature_importances_"),
        (crrt, {"statistic": make_pipeline(PCA(), Ridge())}, "PCA mixes"),
        (crrt, {"statistic": "ols", "z": WIDE}, "'ols' needs at least 121 rows.*Use 'lasso'"),
        (crrt, {"statistic": "ols", "n_resamples": 199, "n_batches": 1}, "n_batches to at least 2"),
        (crrt, {"sampler": "sufficient", "z": WIDE}, "sampler='sufficient' needs at least"),
        (crrt, {"sampler": "sufficient", "x": X > 0}, "assumes a normal x"),
        (crrt, {"sampler": "mean", "x_given_z": stats.t(3)}, "sampler='mean' needs a normal"),
        (crrt, {"sampler": "perm"}, "sampler must be one of"),
        (dcrt, {"n_keep": 7}, "n_keep is 7, but z has only 6"),
        (dcrt, {"test": "lasso"}, "test must be one of"),
        (dcrt, {"center": "no"}, "center must be"),
        (dcrt, {"distill": len}, "distill must be"),
        (dcrt, {"n_resamples": np.inf, "center": False}, "needs test='ols' and center=True"),
        (hrt, {"train_fraction": 1}, "train_fraction must lie"),
        (hrt, {"train_fraction": 0.001}, "train_fraction=0.001 splits"),
    ],
)
def test_bad_input_names_the_argument_and_the_cause(test, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(test, **options)


def test_a_test_on_arrays_loads_no_heavy_package():
    script = """
import sys, numpy, scipy.stats, crrt_core
crrt_core.crrt(*numpy.random.rand(3, 50), x_given_z=scipy.stats.uniform())
print({"ray", "mlflow", "hydra", "matplotlib", "pandas", "sklearn"} & set(sys.modules))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert output.stdout.strip() == b"set()"


@pytest.mark.parametrize("law", [stats.norm(), None])
def test_the_guarantee_rests_on_a_sampler_of_ones_own(law):
    class Reflections:
        def prepare(self, x, context, rng):
            return lambda m, rng: rng.choice([-1, 1], (m, len(x))) * x

    x, y, z = np.random.default_rng(0).normal(size=(3, 50))
    for sampler in (Reflections(), "independent", "permutation"):
        guarantee = crrt(x, y, z, x_given_z=law, sampler=sampler, rng=0).guarantee
        assert ("Your sampler must" in guarantee) != isinstance(sampler, str)
