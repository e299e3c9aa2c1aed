"""Both lassos against scikit-learn, and against their own optimality conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import Lasso as ReferenceLasso
from sklearn.linear_model import LassoCV, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import scale

from crrt_core.kernels.lasso import UNKNOWN, cross_validated_lasso
from crrt_core.kernels.logistic import cross_validated_logistic
from crrt_core.kernels.penalties import GRID_SIZE
from crrt_core.kernels.room import new_room, shape_of_products
from crrt_core.regression.lasso import NOTHING_SHARED, penalty_level, scaled_lasso
from crrt_core.regression.linear import StandardisedDesign, draw_folds
from crrt_core.statistics import Context, Lasso, Logistic

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def make_design(kind, rng):
    n, p = {"wide": (62, 150), "very wide": (60, 1100), "tall": (403, 30)}.get(kind, (123, 30))
    z = rng.normal(size=(n, p))
    rho = 0.9 if kind == "correlated" else 0.4
    for j in range(1, p):
        z[:, j] = rho * z[:, j - 1] + np.sqrt(1 - rho**2) * z[:, j]
    if kind == "binary":
        z = (z > 0.5).astype(float)
    if kind == "degenerate":
        z[:, 10], z[:, 11], z[:, 12], z[:, 13] = z[:, 0], -z[:, 3], 7.0, z[:, 0] + z[:, 6]
    return z, scale(z[:, [0, 3, 6]]) @ [1.5, -1.0, 1.0] + rng.normal(size=n)


def fit_lasso(z, y, order, edges, slots=None):
    design = StandardisedDesign(z, order, edges)
    outcome = StandardisedDesign(y[:, None], order, edges)
    centred, errors = outcome.blocks[:, 0] * y.std(), np.full((len(edges) - 1, GRID_SIZE), UNKNOWN)
    paths, usual, p = shape_of_products(design.blocks, NOTHING_SHARED)
    room = new_room((paths, slots or usual, p), *z.shape)
    return cross_validated_lasso(design.blocks, NOTHING_SHARED, room, centred, edges, errors)


def fit_logistic(z, y, order, edges):
    design = np.vstack([np.ones(len(y)), scale(z)[order].T])
    arrays = (np.ascontiguousarray(a, np.float32) for a in (design, y[order]))
    return cross_validated_logistic(*arrays, edges)


def splits(order, edges):
    return [(np.setdiff1d(order, test), test) for test in np.split(order, edges[1:-1])]


def assert_optimal(gradient, coefficients, penalty, tolerance):
    active = coefficients != 0
    assert np.abs(gradient).max() <= penalty + tolerance
    expected = penalty * np.sign(coefficients[active])
    np.testing.assert_allclose(gradient[active], expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("kind", ["correlated", "wide", "very wide", "binary", "degenerate"])
def test_lasso_matches_lasso_cv(kind):
    rng = np.random.default_rng(1)
    z, y = make_design(kind, rng)
    order, edges = draw_folds(len(y), 5, rng)
    coefficients, penalty = fit_lasso(z, y, order, edges)
    reference = LassoCV(eps=0.01, cv=splits(order, edges), tol=1e-11, max_iter=100_000)
    reference.fit(scale(z), y)
    assert penalty == pytest.approx(reference.alpha_, rel=1e-9)
    assert np.count_nonzero(coefficients) >= 3
    np.testing.assert_allclose(scale(z) @ coefficients, scale(z) @ reference.coef_, atol=1e-6)
    assert np.abs(coefficients).sum() == pytest.approx(np.abs(reference.coef_).sum(), abs=1e-6)
    if kind != "degenerate":  # there, duplicates may share a coefficient in any proportion
        np.testing.assert_allclose(coefficients, reference.coef_, atol=1e-6)


@pytest.mark.parametrize("slots", [1, 16, 37])
def test_products_that_give_way_to_others_are_computed_again(slots):
    rng = np.random.default_rng(3)
    z, y = make_design("wide", rng)
    folds = draw_folds(len(y), 5, rng)
    for cramped, roomy in zip(fit_lasso(z, y, *folds, slots), fit_lasso(z, y, *folds), strict=True):
        np.testing.assert_allclose(cramped, roomy, atol=1e-10)


@pytest.mark.parametrize(
    "kind", ["correlated", "wide", "very wide", "binary", "degenerate", "tall"]
)
@pytest.mark.parametrize("batch", [1, 6])
def test_shortcuts_give_the_scores_of_a_whole_fit(kind, batch):
    rng = np.random.default_rng(5)
    z, y = make_design(kind, rng)
    # From pure noise, which stays out of the path, to columns that raise the largest penalty.
    signal = np.append(np.zeros(30), np.geomspace(0.01, 2, 30))[:, None]
    columns = rng.normal(size=(60, len(y))) + rng.permutation(signal) * y
    columns[0], columns[7] = 3.0, z[:, 20]
    score = Lasso().prepare(Context(y=y, z=z, law=None), np.random.default_rng(0))
    scores, expected = [], []
    for part in np.split(columns, 60 // batch):
        fit = Lasso().regress(np.column_stack([z, part.T]), y, np.random.default_rng(0))
        scores.extend(score(part, rng))
        expected.extend(fit.importances[-batch:])
    assert 10 < np.count_nonzero(expected) < 55
    np.testing.assert_allclose(scores, expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("p", [600, 1100])
def test_a_wide_fit_has_the_same_bits_whatever_was_fitted_before_it(p):
    rng = np.random.default_rng(6)
    z = rng.normal(size=(150, p))
    y = z[:, :15].sum(axis=1) + rng.normal(size=150)
    batches = rng.normal(size=(12, 20, 150)) + rng.random((12, 20, 1)) * y / 10

    def scorer():
        return Lasso().prepare(Context(y=y, z=z, law=None), np.random.default_rng(0))

    used = scorer()
    for batch in batches:
        fresh = scorer()(batch, rng)
        assert fresh.any()
        np.testing.assert_array_equal(used(batch, rng), fresh)


def reference_logistic(z, y, penalty, tol):
    options = {"solver": "saga", "max_iter": 100_000, "random_state": 0}
    if LogisticRegression().get_params().get("penalty") == "l2":  # before scikit-learn 1.8
        options["penalty"] = "l1"
    model = LogisticRegression(C=1 / (penalty * len(y)), l1_ratio=1, tol=tol, **options)
    return model.fit(z, y)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:l1_ratio parameter")
@pytest.mark.parametrize("kind", ["correlated", "wide", "binary", "degenerate"])
def test_logistic_matches_scikit_learn(kind):
    rng = np.random.default_rng(2)
    z, latent = make_design(kind, rng)
    y, scaled = (latent > 0).astype(float), scale(z)
    order, edges = draw_folds(len(y), 5, rng, y)
    solution, penalty = fit_logistic(z, y, order, edges)
    reference = reference_logistic(scaled, y, penalty, 1e-7)
    assert np.count_nonzero(solution[1:]) >= 2
    chances = expit(solution[0] + scaled @ solution[1:])
    np.testing.assert_allclose(chances, reference.predict_proba(scaled)[:, 1], atol=1e-3)
    if kind != "degenerate":
        np.testing.assert_allclose(solution[1:], reference.coef_[0], atol=1e-3)

    def deviance(at):
        folds = [
            (reference_logistic(scaled[a], y[a], at, 1e-5), b) for a, b in splits(order, edges)
        ]
        return np.mean([log_loss(y[b], fit.predict_proba(scaled[b])) for fit, b in folds])

    largest = np.abs(scaled.T @ y).max() / len(y)
    grid = np.geomspace(largest, largest / 100, 100)
    assert np.isclose(grid, penalty, rtol=1e-5).any()
    assert deviance(penalty) <= min(map(deviance, grid[::6])) + 1e-3


@st.composite
def awkward_designs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, p = draw(st.integers(5, 60)), draw(st.integers(1, 80))
    z = rng.normal(size=(n, p)) + draw(st.sampled_from([0, 1, 10])) * rng.normal(size=(n, 1))
    if draw(st.booleans()):
        z = (z > draw(st.sampled_from([0, 1.5]))).astype(float)
    for _ in range(draw(st.integers(0, 6))):
        target, a, b = rng.integers(p, size=3)
        z[:, target] = z[:, a] * rng.integers(-1, 2) + z[:, b] * rng.integers(2)
    y = z[:, : draw(st.integers(0, 12))].sum(axis=1)
    y = y + draw(st.sampled_from([0, 0.1, 1])) * rng.normal(size=n)
    return z, y, *draw_folds(n, 5, rng)


@settings(max_examples=300)
@given(awkward_designs())
def test_lasso_is_optimal(case):
    z, y, order, edges = case
    coefficients, penalty = fit_lasso(z, y, order, edges)
    gradient = scale(z).T @ (y - y.mean() - scale(z) @ coefficients) / len(y)
    assert_optimal(gradient, coefficients, penalty, 1e-7)


@settings(max_examples=200)
@given(awkward_designs())
def test_the_shortcut_for_one_column_is_exact(case):
    z, y, *_ = case
    rng = np.random.default_rng(len(y))
    column = rng.normal(size=len(y)) + rng.choice([0, 0.3]) * y
    z, y = z + 1e-2 * rng.normal(size=z.shape), y + 1e-2 * rng.normal(size=len(y))  # one solution
    score = Lasso().prepare(Context(y=y, z=z, law=None), np.random.default_rng(0))
    fit = Lasso().regress(np.column_stack([z, column]), y, np.random.default_rng(0))
    assert score(column[None], rng)[0] == pytest.approx(fit.importances[-1], abs=1e-7)


@settings(max_examples=200)
@given(awkward_designs(), st.sampled_from([0.5, 0.8, 0.99]))
def test_logistic_is_optimal_even_with_separation_or_a_rare_class(case, quantile):
    z, latent, order, edges = case
    y = (latent > np.quantile(latent, quantile)).astype(float)
    solution, penalty = fit_logistic(z, y, order, edges)
    residual = y - expit(solution[0] + scale(z) @ solution[1:])
    assert abs(residual.mean()) < 1e-3 / len(y) + 1e-5
    assert_optimal(scale(z).T @ residual / len(y), solution[1:], penalty, 1e-5)


@pytest.mark.parametrize("model", [Lasso(), Logistic()])
@pytest.mark.parametrize("value", [0.0, 0.1, 1e6 + 0.1])
def test_a_constant_y_gives_no_coefficients(model, value):
    rng = np.random.default_rng(3)
    assert not model.regress(rng.normal(size=(30, 50)), np.full(30, value), rng).importances.any()


@pytest.mark.parametrize("kind", ["correlated", "wide"])
def test_scaled_lasso_is_a_fixed_point_of_the_lasso(kind):
    z, y = make_design(kind, np.random.default_rng(4))
    fit, sigma = scaled_lasso(z, y)
    reference = ReferenceLasso(alpha=penalty_level(*z.shape) * sigma, tol=1e-12, max_iter=100_000)
    residuals = y - reference.fit(scale(z), y).predict(scale(z))
    assert sigma == pytest.approx(np.sqrt(np.mean(residuals**2)), rel=1e-6)
    np.testing.assert_allclose(fit.residuals[:, 0], residuals, atol=1e-6)


def test_scaled_lasso_penalty_level():
    assert penalty_level(400, 100) == pytest.approx(0.0997, abs=5e-5)
