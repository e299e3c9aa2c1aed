"""The effect, its interval, one-sided tests, and the words for them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import cprt, crrt, crt, dcrt, fit_x_given_z, hrt

N = 150
_rng = np.random.default_rng(0)
Z = _rng.normal(size=(N, 3))
LAW = stats.norm(Z[:, 0], 1)
X = LAW.rvs(random_state=_rng)
NOISE = _rng.normal(size=N)
Y = 0.7 * X + Z[:, 1] + NOISE


def run(test=crrt, /, x=X, y=Y, z=Z, **options):
    return test(x, y, z, **{"x_given_z": LAW, "rng": 0} | options)


def left_of(values):
    design = np.column_stack([np.ones(N), Z])
    return values - design @ np.linalg.lstsq(design, values)[0]


@pytest.mark.parametrize("test", [crrt, crt, cprt, dcrt, hrt])
def test_the_effect_is_the_ratio_of_the_two_sums(test):
    errors = X - LAW.mean()
    assert run(test).effect == pytest.approx(errors @ left_of(Y) / (errors @ left_of(X)))


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(["two-sided", "greater", "less"]))
def test_the_interval_ends_where_a_studentised_test_of_the_same_copies_rejects(seed, side):
    seen = []

    def spy(copies, y, z, rng):
        seen.extend(copies.T - LAW.mean())
        return copies[0]

    result = run(statistic=spy, alternative=side, n_resamples=99, rng=seed)
    errors = np.array([X - LAW.mean(), *seen])
    turn = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[side]

    def pvalue(effect):
        shares = errors * left_of(Y - effect * X)
        scores = turn(shares.sum(axis=1) / np.linalg.norm(shares, axis=1))
        return np.mean(scores[1:] >= scores[0] - 1e-12)

    ends = result.confidence_interval(0.9)
    assert len(seen) == 100
    assert (ends.low == -np.inf, ends.high == np.inf) == (side == "less", side == "greater")
    for end, outward in zip(ends, (-1e-7, 1e-7), strict=True):
        assert np.isinf(end) or pvalue(end + outward) <= 0.1 < pvalue(end - outward)


@pytest.mark.parametrize(("side", "level"), [("two-sided", 0.9), ("greater", 0.95), ("less", 0.95)])
def test_without_copies_the_interval_inverts_the_closed_form(side, level):
    options = {"distill": "ols", "n_resamples": np.inf, "alternative": side}
    for end in filter(np.isfinite, run(dcrt, **options).confidence_interval(level)):
        assert run(dcrt, y=Y - end * X, **options).pvalue == pytest.approx(1 - level)


@pytest.mark.parametrize("effect", [0, 0.1, -0.1, 0.2])
@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_side_of_the_default_agrees_with_its_interval(side, effect):
    result = run(y=effect * X + NOISE, alternative=side)
    low, high = result.confidence_interval()
    assert (result.pvalue <= 0.05) == (not low <= 0 <= high)


@pytest.mark.parametrize(
    ("test", "options"),
    [(crrt, {}), (crrt, {"x_given_z": None}), (crt, {"statistic": "ols"}), (dcrt, {})],
)
def test_only_the_right_side_rejects(test, options):
    for sign, right, wrong in ((1, "greater", "less"), (-1, "less", "greater")):
        assert run(test, y=sign * Y, alternative=right, **options).pvalue == 0.005
        assert run(test, y=sign * Y, alternative=wrong, **options).pvalue == 1


def test_one_side_of_a_statistic_without_a_sign_is_uniform_under_the_null():
    rng, options = np.random.default_rng(1), {"statistic": "ols", "alternative": "less"}
    runs = (run(x=rng.normal(Z[:, 0]), n_resamples=4, rng=rng, **options) for _ in range(200))
    assert stats.chisquare(np.bincount([round(5 * r.pvalue) for r in runs])[1:]).pvalue > 1e-4


def test_coverage_survives_effects_that_differ_between_unequal_arms():
    rng, x, misses = np.random.default_rng(2), np.arange(200) < 30, 0
    for _ in range(300):
        y = rng.normal(x, 1 + 3 * x)
        low, high = crrt(x, y, x_given_z="randomized", rng=rng).confidence_interval()
        misses += not low <= 1 <= high
    assert misses <= stats.binom(300, 0.05).ppf(0.999)  # a plain difference misses a third


def test_a_skewed_outcome_gives_a_difference_in_means():
    rng = np.random.default_rng(3)
    z, x = rng.normal(size=(4000, 1)), rng.integers(2, size=4000)
    y = rng.exponential(np.exp(0.7 * z[:, 0]) * (1 + x))
    low, high = crrt(x, y, z, n_resamples=999, rng=0).confidence_interval(0.99)
    assert 0.8 < low < np.exp(0.7**2 / 2) < high < 1.8


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-3, 1e4), (1e60, 1e-70), (1e-50, 1)])
def test_units(x_unit, y_unit):
    law = stats.norm(x_unit * Z[:, 0], x_unit)
    moved, plain = (run(dcrt, x=X * x_unit, y=Y * y_unit, x_given_z=law), run(dcrt))
    np.testing.assert_allclose(
        np.array([moved.effect, *moved.confidence_interval()]) * x_unit / y_unit,
        [plain.effect, *plain.confidence_interval()],
    )


def test_threads_and_pickling_do_not_change_the_interval():
    expected = run(n_resamples=1999).confidence_interval()
    threaded = run(n_resamples=1999, n_jobs=3)
    assert pickle.loads(pickle.dumps(threaded)).confidence_interval() == pytest.approx(expected)


def test_awkward_data():
    assert run(n_resamples=9).confidence_interval() == (-np.inf, np.inf)
    assert run(y=2 * X + Z[:, 0]).confidence_interval() == pytest.approx((2, 2))
    assert run(y=np.ones(N), alternative="less").pvalue == 1
    assert "z determines x" in run(x=Z.sum(axis=1)).finding
    with pytest.raises(ValueError, match="confidence_level must lie"):
        run().confidence_interval(95)


ARM = pd.Series(np.where(X > 0, "drug", "control"), name="arm")
CURED = pd.Series(np.where(Y > 0, "yes", "no"), name="cured")


def test_two_classes_give_a_difference_in_probability_in_the_users_words():
    result = crrt(ARM, CURED, x_given_z="randomized", rng=0)
    rates = (CURED == "yes").groupby(ARM).mean()
    assert result.effect == pytest.approx(rates["drug"] - rates["control"])
    assert result.finding.startswith(
        f"On average, the probability that cured is 'yes' is {result.effect:.3g} higher when arm "
        "is 'drug' rather than 'control'"
    )
    assert result.finding.endswith("approximate.")
    assert repr(result).startswith("At the 5% level, there is evidence that cured depends on arm")


def test_the_words_ignore_a_fitted_laws_order_of_the_arms():
    law = fit_x_given_z(pd.Categorical(ARM, ["drug", "control"]), Z)
    assert "higher when arm is 'drug' rather than 'control'" in run(x=ARM, x_given_z=law).finding


def test_it_says_whether_the_interval_is_exact():
    wide = np.column_stack([Z, np.random.default_rng(4).normal(size=(N, N))])
    assert "is exact" in run().finding
    assert "approximate" in run(x_given_z=None).finding
    assert "approximate" in (result := run(dcrt, z=wide)).finding
    assert np.ptp(result.confidence_interval()) < 1.5 * np.ptp(run().confidence_interval())


def test_it_says_when_the_dependence_is_not_a_slope():
    result = run(y=NOISE + X**2 - left_of(X**2) @ X / (left_of(X) @ X) * X)  # a bowl, untilted
    assert f"not a slope. Its strongest sign: {result.dependence}." in result.finding
    assert "slope" not in run().finding


THIRDS = np.digitize(X, [-0.5, 0.5])


@pytest.mark.parametrize(
    ("options", "reason", "has_sign"),
    [
        ({"x": np.array(list("abc"))[THIRDS]}, "x has more than two categories", False),
        ({"y": np.array(list("abc"))[THIRDS]}, "y has 3 classes", False),
        ({"y": np.c_[Y, NOISE]}, "y has several columns", False),
        ({"y": pd.Categorical(THIRDS, ordered=True)}, "ordered categories of y", True),
        ({"y": np.rec.fromarrays([NOISE < 1, np.exp(Y)])}, "censored times", True),
    ],
)
@pytest.mark.filterwarnings("ignore:y was read as censored")
def test_where_there_is_no_slope_it_says_why(options, reason, has_sign):
    result = run(x_given_z=None, **options)
    assert result.effect is None
    assert reason in result.finding
    with pytest.raises(ValueError, match=reason):
        result.confidence_interval()
    if has_sign:
        assert run(x_given_z=None, alternative="greater", **options).pvalue == 0.005
    else:
        with pytest.raises(ValueError, match="needs an effect with a sign"):
            run(x_given_z=None, alternative="greater", **options)


@pytest.mark.filterwarnings("ignore:y was read as censored")
@pytest.mark.parametrize(("sign", "word"), [(1, "higher"), (-1, "lower")])
@pytest.mark.parametrize(
    "outcome",
    [
        lambda v: np.rec.fromarrays([NOISE < 1, np.exp(v)]),
        lambda v: pd.Categorical(np.digitize(v, [-1, 1]), ordered=True),
    ],
)
def test_an_outcome_without_units_still_names_the_better_arm(outcome, sign, word):
    y = outcome(sign * 2 * (ARM == "drug").to_numpy() + np.roll(NOISE, 1))
    result = crrt(ARM, y, x_given_z="randomized", alternative="greater", rng=0)
    assert f"tends to be {word} when arm is 'drug' rather than 'control'." in result.finding
    assert "is higher when arm is 'drug' rather than 'control' (" in " ".join(repr(result).split())
    assert (result.pvalue < 0.05) == (sign > 0)


def test_a_trial_that_lost_rows_says_what_that_costs():
    y = np.where(np.arange(N) < 7, np.nan, Y)
    with pytest.warns(UserWarning, match="lost 7 of its rows .* only if arm had no part"):
        crrt(ARM, y, x_given_z="randomized", nan_policy="omit", rng=0)


def test_sides_that_are_refused():
    with pytest.raises(ValueError, match="Did you mean 'greater'"):
        run(alternative="grater")
    with pytest.raises(ValueError, match="no sign"):
        run(hrt, alternative="less")


def test_the_pictures_show_the_rows_and_the_interval():
    result = run()
    rows, pvalues = result.plot_effect()
    np.testing.assert_allclose(rows.collections[0].get_offsets().T, [left_of(X), left_of(Y)])
    effects, heights = pvalues.lines[0].get_data()
    allowed = effects[np.asarray(heights) > 0.05][[0, -1]]
    np.testing.assert_allclose(allowed, result.confidence_interval(), atol=np.ptp(effects) / 399)


@pytest.mark.parametrize(("name", "code", "step"), [("x", 999, 20), ("y", -99, 15), ("x", 250, N)])
def test_far_values_that_decide_the_effect_are_named(name, code, step):
    spoiled = {"x": X, "y": Y}[name].copy()
    spoiled[::step] = code
    finding = run(**{name: spoiled}).finding
    assert f"Values of {name} that lie far from the rest, such as {code}," in finding
    assert f"in {len(spoiled[::step])} of {N} rows" in finding


@pytest.mark.parametrize("y", [Y, Y > 4, np.exp(NOISE / 2), np.maximum(Y - 2, 0)])
def test_rare_and_skewed_values_are_not_far(y):
    assert "far from the rest" not in run(y=y).finding


@pytest.mark.parametrize("spread", [0, 3])
def test_with_no_copies_the_interval_covers_effects_that_differ(spread):
    rng, law, misses = np.random.default_rng(0), stats.bernoulli(0.15), 0
    for _ in range(100):
        x = law.rvs(N, random_state=rng)
        y = x * rng.normal(1, spread, N) + rng.normal(size=N)
        low, high = run(dcrt, x, y, x_given_z=law, n_resamples=np.inf).confidence_interval()
        misses += not low < 1 < high
    assert misses <= stats.binom.isf(1e-3, 100, 0.05)


def test_an_interval_with_copies_of_its_own_says_why_it_disagrees():
    x, noise = np.repeat([0, 1], 30), NOISE[:60].reshape(2, 30)
    y = (noise - noise.mean(axis=1, keepdims=True)).ravel() / noise.std() + 0.52 * x
    options = {"x_given_z": "randomized", "n_resamples": "auto"}
    results = [crrt(x, y, **options, rng=seed) for seed in range(20)]
    apart = [(each.pvalue <= 0.05) != (each.confidence_interval().low > 0) for each in results]
    assert any(apart)
    assert ["copies of its own" in each.finding for each in results] == apart


def test_equal_arms_have_no_direction():
    pain = pd.Categorical(list("lmhlmhlmhl") * 2, list("lmh"), ordered=True)
    assert "tends" not in crrt(np.repeat([0, 1], 10), pain, x_given_z="randomized", rng=0).finding


def test_long_codes_are_named_in_full():
    assert "is 20240101 rather than 20240100" in run(x=20240100 + (X > 0), x_given_z=None).finding


def test_a_constant_outcome_gets_a_caution():
    result = crrt(np.arange(N) % 2, np.full(N, -1.0), x_given_z="randomized", rng=0)
    assert "much too short, since y never varies" in result.finding


@pytest.mark.parametrize("more", [2 * X, np.ones(N)])
def test_a_column_of_x_that_adds_nothing_changes_nothing(more):
    pair = np.column_stack([X, Z[::-1, 0]])
    found, expected = (run(x=x, x_given_z=None) for x in (np.column_stack([pair, more]), pair))
    assert found.statistic == expected.statistic
