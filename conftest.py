"""Settings for every test, and the data that docstring examples share."""

import os
import random

# Tests run two at a time, and nothing in them may open a window.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from scipy import stats

import crrt_core

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if item.path.suffix == ".ipynb":
        item.add_marker("slow")


@pytest.fixture(autouse=True)
def _repeatable_entropy(monkeypatch):
    """Calls with no seed still differ from each other, but are the same in every run."""
    entropy = random.Random(0)
    monkeypatch.setattr("secrets.randbelow", entropy.randrange)
    monkeypatch.setattr("numpy.random.bit_generator.randbits", entropy.getrandbits)


@pytest.fixture(autouse=True)
def _example_data(request, doctest_namespace):
    """The x, y, z and law that the example in `crrt`'s docstring makes, and the six tests."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    rng = np.random.default_rng(0)
    z = rng.normal(size=(200, 10))
    law = stats.norm(0.5 * z[:, 0], 1)
    x = law.rvs(random_state=rng)
    doctest_namespace.update(np=np, x=x, y=x + z[:, 1] + rng.normal(size=200), z=z, law=law)
    for name in ("crrt", "crt", "cprt", "cpt", "dcrt", "hrt"):
        doctest_namespace[name] = getattr(crrt_core, name)
