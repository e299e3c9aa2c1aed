import pytest
from numpy.random import default_rng
from scipy import stats

from crrt_core import crrt


@pytest.fixture
def assert_found():
    """That the default holds its level, and mostly says these words. `make` gives z and a mean."""

    def check(make, words, trials=20):
        rng, rejections, named = default_rng(0), 0, 0
        for _ in range(trials):
            z, shared = make(rng)
            result = crrt(*rng.normal(shared, size=(2, len(z))), z, n_resamples=19, rng=rng)
            rejections += result.pvalue <= 0.05
            named += words in "; ".join(result.adjusted_for)
        assert rejections <= stats.binom.isf(1e-3, trials, 0.08)
        assert named > trials / 2

    return check
