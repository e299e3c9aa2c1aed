"""One test from start to finish: settle the law, prepare the parts, call the engine."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from crrt_core.assumptions import assume
from crrt_core.batching import count_batches, require_room
from crrt_core.options import as_generator, check_count, choose
from crrt_core.parallel import one_blas_thread, thread_count
from crrt_core.protocols import Explainer, Sampler, Scorer, Seed, Statistic
from crrt_core.ranking import rank
from crrt_core.result import Result
from crrt_core.samplers import Independent, Mean, Permutation, Sufficient
from crrt_core.statistics import Auto
from crrt_core.statistics.distilled import Distilled
from crrt_core.statistics.holdout import Holdout
from crrt_core.statistics.resolve import Function
from crrt_core.tables.sample import Sample

_SAMPLERS: dict[str, type[Sampler]] = {
    "independent": Independent,
    "permutation": Permutation,
    "mean": Mean,
    "sufficient": Sufficient,
}


@dataclass(frozen=True)
class Procedure:
    """A named test: a way to draw copies, a way to score them, and how many at a time."""

    name: str
    sampler: str | Sampler
    statistic: Statistic | Holdout
    n_resamples: float
    n_batches: int | None = None
    one_by_one: bool = False

    def __post_init__(self) -> None:
        sampler = _as_sampler(self.sampler)
        if not (self.n_resamples == math.inf and isinstance(self.statistic, Distilled)):
            check_count("n_resamples", self.n_resamples)
        elif not isinstance(sampler, Independent):
            raise ValueError("n_resamples=inf draws no copies, so it takes no sampler.")
        if self.n_batches is not None and check_count("n_batches", self.n_batches) > self.columns:
            raise ValueError(
                f"n_batches must be at most n_resamples + 1 = {self.columns}, not {self.n_batches}."
            )

    @property
    def columns(self) -> int:
        return 1 if self.n_resamples == math.inf else int(self.n_resamples) + 1

    def run(self, sample: Sample, x_given_z: Any, rng: Seed, n_jobs: int) -> Result:
        """The result, with its notes also given as warnings to the caller's caller."""
        result = self.analyse(sample, x_given_z, as_generator(rng), n_jobs)
        for note in result.notes:
            warnings.warn(note, stacklevel=3)
        return result

    @one_blas_thread()
    def analyse(
        self,
        sample: Sample,
        x_given_z: Any,
        rng: Generator,
        n_jobs: int = 1,
        give_up_at: int | None = None,
    ) -> Result:
        """A run that gave up has fewer than `n_resamples` null scores, and a lower bound for p."""
        require_room(
            self.columns, self._batches(len(sample.x)), thread_count(n_jobs), *sample.z.shape
        )
        sampler, statistic = _as_sampler(self.sampler), self.statistic
        closed_form, score = self.n_resamples == math.inf, None
        assumption = assume(
            x_given_z, sample, sampler, closed_form or isinstance(sampler, Mean), rng
        )
        x, context = assumption.x, assumption.context(sample)
        if closed_form and isinstance(statistic, Distilled):
            ranking = statistic.without_resampling(x, context, rng)
        else:
            draw = sampler.prepare(x, context, rng)
            if isinstance(statistic, Holdout):
                score = statistic.train(x, context, rng)
            else:
                score = statistic.prepare(context, rng)
            ranking = rank(
                x,
                draw,
                score,
                n_resamples=self.columns - 1,
                n_batches=self._batches(len(x), score),
                rng=rng,
                n_jobs=n_jobs,
                give_up_at=give_up_at,
            )
        return Result(
            pvalue=ranking.pvalue,
            statistic=ranking.statistic,
            null_distribution=ranking.null_distribution,
            n=len(x),
            method=self.name,
            law_source=assumption.source,
            x_name=sample.x_name,
            y_name=sample.y_name,
            dependence=score.explain(x) if isinstance(score, Explainer) else None,
            notes=(*sample.notes, *assumption.notes, *self._cautions(sample)),
        )

    def _batches(self, n: int, score: Scorer | None = None) -> int:
        wanted = self.columns if self.one_by_one else self.n_batches
        independent = isinstance(self.statistic, Auto | Distilled | Holdout)
        return count_batches(self.columns, n, wanted, independent, score)

    def _cautions(self, sample: Sample) -> tuple[str, ...]:
        if not sample.n_levels or isinstance(self.statistic, Auto | Function):
            return ()
        return (
            f"{sample.x_name} has {sample.n_levels} categories, which this statistic treats as "
            "numbers. That costs power, not validity. crrt with statistic='auto' keeps them apart.",
        )


def _as_sampler(sampler: str | Sampler) -> Sampler:
    if isinstance(sampler, Sampler) and not isinstance(sampler, type):
        return sampler
    return choose("sampler", sampler, _SAMPLERS)()  # type: ignore[arg-type]
