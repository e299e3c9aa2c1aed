"""Try the default test on outcomes made from z alone, where every rejection is an error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import bdtrc

from crrt_core.cli.outcomes import FEWEST_ROWS, FORMULAS, LEARNERS, Outcomes
from crrt_core.engine import doubts
from crrt_core.engine.analysis import Procedure, Question
from crrt_core.engine.progress import track
from crrt_core.engine.threads import one_blas_thread
from crrt_core.laws.assumptions import pose
from crrt_core.laws.families import Categorical
from crrt_core.laws.flexible import fit_flexible
from crrt_core.protocols import Array, Explainer
from crrt_core.samplers import Independent
from crrt_core.statistics import Auto
from crrt_core.tables.sample import Sample

LEVEL = 0.05
TRIALS = 60
TOLERATED = 0.075  # the rate of false alarms that the test must clearly exceed to be distrusted
_FALSE_ALARM = 0.01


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
        """Unless one kind of outcome, the learned ones or all gave clearly too many rejections."""
        learned = [pvalues for kind, pvalues in self.pvalues.items() if kind in LEARNERS]
        each = list(self.pvalues.values())
        groups = [*each, *(np.concatenate(group) for group in (each, learned) if group)]
        tails = (bdtrc(np.sum(group <= LEVEL) - 1, len(group), TOLERATED) for group in groups)
        return bool(min(tails) > _FALSE_ALARM / len(groups))


@one_blas_thread()
def check(sample: Sample, x_given_z: Any, n_resamples: int, rng: Generator) -> Checkup:
    if n_resamples + 1 < 1 / LEVEL:
        raise ValueError(f"--n-resamples must be at least 19 for a test to reject at {LEVEL}.")
    procedure = Procedure("CRRT", Independent(), Auto(), n_resamples)
    procedure.require_room(sample.z, 1)
    question = pose(sample, x_given_z, procedure.needs, rng)
    law = question.context.law
    if x_given_z is None and isinstance(law, Categorical):
        # Its chances leave out each row in turn, so they hold that row's x and not z alone.
        law = fit_flexible(sample.x, sample.z, sample.covariates, sample.n_levels)(sample.z)
    outcomes = Outcomes(sample, law.mean, rng)
    kinds = [*FORMULAS, *LEARNERS * (len(sample.x) >= FEWEST_ROWS and sample.z.size > 0)]
    trials = ((kind, each) for kind in kinds for each in islice(outcomes.samples(kind), TRIALS))
    pvalues: dict[str, list[float]] = {kind: [] for kind in kinds}
    for kind, trial in track(trials, len(kinds) * TRIALS, "Testing null outcomes"):
        result = procedure.analyse(pose(trial, x_given_z, procedure.needs, rng), rng)
        pvalues[kind].append(result.pvalue)
    arrays = {kind: np.array(each) for kind, each in pvalues.items()}
    notes = (*question.notes, *islice(_beyond_learners(procedure, question, rng), 1))
    return Checkup(arrays, notes, notes != sample.notes)


def _beyond_learners(procedure: Procedure, question: Question, rng: Generator) -> Iterator[str]:
    """Doubts about the real x and y, over patterns too fine to learn from half of the rows."""
    score, names = procedure.scorer(question, rng), (question.x_name, question.y_name)
    if isinstance(score, Explainer) and score.adjusted:
        untried = replace(score.adjusted, leaves_doubt=False, is_too_small=False)
        yield from doubts.of_any_pvalue(untried, *names, knows_y_is_fixed=True)
        yield from doubts.of_a_small_pvalue(untried, *names, uses_fit=True, n_tests=1)
