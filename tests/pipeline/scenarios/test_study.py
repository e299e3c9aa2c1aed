"""The experiments that ship, and the data that their scenarios make."""

import numpy as np
import pytest
from omegaconf import OmegaConf
from scipy import stats
from support import plan_of, results

from pipeline.methods import t_test
from pipeline.planning.definition import Definition
from pipeline.planning.invocation import CONF
from pipeline.report.styles import styles
from pipeline.scenarios import real
from pipeline.scenarios.paper import many_signals, simulate

EXPERIMENTS = sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))
N = 100_000
CLOSE = 5 / N**0.5  # five standard errors, for a mean of terms with unit variance


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_runs(main, name):
    """Each method of each panel, at the last swept value and with a handful of copies."""
    plan = plan_of(name)
    panels = plan.experiment.panels
    lasts = {str((panel.values or plan.experiment.sweep.values)[-1]) for panel in panels.values()}
    labels = {each.method for each in plan.series}
    many = [label for label in labels if plan.config.method[label].get("n_resamples", 0) > 99]
    fewer = [f"method.{label}.n_resamples=3" for label in many]
    fewer += [f"method.{m}.n_batches=2" for m in many if "n_batches" in plan.config.method[m]]
    tiny = "replicates=1", "executor=serial", "tracking.enabled=false", *fewer
    output = main(f"+experiment={name}", f"only.values=[{','.join(lasts)}]", *tiny)
    assert output.count("Inconclusive: ") == len(plan.experiment.claims) > 0
    pairs = set(results("results", name).groupby(["panel", "method"]).groups)
    assert pairs == {(each.panel, each.method) for each in plan.series}


def test_a_method_has_one_style_in_the_whole_study_and_needs_no_colour():
    known = {}
    for name in EXPERIMENTS:
        looks = styles(plan_of(name))
        assert len({str(each | {"color": "grey"}) for each in looks.values()}) == len(looks), name
        for method, look in looks.items():
            assert known.setdefault(method, look) == look, (name, method)


@pytest.mark.parametrize("test", ["crt", "dcrt"])
def test_the_grids_of_b_give_the_methods_that_were_once_listed(test):
    defined = OmegaConf.to_container(OmegaConf.load(CONF / "method/resamples.yaml"))
    listed = {name: Definition.of(spec) for name, spec in defined.items() if name.startswith(test)}
    plan = plan_of(f"b_sensitivity_{test}")
    assert {each.method: each.method_definition for each in plan.series} == listed
    name = next(iter(listed))
    alone = plan_of(f"b_sensitivity_{test}", f"experiment.panels.wide.methods=[{name}]")
    assert {each.method for each in alone.series if each.panel == "wide"} == {name}


def test_the_main_job_is_the_papers():
    plan = plan_of("robust_unlabeled")
    assert (len(plan.series), plan.config.replicates) == (4 * 5 * 5, 500)
    assert {each.method_definition.function.keywords["n_resamples"] for each in plan.series} == {
        199
    }


def draw(response="linear", n=N, p=6, **options):
    options = {"sparsity": 2, "support": "leading"} | options
    return simulate(np.random.default_rng(0), response=response, n=n, p=p, **options)


def assert_standard_noise(noise, data):
    assert stats.kstest(noise, "norm").pvalue > 1e-4
    assert np.abs(noise @ np.column_stack([data.x, data.z]) / N).max() < 2 * CLOSE


def test_x_and_z_are_one_stationary_chain():
    data, lags = draw(), np.abs(np.subtract.outer(np.arange(7), np.arange(7)))
    np.testing.assert_allclose(np.cov(data.x, data.z.T), 0.5**lags, atol=2 * CLOSE)
    np.testing.assert_allclose(data.x_given_z.mean(), data.z[:, 0] / 2)
    np.testing.assert_allclose(data.x_given_z.var(), 0.75)


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        ("ignores_z", lambda m: 0.4 * m, 0.75 * (1 + 0.6**2) / 2),
        ("shifted", lambda m: m + 0.4, 0.75),
        ("quadratic", lambda m: m + 0.4 * m**2, 0.75),
        ("cubic", lambda m: m + 0.4 * m**3, 0.75),
        ("tanh", lambda m: np.tanh(0.4 * m) / 0.4, 0.75),
    ],
)
def test_the_true_law_of_x(law, mean, variance):
    data = draw(law=law, theta=0.4)
    noise = (data.x - mean(data.z[:, 0] / 2)) / variance**0.5
    assert stats.kstest(noise, "norm").pvalue > 1e-4
    assert abs(noise @ data.z[:, 0] / N) < CLOSE
    np.testing.assert_allclose(data.x_given_z.mean(), data.z[:, 0] / 2 * (law != "ignores_z"))


@pytest.mark.parametrize(
    ("response", "part"),
    [
        ("linear", lambda x, z: x),
        ("interaction_intro", lambda x, z: x * (1 + z[:, :5].sum(axis=1))),
        ("interaction_1", lambda x, z: x * z.sum(axis=1)),
        ("curvature", lambda x, z: x**2),
        ("sparse_interaction", lambda x, z: x * z[:, -1]),
        ("threshold", lambda x, z: x > 1),
    ],
)
def test_the_mean_of_y(response, part):
    data = draw(response, effect=0.7)
    assert_standard_noise(data.y - 0.7 * part(data.x, data.z) - data.z[:, :2].mean(axis=1), data)


def test_the_cubic_and_the_spread():
    cubic, spread = draw("cubic"), draw("spread", effect=0.3)
    assert_standard_noise(cubic.y - (cubic.z[:, :2] ** 3).mean(axis=1), cubic)
    assert_standard_noise(
        (spread.y - spread.z[:, :2].mean(axis=1)) / np.exp(0.3 * spread.x), spread
    )


@pytest.mark.parametrize("response", ["logistic", "interaction_2", "interaction_3"])
def test_the_chances_of_classes(response):
    data = draw(response, effect=0.1)
    x, z = data.x, data.z
    linear, interaction = z[:, :2].mean(axis=1), 0.1 * x * z.sum(axis=1)
    if response == "logistic":
        events = [(data.y, 0.1 * x + linear)]
    else:
        neighbours = 0.1 * np.exp(0.1 * x * (z[:, 1:] * z[:, :-1]).sum(axis=1)) + linear
        second = np.exp(interaction) + linear**3 - 1 if response[-1] == "2" else neighbours
        codes = data.y.astype(int)
        events = [(codes < 2, interaction + linear), (codes % 2 == 0, second)]
    for happened, mean in events:
        errors = happened - stats.norm.cdf(mean)
        for weight in (np.ones(N), x, np.tanh(linear), np.tanh(interaction * 5)):
            assert abs(errors @ weight / N) < CLOSE / 2


@pytest.mark.parametrize("support", ["random", "with_z1", "without_z1"])
def test_beta_has_s_entries_of_a_half(support):
    data = draw(p=12, sparsity=5, support=support)
    beta = np.linalg.lstsq(data.z, data.y)[0].round(1)
    assert sorted(np.abs(beta)) == [0] * 7 + [0.5] * 5
    assert support == "random" or bool(beta[0]) == (support == "with_z1")


def test_which_rows_the_law_is_fitted_to():
    unlabeled, reuse = draw(n=20, law="unlabeled", n_unlabeled=50), draw(n=20, law="reuse")
    assert unlabeled.x_given_z.z.shape == (50, 6)
    assert not set(unlabeled.x) & set(unlabeled.x_given_z.x)
    np.testing.assert_array_equal(reuse.x, reuse.x_given_z.x)


def test_many_signals_tells_the_truth():
    data = many_signals(np.random.default_rng(0), n=N, p=8, sparsity=3, effect=0.2)
    matters, covariance = data.truth
    np.testing.assert_allclose(np.abs(np.linalg.lstsq(data.z, data.y)[0]), 0.2 * matters, atol=0.02)
    np.testing.assert_allclose(np.cov(data.z.T), covariance, atol=2 * CLOSE)


@pytest.mark.parametrize(("effect", "gaussian"), [(0, False), (2.8, False), (2.8, True)])
def test_on_real_covariates_the_t_test_has_its_textbook_power(effect, gaussian):
    rng, options = np.random.default_rng(0), {"effect": effect, "gaussian": gaussian}
    sets = (real.simulate(rng, dataset="wine", outcome="linear", **options) for _ in range(300))
    count = sum(t_test(d.x, d.y, d.z, x_given_z=None, rng=rng) <= 0.05 for d in sets)
    critical = stats.t.isf(0.025, 164)
    power = stats.ncf.sf(critical**2, 1, 164, effect**2) if effect else 0.05
    assert stats.binomtest(count, 300, power).pvalue > 1e-3
