"""Look for what is left, add the best explanation of it, and look again."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting import diffuse, slants
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.proposals import ladders, smooth
from crrt_core.regression.adjusting.shapes import (
    Boxes,
    Crossed,
    Edge,
    Shape,
    Staircase,
    Turns,
    columns_in,
    grouped_in,
)
from crrt_core.regression.adjusting.slopes import unequal_slopes
from crrt_core.regression.adjusting.survey import Survey
from crrt_core.regression.adjusting.variables import Sorted

ENOUGH = 4.0  # evidence, as the log of a Bayes factor
_A_HINT = 0.5  # the same, in a place that was not sought
_UNMISTAKABLE = 6.0  # a z score
_NEARLY, _CHEAP = 20.0, 0.02  # evidence that a finer shape may lack, for this share of the rows
_SURVEY_WORK, _WIDE_WORK = 20, 150  # in features


@dataclass(frozen=True)
class _Candidate:
    block: Block
    features: Array
    finer: Iterator[Shape]

    @property
    def worth(self) -> float:
        """Rounded, so that of two shapes that fit alike the first wins, on any processor."""
        return round(worth(self.block), 1)

    @property
    def merit(self) -> float:
        """A shape in many variables can do the work of several simple ones, but does it worse."""
        return float(self.worth / (len(self.block.mixing) + 10) ** 0.8)


class Search:
    def __init__(self, survey: Survey, basis: Basis, fitted: Array, wide_tries: int = 3) -> None:
        """`wide_tries` limits the fruitless attempts at shapes in many variables."""
        self.survey, self.basis, self.fitted = survey, basis, fitted
        self.found: list[Block] = []
        self.wide_tries = wide_tries
        self.is_finished = False
        self.was_baffled = False
        """Whether it saw a pattern that no shape would fit."""

    def consider(self, shapes: Iterable[Shape]) -> None:
        for shape in shapes:
            self._accept(self._best([iter([shape])]))

    def run(self, work: float) -> None:
        """Until nothing more is found, or so many features have been weighed."""
        stop = self.basis.work + work
        while self.basis.room and self.basis.work < stop and not self.is_finished:
            self.is_finished = not self._step()

    def exhaust(self, work: float, seek_link: bool) -> None:
        """As `run`, but whenever nothing is found, it looks where no grid would show it."""
        stop = self.basis.work + work
        self.run(work)
        while self.is_finished and self._think_again(seek_link):
            self.is_finished = False
            self.run(stop - self.basis.work)

    def _think_again(self, seek_link: bool) -> bool:
        if self.survey.enlist(self.basis.probe):
            self.survey.plan(self.basis.probe, self.fitted)
            return True
        curves = diffuse.curves(self.survey.columns, self.basis, self.found)
        link = diffuse.link(self.basis) if seek_link else ()
        self._accept(best := self._best(chain(curves, link)))
        return bool(best)

    def smooth_over(self) -> None:
        """Try a surface wherever a shape was found, since a wrong one can take most of a pattern.

        The rest is too faint for the survey, which must allow for looking everywhere.
        """
        ordered = {column.variable: column for column in self.survey.columns if column.is_ordered}
        places = dict.fromkeys(columns_in(block.shape) for block in self.found)
        widest = (place for place in places if not any(place < each for each in places))
        for place in widest:
            if len(place) <= 3 and place <= ordered.keys():
                along = tuple(each.axis for each in ordered.values() if each.variable in place)
                ladder = smooth(along, self.basis.rows, 8 ** len(along) * 2)
                self._accept(self._best([ladder], _A_HINT))

    def _step(self) -> bool:
        basis, candidates = self.basis, []
        basis.work += _SURVEY_WORK
        leads, suspects = self.survey.leads(basis.probe), grouped_in(b.shape for b in self.found)
        for variables in dict.fromkeys(lead.variables for lead in leads):
            alike = [lead for lead in leads if lead.variables == variables]
            candidates.append(self._best(each for lead in alike for each in ladders(lead, basis)))
            for lead in alike if not candidates[-1] else ():
                self.survey.drop(lead)
                suspects |= variables
                self.was_baffled |= lead.score > _UNMISTAKABLE
        best = _most_merit(candidates)
        # Curves in one column after another would only imitate a slanted one, so look at once.
        is_simple = best and self.found and max(len(lead.variables) for lead in leads) == 1
        if self.wide_tries > 0 and not is_simple:
            work = basis.work
            slanted = slants.ladders(self.survey.parts, basis, self.fitted)
            wide = self._best(chain(slanted, diffuse.limits(self.survey.likeliest, basis)))
            best, basis.work = _most_merit([best, wide]), work + _WIDE_WORK
            self.wide_tries -= wide is not best or not wide
        groups = [each for each in self.survey.likeliest if each.repeats]
        # Slopes come last, except in small groups, where surfaces would half fit them first.
        if best or leads:
            groups = [c for c in groups if c.has_small_groups and c.variable in suspects]
        best = _most_merit([best, self._slopes(groups)])
        self._accept(best)
        return bool(best or leads)

    def _slopes(self, groups: list[Sorted]) -> _Candidate | None:
        groups = [each for each in groups if not each.has_many_groups]
        slopes = unequal_slopes(groups, self.survey.likeliest, self.basis, self.basis.probe)
        return self._best([iter([slopes.shape])], _A_HINT) if slopes else None

    def _best(
        self, ladders: Iterable[Iterator[Shape]], enough: float = ENOUGH
    ) -> _Candidate | None:
        firsts = ((next(ladder, None), ladder) for ladder in ladders)
        each = (_Candidate(*self.basis.weigh(shape), rest) for shape, rest in firsts if shape)
        best = max(each, key=lambda candidate: candidate.worth, default=None)
        return best if best and best.worth > enough else None

    def _accept(self, best: _Candidate | None) -> None:
        if not best:
            return
        block, features = best.block, best.features
        if isinstance(block.shape, Staircase):
            block, features = self.basis.weigh(replace(block.shape, is_bare=False))
        for shape in best.finer:
            finer = self.basis.weigh(shape)
            gain = worth(finer[0]) - worth(block)
            # The likeliest scale predicts best, but the next one leaves less bias.
            is_cheap = 0 < len(finer[0].mixing) - len(block.mixing) < _CHEAP * len(self.basis.root)
            block, features = finer if gain > -_NEARLY * is_cheap else (block, features)
            if gain < 2:
                break
        self.basis.add(block, features)
        self.found += [block] * (best.worth > ENOUGH)  # a hint is fitted, but is no finding
        if isinstance(block.shape, Turns):
            self.survey.extend([axis.variable for axis in block.shape.surface.axes])
            self.survey.plan(self.basis.probe, self.fitted)


def _most_merit(candidates: Iterable[_Candidate | None]) -> _Candidate | None:
    """Among the worthiest for each set of columns."""
    rising = sorted(filter(None, candidates), key=lambda each: each.worth)
    worthiest = {columns_in(each.block.shape): each for each in rising}
    return max(worthiest.values(), key=lambda each: each.merit, default=None)


def worth(block: Block) -> float:
    return block.evidence - _cost(block.shape)


def _cost(shape: Shape) -> float:
    """The evidence that fitting a shape to noise would give."""
    if isinstance(shape, Crossed):
        return _cost(shape.box) + 1
    if isinstance(shape, Boxes):
        return float(2.5 * np.isfinite(shape.bounds[0]).sum())
    if isinstance(shape, Staircase):
        return 4.0 * (1 if shape.is_even else len(shape.steps))
    if isinstance(shape, Edge):
        return len(shape.weights)
    if isinstance(shape, Turns):
        return 1.5 * len(shape.parts) * len(shape.surface.axes)
    return 0.0
