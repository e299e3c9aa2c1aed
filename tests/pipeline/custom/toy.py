"""A user's own scenario and methods, cheap enough to run thousands of times."""

import os
import time
from pathlib import Path

from scipy.special import ndtr

from pipeline.scenarios import Data


def shifted(rng, *, effect: float, n: int = 10):
    return Data(x=None, y=effect + rng.standard_normal(n), z=None)


def z_test(x, y, z, *, x_given_z, rng, noise=0.0, pause=0.0):
    time.sleep(pause)
    return ndtr(-(y.sum() + noise * rng.standard_normal()) / (len(y) + noise**2) ** 0.5)


def first_draws(x, y, z, *, x_given_z, rng, **_):
    return {"of_data": y[0], "of_method": rng.standard_normal()}


def faulty(x, y, z, *, x_given_z, rng, fault, share=1.0):
    if rng.random() < share and not Path("mended").exists():
        if fault == "hang":
            time.sleep(3600)
        if fault == "crash":
            os._exit(1)
        raise ArithmeticError("<b>no luck</b>")
    return 0.5


def where(x, y, z, *, x_given_z, rng):
    import ray

    time.sleep(0.05)
    return {"node": int(ray.get_runtime_context().get_node_id()[:8], 16)}
