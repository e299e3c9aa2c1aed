"""Try the default test on outcomes made from z alone, where every rejection is an error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import bdtrc

from crrt_core.engine.analysis import Procedure
from crrt_core.engine.progress import track
from crrt_core.laws.assumptions import pose
from crrt_core.protocols import Array
from crrt_core.regression.projection import padded, unit_columns
from crrt_core.regression.targets import has_classes
from crrt_core.samplers import Independent
from crrt_core.statistics import Auto, Forest
from crrt_core.tables.sample import Sample

LEVEL = 0.05
TRIALS = 100
_FALSE_ALARM = 0.01
# From three columns of z, and from E[x | z], which is how z can confound the most.
_OUTCOMES: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "linear": lambda a, b, c, mean: a + b + c,
    "curved": lambda a, b, c, mean: a + b + c + a**2 + b * c,
    "rough": lambda a, b, c, mean: np.sin(2 * a) + 2 * (b > 0) + np.abs(c) * np.tanh(a + b),
    "x-like": lambda a, b, c, mean: mean,
}


@dataclass(frozen=True)
class Checkup:
    pvalues: dict[str, Array]
    notes: tuple[str, ...]
    doubtful: bool
    """Whether the table has a trait under which the test is known to fail."""

    @property
    def rates(self) -> dict[str, float]:
        return {kind: float(np.mean(pvalues <= LEVEL)) for kind, pvalues in self.pvalues.items()}

    @property
    def trusted(self) -> bool:
        return self.holds_level and not self.doubtful

    @property
    def holds_level(self) -> bool:
        """Unless one kind of outcome, or all together, gave more rejections than chance would."""
        groups = [*self.pvalues.values(), np.concatenate(list(self.pvalues.values()))]
        tails = (bdtrc(np.sum(group <= LEVEL) - 1, len(group), LEVEL) for group in groups)
        return bool(min(tails) > _FALSE_ALARM / len(groups))


def check(sample: Sample, x_given_z: Any, n_resamples: int, rng: Generator) -> Checkup:
    """The outcomes are like y in the columns that they use, their noise, and having classes."""
    if n_resamples + 1 < 1 / LEVEL:
        raise ValueError(f"--n-resamples must be at least 19 for a test to reject at {LEVEL}.")
    procedure = Procedure("CRRT", Independent(), Auto(), n_resamples)
    procedure.require_room(sample.z, 1)
    n, question = len(sample.x), pose(sample, x_given_z, procedure.needs, rng)
    z = padded(sample.z)
    columns = unit_columns(z.T)[0] * np.sqrt(n)
    fits = [Forest().regress(z, target, rng) for target in (sample.y, sample.x)]
    chances = fits[0].importances + fits[1].importances + 0.5 / len(columns)
    unexplained = fits[0].residuals.var(axis=0).sum() / max(
        fits[0].targets.values.var(axis=0).sum(), 1e-300
    )
    unexplained = np.clip(unexplained, 0.05, 0.5)
    pvalues: dict[str, list[float]] = {kind: [] for kind in _OUTCOMES}
    for kind in track(list(_OUTCOMES) * TRIALS, len(_OUTCOMES) * TRIALS, "Testing null outcomes"):
        a, b, c = rng.choice(columns, 3, p=chances / chances.sum())
        signal = _OUTCOMES[kind](a, b, c, question.context.law.mean)
        y = signal + rng.normal(
            0, (signal.std() or 1) * np.sqrt(unexplained / (1 - unexplained)), n
        )
        if has_classes(sample.y):  # the same classes, as often as in the table
            y = np.sort(sample.y)[y.argsort().argsort()]
        result = procedure.analyse(replace(question, context=replace(question.context, y=y)), rng)
        pvalues[kind].append(result.pvalue)
    arrays = {kind: np.array(each) for kind, each in pvalues.items()}
    return Checkup(arrays, question.notes, question.notes != sample.notes)
