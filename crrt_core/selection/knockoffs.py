"""Single and multiple knockoffs: one fit to every column and its copies, then one filter."""

import numpy as np
from numpy.random import Generator

from crrt_core.engine.memory import require_memory
from crrt_core.engine.ranking import checked_scores
from crrt_core.laws.families import Normal
from crrt_core.protocols import Array, Context
from crrt_core.regression.projection import Projection
from crrt_core.regression.targets import has_classes
from crrt_core.selection import gaussian
from crrt_core.selection.task import Findings, Task
from crrt_core.statistics import Auto, Lasso, Logistic
from crrt_core.tables.decoding import Decoder
from crrt_core.tables.encoding import Encoder

_DETERMINED = 1e-8  # the share of a column's spread that rounding leaves
_MOST_SEARCHED = 20  # selected columns, each of which costs nearly a default test


def filter_by_knockoffs(task: Task, modified: bool, equal: bool, rng: Generator) -> Findings:
    table, b = task.table, int(task.n_resamples or 1)
    gaussian.require_numbers(table, "a knockoff filter")
    if isinstance(task.statistic, Auto):
        raise ValueError("statistic='auto' scores one column at a time. Knockoffs take 'lasso'.")
    (n, p), varying = table.values.shape, np.ptp(table.values, axis=0) > 0
    encoder = Encoder.fit(task.z)
    z = encoder.transform(task.z)
    projection = Projection(z)
    if z.size and projection.freedom < 2:
        raise ValueError("Knockoffs need more rows than z has columns. Use method='crrt'.")
    left = projection.residuals(table.values.T).T if z.size else table.values
    varying &= left.std(axis=0) > _DETERMINED * table.values.std(axis=0)
    if not varying.any():
        raise ValueError(
            f"Every column of X is constant{' given z' * bool(z.size)}, so there is nothing to "
            "select."
        )
    remedy = "Lower n_resamples, or use method='crrt'."
    require_memory(8 * (6 * n * p * (b + 1) + 6 * p**2), f"{b} knockoffs of {p:,} columns", remedy)
    # A stream of its own, or X that was simulated with this seed would be its own knockoff.
    scores, rng = np.zeros((b + 1, p)), np.random.default_rng(rng.integers(2**32, size=4))
    known = None if task.covariance is None else task.covariance[np.ix_(varying, varying)]
    versions = _with_knockoffs(left[:, varying], known, projection, b, equal, rng)
    scores[:, varying] = _score(task, versions, z, rng)
    top = max(1, int((b + 1) * task.fdr / (1 + task.fdr) + 1e-9)) if modified else 1
    ranks, margins, selected = apply_filter(scores, top, task.fdr)
    notes = []
    if (fewest := int(np.ceil(top / (b + 1 - top) / task.fdr - 1e-9))) > p:
        notes.append(
            f"This filter selects {fewest} columns or none, and there are only {p}. "
            "Raise fdr, or use method='crrt'."
        )
    searched = np.flatnonzero(selected[varying] & (known is None))[:_MOST_SEARCHED]
    odd = gaussian.far_from_normal(left[:, varying], table.values[:, varying])
    if odd := odd or gaussian.bent(table.values[:, varying], z, encoder.describe(task.z), searched):
        names = ", ".join(table.name(j) for j in np.flatnonzero(varying)[odd[:3]])
        notes.append(
            f"Knockoffs assume that X is normal, and {len(odd)} of its columns are far from it, "
            f"alone or given the others, such as {names}. The false discovery rate can then be "
            "well above fdr. Use method='crrt'."
        )
    guarantee = (
        "Approximate: knockoffs assume that X is normal, and its covariance was estimated."
        if task.covariance is None
        else "Exact if X is normal with the given covariance, up to its estimated mean."
    )
    guarantee += " They also assume that X is linear in z." * bool(z.size)
    columns = {"selected": selected, "statistic": scores[0], "rank": ranks, "margin": margins}
    return Findings(columns, b, guarantee, tuple(notes))


def apply_filter(scores: Array, top: int, fdr: float) -> tuple[Array, Array, Array]:
    """The ranks r, the margins τ and the selection, from (b + 1, p) scores with X's first.

    A null column is among the `top` of its copies with the odds top / (b + 1 - top), so those that
    are not show how many of those that are may be false. `top` is the paper's λ.
    """
    ranks = np.count_nonzero(scores >= scores[0], axis=0)
    second, first = np.sort(scores, axis=0)[-2:]
    margins, wins = first - second, ranks <= top
    thresholds = np.unique(margins)

    def reaching(members: Array) -> Array:
        return np.asarray(members.sum() - np.searchsorted(np.sort(margins[members]), thresholds))

    estimates = top / (len(scores) - top) * (1 + reaching(~wins)) / np.maximum(1, reaching(wins))
    least = thresholds[estimates <= fdr * (1 + 1e-12)].min(initial=np.inf)
    return ranks, margins, wins & (margins >= least)


def _with_knockoffs(
    values: Array, covariance: Array | None, z: Projection, b: int, equal: bool, rng: Generator
) -> Array:
    """(b + 1, n, p): the standardised columns, then their knockoffs."""
    values = values - values.mean(axis=0)
    if covariance is None:
        values /= values.std(axis=0)
        correlations = gaussian.shrunk_correlations(values)
    else:
        values /= np.sqrt(np.diag(covariance))
        correlations = gaussian.as_correlations(covariance)
    diagonal = (gaussian.equicorrelated if equal else gaussian.greatest_entropy)(correlations, b)
    if not z.p:
        knockoffs = gaussian.draw_knockoffs(values, correlations, diagonal, b, rng)
        return np.vstack([values[None], knockoffs])
    # What z leaves of X has fewer free rows, and its knockoffs must lose the same ones.
    values *= np.sqrt(z.freedom / len(values))
    knockoffs = gaussian.draw_knockoffs(values, correlations, diagonal, b, rng)
    return np.vstack([values[None], z.residuals(knockoffs.mT).mT])


def _score(task: Task, versions: Array, z: Array, rng: Generator) -> Array:
    """The columns go in a random order, so that no tie is broken in favour of the real ones."""
    count, n, p = versions.shape
    columns, order = versions.transpose(0, 2, 1).reshape(-1, n), rng.permutation(count * p)
    statistic = task.statistic or (Logistic() if has_classes(task.y) else Lasso())
    law = Normal(np.zeros(n), np.ones(n))
    originals = Decoder.of(task.z, Encoder.fit(task.z), task.y_labels)
    context = Context(y=task.y, z=z, law=law, originals=originals)
    score = statistic.prepare(context, rng)
    scores = checked_scores(score(columns[order], rng), len(order))
    return scores[np.argsort(order)].reshape(count, p)
