"""Two columns that each number very many groups, as workers and their firms do."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import lsqr

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
BOTH = {"a level for each value of worker", "a level for each value of firm"}


def jobs(rng, worker, firm, effect=0.0):
    shared = rng.normal(size=worker.max() + 1)[worker] + rng.normal(size=firm.max() + 1)[firm]
    x, y = shared + rng.normal(size=(2, len(firm)))
    return x, y + effect * x, pd.DataFrame({"worker": worker, "firm": firm})


def fixed_effects_slope(x, y, z):
    dummies = (sparse.csr_array((np.ones(len(x)), (z.index, z[name]))) for name in z)
    return lsqr(sparse.hstack([sparse.csr_array(x[:, None]), *dummies]), y)[0][0]


@pytest.mark.parametrize("clusters", [None, "worker", "firm"])
@pytest.mark.parametrize("effect", [0, 0.3])
def test_the_slope_is_that_of_a_model_with_both_fixed_effects(effect, clusters):
    rng = np.random.default_rng(0)
    x, y, z = jobs(rng, np.arange(3600) // 6, rng.integers(450, size=3600), effect)
    result = crrt(x, y, z, clusters=z.get(clusters), rng=0)
    assert set(result.adjusted_for) >= BOTH
    assert result.effect == pytest.approx(fixed_effects_slope(x, y, z), abs=0.02)  # its error


def test_groups_within_named_clusters_get_levels_too():
    worker = np.arange(2700) // 3
    x, y, z = jobs(np.random.default_rng(0), worker, worker // 2)
    result = crrt(x, y, z, clusters=z["firm"], rng=0)
    assert set(result.adjusted_for) >= BOTH
    assert result.effect == pytest.approx(fixed_effects_slope(x, y, z), abs=0.02)


def test_a_column_whose_groups_share_nothing_gets_no_levels():
    rng = np.random.default_rng(0)
    x, y, z = jobs(rng, np.arange(3600) // 6, np.zeros(3600, int))
    result = crrt(x, y, z.assign(firm=rng.integers(450, size=3600)), rng=0)
    assert BOTH & set(result.adjusted_for) == {"a level for each value of worker"}


def test_too_many_of_both_are_noted_however_plain_the_link():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="too many such groups"):
        crrt(*jobs(rng, *rng.integers(2200, size=(2, 11_000))), rng=0)
