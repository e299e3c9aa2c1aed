"""Fit a named test to a study: to its design, its side and its columns of x. Or refuse to."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np
from numpy.random import Generator

from crrt_core.effects.curve import Alternative
from crrt_core.effects.slope import Terms
from crrt_core.engine.analysis import Procedure, Question
from crrt_core.engine.chain import chained
from crrt_core.laws.assumptions import pose
from crrt_core.laws.grouped import pose_clusters, pose_trial
from crrt_core.options import choose
from crrt_core.protocols import Statistic
from crrt_core.samplers import Independent, Permutation
from crrt_core.statistics.linear import Line, Linear
from crrt_core.tables.outcome import is_determined
from crrt_core.tables.sample import Sample
from crrt_core.tables.study import Study
from crrt_core.tables.terms import slope_terms


def compose(
    test: Procedure, study: Study, x_given_z: Any, alternative: str, rng: Generator, n_jobs: int
) -> tuple[Procedure, Question, Sample]:
    side = choose("alternative", alternative, {each: each for each in get_args(Alternative)})
    is_trial = isinstance(x_given_z, str) and choose("x_given_z", x_given_z, {"randomized": True})
    study = study.without_clusters_in_z() if is_trial else study.with_blocks_in_z()
    sample = study.sample()
    test.require_room(sample.z, n_jobs)
    if is_trial:
        _require_fit_for_trial(test, study)
        test, question = replace(test, sampler=Independent()), pose_trial(study, sample)
    elif study.clusters:
        _require_fit_for_clusters(test, x_given_z)
        question = pose_clusters(study, sample, study.clusters)
    elif study.x.width > 1:
        test, question = _chain(test, study, sample, x_given_z, rng)
    else:
        question = pose(sample, x_given_z, test.needs, rng)
    terms = slope_terms(study, sample, question.x, question.context.n_levels)
    if side != "two-sided":
        _require_sides(test, terms)
    if test.traits.is_default and (is_trial or study.clusters or side != "two-sided"):
        test = replace(test, statistic=Linear(side))
    if terms.has_direction:
        gauge = partial(Line, alternative=side, has_copies=test.n_resamples != math.inf)
        test = replace(test, gauge=gauge, alternative=side)
    return test, replace(question, x_name=study.x_name, terms=terms), sample


def _chain(
    test: Procedure, study: Study, first: Sample, x_given_z: Any, rng: Generator
) -> tuple[Procedure, Question]:
    if x_given_z is not None or test.sampler != Independent() or test.n_resamples == math.inf:
        raise ValueError(
            f"x has {study.x.width} columns, whose joint law can only be estimated here, or be "
            "'randomized'. Use independent copies, without x_given_z or n_resamples=inf, or test "
            "one column at a time."
        )
    # The last indicator of a category, say, follows from those before it.
    samples = [first, *(study.sample(j) for j in range(1, study.x.width) if study.is_new(j))]
    useful = [each for each in samples if np.ptp(each.x) and not is_determined(each.x, each.z)]
    return chained(test, [pose(each, None, test.needs, rng) for each in useful or [first]])


def _require_sides(test: Procedure, terms: Terms) -> None:
    if not terms.has_direction:
        raise ValueError(f"A one-sided alternative needs an effect with a sign. {terms.obstacle}")
    if not isinstance(test.statistic, Statistic):
        raise ValueError("The HRT's loss has no sign. Use crrt or dcrt for a one-sided test.")


def _require_fit_for_trial(test: Procedure, study: Study) -> None:
    if test.sampler not in (Independent(), Permutation()) or test.n_resamples == math.inf:
        raise ValueError(
            "With x_given_z='randomized', the copies are the design's own permutations of x. "
            "Leave out sampler, and give n_resamples a finite value."
        )
    if not isinstance(test.statistic, Statistic):
        raise ValueError(
            "The HRT holds x fixed in its training rows, which permutations do not. Use crrt or "
            "dcrt with x_given_z='randomized'."
        )
    if study.x.width > 1 and not test.traits.is_default:
        raise ValueError(
            "In a trial, only crrt with statistic='auto' scores several columns of x. Use it, or "
            "pass the arms as one column of categories."
        )


def _require_fit_for_clusters(test: Procedure, x_given_z: Any) -> None:
    if x_given_z is not None:
        raise ValueError(
            "A law in x_given_z draws each row on its own, and clusters says that rows depend on "
            "each other. If x does, leave out the law, or use 'randomized'. If only y does, the "
            "test needs no clusters."
        )
    if test.sampler != Independent() or not test.traits.is_default:
        raise ValueError(
            "Clusters that were not randomized have a sampler and a statistic of their own. Use "
            "crrt, and leave both out."
        )
