"""The words for panels, methods, measures and values, and the look of numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from pipeline.planning.definition import WORDS
from pipeline.planning.plan import Plan
from pipeline.planning.task import Series

_MEASURES = {
    "seconds": "CPU time in seconds",
    "empirical_se": "empirical standard error",
    "model_se": "model standard error",
    "rmse": "root mean squared error",
    "width": "interval width",
}


class Labels:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._experiment = plan, plan.experiment

    def panel(self, name: str) -> str:
        return self._panels[name]

    def method(self, name: str) -> str:
        return self._methods[name]

    def measure(self, name: str) -> str:
        given = {each.name: each.label for each in self._experiment.measures}
        return given.get(name) or _MEASURES.get(name, name.replace("_", " "))

    def axis(self, panel: str, within_sentence: bool = False) -> str:
        """The name of what a panel sweeps."""
        sweep, own = self._experiment.sweep, self._experiment.panels[panel].parameter
        label = own or sweep.label or sweep.parameter
        return label[0].lower() + label[1:] if within_sentence and label[1:2].islower() else label

    def value(self, panel: str, value: object) -> str:
        phrase = self._experiment.sweep.phrase
        if phrase and not self._experiment.panels[panel].parameter:
            return phrase.replace("{}", shown(value))
        return f"{self.axis(panel, within_sentence=True)} = {shown(value)}"

    def factor(self, key: str) -> str:
        return self._experiment.grid[key].label or key

    def setting(self, key: str, value: object) -> str:
        return f"{self.factor(key)} = {shown(value)}"

    @property
    def facets(self) -> list[str]:
        """The parameters of the grid that are no part of the methods' names."""
        return [key for key, factor in self._experiment.grid.items() if not factor.suffix]

    def parameters(self, series: Series, kind: str) -> dict[str, Any]:
        """Those of its scenario or its method. The ones that vary are given by name."""
        spec: dict[str, Any] = getattr(series, f"{kind}_definition").spec
        owner = "panels" if kind == "scenario" else "methods"
        varied = [key for key in self.facets if getattr(self._experiment.grid[key], owner)]
        varied = [key for key in varied if key in dict(series.grid)]
        varied += [self._experiment.swept(series.panel)] * (kind == "scenario")
        return spec | {key: Varied(key) for key in varied}

    def words(self, series: Series, kind: str, which: str) -> str:
        """The label or the description of its scenario or its method, if it has one."""
        config, panel = self._plan.config, self._experiment.panels[series.panel]
        if kind == "scenario":
            text = getattr(panel, which) or config.scenario[panel.scenario][WORDS].get(which, "")
        else:
            text = config.method[series.entry][WORDS].get(which, "")
        values = self.parameters(series, kind)
        return re.sub(r"\{(\w+)\}", lambda found: shown(values.get(found[1], found[0])), text)

    @cached_property
    def _panels(self) -> dict[str, str]:
        firsts = {each.panel: each for each in self._plan.whole}
        return _distinct({k: self.words(s, "scenario", "label") or k for k, s in firsts.items()})

    @cached_property
    def _methods(self) -> dict[str, str]:
        labels = {}
        for name, series in {each.method: each for each in self._plan.whole}.items():
            own = [self.setting(*pair) for pair in series.grid if pair[0] not in self.facets]
            label = self.words(series, "method", "label") or series.entry
            labels[name] = f"{label} ({', '.join(own)})" if own else label
        return _distinct(labels)


class Varied(str):
    """The name of a parameter, in the place of its many values."""


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(labels.values())
    return {k: label if counts[label] == 1 else f"{label} [{k}]" for k, label in labels.items()}


def shown(value: object) -> str:
    """A parameter's value."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def number(value: float, sign: str = "") -> str:
    """A result, with three decimals, or more where it would otherwise lose its digits."""
    return f"{value:{sign}.3f}" if value == 0 or abs(value) >= 0.01 else f"{value:{sign}#.2g}"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
