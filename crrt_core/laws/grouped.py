"""Settle the law of x for a trial, or for rows in clusters."""

import numpy as np

from crrt_core.engine.analysis import Question
from crrt_core.engine.threads import one_blas_thread
from crrt_core.laws.cautions import cautions, design_cautions, loss_caution
from crrt_core.laws.clusters import cluster_cautions, fit_flips, varies_within
from crrt_core.laws.designs import Design
from crrt_core.protocols import Array, Context, Layout
from crrt_core.regression.projection import Projection
from crrt_core.tables.groups import Groups, repeats_of
from crrt_core.tables.sample import Sample
from crrt_core.tables.study import Study


@one_blas_thread()
def pose_trial(study: Study, sample: Sample) -> Question:
    blocks, clusters = Groups.of(study.blocks) if study.blocks else None, study.clusters
    if clusters:
        _refuse_split_clusters(study, blocks, clusters)
    codes = blocks.codes if blocks else np.zeros(len(sample.x), np.intp)
    layout = Layout(blocks=codes, clusters=clusters.codes if clusters else None, is_randomized=True)
    is_single = study.x.width == 1
    if not varies_within(study.x.values.T, codes).any():
        raise ValueError(
            f"{study.x_name} is the same throughout each of {blocks.name}, so nothing can be "
            "permuted. If these were assigned whole, give them as clusters and not as blocks."
            if blocks
            else f"{study.x_name} is constant, so nothing can be permuted. A trial needs two arms."
        )
    x = sample.x[None] if is_single else _whitened(study.x_features, layout.clusters)
    n_levels = sample.n_levels * is_single
    design = Design(x, layout)
    context = Context(
        y=sample.y,
        z=sample.z,
        law=design,
        n_levels=n_levels,
        covariates=sample.covariates,
        originals=sample.originals,
        layout=layout,
    )
    lost = [] if study.kept is None else [loss_caution(int(np.sum(~study.kept)), study.x_name)]
    notes = (*sample.notes, *lost, *design_cautions(design, sample.z, study.x_name))
    return Question(x.ravel(), context, "randomized", study.x_name, sample.y_name, n_levels, notes)


@one_blas_thread()
def pose_clusters(study: Study, sample: Sample, clusters: Groups) -> Question:
    if len(clusters.labels) < 2 or not np.ptp(study.x.values, axis=0).any():
        name = clusters.name if len(clusters.labels) < 2 else study.x_name
        raise ValueError(f"{name} is constant. Choose a column that varies.")
    is_single = study.x.width == 1 and not sample.n_levels
    x = sample.x[None] if is_single else _whitened(study.x_features)
    repeats = repeats_of(study.z, clusters)
    law = fit_flips(x, sample, clusters, [study.z.name(j) for j in repeats])
    context = Context(
        y=sample.y,
        z=sample.z,
        law=law,
        law_is_estimated=True,
        adjusted=law.adjusted,
        layout=Layout(clusters=clusters.codes),
    )
    doubts = cautions(law, "reused", x.ravel(), sample)
    numbered = [study.z.name(j) for j in repeats if j not in study.z.levels]
    notes = (*sample.notes, *doubts, *cluster_cautions(law, x, study.x_name, numbered))
    return Question(x.ravel(), context, "reused", study.x_name, sample.y_name, 0, notes)


def _whitened(features: Array, clusters: Array | None = None) -> Array:
    """Uncorrelated columns of one size, so that their scores can add. Equal rows stay equal.

    Each assigned unit counts once, in sorted order, so the map is the same for every assignment.
    """
    values, kinds = np.unique(features, axis=1, return_inverse=True)
    units = slice(None) if clusters is None else np.unique(clusters, return_index=True)[1]
    ordered = np.sort(kinds.ravel()[units])
    basis = Projection(values[:, ordered].T).basis[1:]
    return np.asarray(basis[:, np.searchsorted(ordered, kinds.ravel())])


def _refuse_split_clusters(study: Study, blocks: Groups | None, clusters: Groups) -> None:
    if blocks and (split := varies_within(blocks.codes[None], clusters.codes)[0]).any():
        raise ValueError(
            f"Cluster {clusters.describe(split)} lies in more than one of {blocks.name}. "
            "Give clusters in different blocks different labels."
        )
    if (split := varies_within(study.x.values.T, clusters.codes).max(axis=0)).any():
        raise ValueError(
            f"{study.x_name} varies within cluster {clusters.describe(split)}, so whole "
            "clusters were not assigned. Correct those rows. If rows were assigned within these "
            "groups, give them as blocks."
        )
