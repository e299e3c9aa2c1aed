"""After any edit, a rerun gives the rows of a fresh run."""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import results

from pipeline.planning import definition, imports, provenance
from pipeline.record import results as record_results

pytestmark = pytest.mark.slow

STUDY = """# @package _global_
replicates: 80
scenario:
  own: {_target_: mine.scenario, _files_: [data]}
method:
  own: {_target_: mine.method}
  other: {_target_: mine.other}
experiment:
  title: Mine
  sweep: {parameter: effect, values: [0]}
  panels:
    own: {scenario: own, methods: [own, other]}
"""
MINE = """
from pathlib import Path
from pipeline.scenarios import Data
{header}

def scenario(rng, effect):
    numbers = Path("data/numbers").read_text().split()
    return Data(float(rng.choice(numbers)), rng.random(), None)

def other(x, y, z, x_given_z, rng):
    return y

def method(x, y, z, x_given_z, rng):
    {body}
"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def define(body, header=""):
    write("own/mine.py", MINE.format(header=header, body=body))


def release(name, version, source, requires=""):
    """A package as pip would leave it."""
    write(f"site/{name}/__init__.py", source)
    fields = f"Name: {name}\nVersion: {version}\n" + f"Requires-Dist: {requires}\n" * bool(requires)
    write(f"site/{name}.dist-info/METADATA", fields)
    write(f"site/{name}.dist-info/top_level.txt", name)


@pytest.fixture
def again(run, no_figures, tmp_path, monkeypatch):
    """Runs the study as a new process would, with nothing of the user's code loaded."""
    write("own/experiment/study.yaml", STUDY)
    write("data/numbers", "1 " * 40)
    Path("site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(record_results, "_SECONDS_FOR_WITNESSES", 0)  # as in a costly study
    installed = imports._providers()
    fakes = {"outer": ["outer"], "inner": ["inner"]}
    monkeypatch.setattr(imports, "_providers", lambda: installed | fakes)

    def forget():
        for name in ("mine", "helper", "tools", "tools.deep", *fakes):
            sys.modules.pop(name, None)
        sys.path_importer_cache.clear()
        imports._seen.clear()
        for module in (definition, imports, provenance):
            for each in vars(module).values():
                getattr(each, "cache_clear", lambda: None)()

    def again(*overrides, **options):
        forget()
        return run(*overrides, experiment="study", config_dir="own", **options)

    yield again
    forget()


def numbers(folder):
    return results(folder, "study").drop(columns=["seconds", "code"]).dropna(axis=1, how="all")


def assert_as_fresh(again, before):
    again(), again("output=fresh")
    pd.testing.assert_frame_equal(numbers("results"), numbers("fresh"))
    assert not numbers("fresh").equals(before)
    assert "study: 0 rows to compute" in again()


@pytest.mark.parametrize(
    "edited",
    ["{'a': -y, 'b': x}", "{'b': y, 'a': x}", "{'c': y, 'b': x}", "{'a': y, 'b': x, 'c': 0}"],
)
def test_a_change_of_sign_or_name(again, edited):
    define("return {'a': y, 'b': x}")
    again()
    define(f"return {edited}")
    assert_as_fresh(again, numbers("results"))


@pytest.mark.parametrize(
    ("header", "body", "path"),
    [
        ("import math, helper", "return y * helper.K", "own/helper.py"),
        ("if True: import helper as h", "return y * h.K", "site/helper.py"),
        ("", "from tools.deep import K; return y * K", "own/tools/deep.py"),
        ("", "return y * __import__('hel' + 'per').K", "own/helper.py"),
        (
            "import importlib; K = importlib.import_module('helper').K",
            "return y * K",
            "own/helper.py",
        ),
    ],
)
def test_an_edit_to_a_helper(again, header, body, path):
    define(body, header)
    write(path, "K = 1")
    again()
    write(path, "K = 0.5")
    assert_as_fresh(again, numbers("results"))


@pytest.mark.parametrize("upgraded", ["outer", "inner"])
def test_an_upgrade_of_a_package_or_of_one_that_it_needs(again, upgraded):
    define("return y * outer.K", "import outer")
    release("inner", "1", "K = 1")
    release("outer", "1", "from inner import K", requires="inner")
    again()
    release(upgraded, "2", "K = 0.5")
    assert_as_fresh(again, numbers("results"))


def test_a_change_to_one_number_in_a_data_file(again, main):
    define("return {'a': x}")
    again()
    write("data/numbers", "1 " * 30 + "2 " * 10)
    assert "160 rows to compute" in again("shard=0/1")
    assert_as_fresh(again, numbers("results"))
    shutil.rmtree("data")
    assert "Cannot read data" in again(status=2)
    assert "80 replicates" in main("action=report", "tracking.enabled=false")


def test_a_helper_that_only_some_rows_load(again):
    define("return y * __import__('helper').K if y > 0.9 else y")
    write("own/helper.py", "K = 1")
    again()
    write("own/helper.py", "K = 0.5")
    assert "Level 0.05, 80 replicates" in again("action=report")
    assert_as_fresh(again, numbers("results"))


def test_an_edit_that_mends_only_the_failed_rows(again):
    define("assert y > 0.1; return y")
    again(status=1)
    define("return y")
    assert_as_fresh(again, numbers("results"))


def test_an_edit_that_leaves_a_method_broken_still_ends_in_a_report(again):
    define("raise ValueError")
    again(status=1)
    define("raise KeyError")
    again(status=1)
    assert results("results", "study")["error"].str.startswith("KeyError").sum() == 80


def test_a_cheap_study_is_checked_in_full(again, monkeypatch):
    monkeypatch.setattr(record_results, "_SECONDS_FOR_WITNESSES", 20)
    define("return y")
    again()
    before = numbers("results")
    define(f"return 0 if y == {float(before['pvalue'].iloc[70])!r} else y")
    assert_as_fresh(again, before)


def test_only_the_series_whose_numbers_change_are_redone(again):
    define("return y")
    again()
    define("return 1 - y")
    assert "30 stored rows do not match" in again("only.methods=own")
    assert "run by different code" in again("action=report")
    output = again()
    assert "30 rows of earlier code are kept" in output
    assert "run by different code" not in output
    after = results("results", "study")
    assert after.groupby("method")["code"].nunique().to_dict() == {"other": 2, "own": 1}
    assert after["version"].str.startswith("crrt ").all()


def test_a_change_behind_a_link_to_a_folder(again):
    define("return y * float(Path('data/site/k').read_text())")
    write("elsewhere/k", "1")
    Path("data/site").symlink_to("../elsewhere")
    Path("elsewhere/back").symlink_to("../data")
    again()
    write("elsewhere/k", "0.5")
    assert_as_fresh(again, numbers("results"))


def test_a_quick_look_does_not_vouch_for_the_other_rows(again):
    define("return y")
    again()
    before = numbers("results")
    define(f"return 0 if y == {float(before['pvalue'].iloc[20])!r} else y")
    again("replicates=2")
    assert "The code has changed" in again("action=status")
    assert "The code has changed" in again("action=report")
    assert_as_fresh(again, before)
    assert "The code has changed" not in again("action=report")
