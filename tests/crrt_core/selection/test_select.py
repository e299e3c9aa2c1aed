"""False discovery rates, power, early stopping, and the knockoff constructions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from crrt_core import select
from crrt_core.engine.analysis import Procedure
from crrt_core.selection import gaussian
from crrt_core.selection.knockoffs import apply_filter
from crrt_core.selection.per_column import step_up

METHODS = ["crrt", "knockoffs", "multiple_knockoffs", "modified_multiple_knockoffs"]


def chain(p):
    return 0.5 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))


def draw(rng, n, p, signals, effect):
    X = rng.multivariate_normal(np.zeros(p), chain(p), n)
    return X, effect * X[:, : 2 * signals : 2].sum(axis=1) + rng.normal(size=n)


@pytest.mark.parametrize("signals", [0, 5])
@pytest.mark.parametrize("method", METHODS)
def test_holds_the_false_discovery_rate_and_finds_strong_signals(method, signals):
    rng, false, found, count = np.random.default_rng(0), 0, 0, 100
    options = {"statistic": "ols"} if method == "crrt" else {}
    for _ in range(count):
        X, y = draw(rng, 120, 12, signals, 1.0)
        chosen = select(
            X, y, fdr=0.25, method=method, covariance=chain(12), rng=rng, **options
        ).selected
        hits = len(set(chosen) & set(range(0, 2 * signals, 2)))
        false, found = false + (len(chosen) - hits) / max(len(chosen), 1), found + hits
    # A sum of shares in [0, 1] is no more spread than a binomial count with the same mean.
    assert false <= stats.binom.isf(1e-3, count, 0.25)
    assert found >= 0.9 * signals * count


def test_the_defaults_hold_the_rate_with_no_covariance():
    rng = np.random.default_rng(1)
    alarms = sum(bool(select(*draw(rng, 80, 4, 0, 0), rng=rng).selected) for _ in range(60))
    assert alarms <= stats.binom.isf(1e-3, 60, 0.1)


@pytest.mark.parametrize("correction", ["bh", "by"])
def test_stopping_early_selects_what_the_full_run_does(monkeypatch, correction):
    X, y = draw(np.random.default_rng(2), 150, 20, 8, 0.3)
    options = {"covariance": chain(20), "statistic": "ols", "correction": correction, "rng": 0}
    quick = select(X, y, **options)
    pd.testing.assert_frame_equal(quick.table, select(X, y, n_jobs=3, **options).table)
    analyse = Procedure.analyse
    monkeypatch.setattr(Procedure, "analyse", lambda *a, give_up_at: analyse(*a))
    full = select(X, y, **options).table
    bound = quick.table["is_bound"]
    assert 0 < len(quick.selected) < 20 - bound.sum() + 1
    assert bound.sum() > 5
    assert not full["is_bound"].any()
    assert quick.table["pvalue"][~bound].equals(full["pvalue"][~bound])
    assert (quick.table["pvalue"][bound] <= full["pvalue"][bound]).all()
    adjusted = stats.false_discovery_control(full["pvalue"], method=correction)
    assert quick.selected == np.flatnonzero(adjusted <= 0.1 + 1e-12).tolist()


@given(st.lists(st.integers(1, 60), min_size=1, max_size=12))
def test_the_step_up_rule_is_scipys(ranks):
    pvalues = np.array(ranks) / 200
    expected = stats.false_discovery_control(pvalues) <= 0.1 + 1e-12
    np.testing.assert_array_equal(pvalues <= step_up(pvalues, 0.1 / len(ranks)), expected)


def test_one_signal_among_many_columns_can_be_selected():
    X, y = draw(np.random.default_rng(3), 200, 60, 1, 1.0)
    found = select(X, y, fdr=0.01, covariance=chain(60), rng=0)
    assert found.selected == [0]
    assert found.n_resamples >= 60 / 0.01
    with pytest.warns(UserWarning, match="only 30 or more at a time"):
        select(X, y, fdr=0.01, covariance=chain(60), n_resamples=199, rng=0)


def test_names_categories_and_idle_columns():
    rng = np.random.default_rng(4)
    X = pd.DataFrame({"dose": rng.normal(size=150), "site": rng.choice(list("abc"), 150), "one": 1})
    X["age"] = rng.normal(size=150)
    X["months"] = 12 * X["age"]
    y = X["dose"] + 2 * (X["site"] == "b") + rng.normal(size=150)
    with pytest.warns(UserWarning, match="repeats"):
        found = select(X, y, rng=0)
    assert found.selected == ["dose", "site"]
    assert list(found.table.index) == list(X)
    with pytest.raises(ValueError, match="'site' has categories"):
        select(X, y, method="knockoffs")


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4)), min_size=1, max_size=30),
    st.sampled_from([0.1, 0.25, 0.5]),
)
def test_one_copy_gives_the_knockoff_plus_filter(pairs, fdr):
    scores = np.array(pairs, float).T
    w = scores[0] - scores[1]
    passing = [t for t in abs(w) if t > 0 and (1 + sum(w <= -t)) <= fdr * max(1, sum(w >= t))]
    np.testing.assert_array_equal(
        apply_filter(scores, 1, fdr)[2], w >= min(passing, default=np.inf)
    )


def test_with_one_copy_the_three_methods_agree():
    X, y = draw(np.random.default_rng(5), 200, 20, 8, 0.5)
    first, *others = (select(X, y, fdr=0.2, method=m, n_resamples=1, rng=0) for m in METHODS[1:])
    assert first.selected
    assert all(first.table.equals(other.table) for other in others)


def test_the_modified_filter_by_hand():
    """With b = 5 and λ = 2 the odds are 1 / 2, and (1 + 0) / 2 / 3 ≤ 0.2 needs the three best."""
    scores = np.zeros((6, 5))
    scores[0] = 9, 8, 1, 0, 2
    scores[1] = 0, 0, 7, 3, 0
    ranks, margins, selected = apply_filter(scores, 2, 0.2)
    assert (ranks.tolist(), margins.tolist()) == ([1, 1, 2, 6, 1], [9, 8, 6, 3, 2])
    assert selected.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize("construct", [gaussian.equicorrelated, gaussian.greatest_entropy])
@pytest.mark.parametrize("b", [1, 3])
def test_knockoffs_have_the_stated_joint_covariance(construct, b):
    rng, sigma, n = np.random.default_rng(6), chain(4), 200_000
    X, diagonal = rng.multivariate_normal(np.zeros(4), sigma, n), construct(sigma, b)
    joint = np.cov(np.hstack([X, *gaussian.draw_knockoffs(X, sigma, diagonal, b, rng)]).T)
    d = np.diag(diagonal)
    expected = np.kron(np.ones((b + 1, b + 1)), sigma - d) + np.kron(np.eye(b + 1), d)
    assert diagonal.min() > 0.2
    np.testing.assert_allclose(joint, expected, atol=5 * (2 / n) ** 0.5)


@pytest.mark.parametrize("b", [1, 7])
def test_the_greatest_entropy_is_what_scipy_finds(b):
    def loss(logs):
        values = np.linalg.eigvalsh((b + 1) / b * chain(4) - np.diag(np.exp(logs)))
        return -np.log(values).sum() - b * logs.sum() if values[0] > 0 else np.inf

    best = optimize.minimize(loss, np.full(4, -2.0), method="Nelder-Mead", tol=1e-9)
    np.testing.assert_allclose(gaussian.greatest_entropy(chain(4), b), np.exp(best.x), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 1}, "fdr must lie"),
        ({"method": "knockoff"}, "Did you mean 'knockoffs'"),
        ({"method": "knockoffs", "n_resamples": 3}, "draws one copy"),
        ({"method": "knockoffs", "statistic": "auto"}, "one column at a time"),
        ({"covariance": np.eye(2)}, r"shape \(3, 3\)"),
        ({"covariance": np.ones((3, 3))}, "positive definite"),
        ({"correction": "holm"}, "correction must be"),
        ({"method": "knockoffs", "correction": "by"}, "correction has no effect"),
        ({"construction": "equicorrelated"}, "construction has no effect"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        select(*draw(np.random.default_rng(0), 30, 3, 0, 0), **options)


@pytest.mark.slow
def test_knockoffs_hold_the_rate_when_close_columns_have_an_estimated_covariance():
    rng, false = np.random.default_rng(7), 0
    for _ in range(100):
        X = np.repeat(rng.normal(size=(200, 20)), 2, axis=1) + rng.normal(size=(200, 40)) / 7
        y = X[:, ::2].sum(axis=1) / 2 + rng.normal(size=200)
        chosen = select(X, y, method="multiple_knockoffs", rng=rng).selected
        false += sum(j % 2 for j in chosen) / max(len(chosen), 1)
    assert false <= stats.binom.isf(1e-2, 100, 0.1)


@pytest.mark.filterwarnings("ignore:The spread of", "ignore:With n_resamples")
@pytest.mark.parametrize("method", ["crrt", "multiple_knockoffs"])
def test_a_covariance_that_the_rows_contradict_gets_a_note(method):
    rng = np.random.default_rng(0)
    X, y = rng.multivariate_normal(np.zeros(8), 4 * chain(8), 600), rng.normal(size=600)

    def is_noted(covariance):
        found = select(X, y, method=method, covariance=covariance, n_resamples=9, rng=0)
        return any("does not fit the given covariance" in note for note in found.notes)

    order = [0, 4, 1, 5, 2, 6, 3, 7]
    assert not is_noted(4 * chain(8))
    assert is_noted(chain(8))
    assert is_noted(4 * chain(8)[order][:, order])
