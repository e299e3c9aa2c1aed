"""Statistics that know nothing of the offset get it through the law."""

import numpy as np
import pytest
from scipy import stats

from crrt_core import dcrt
from crrt_core.laws.flexible import fit_together
from crrt_core.laws.offsetting import Offsetting
from pipeline.scenarios import hard, public

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")


@pytest.mark.parametrize("table", ["smooth", "growing_noise"])
def test_the_closed_form_agrees_with_the_copies(table):
    rng, copies = np.random.default_rng(0), 2000
    data = hard.simulate(rng, table=table, n=500)
    fitted, adjusted = fit_together(
        np.asarray(data.x), np.asarray(data.y), data.z.to_numpy(), (), 0
    )
    law = Offsetting.of(fitted, adjusted.offset, np.asarray(data.x), rng)
    errors, weights = law.draw(copies, rng) - law.mean, np.asarray(data.y)
    edge = np.sort(errors @ weights)[-200]
    chance = law.summed(weights).tail(edge, 1, edge, rng)
    assert stats.binom.ppf(1e-3, copies, chance) <= 200 <= stats.binom.isf(1e-3, copies, chance)
    real = np.asarray(data.x) - law.mean
    assert np.var(real * adjusted.root) == pytest.approx(np.var(errors * adjusted.root), rel=0.3)


@pytest.mark.slow
def test_the_dcrt_keeps_near_its_level_on_real_outcomes():
    rng, tables = np.random.default_rng(0), ["movies", "careers", "weather", "storms"] * 25
    samples = (public.simulate(rng, table=table, n=500) for table in tables)
    errors = sum(dcrt(d.x, d.y, d.z, n_resamples=39, rng=rng).pvalue <= 0.05 for d in samples)
    assert errors <= stats.binom.isf(1e-3, len(tables), 0.1)
