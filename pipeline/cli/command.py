"""`python -m pipeline`: Hydra composes the config, and every fault becomes one message."""

import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from pipeline.planning.invocation import CONF, FROZEN, Invocation
from pipeline.system.environment import ONE_THREAD
from pipeline.system.errors import UserError, unknown
from pipeline.system.interrupts import catch_signals, received_signal, stop_if_interrupted

_OPEN = ("only.grid.", "experiment.", "scenario.", "method.")


def main() -> None:
    """Exits with 1 if rows failed, 2 for a fault that the user can mend, and 128 + a signal."""
    os.environ.update(ONE_THREAD, HYDRA_FULL_ERROR="1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own keeps what is freed.
    catch_signals()
    statuses = [0]

    def attempt(act: Callable[[], int]) -> None:
        # Hydra would go on to a sweep's next job after any exception, but not after an exit.
        try:
            statuses.append(act())
        except Exception as error:
            stop_if_interrupted()
            if isinstance(error, UserError):
                sys.exit(_fail(error))
            raise

    @hydra.main(str(CONF), "config", version_base="1.3")
    def job(composed: DictConfig) -> None:
        attempt(lambda: _act(*_resolve(composed)))

    try:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["CRRT_SWEEP_FOLDER"] = scratch
            if sys.argv[1:2] == [FROZEN]:
                attempt(lambda: _act(*Invocation.thaw(sys.stdin.read(), sys.argv[2:])))
            else:
                job()
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        sys.exit(_fail(_reword(error)))
    except KeyboardInterrupt:
        print("\nStopped. Finished rows are saved: the same command resumes.", file=sys.stderr)
        sys.exit(128 + received_signal())
    sys.exit(max(statuses))


def _act(raw: dict[str, Any], invocation: Invocation) -> int:
    from pipeline.cli import actions
    from pipeline.planning.config import parse_config

    sys.path.extend(filter(None, [invocation.config_dir]))
    return actions.perform(parse_config(raw), invocation)


def _resolve(composed: DictConfig) -> tuple[dict[str, Any], Invocation]:
    invocation = Invocation.current()
    try:
        raw: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise _reword(error) from None
    if isinstance(raw.get("experiment"), dict):
        raw["experiment"].setdefault("name", HydraConfig.get().runtime.choices.get("experiment"))
    return raw, invocation


def _fail(error: UserError) -> int:
    print(f"Error: {error}", file=sys.stderr)
    return 2


def _reword(error: Exception) -> UserError:
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return unknown(group, name, error.options)
    if isinstance(error, OverrideParseException):
        return UserError(
            f"Cannot read the override {error.override}. Write KEY=VALUE, and put a value with "
            """unusual characters in quotes, as in "output='my results (2)'"."""
        )
    if found := re.match(r"Could not override '(.+?)'\.", text):
        if found[1] == "experiment":
            return UserError("Choose an experiment with a plus sign: +experiment=NAME.")
        adding = f" To add it as a new one, write +{found[1]}=VALUE." * found[1].startswith(_OPEN)
        return UserError(f"{unknown('key', found[1], _known_keys())}{adding}")
    return UserError(text)


def _known_keys() -> Iterator[str]:
    """The keys of the config that the other overrides compose."""
    invocation = Invocation.of(sys.argv[1:])
    overrides = [each for each in invocation.overrides if each.startswith("+experiment=")]
    if invocation.config_dir:
        overrides.append(f"hydra.searchpath=['file://{invocation.config_dir}']")
    groups = [each for each in invocation.overrides if each.startswith(("executor=", "cluster="))]
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        try:
            composed = hydra.compose("config", overrides + groups)
        except HydraException:  # a sweep
            composed = hydra.compose("config")
    yield from _keys(OmegaConf.to_container(composed))


def _keys(node: Any, prefix: str = "") -> Iterator[str]:
    for key, value in node.items() if isinstance(node, dict) else ():
        yield f"{prefix}{key}"
        yield from _keys(value, f"{prefix}{key}.")
