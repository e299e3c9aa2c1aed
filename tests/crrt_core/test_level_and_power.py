"""Every procedure, sampler and statistic that fit together hold the level and find a signal."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import Ridge

from crrt_core import cprt, cpt, crrt, crt, dcrt, hrt
from crrt_core.statistics import Forest


def correlation(copies, y, z, rng):
    return np.abs((y - y.mean()) @ copies)


def ridge_by_hand(copies, y, z, rng):
    design = np.column_stack([copies, z])
    design -= design.mean(axis=0)
    gram = design.T @ design + np.eye(design.shape[1])
    return np.abs(np.linalg.solve(gram, design.T @ y))[: copies.shape[1]]


MODELS = {
    "ols": "ols",
    "lasso": "lasso",
    "logistic": "logistic",
    "forest": "forest",
    "estimator": Ridge(),
}
STATISTICS = MODELS | {"auto": "auto", "function": ridge_by_hand}
SAMPLERS = ["independent", "permutation", "mean", "sufficient"]


def combinations():
    for (name, statistic), sampler in product(STATISTICS.items(), SAMPLERS):
        options = {"statistic": statistic}
        if sampler != "permutation":
            options["sampler"] = sampler
        batched, single = (cprt, cpt) if sampler == "permutation" else (crrt, crt)
        yield batched, sampler, name, options | {"n_batches": 2}
        yield single, sampler, name, options
    for (name, model), sampler in product(MODELS.items(), SAMPLERS):
        options = {"distill": model, "sampler": sampler}
        yield dcrt, sampler, name, options
        yield dcrt, sampler, f"{name}+forest", options | {"test": Forest(n_trees=10), "n_keep": 2}
    for name, model in MODELS.items():
        yield hrt, "independent", name, {"model": model}
    yield dcrt, "independent", "uncentred", {"center": False, "n_keep": 1}
    yield dcrt, "closed form", "lasso", {"n_resamples": np.inf}


CASES = [
    pytest.param(
        test, options, binary, "logistic" in name, id=f"{test.__name__}-{sampler}-{name}-{kind}"
    )
    for test, sampler, name, options in combinations()
    for binary, kind in [(False, "continuous"), (True, "binary")]
    if not binary or sampler in ("independent", "permutation")
]


def pvalues(test, options, binary, classes, *, effect, n, replicates):
    """z drives both x and y, so a test that ignores z rejects far too often."""
    rng = np.random.default_rng(0)
    for _ in range(replicates):
        z = rng.normal(size=(n, 3))
        law = stats.bernoulli(expit(2 * z[:, 0])) if binary else stats.norm(z[:, 0], 0.5)
        x = law.rvs(random_state=rng)
        y = effect * x + z[:, 0] + 0.5 * rng.normal(size=n)
        y = y > np.median(y) if classes else y
        yield test(x, y, z, x_given_z=law, rng=rng, **{"n_resamples": 4} | options).pvalue


def exceeds_the_level(*case):
    rejections = sum(p <= 0.2 for p in pvalues(*case, effect=0, n=30, replicates=100))
    return rejections > stats.binom.isf(1e-4, 100, 0.2)


def beats_chance(*case):
    rejections = sum(p <= 0.2 for p in pvalues(*case, effect=3, n=150, replicates=10))
    return rejections > stats.binom.isf(1e-4, 10, 0.2)


@pytest.mark.parametrize(("test", "options", "binary", "classes"), CASES)
@pytest.mark.slow
def test_level(test, options, binary, classes):
    assert not exceeds_the_level(test, options, binary, classes)


@pytest.mark.parametrize(("test", "options", "binary", "classes"), CASES)
def test_power(test, options, binary, classes):
    assert beats_chance(test, options, binary, classes)


def test_these_checks_catch_a_wrong_law_and_a_blind_statistic():
    def ignores_z(x, y, z, x_given_z, **options):
        return crrt(x, y, z, x_given_z=stats.norm(), **options)

    assert exceeds_the_level(ignores_z, {"statistic": correlation}, False, False)
    blind = {"statistic": lambda copies, y, z, rng: rng.random(copies.shape[1])}
    assert not beats_chance(crrt, blind, False, False)
