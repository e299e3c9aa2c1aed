"""Several columns of x as one: each is redrawn given z and those before it, and the scores add.

The columns are independent of y given z just if each link is. A copy holds them end to end.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from crrt_core.engine.analysis import Procedure, Question
from crrt_core.engine.batching import most_columns
from crrt_core.engine.ranking import checked_scores
from crrt_core.protocols import Array, Context, Draw, Scorer, Traits


def chained(test: Procedure, links: list[Question]) -> tuple[Procedure, Question]:
    question = replace(
        links[0],
        x=np.concatenate([link.x for link in links]),
        n_categories=max(link.n_categories for link in links),
        notes=tuple(dict.fromkeys(note for link in links for note in link.notes)),
    )
    return replace(test, sampler=_Draws(test, links), statistic=_Scores(test, links)), question


@dataclass(frozen=True)
class _Draws:
    test: Procedure
    links: list[Question]

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        draws = [self.test.sampler.prepare(link.x, link.context, rng) for link in self.links]
        return lambda count, rng: np.hstack([draw(count, rng) for draw in draws])


@dataclass(frozen=True)
class _Scores:
    test: Procedure
    links: list[Question]

    @property
    def traits(self) -> Traits:
        return replace(self.test.traits, degrees=(0, self.test.traits.degrees[1]))

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        # So that no column counts for more because of its units.
        power = -self.test.traits.degrees[0] / 2
        weights = [link.context.law.variance.mean() ** power for link in self.links]
        return _Total([self.test.scorer(link, rng) for link in self.links], weights)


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
