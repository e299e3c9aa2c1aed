"""Fit and score each pair on the rows where its y was seen.

Which rows those are may depend on x, as when all the exposed are assayed and only some of the rest.
The law of x is then another one there, so it is fitted again for each pattern of gaps.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crrt_core.engine.progress import track
from crrt_core.engine.threads import one_blas_thread
from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive
from crrt_core.screening.columns import Columns
from crrt_core.screening.exposures import fit_exposure
from crrt_core.screening.outcomes import fit_outcome
from crrt_core.screening.work import Side, Workers


def score_pairs(
    workers: Workers, xs: Columns, i: Array, ys: Columns, j: Array, z: Array, y_kind: str
) -> pd.DataFrame:
    """For each pair: effect, the tails less and greater, y_kind, and any reason for no test."""
    masks, pattern_of_y = {np.ones(len(z), bool).tobytes(): 0}, np.zeros(len(ys.names), int)
    for place, seen in ys.gaps():
        if seen.sum() >= workers.design.least_rows:  # or else its fit gives the reason
            pattern_of_y[place] = masks.setdefault(seen.tobytes(), len(masks))
    if len(masks) == 1:
        return _score(workers, xs, i, ys, j, y_kind)
    rows, lots = list(masks), pd.Series(j).groupby(pattern_of_y[j]).indices

    def score_lot(pattern: int) -> pd.DataFrame:
        lot, kept = lots[pattern], np.frombuffer(rows[pattern], bool)
        (x_places, own_i), (y_places, own_j) = (
            np.unique(each[lot], return_inverse=True) for each in (i, j)
        )
        with one_blas_thread():
            own = replace(workers, design=Additive(z[kept]))
        x_part, y_part = xs.part(x_places, kept), ys.part(y_places, kept)
        return _score(own, x_part, own_i, y_part, own_j, y_kind).set_index(lot)

    parts = track(map(score_lot, lots), len(lots), "Testing each pattern of gaps in Y")
    return pd.concat(list(parts)).sort_index()


def _score(
    workers: Workers, xs: Columns, i: Array, ys: Columns, j: Array, y_kind: str
) -> pd.DataFrame:
    exposures = workers.fit(fit_exposure, xs, i)
    are_ranks = np.isin(j, ys.ranked if y_kind == "auto" else [])  # they only look like counts
    outcomes = workers.fit(partial(fit_outcome, kind=y_kind), ys, j[~are_ranks])
    if are_ranks.any():
        outcomes |= workers.fit(partial(fit_outcome, kind="continuous"), ys, j[are_ranks])
    reasons = _reasons("x", exposures, i).fillna(_reasons("y", outcomes, j))
    ready, found = reasons.isna().to_numpy(), np.full((3, len(i)), np.nan)
    found[:, ready] = workers.score(Side(xs, exposures, i[ready]), Side(ys, outcomes, j[ready]))
    kinds = {k: each.kind for k, each in outcomes.items() if not isinstance(each, str)}
    return pd.DataFrame(found.T, columns=["effect", "less", "greater"]).assign(
        y_kind=pd.Series(j).map(kinds),
        reason=reasons.mask(ready & np.isnan(found[1]), "y is constant where x was seen"),
    )


def _reasons(role: str, fits: Mapping[int, object], places: Array) -> pd.Series:
    faults = {k: f"{role} {each}" for k, each in fits.items() if isinstance(each, str)}
    return pd.Series(places).map(faults).astype(object)
