"""The command line that started this job, so that others can be made from it."""

import argparse
import json
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import OmegaConf

from pipeline.system.errors import UserError

_PACKAGED = Path(__file__).parents[1] / "conf"
CONF = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "conf"
FROZEN = "--frozen"
"""The flag with which a queued job reads what `Invocation.freeze` wrote, in place of any YAML."""


@dataclass(frozen=True)
class Invocation:
    overrides: tuple[str, ...]
    config_dir: str | None = None
    swept: tuple[str, ...] = ()
    """The overrides that set this job apart from the others of a `--multirun`."""

    @classmethod
    def of(cls, arguments: Sequence[str]) -> Self:
        parser = argparse.ArgumentParser(add_help=False)
        parser.add_argument("-c")  # or it would pass for -cd
        parser.add_argument("--config-dir", "-cd", type=lambda path: str(Path(path).resolve()))
        flags, rest = parser.parse_known_args(arguments)
        return cls(tuple(each for each in rest if not each.startswith("-")), flags.config_dir)

    @classmethod
    def current(cls) -> Self:
        hydra = HydraConfig.get()
        folders = {source.provider: source.path for source in hydra.runtime.config_sources}
        if hydra.job.config_name != "config" or folders["main"] != str(CONF):
            raise UserError(
                "--config-name and --config-path are not supported. Put your own experiments in "
                "DIR/experiment/, and add --config-dir DIR."
            )
        parsed: Any = OmegaConf.to_container(hydra.overrides)
        own = [each for each in parsed["hydra"] + parsed["task"] if _key(each) != "hydra.mode"]
        sweeps = OverridesParser.create().parse_overrides(list(cls.of(sys.argv[1:]).overrides))
        keys = {each.key_or_group for each in sweeps if each.is_sweep_override()}
        swept = tuple(each for each in own if _key(each) in keys)
        return cls(tuple(own), folders.get("command-line"), swept)

    def freeze(self, config: Mapping[str, Any]) -> str:
        """One line, which holds this invocation and the config that it has composed."""
        return json.dumps({"arguments": self.arguments, "config": config})

    @classmethod
    def thaw(cls, frozen: str, overrides: Sequence[str]) -> tuple[dict[str, Any], Self]:
        """The overrides may set top-level keys to text."""
        try:
            content = json.loads(frozen)
            config = content["config"] | dict(each.split("=", 1) for each in overrides)
            return config, cls.of(content["arguments"]).setting(*overrides)
        except (ValueError, LookupError, TypeError):
            raise UserError(f"{FROZEN} is for the scripts that action=submit writes.") from None

    def without(self, *keys: str) -> Self:
        """Drop the overrides of these keys, and of all keys below them."""

        def stays(override: str) -> bool:
            return not any(f"{_key(override)}.".startswith(f"{key}.") for key in keys)

        overrides, swept = filter(stays, self.overrides), filter(stays, self.swept)
        return replace(self, overrides=tuple(overrides), swept=tuple(swept))

    def setting(self, *overrides: str) -> Self:
        rest = self.without(*map(_key, overrides))
        return replace(rest, overrides=(*rest.overrides, *overrides))

    @property
    def keys(self) -> list[str]:
        return list(map(_key, self.overrides))

    @property
    def arguments(self) -> list[str]:
        return [*(["--config-dir", self.config_dir] if self.config_dir else []), *self.overrides]

    def command(self, python: str = "python") -> str:
        """Quoted for a shell."""
        return shlex.join([python, "-m", "pipeline", *self.arguments])


def text_override(key: str, value: object) -> str:
    """An override whose value Hydra takes as plain text."""
    text = str(value)
    if re.fullmatch(r"[A-Za-z/][\w/.-]*", text, re.ASCII):
        return f"{key}={text}"
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return f"{key}={QuotedString(literal, Quote.single).with_quotes()}"


def _key(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]
