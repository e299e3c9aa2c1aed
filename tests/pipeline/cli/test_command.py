"""The command line: listing, Hydra's flags, and refusals."""

from pathlib import Path

import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from support import CUSTOM, arguments, results

from pipeline.planning.invocation import text_override


def test_lists_the_experiments_with_the_users_own(main):
    output = main("--config-dir", str(CUSTOM))
    assert "robust_unlabeled" in output
    assert "A <i>toy</i>" in output
    assert "+experiment=" in output


def test_help_and_cfg(main):
    assert "action= is run" in main("--help")
    assert yaml.safe_load(main("+experiment=robust_unlabeled", "--cfg", "job"))["replicates"] == 500


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("replicate=20", "Did you mean 'replicates'"),
        ("+replicate=20", "Did you mean 'replicates'"),
        ("executor.cpu=2", "Did you mean 'executor.cpus'"),
        ("executor=seral", "Did you mean 'serial'"),
        ("action=stats", "Did you mean 'status'"),
        ("only.methods=[crrt_laso_4]", "Did you mean 'crrt_lasso_4'"),
        ("only.panels=[wid]", "Did you mean 'wide'"),
        ("only.values=[51]", "value in `only`"),
        ("+experiment.under_null.panels=[wid]", "panel in `under_null`"),
        ("+scenario.linear.n_unlabeled=70", "would have no effect"),
        ("+scenario.linear.law=known", "would have no effect"),
        ("replicates=0", "replicates=0"),
        ("replicates=2.5", "replicates=2.5"),
        ("scenario.linear.n=1e3", "whole number: 1000"),
        ("scenario.linear.support=with_z1", "write +scenario.linear.support="),
        ("seed=-1", "seed=-1"),
        ("alpha=1.5", "alpha=1.5"),
        ("executor.cpus=0", "cpus=0"),
        ("shard=4/4", "I from 0 to N - 1"),
        ("scenario.linear.n=-5", "n=-5"),
        ("scenario.linear.response=lineer", "response='lineer'"),
        ("+scenario.linear.sparsety=3", "Did you mean 'sparsity'"),
        ("method.crrt_ols_1.n_resamples=0", "n_resamples must be at least 1"),
        ("method.crrt_ols_1.statistic=laso", "Did you mean 'lasso'"),
        ("method.crrt_ols_1.n_batches=500", "n_batches must be at most"),
        ("method.crrt_ols_1._target_=nowhere.test", "Cannot load method crrt_ols_1"),
        ("output=s3://lab/runs", "Mount the storage"),
        ("output=gs:/lab", "Mount the storage"),
        ("output='zip::https://lab/runs'", "Mount the storage"),
        ("output=a(b", "Cannot read the override"),
    ],
)
def test_refuses_before_any_work(main, override, message):
    output = main("+experiment=robust_unlabeled", override, status=2)
    assert message in output
    assert "Ray" not in output
    assert not list(Path().iterdir())


def test_refuses_an_unknown_experiment(main):
    assert "Did you mean 'robust_unlabeled'" in main("+experiment=robust_unlabelled", status=2)
    assert "+experiment=NAME" in main("experiment=robust_unlabeled", status=2)
    assert "+experiment=NAME" in main("action=status", status=2)


def test_hydras_flags_are_passed_on_or_refused(main):
    submit = "+experiment=toy", "action=submit", "cluster.dry_run=true"
    assert f'"--config-dir", "{CUSTOM}", "+experiment=toy"' in main(
        "--config-d", str(CUSTOM), *submit
    )
    Path("mine.yaml").write_text("defaults: [config]")
    assert "not supported" in main("-cd", ".", "--config-name=mine", status=2)


def test_the_jobs_of_a_sweep_keep_their_rows_apart(main, run):
    main("--multirun", *arguments("seed=0,1"))
    first, second = (results("results/toy/multirun", f"seed={seed}") for seed in (0, 1))
    assert len(first) == len(second) == 24
    assert not set(first["pvalue"]) & set(second["pvalue"])
    assert "0 rows to compute" in run("seed=0")
    assert results().equals(first)
    assert [path.name for path in Path().iterdir()] == ["results"]


@given(st.text("ab1 $'\"\\{}(),=é/~", min_size=1).filter(lambda text: text != "???"))
def test_a_path_stays_text_in_an_override(path):
    value = OverridesParser.create().parse_override(text_override("output", path)).value()
    assert OmegaConf.create({"output": value}).output == path
