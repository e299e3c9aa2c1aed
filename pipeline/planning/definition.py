"""A scenario or a method as data: a function's name and its parameters."""

import hashlib
import inspect
import json
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Self

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from pydantic import PydanticUserError, TypeAdapter, ValidationError

from pipeline.planning import data_files, imports
from pipeline.system.errors import UserError, unknown

WORDS = "_words_"
"""The key under which a resolved definition keeps its label and its description."""


def digest(*parts: object) -> str:
    """A hash of plain data that is the same in every process and on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Definition:
    """A Hydra `_target_` with its parameters, as JSON."""

    text: str
    identity: str
    """Ignores the order of the parameters, and the difference between 1 and 1.0 in any of them."""
    files: tuple[tuple[str, str], ...] = ()
    """The data files that it reads, each with the hash of its content."""

    @classmethod
    def of(cls, spec: Mapping[str, Any]) -> Self:
        spec = {key: value for key, value in spec.items() if key != WORDS}
        files = data_files.pin(spec.pop(data_files.FILES, []))
        text = json.dumps(dict(sorted(spec.items())))  # A dict among the values keeps its order.
        if json.loads(text) != spec:
            raise UserError(f"Parameters must be plain data, with text as keys and no NaN: {spec}")
        return cls(text, digest(_whole_if_possible(spec)), tuple(sorted(files.items())))

    @property
    def spec(self) -> dict[str, Any]:
        return dict(json.loads(self.text))

    @cached_property
    def order(self) -> str:
        """What `identity` misses: the order within dicts. Empty if it is alphabetical."""
        return self.text * (self.text != json.dumps(self.spec, sort_keys=True))

    @property
    def function(self) -> partial[Any]:
        """The target, with its parameters bound."""
        return _load(self.text)

    def fresh(self) -> partial[Any]:
        """The same, with parameters that no earlier call can have left its mark on."""
        if len(list(_targets(self.spec))) > 1 or self.function.args:
            return _instantiate(self.text)
        return partial(self.function, **deepcopy(self.function.keywords))  # the same, but quicker

    @cached_property
    def packages(self) -> frozenset[str]:
        """The top-level packages of the target and of any targets among its parameters."""
        return frozenset(target.partition(".")[0] for target in _targets(self.spec))

    def accepts(self, parameter: str) -> bool:
        return parameter in _parameters(self.function.func)

    def check(self, name: str) -> None:
        """Refuse a target that cannot be imported, and parameters that do not suit it."""
        data_files.refuse_changed(dict(self.files))
        try:
            function = self.function
        except InstantiationException as error:
            raise UserError(
                f"Cannot load {name}: {error.__cause__ or error}\nIts module must be installed, "
                "or lie in the current folder or the --config-dir."
            ) from None
        parameters = _parameters(function.func)
        takes_anything = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        for key, value in function.keywords.items():
            if key not in parameters and not takes_anything:
                raise unknown(f"parameter of {name},", key, parameters)
            _check_value(f"{key}={value!r} of {name}", value, _annotation(function.func, key))
        if self.packages == {"crrt_core"}:
            _check_options(name, function)


def _check_options(name: str, test: partial[Any]) -> None:
    """The library's tests check their options before they touch the data."""

    class DataReached(Exception): ...

    class NoData:
        def __getattr__(self, _: str) -> None:
            raise DataReached

    try:
        with suppress(DataReached):
            test(NoData(), None)
    except (TypeError, ValueError) as error:
        raise UserError(f"In {name}, {error}") from None


def _whole_if_possible(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _whole_if_possible(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_whole_if_possible, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _targets(spec: object) -> Iterator[str]:
    if isinstance(spec, dict):
        if "_target_" in spec:
            yield str(spec["_target_"])
        spec = list(spec.values())
    if isinstance(spec, list):
        for item in spec:
            yield from _targets(item)


def _instantiate(text: str) -> partial[Any]:
    with imports.watching():
        function: partial[Any] = instantiate(json.loads(text), _partial_=True, _convert_="all")
    return function


_load = cache(_instantiate)


@cache
def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


@cache
def _annotation(function: Callable[..., Any], key: str) -> TypeAdapter[Any]:
    # A parameter whose annotation is absent or opaque is left to the function.
    with suppress(KeyError, NameError, TypeError, PydanticUserError):
        return TypeAdapter(typing.get_type_hints(function, include_extras=True)[key])
    return TypeAdapter(Any)


def _check_value(what: str, value: object, annotation: TypeAdapter[Any]) -> None:
    try:
        meant = annotation.validate_python(value)
    except ValidationError as error:
        raise UserError(f"Bad {what}. {error.errors()[0]['msg']}.") from None
    if isinstance(value, float) and type(meant) is int:
        raise UserError(f"Bad {what}. Write it as a whole number: {meant}.")
