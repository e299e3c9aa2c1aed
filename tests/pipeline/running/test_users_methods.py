"""Methods as people write them: chatty, stateful, and careless with their random numbers."""

import pandas as pd
import pytest
from support import finish, record, report_of, results, start, stored

from pipeline.report.figures import _rates

ONLY_ROWS = "shard=0/1"


def metrics(folder="results"):
    return pd.DataFrame(map(dict, stored(folder)["metrics"]))


def alone(target, *parameters):
    own = [f"+method.plain.{each}" for each in parameters]
    return ONLY_ROWS, "only.methods=plain", f"method.plain._target_=toy.{target}", *own


@pytest.mark.parametrize("form", ["bool", "numpy", "dict", "object"])
def test_a_decision_is_not_taken_for_a_p_value(run, form):
    run(*alone("decides", f"form={form}"), status=1)
    assert stored("results")["error"].str.contains("is a decision, not a p-value").all()


@pytest.mark.parametrize("nested", [[], ["counter._target_=toy.Counter"]])
def test_parameters_carry_nothing_from_one_row_to_the_next(run, nested):
    run(*alone("stateful", "seen=[]", *nested))
    assert (metrics()[["calls", "seen"]] == 1).all(axis=None)
    assert metrics()["start"].is_unique


def test_global_generators_give_the_same_independent_numbers_in_any_order(run):
    careless = [f"method.{name}._target_=toy.global_draws" for name in ("plain", "noisy")]
    careless += ["scenario.shifted._target_=toy.careless", "only.values=0"]
    run(*careless, ONLY_ROWS, "output=whole")
    run(*careless, "shard=1/2", "only.methods=noisy")
    run(*careless, ONLY_ROWS)
    assert record("results", "toy").equals(record("whole", "toy"))
    assert metrics().stack().nunique() == 6 * 6  # two draws by the scenario and by each method


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["serial", "ray"])
def test_warnings_and_printed_output_reach_the_report(tmp_path, executor):
    output = finish(start(tmp_path, *alone("chatty")[1:], f"executor={executor}"))
    rows = results(tmp_path / "results")
    firsts = rows["crrt_printed"].str.extract(r"^<b>first</b> is (\S+)\n$")[0].astype(float)
    warned = int((firsts > 0).sum())
    assert 0 < warned < firsts.count() == 12
    assert f"RuntimeWarning in {warned}." in output
    page = (tmp_path / "results/toy/report.html").read_text()
    assert f"<td>RuntimeWarning</td><td>{warned}</td><td><code>did not &lt;i&gt;converge" in page
    assert f"&lt;b&gt;first&lt;/b&gt; is {firsts[0]:.2f}" in page


def test_a_function_with_a_parameter_named_label_still_gets_it(run, main):
    run(*alone("labelled", "label=mine")[1:])
    main("action=report", "tracking.enabled=false")
    assert (results()["mine"] == 1).all()


def test_a_dict_keeps_its_order_and_a_new_order_gives_new_rows(run, no_figures):
    methods = "experiment.panels.mean.methods=[one,two]", "experiment.claims=[]"
    spec = "+method.{}={{_target_:toy.first_of,weights:{{{}}}}}".format
    for one, two, expected in (("b:2,a:1", "a:1,b:2", [2, 1]), ("a:1,b:2", "b:2,a:1", [1, 2])):
        run(*methods, spec("one", one), spec("two", two))
        assert results().groupby("method")["first"].mean().tolist() == expected


@pytest.mark.parametrize(
    ("override", "warning"),
    [
        ("+scenario.shfited.n=5", "toy uses no scenario named shfited"),
        ("method.real.n_resamples=99", "toy uses no method named real"),
        ("+experiment.parameters.effect=1", "effect is swept"),
    ],
)
def test_an_idle_override_is_pointed_out(run, override, warning):
    assert warning in run(override, "action=status")


def test_an_infinite_value_and_a_label_with_an_underscore_are_drawn(run):
    overrides = "experiment.sweep.values=[0,0.5,inf]", "+method.plain.label=_mine"
    run(*overrides)
    figure = _rates(report_of("toy", *overrides))
    assert [each.get_text() for each in figure.axes[0].get_xticklabels()] == ["0", "0.5", "inf"]
    assert " _mine" in [each.get_text() for each in figure.legends[0].texts]


def test_too_many_rows_are_refused(run):
    assert "Lower replicates" in run("replicates=100000000000", "action=status", status=2)
