"""One test from start to finish: settle the law, prepare the parts, call the engine."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from crrt_core.assumptions import assume
from crrt_core.memory import require_memory
from crrt_core.options import as_generator, check_count, choose
from crrt_core.parallel import one_blas_thread, thread_count
from crrt_core.protocols import Context, Explainer, Limited, Sampler, Scorer, Seed, Statistic
from crrt_core.ranking import rank
from crrt_core.result import Result
from crrt_core.samplers import Independent, Mean, Permutation, Sufficient
from crrt_core.statistics import Auto
from crrt_core.statistics.distilled import Distilled
from crrt_core.statistics.holdout import Holdout
from crrt_core.statistics.resolve import Function
from crrt_core.tables.sample import Sample

_USUAL_BATCH = 50
_BLOCK_VALUES = 2**16  # a block of this many numbers stays in the processor's cache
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
        self._require_memory(sample, thread_count(n_jobs))
        sampler, closed_form = _as_sampler(self.sampler), self.n_resamples == math.inf
        assumption = assume(x_given_z, sample, sampler, closed_form or sampler == Mean(), rng)
        x, estimated = assumption.x, assumption.source in ("unlabeled", "reused")
        context = Context(sample.y, sample.z, assumption.law, estimated, assumption.n_levels)
        dependence = None
        if closed_form and isinstance(self.statistic, Distilled):
            ranking = self.statistic.without_resampling(x, context, rng)
        else:
            draw = sampler.prepare(x, context, rng)
            if isinstance(self.statistic, Holdout):
                score = self.statistic.train(x, context, rng)
            else:
                score = self.statistic.prepare(context, rng)
            ranking = rank(
                x,
                draw,
                score,
                n_resamples=self.columns - 1,
                n_batches=self._batch_count(score, len(x)),
                rng=rng,
                n_jobs=n_jobs,
                give_up_at=give_up_at,
            )
            dependence = score.explain(x) if isinstance(score, Explainer) else None
        return Result(
            ranking.pvalue,
            ranking.statistic,
            ranking.null_distribution,
            n=len(x),
            method=self.name,
            law_source=assumption.source,
            x_name=sample.x_name,
            y_name=sample.y_name,
            dependence=dependence,
            notes=(*sample.notes, *assumption.notes, *self._cautions(sample)),
        )

    def _batch_count(self, score: Scorer | None, n: int) -> int:
        most = score.most_columns if isinstance(score, Limited) else math.inf
        if self.n_batches is not None:
            if (size := math.ceil(self.columns / self.n_batches)) > most:
                raise ValueError(
                    f"n_batches={self.n_batches} makes batches of {size} columns, and {n} rows let "
                    f"this statistic fit at most {most} beside z. Set n_batches to at least "
                    f"{math.ceil(self.columns / most)}, leave it out, or use statistic='lasso'."
                )
            return int(self.n_batches)
        if self.one_by_one:
            return self.columns
        if isinstance(self.statistic, Auto | Distilled | Holdout):  # they score each column alone
            return math.ceil(self.columns / max(1, _BLOCK_VALUES // n))
        # A statistic that is short of rows keeps half of them to tell signal from noise.
        return math.ceil(self.columns / max(1, int(min(_USUAL_BATCH, most / 2))))

    def _require_memory(self, sample: Sample, threads: int) -> None:
        n, p = sample.z.shape
        batches = self._batch_count(None, n)
        batch = math.ceil(self.columns / batches)
        design_copies = 2 * p + min(threads, batches) * (p + 3 * batch)
        require_memory(
            8 * (n * design_copies + 3 * self.columns),
            f"A test of {n:,} rows and {p:,} columns, with {self.columns - 1:,} copies in batches "
            f"of {batch:,},",
            "Lower n_resamples or n_jobs, raise n_batches, or use fewer rows.",
        )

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
