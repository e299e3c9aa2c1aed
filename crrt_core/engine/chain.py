"""Several columns of x as one: each is redrawn given z and those before it, and the scores add.

The columns are independent of y given z just if each link is. A copy holds them end to end.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from crrt_core.engine.analysis import Procedure, Question
from crrt_core.engine.batching import most_columns
from crrt_core.engine.ranking import checked_scores
from crrt_core.protocols import Array, Context, Draw, Law, Scorer, Traits

_SPARE_COPIES = 50


def chained(test: Procedure, links: list[Question]) -> tuple[Procedure, Question]:
    question = replace(
        links[0],
        x=np.concatenate([link.x for link in links]),
        n_categories=max(link.n_categories for link in links),
        notes=tuple(dict.fromkeys(note for link in links for note in link.notes)),
    )
    return replace(test, sampler=_Draws(links), statistic=_Scores(test, links)), question


@dataclass(frozen=True)
class _Draws:
    links: list[Question]

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        laws = [link.context.law for link in self.links]
        return lambda count, rng: np.hstack([law.draw(count, rng) for law in laws])


@dataclass(frozen=True)
class _Scores:
    test: Procedure
    links: list[Question]

    @property
    def traits(self) -> Traits:
        return replace(self.test.traits, degrees=(0, 0))

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        scorers = [self.test.scorer(link, rng) for link in self.links]
        if self.test.traits.is_default:  # whose scores are all logs of evidence
            return _Total(scorers, [1.0] * len(scorers))
        pairs = zip(scorers, self.links, strict=True)
        return _Total(scorers, [1 / _spread(score, link.context.law, rng) for score, link in pairs])


def _spread(score: Scorer, law: Law, rng: Generator) -> float:
    """Among spare copies, so that no column counts for more because its scores are noisy."""
    count = int(max(1, min(_SPARE_COPIES, most_columns(score) / 2)))
    return float(checked_scores(score(law.draw(count, rng), rng), count).std()) or 1.0


@dataclass(frozen=True)
class _Total:
    scorers: list[Scorer]
    weights: list[float]

    @property
    def most_columns(self) -> float:
        return min(map(most_columns, self.scorers))

    def __call__(self, columns: Array, rng: Generator) -> Array:
        parts = zip(self.scorers, np.hsplit(columns, len(self.scorers)), strict=True)
        scores = [checked_scores(score(part.copy(), rng), len(part)) for score, part in parts]
        return np.asarray(np.dot(self.weights, scores))
