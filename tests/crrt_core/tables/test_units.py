"""Data in extreme units give the answer of the same data in plain ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import Ridge

from crrt_core import cprt, crrt, dcrt, fit_x_given_z, hrt, select

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

_rng = np.random.default_rng(0)
Z = _rng.normal(size=(120, 3))
X = Z[:, 0] + _rng.normal(size=120)
Y = 0.15 * X + Z[:, 1] + _rng.normal(size=120)  # weak, so that p is at neither end of its range
UNITS = [1e170, 1e-170, 1e300, 1e-300, 1e29, 1e-29]
TESTS = {
    "auto": (crrt, {}),
    "lasso": (crrt, {"statistic": "lasso"}),
    "ols": (crrt, {"statistic": "ols"}),
    "forest": (crrt, {"statistic": "forest"}),
    "estimator": (crrt, {"statistic": Ridge()}),
    "mean": (crrt, {"sampler": "mean"}),
    "sufficient": (crrt, {"sampler": "sufficient"}),
    "cprt": (cprt, {}),
    "dcrt": (dcrt, {"n_keep": 1}),
    "closed form": (dcrt, {"n_resamples": np.inf}),
    "hrt": (hrt, {}),
}


@pytest.mark.parametrize("name", TESTS)
@settings(max_examples=6)
@given(st.lists(st.integers(-1000, 1000), min_size=5, max_size=5), st.booleans())
def test_each_column_may_have_its_own_units(name, exponents, known):
    test, options = TESTS[name]

    def pvalue(x_unit, y_unit, *z_units):
        law = stats.norm(Z[:, 0] * x_unit, x_unit) if known else None
        data = X * x_unit, Y * y_unit, Z * z_units
        return test(*data, x_given_z=law, rng=0, **{"n_resamples": 49} | options).pvalue

    assert pvalue(*np.ldexp(1.0, exponents)) == pytest.approx(pvalue(1, 1, 1, 1, 1))


@pytest.mark.parametrize("unit", UNITS)
class TestUnits:
    def test_scores_are_in_the_users_units(self, unit):
        for test, options, x_unit, factor in [
            (crrt, {"statistic": "ols"}, 1 / unit, unit),
            (crrt, {"statistic": "lasso"}, 1, unit),
            (dcrt, {}, unit, 1),
            (dcrt, {}, 1, unit),
        ]:
            plain = test(X, Y + X, Z, n_resamples=19, rng=0, **options)
            scaled = test(X * x_unit, (Y + X) * unit, Z, n_resamples=19, rng=0, **options)
            assert scaled.statistic / factor == pytest.approx(plain.statistic)
            assert scaled.null_distribution / factor == pytest.approx(plain.null_distribution)

    def test_a_law_of_any_family(self, unit):
        def pvalue(unit):
            return crrt(X * unit, Y, Z, x_given_z=stats.t(9, Z[:, 0] * unit, unit), rng=0).pvalue

        assert pvalue(unit) == pvalue(1)

    @pytest.mark.parametrize(("x", "model"), [(X, "auto"), (X, "ols"), (1.0 + (X > 0), "auto")])
    def test_a_law_that_was_fitted_to_other_rows(self, unit, x, model):
        def answers(unit):
            z = Z * unit * np.r_[np.full(60, 0.4), np.ones(60)][:, None]  # rescaled differently
            law = fit_x_given_z(x[:60] * unit, z[:60], model=model)
            tests = [
                crrt(x[rows] * unit, Y[rows], z[rows], x_given_z=given, rng=0)
                for rows in (slice(60, None), slice(50))
                for given in (law, law(z[rows]))
            ]
            mean = law(z).mean
            return [(t.pvalue, t.law_source) for t in tests], mean() if callable(mean) else mean

        (found, mean), (expected, plain_mean) = answers(unit), answers(1)
        assert found == expected
        assert mean / unit == pytest.approx(plain_mean)

    @pytest.mark.parametrize("method", ["crrt", "multiple_knockoffs"])
    def test_select(self, unit, method):
        y = Z[:, :2].sum(axis=1) + X
        assert (
            select(Z * unit, y / unit, method=method, fdr=0.2, rng=0).selected
            == select(Z, y, method=method, fdr=0.2, rng=0).selected
            != []
        )


def test_a_known_covariance_is_in_the_users_units():
    found = [select(Z * unit, Y, covariance=np.eye(3) * unit**2, rng=0) for unit in (1, 1e100)]
    assert found[0].table["pvalue"].equals(found[1].table["pvalue"])


def test_a_law_of_ones_own_is_in_the_users_units():
    class Own:
        def __init__(self, unit):
            self.mean, self.variance, self.unit = Z[:, 0] * unit, np.full(120, unit * unit), unit

        def draw(self, count, rng):
            return rng.normal(self.mean, self.unit, (count, 120))

        def log_density(self, values):
            return stats.norm.logpdf(values, self.mean, self.unit)

    for test in (crrt, cprt):
        found = [test(X * unit, Y, Z, x_given_z=Own(unit), rng=0) for unit in (1, 1e100)]
        assert found[0].pvalue == found[1].pvalue
    with pytest.raises(ValueError, match="too large or too small"):
        crrt(X * 1e170, Y, Z, x_given_z=Own(1e170), rng=0)


def test_an_impossible_value_is_named_in_the_users_units():
    with pytest.raises(ValueError, match=r"such as -1e\+170"):
        crrt(np.r_[-1, X[1:] ** 2] * 1e170, Y, Z, x_given_z=stats.expon(scale=1e170))
