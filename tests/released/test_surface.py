"""A program written against a release keeps working. surface.json holds what was released."""

import inspect
import json
import pkgutil
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

from crrt_core import cli
from crrt_core.cli import commands
from pipeline.planning.config import Config
from pipeline.planning.invocation import CONF

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text())


def parameters(function):
    """By name: each one's place if it has one, and its default if it has one."""
    return {
        name: (
            {"place": k} if each.kind is each.POSITIONAL_OR_KEYWORD else {"kind": each.kind.name}
        )
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for k, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def flags(command):
    commands = next(each for each in cli._parser()._actions if each.dest == "command")
    actions = commands.choices[command]._actions
    return {flag: each for each in actions for flag in each.option_strings}


def json_keys(command):
    table = np.random.default_rng(0).normal(size=(30, 3))
    pd.DataFrame(table, columns=list("xyz")).to_csv("data.csv", index=False)
    x = ["--x", "x", "--n-resamples", "19"] * (command != "select")
    options = cli._parser().parse_args([command, "data.csv", "--y", "y", *x, "--json"])
    answer = json.loads(commands.run(options))
    return set(paths(answer | {"table": answer["table"][0]} if "table" in answer else answer))


def paths(node, prefix=""):
    for key, value in node.items() if isinstance(node, dict) else ():
        yield f"{prefix}{key}"
        yield from paths(value, f"{prefix}{key}.")


def composed_keys(override):
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return set(paths(OmegaConf.to_container(hydra.compose("config", [override]))))


def accepted_keys(schema, definitions, prefix=""):
    """Every key that a user's YAML may hold, and every word that one may be set to."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"{prefix[:-1]}={word}" for word in schema.get("enum", []))
    for key, value in schema.get("properties", {}).items():
        yield f"{prefix}{key}"
        yield from accepted_keys(value, definitions, f"{prefix}{key}.")
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for each in [*inner, *schema.get("anyOf", []), *schema.get("oneOf", [])]:
        if isinstance(each, dict):
            yield from accepted_keys(each, definitions, prefix)


def each_of(section):
    return pytest.mark.parametrize(
        ("name", "released"), RELEASED[section].items(), ids=RELEASED[section]
    )


@each_of("signatures")
def test_signatures(name, released):
    now = parameters(pkgutil.resolve_name(name))
    for key, was in released.items():
        assert was.items() <= now.pop(key).items(), key
    assert all("default" in added for added in now.values())


@each_of("members")
def test_members(name, released):
    owner = pkgutil.resolve_name(name)
    assert set(released) <= {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}


@each_of("flags")
def test_flags(name, released):
    now = flags(name)
    assert set(released) <= set(now)
    assert {flag for flag in now if now[flag].required} <= {"--x", "--y"} & set(released)


@each_of("json")
def test_json_keys(name, released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(released) <= json_keys(name)


@each_of("composed")
def test_keys_that_can_be_overridden(name, released):
    assert set(released.split()) <= composed_keys(name)


def test_keys_of_a_users_own_yaml():
    schema = Config.model_json_schema()
    assert set(RELEASED["accepted"]) <= set(accepted_keys(schema, schema["$defs"]))
