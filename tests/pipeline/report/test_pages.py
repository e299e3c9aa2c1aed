"""What the report tells a reader who has not seen the config."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plan_of, report_of

from pipeline.report import figures
from pipeline.report.labels import number
from pipeline.report.styles import styles

REAL = "+experiment.panels.real={scenario:small,methods:[real]}"


@given(st.floats(-1e6, 1e6, allow_subnormal=False))
def test_a_number_keeps_its_first_digits(value):
    assert float(number(value)) == pytest.approx(value, rel=0.051, abs=0)


def test_a_level_that_no_test_can_reach_gets_a_caution(run, no_figures):
    assert "never reject" not in run(REAL)
    assert "At the level 0.04, real can never reject: with 19 copies" in run(REAL, "alpha=0.04")


def test_labels_and_descriptions_reach_every_page_as_text(run):
    words = (
        "+experiment.panels.mean={label:'50% of <n> & θ₁',description:'{n} draws'}",
        "+method.noisy={label:'[z_test] $ {noise}',description:Adds noise.}",
        "+experiment.measures=[{name:seconds,label:cost},rejection_rate]",
    )
    assert "[z_test] $ 3" in run(REAL, *words)
    page = Path("results/toy/report.html").read_text()
    for text in ("50% of &lt;n&gt; &amp; θ₁", "10 draws", "Adds noise.", "effect varies", "Cost"):
        assert text in page
    assert "The Conditional Randomization Rank Test" in page  # from its docstring
    latex = Path("results/toy/summary.tex").read_text()
    assert r"Cost: 50\% of $<$n$>$ \& $\theta$$_1$." in latex
    assert latex.count(r"\begin{tabular}") == 4
    row = report_of("toy").summary.query("method == 'noisy'").iloc[-1]
    assert rf"(${row['standard_error']:.3f}$) \\[2pt]" in latex.split(r"{[}z\_test{]} \$ 3 &")[2]


def test_the_plots_of_a_measure_share_their_axis_and_show_the_rows(run):
    overrides = REAL, "+experiment.measures=[rejection_rate,seconds]", "replicates=30"
    run(*overrides, "shard=0/1")
    report = report_of("toy", *overrides)
    limits = [ax.get_ylim() for ax in figures._rates(report).axes]
    assert limits[0] == limits[1] != limits[2] == limits[3]
    line = next(each for each in figures._null(report).axes[0].lines if each.get_label() == "plain")
    pvalues = report.results.query("method == 'plain' and value == 0")["pvalue"].to_numpy()
    shares = (pvalues <= line.get_xdata()[:, None]).mean(axis=1)
    assert np.nan_to_num(line.get_ydata()) == pytest.approx(shares)


@pytest.mark.parametrize("ordered", [True, False])
def test_any_methods_can_be_told_apart_in_grey(ordered):
    names = ["crrt_a", "crrt_b", "hrt_03", "hrt_07", *(f"m{k}" for k in range(20))]
    own = [f"+method.{name}._target_=toy.z_test" for name in names]
    panel = f"experiment.panels.mean.methods=[{','.join(names)}]"
    looks = styles(plan_of("toy", *own, panel, f"+experiment.sweep.ordered={ordered}")).values()
    assert len({(s["marker"], s["fillstyle"], s["linestyle"] * ordered) for s in looks}) == 24
