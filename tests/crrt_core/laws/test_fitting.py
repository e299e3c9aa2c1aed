"""Laws of X given Z, against scikit-learn and against the laws that made the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import StandardScaler

from crrt_core import crrt, fit_x_given_z
from crrt_core.laws.families import Categorical, Shaped

_rng = np.random.default_rng(0)
Z, NEW = _rng.normal(size=(2, 1500, 4))
NOISE = _rng.normal(size=1500)


def test_ols_is_least_squares_with_the_unbiased_variance():
    x = Z[:, 0] + NOISE
    law, reference = fit_x_given_z(x, Z, model="ols")(NEW), LinearRegression().fit(Z, x)
    np.testing.assert_allclose(law.mean(), reference.predict(NEW), atol=1e-10)
    np.testing.assert_allclose(law.var(), np.sum((x - reference.predict(Z)) ** 2) / 1495)


def test_the_scaled_lasso_is_a_fixed_point_at_the_stated_penalty():
    z = np.random.default_rng(1).normal(size=(400, 100))
    x = z[:, 0] + NOISE[:400]
    law, scaled = fit_x_given_z(x, z, model="scaled_lasso")(z), StandardScaler().fit_transform(z)
    sigma = law.std()[0]
    assert sigma == pytest.approx(np.sqrt(np.mean((x - law.mean()) ** 2)))
    expected = Lasso(0.0997 * sigma, tol=1e-10).fit(scaled, x).predict(scaled)
    np.testing.assert_allclose(law.mean(), expected, atol=2e-3)


@pytest.mark.parametrize("model", ["auto", "forest", KNeighborsRegressor(15)])
def test_flexible_models_follow_a_curve_and_do_not_understate_the_noise(model):
    law = fit_x_given_z(2 * np.abs(Z[:, 0]) + NOISE, Z, model=model, rng=0)(NEW)
    assert np.mean((law.mean() - 2 * np.abs(NEW[:, 0])) ** 2) < 0.4  # a line leaves 1.45
    assert 0.9 < law.var().mean() < 1.5


@pytest.mark.parametrize(
    "model", ["auto", "logistic", "forest", "ols", "scaled_lasso", LogisticRegression()]
)
def test_a_binary_x_gets_a_bernoulli_law(model):
    x = np.random.default_rng(2).random(1500) < expit(2 * Z[:, 0])
    law = fit_x_given_z(x, Z, model=model, rng=0)(NEW)
    assert law.dist.name == "bernoulli"
    assert np.mean((law.mean() - expit(2 * NEW[:, 0])) ** 2) < 0.025  # a constant leaves 0.1


def test_categories_get_their_chances():
    def chances(z):
        return softmax(z[:, :3], axis=1)

    codes = Categorical(np.arange(3), chances(Z)).draw(1, np.random.default_rng(3))[0]
    law = fit_x_given_z(np.array(list("abc"))[codes], Z)(NEW)
    assert np.abs(law.probabilities - chances(NEW)).mean() < 0.05


def test_the_default_keeps_the_spread_and_the_skew():
    noise = np.random.default_rng(4).exponential(size=1500) - 1
    law = fit_x_given_z(Z[:, 0] + noise * (2 + np.tanh(Z[:, 1])), Z)(NEW)
    assert np.corrcoef(law.std(), np.tanh(NEW[:, 1]))[0, 1] > 0.9
    assert stats.skew((law.rvs(random_state=0) - law.mean()) / law.std()) > 1.2


def test_our_own_laws_agree_with_scipy():
    rng = np.random.default_rng(5)
    chances, edges = np.array([0, 0.5, 1]), np.array([-1, -0.5, 2])
    ours = Shaped(np.array([3.0]), np.array([2.0]), chances, edges)
    theirs = stats.rv_histogram(([1, 1], edges), density=False)(3, 2)
    assert (ours.mean[0], ours.variance[0]) == pytest.approx(theirs.stats())
    assert ours.log_density(np.array([[1.5], [4.0]]))[:, 0] == pytest.approx(
        theirs.logpdf([1.5, 4])
    )
    assert stats.kstest(ours.draw(5000, rng)[:, 0], theirs.cdf).pvalue > 1e-3
    ours = Categorical(np.arange(3.0), stats.binom.pmf([[0, 1, 2]], 2, 0.3))
    assert (ours.mean[0], ours.variance[0]) == pytest.approx(stats.binom.stats(2, 0.3))
    counts = np.bincount(ours.draw(5000, rng)[:, 0].astype(int))
    assert stats.chisquare(counts, 5000 * ours.probabilities[0]).pvalue > 1e-3


def test_columns_and_categories_are_matched_by_name():
    z = pd.DataFrame(
        {"a": Z[:, 0], "site": np.where(Z[:, 1] > 0, "n", np.where(Z[:, 2] > 0, "s", "w"))}
    )
    fitted = pickle.loads(pickle.dumps(fit_x_given_z(Z[:, 0] + Z[:, 1] + NOISE, z)))
    some = z["site"] != "n"
    np.testing.assert_allclose(fitted(z.loc[some, ["site", "a"]]).mean(), fitted(z).mean()[some])
    with pytest.raises(ValueError, match="'site' takes the value 'east'"):
        fitted(z.replace("w", "east"))
    with pytest.raises(ValueError, match="Only one of z and x_given_z has 'a', 'b'"):
        fitted(z.rename(columns={"a": "b"}))


def test_x_is_matched_to_the_categories_of_the_fit():
    x = pd.Categorical(np.where(Z[:, 0] + NOISE > 0, "on", "off"))
    options = {"x_given_z": fit_x_given_z(x[:1000], Z[:1000]), "rng": 0}
    result = crrt(x[1000:], NEW[1000:, 0], Z[1000:], **options)
    swapped = crrt(x[1000:].reorder_categories(["on", "off"]), NEW[1000:, 0], Z[1000:], **options)
    assert (swapped.effect, swapped.law_source) == (pytest.approx(-result.effect), "unlabeled")


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(1500), {}, "x is constant"),
        (NOISE, {"model": "logistic"}, "needs two values"),
        (NOISE, {"model": "lasso"}, "model must be one of.*'scaled_lasso'"),
        (NOISE[1:], {}, "1499 and 1500"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        fit_x_given_z(x, Z, **options)


@pytest.mark.parametrize(("start", "source"), [(0, "reused"), (750, "reused"), (1000, "unlabeled")])
def test_evaluating_a_fit_does_not_make_it_the_true_law(start, source):
    fitted, rows = fit_x_given_z(NOISE[:1000], Z[:1000], model="ols"), slice(start, start + 500)
    for law in (fitted, fitted(Z[rows]), lambda z: fitted(z)):
        assert crrt(NOISE[rows], NEW[rows, 0], Z[rows], x_given_z=law, rng=0).law_source == source


@pytest.mark.parametrize("levels", [["placebo", "drug"], ["placebo", "low", "drug"]])
@pytest.mark.parametrize("model", ["auto", "logistic"])
def test_the_order_of_the_categories_is_that_of_x_and_not_of_the_fit(levels, model):
    codes = np.digitize(Z[:, 0] + NOISE, [0, 1][: len(levels) - 1])
    words = np.array(levels)[codes]
    law = fit_x_given_z(words[300:], Z[300:], model=model, rng=0)
    x, options = pd.Categorical(words[:300], levels, ordered=True), {"x_given_z": law, "rng": 0}
    y = codes[:300] + NEW[:300, 0]
    assert crrt(x, y, Z[:300], alternative="greater", **options).pvalue == 0.005
    assert crrt(x, y, Z[:300], alternative="less", **options).pvalue == 1
    # The chances must move with their categories, or the copies would follow z the wrong way.
    errors = sum(
        crrt(x, Z[:300, 0] + noise, Z[:300], statistic=product, **options).pvalue <= 0.05
        for noise in np.random.default_rng(1).normal(size=(10, 300))
    )
    assert errors <= stats.binom.isf(1e-3, 10, 0.05)


def product(copies, y, z, rng):
    return y @ copies


@pytest.mark.filterwarnings("ignore:Most values", "ignore:z almost determines")
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("day", lambda day: pd.Timestamp("2020") + pd.to_timedelta(day, "D")),
        ("height", lambda height: height / 100),
        ("dose", lambda dose: dose * 1000),
    ],
)
def test_rows_in_other_units_than_the_fit_get_a_note(name, change):
    frame = pd.DataFrame({"site": np.where(Z[:, 2] > 0, "a", "b"), "day": np.arange(1500) % 360})
    frame = frame.assign(height=170 + 10 * Z[:, 0], dose=5 + Z[:, 0] + NOISE)
    law = fit_x_given_z(frame["dose"][200:], frame.drop(columns="dose")[200:], model="ols")

    def notes(rows):
        z = rows[["height", "day", "site"]]
        return crrt(rows["dose"], NEW[:200, 0], z, x_given_z=law, statistic="ols", rng=0).notes

    assert not notes(frame[:200])
    assert notes(frame[:200].assign(**{name: change(frame[name])}))[0].startswith(
        f"Most values of {name} lie outside"
    )


def test_a_law_with_a_further_category_is_why_there_is_no_slope():
    law = fit_x_given_z(np.array(list("abc"))[np.arange(1500) % 3], Z)
    result = crrt(np.where(NOISE > 0, "a", "c"), Z[:, 0], NEW, x_given_z=law, rng=0)
    assert "the law has more categories than the two of x" in result.finding
