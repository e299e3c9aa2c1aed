"""One test from start to finish: prepare the parts, rank x, and give the result."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, TypeVar

import numpy as np
from numpy.random import Generator

from crrt_core.adjusted import Adjusted
from crrt_core.effects.curve import Alternative
from crrt_core.effects.slope import Terms
from crrt_core.engine import doubts
from crrt_core.engine.batching import count_batches, require_room
from crrt_core.engine.closed_form import DREW_COPIES, rank_sum
from crrt_core.engine.gauging import Gauge, gauged
from crrt_core.engine.ranking import AUTO_COLUMNS, rank
from crrt_core.engine.threads import one_blas_thread, thread_count
from crrt_core.options import check_count
from crrt_core.protocols import (
    Array,
    ClosedForm,
    Context,
    Draw,
    Enumerable,
    Explainer,
    Needs,
    Sampler,
    Scorer,
    Statistic,
    Trained,
    Traits,
)
from crrt_core.result import LawSource, Result

Declaration = TypeVar("Declaration", Needs, Traits)
_INTERVAL_COPIES = 199


@dataclass(frozen=True)
class Question:
    """The data of one test, with the law of X given Z settled."""

    x: Array
    """With a categorical x, in the law's codes."""
    context: Context
    law_source: LawSource
    x_name: str
    y_name: str
    n_categories: int
    """Of x as it was given, if there are more than two."""
    notes: tuple[str, ...]
    terms: Terms = Terms()  # noqa: RUF009  (it is frozen)


@dataclass(frozen=True)
class Procedure:
    """A named test: a way to draw copies, a way to score them, and how many at a time."""

    name: str
    sampler: Sampler
    statistic: Statistic | Trained
    n_resamples: float | Literal["auto"]
    n_batches: int | None = None
    one_by_one: bool = False
    alternative: Alternative = "two-sided"
    gauge: Callable[[Array, Context], Gauge] | None = None
    """Makes the scorer that measures the effect, if one is wanted."""
    auto_columns: int = AUTO_COLUMNS
    n_tests: int = 1
    """That are reported together, and so share the chance of a false alarm."""

    def __post_init__(self) -> None:
        if isinstance(self.n_resamples, str):
            self._check_sequential()
        elif not (self.n_resamples == math.inf and isinstance(self.statistic, ClosedForm)):
            check_count("n_resamples", self.n_resamples)
        if self.n_batches is not None and check_count("n_batches", self.n_batches) > self.columns:
            raise ValueError(
                f"n_batches must be at most n_resamples + 1 = {self.columns}, not {self.n_batches}."
            )

    @property
    def columns(self) -> int:
        if self.n_resamples == "auto":
            return self.auto_columns
        return 1 if self.n_resamples == math.inf else int(self.n_resamples) + 1

    @property
    def needs(self) -> Needs:
        needs = _declared(self.sampler, "needs", Needs())
        return replace(needs, offset=False) if self.traits.is_default else needs  # it offsets y

    def require_room(self, z: Array, n_jobs: int) -> None:
        require_room(self.columns, self._batches(len(z)), thread_count(n_jobs), *z.shape)

    @one_blas_thread()
    def analyse(
        self, question: Question, rng: Generator, n_jobs: int = 1, give_up_at: int | None = None
    ) -> Result:
        """A run that gave up has fewer than `n_resamples` null scores, and a lower bound for p."""
        x, context, statistic, score = question.x, question.context, self.statistic, None
        law, listing = context.law, None
        if isinstance(law, Enumerable) and (count := law.count(self.columns)):
            if count < self.columns:
                batches = self.n_batches and min(self.n_batches, count)
                fewer = replace(self, n_resamples=count - 1, n_batches=batches)
                return fewer.analyse(question, rng, n_jobs, give_up_at)
            listing = law.listing(rng)
        if self.n_resamples == math.inf and isinstance(statistic, ClosedForm):
            weights, gauge = statistic.weights(context, rng), self._gauge(question, None)
            ranking = rank_sum(x, weights, law, rng, n_jobs, self.alternative)
        else:
            draw = self.sampler.prepare(x, context, rng)
            score = self.scorer(question, rng)
            gauge, sequential = (
                self._gauge(question, score),
                self.n_resamples == "auto" and not listing,
            )
            ranking = rank(
                x,
                draw,
                gauged(score, gauge, self.alternative),
                n_resamples=self.columns - 1,
                n_batches=self._batches(len(x), score),
                rng=rng,
                n_jobs=n_jobs,
                give_up_at=give_up_at,
                listing=listing,
                sequential=sequential,
            )
            if sequential:
                gauge = self._fresh_gauge(question, score, draw, rng, n_jobs)
        adjusted = score.adjusted if isinstance(score, Explainer) else context.adjusted
        uses_fit = isinstance(score, Explainer)
        terms = question.terms
        slope = gauge.slope() if gauge and terms.has_direction else None
        if slope and terms.obstacle:
            terms, slope = terms.leaning(slope), None
        if slope and isinstance(score, Gauge) and gauge is not score:
            slope = replace(slope, differs_by_chance=True)
        return Result(
            pvalue=ranking.pvalue,
            statistic=ranking.statistic,
            null_distribution=ranking.null_distribution,
            n=len(context.y),
            method=self.name,
            law_source=question.law_source,
            x_name=question.x_name,
            y_name=question.y_name,
            dependence=score.explain(x) if isinstance(score, Explainer) else None,
            adjusted_for=adjusted.found if adjusted else (),
            alternative=self.alternative,
            is_enumerated=listing is not None,
            is_tail_approximate=ranking.is_tail_approximate,
            has_own_sampler=not type(self.sampler).__module__.startswith("crrt_core."),
            inversion=slope and slope.in_terms(terms),
            terms=terms,
            notes=(
                *question.notes,
                *self._cautions(question),
                *[DREW_COPIES] * (self.columns == 1 and len(ranking.null_distribution) > 0),
                *islice(self._doubts(question, adjusted, ranking.pvalue, uses_fit), 1),
            ),
        )

    def scorer(self, question: Question, rng: Generator) -> Scorer:
        x, context, statistic = question.x, question.context, self.statistic
        if isinstance(statistic, Statistic):
            return statistic.prepare(context, rng)
        return statistic.train(x, context, rng)

    def _gauge(self, question: Question, score: Scorer | None) -> Gauge | None:
        return score if isinstance(score, Gauge) else self._new_gauge(question, score)

    def _fresh_gauge(
        self, question: Question, score: Scorer, draw: Draw, rng: Generator, n_jobs: int
    ) -> Gauge | None:
        """A sequential run stops to suit the effect 0, so the interval gets copies of its own."""
        if gauge := self._new_gauge(question, score):
            batches = count_batches(_INTERVAL_COPIES + 1, len(question.x), None, independent=True)
            rank(
                question.x,
                draw,
                gauge,
                n_resamples=_INTERVAL_COPIES,
                n_batches=batches,
                rng=rng,
                n_jobs=n_jobs,
            )
        return gauge

    def _new_gauge(self, question: Question, score: Scorer | None) -> Gauge | None:
        context = question.context
        if isinstance(score, Explainer):
            context = replace(context, adjusted=score.adjusted)
        return self.gauge(question.x, context) if self.gauge else None

    def in_users_units(self, scores: Array, x_exponent: int, y_exponent: int) -> Array:
        """Of columns that were divided by these powers of two. The closed form has no units."""
        x_degree, y_degree = (0, 0) if self.n_resamples == math.inf else self.traits.degrees
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(scores, x_degree * x_exponent + y_degree * y_exponent))

    @property
    def traits(self) -> Traits:
        return _declared(self.statistic, "traits", Traits())

    def _batches(self, n: int, score: Scorer | None = None) -> int:
        wanted = self.columns if self.one_by_one else self.n_batches
        alone, sequential = self.traits.scores_alone, self.n_resamples == "auto"
        return count_batches(self.columns, n, wanted, alone, score, sequential)

    def _check_sequential(self) -> None:
        if self.n_resamples != "auto":
            raise TypeError(f"n_resamples must be an integer or 'auto', not {self.n_resamples!r}.")
        if self.n_batches is not None:
            raise ValueError("n_resamples='auto' chooses its own batches. Leave n_batches out.")
        if not (self.one_by_one or self.traits.scores_alone):
            raise ValueError(
                "n_resamples='auto' is exact only if each copy is scored on its own, and this "
                "statistic fits a batch of them together. Give a number of copies, use "
                "statistic='auto', or test with crt or cpt, which fit one copy at a time."
            )

    def _cautions(self, question: Question) -> tuple[str, ...]:
        if not question.n_categories or self.traits.keeps_categories:
            return ()
        return (
            f"{question.x_name} has {question.n_categories} categories, which this statistic "
            "treats as numbers. That costs power, not validity. crrt with statistic='auto' keeps "
            "them apart.",
        )

    def _doubts(
        self, question: Question, adjusted: Adjusted | None, pvalue: float, uses_fit: bool
    ) -> Iterator[str]:
        if not adjusted:
            return
        names = question.x_name, question.y_name
        is_known = any(note.startswith("z determines") for note in question.notes)
        yield from doubts.of_any_pvalue(adjusted, *names, is_known)
        if pvalue <= doubts.SMALL:
            yield from doubts.of_a_small_pvalue(adjusted, *names, uses_fit, self.n_tests)


def _declared(part: object, name: str, usual: Declaration) -> Declaration:
    """A user's part may have an attribute of that name with a meaning of its own."""
    found = getattr(part, name, None)
    return found if isinstance(found, type(usual)) else usual
